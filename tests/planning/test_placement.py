"""Searches whose answers follow from geometry."""

import io

import numpy as np
import pandas as pd
import pytest

from catacc.planning import place, placement, plan
from catacc.settings import load_settings
from catacc.simulation import load_scenario

GEO = {"objects": 24, "leo_shares": [0] * 5, "heo_shares": [0] * 5, "meo_share": 0}
ANY_ORBIT = load_settings(requirements=[{"regime": "GEO", "horizon_h": 18, "limit_m": 1e6}])
SITES = """name,lat_deg,lon_deg,cost,angle_sigma_deg,capacity_tracks_day
Beside,0,1,1,,
Opposite,0,180,5,,
Twin,0,179,5,,
Pole,90,0,1,,
Idle,0,180,1,,0
"""


@pytest.fixture(autouse=True)
def few_cases(monkeypatch):
    monkeypatch.setattr(placement, "_FINE_CASES", 240)
    monkeypatch.setattr(placement, "SAMPLE", 96)


@pytest.fixture
def sites(tmp_path):
    (path := tmp_path / "sites.csv").write_text(SITES, "utf-8")
    return path


def telescopes_at(*longitudes_deg):
    return load_scenario(
        remove=[one.name for one in load_scenario().sensors],
        catalog=GEO,
        tasking={"geo_mixes": {3: 1}, "tracks_per_day": [1, 2]},
        telescope=[{"name": f"At {lon}", "lat_deg": 0, "lon_deg": lon} for lon in longitudes_deg],
    )


def level(rows, name):
    return rows[rows["level"] == name].set_index("sensor")


def test_the_unseen_side_of_the_belt_is_chosen_and_its_twin_then_gains_little(sites):
    rows = place(
        None, telescopes_at(0), "telescope", ANY_ORBIT, sites=sites, count=2, requirement=1
    )
    alone, chosen = level(rows, "candidate"), level(rows, "chosen")
    # Above 15 degrees of elevation, a site on the equator sees 133 degrees of the belt.
    assert alone.loc["Opposite", "gain"] == pytest.approx(133 / 360, abs=0.15)
    assert alone.loc[["Pole", "Idle"], "gain"].tolist() == [0, 0]
    assert chosen.index[0] in ("Opposite", "Twin")
    assert (chosen["gain"].iloc[1:] < 0.1).all()
    assert (alone["share_meeting"] <= 1 - alone["untracked_share"] + 1e-9).all()


def test_where_most_objects_are_lost_the_gain_is_in_those_kept(sites):
    rows = place(None, telescopes_at(0), "telescope", sites=sites, budget=6)
    present, chosen = rows.iloc[0], level(rows, "chosen")
    assert np.isinf(present["error_m"])
    assert "share of objects kept" in present["goal"]
    assert 5 <= chosen["cost"].sum() <= 6
    kept = present["untracked_share"] - chosen["untracked_share"].iloc[-1]
    assert chosen["gain"].sum() == pytest.approx(kept)


def test_a_precise_sensor_beats_a_coarse_one_at_the_same_site(sites):
    sites.write_text("name,lat_deg,lon_deg,angle_sigma_deg\nCoarse,0,60,0.1\nFine,0,60,0.0001\n")
    rows = place(None, telescopes_at(0, 120, 240), "telescope", sites=sites)
    alone = level(rows, "candidate")
    assert alone.loc["Fine", "gain"] > 0.1 > 5 * alone.loc["Coarse", "gain"]
    assert alone["error_m"].tolist() == pytest.approx(
        list(rows["error_m"][0] * (1 - alone["gain"]))
    )


@pytest.mark.filterwarnings("ignore::catacc.DataWarning")
def test_curves_set_the_same_level_as_in_a_plan(curves, sites):
    network = telescopes_at(0, 120, 240)
    planned_m = plan(curves, network)["error_p50_m"][0]
    levelled_m, alone_m = (
        place(source, network, "telescope", sites=sites)["error_m"][0] for source in (curves, None)
    )
    assert levelled_m == pytest.approx(planned_m, rel=0.1)
    assert alone_m != pytest.approx(planned_m, rel=0.2)


@pytest.mark.slow
def test_the_grids_best_site_fills_the_gap_in_the_belt():
    rows = place(None, telescopes_at(-150, -60), "telescope", ANY_ORBIT, requirement=1)
    (best,) = level(rows, "chosen").itertuples()
    assert 0 < best.lon_deg < 150
    assert level(rows, "candidate").index[0] == best.Index
    assert (level(rows, "candidate")["untracked_share"] <= rows["untracked_share"][0]).all()


@pytest.mark.filterwarnings("ignore::catacc.DataWarning")
def test_the_command_stores_what_it_prints(run, warehouse, sites, tmp_path):
    (scenario := tmp_path / "small.toml").write_text("[catalog]\nobjects = 12\n")
    status, out, err = run("plan --place telescope --format csv --sites", sites, scenario)
    assert status == 0
    assert "capacity_tracks_day from the list" in err
    stored = level(pd.read_parquet(warehouse / "plans/sites.parquet"), "candidate")
    printed = level(pd.read_csv(io.StringIO(out)), "candidate")
    assert printed["gain"].to_dict() == pytest.approx(stored["gain"].to_dict())


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--count 2", "--count needs --place"),
        ("default --place radar", "Name one scenario"),
        ("--place radar --count 0", "at least 1"),
        ("--place radar --budget 5", "needs a list of sites"),
        ("--place radar --budget nan", "above 0"),
        ("--place radar --requirement 1", "no requirement 1"),
        ("--place radar --sites absent.csv", "absent.csv"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(run, options, reason):
    status, _, err = run(f"plan default {options}")
    assert status == 2
    assert reason in err


def test_a_telescope_is_judged_through_the_year(tmp_path):
    """In June only the southern site has a night, but over a year the two are alike."""
    (sites := tmp_path / "sites.csv").write_text("name,lat_deg,lon_deg\nN,60,180\nS,-60,180\n")
    june = telescopes_at(0).model_copy(update={"start": pd.Timestamp("2025-06-21", tz="UTC")})
    rows = place(None, june, "telescope", ANY_ORBIT, sites=sites, requirement=1)
    north, south = level(rows, "candidate").loc[["N", "S"], "gain"]
    assert 0.5 < north / south < 2
