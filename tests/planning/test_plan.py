"""Plans from the curves as observed."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from catacc import DataWarning, InputError, planning
from catacc.curves import CurveTables, fit_curves
from catacc.planning import expected_tracks
from catacc.settings import Requirement, Settings
from catacc.simulation import load_scenario
from tests.planning import known
from tests.planning.known import DENSITIES, SPREAD, median_m

NONE = {"leo_shares": [0] * 5, "heo_shares": [0] * 5, "meo_share": 0, "geo_share": 0}
LEO_ONLY = {**NONE, "leo_shares": [0, 1, 0, 0, 0], "objects": 40}
TASKING = {"leo_mixes": {1: 1}, "geo_mixes": {3: 1}}
plan = partial(planning.plan, as_observed=True)


def network(name="radars", catalog=LEO_ONLY, tasking=None, **changes):
    tasking = {**TASKING, **(tasking or {})}
    return load_scenario(name=name, catalog=catalog, tasking=tasking, **changes)


def level(rows, name):
    return rows[rows["level"] == name]


def test_a_plan_agrees_with_drawing_tracks_and_errors_one_by_one(curves):
    scenario = network(tasking={"scale": 0.4}, fits={"span_d": [5] * 5})
    random = np.random.default_rng(0)
    limit = Requirement(regime="LEO", horizon_h=18, percentile=90, limit_m=300)
    rows = plan(curves, scenario, Settings(requirements=[limit]))

    tracks = random.poisson(np.repeat(expected_tracks(scenario)["tracks"], 10_000))
    has_orbit, has_new_track = tracks >= 4, random.binomial(tracks, 1 / 5) > 0
    logs = random.normal(0, SPREAD, len(tracks))
    error_m = median_m(tracks.clip(*DENSITIES[[0, -1]])) * np.exp(logs)
    of_vectors_m = error_m[has_orbit & has_new_track]

    (catalog,), (judged,) = (level(rows, name).itertuples() for name in ("catalog", "requirement"))
    assert (catalog.error_p50_m, catalog.error_p95_m, judged.error_m) == pytest.approx(
        np.percentile(of_vectors_m, [50, 95, 90]), rel=0.015
    )
    assert catalog.untracked_share == pytest.approx(1 - has_orbit.mean(), abs=0.005)
    assert judged.share_meeting == pytest.approx(
        has_orbit.mean() * np.mean(of_vectors_m <= 300), abs=0.005
    )
    assert not judged.met


def test_a_class_with_one_curve_borrows_its_spread_and_says_so(curves):
    busy = network(catalog={**NONE, "geo_share": 1, "objects": 8}, tasking={"scale": 100})
    no_points = curves._replace(points=curves.points[:0])
    with pytest.warns(DataWarning, match="curve at one percentile only"):
        (catalog,) = level(plan(no_points, busy), "catalog").itertuples()
    assert catalog.borrowed_share == pytest.approx(1)
    assert catalog.error_p95_m / catalog.error_p50_m == pytest.approx(
        np.exp(SPREAD * stats.norm.ppf(0.95)), rel=0.02
    )


def test_objects_with_no_curve_are_counted_by_class_and_given_no_error(curves):
    scenario = network(catalog={**LEO_ONLY, "meo_share": 1}, tasking={"scale": 10})
    with pytest.warns(DataWarning, match="50 % of objects are in classes with no curve"):
        groups = level(plan(curves, scenario), "group").set_index("regime")
    assert groups["no_curve_share"].to_dict() == pytest.approx({"LEO": 0, "MEO": 1}, abs=0.001)
    assert groups["error_p50_m"].isna().to_dict() == {"LEO": False, "MEO": True}


def test_points_too_few_for_a_curve_count_in_the_totals(curves):
    few = known.errors(known.GEO, scale=5, densities=DENSITIES[::4])
    sparse = fit_curves(few.assign(error_m=few["error_m"] ** 1.5), known.SETTINGS)
    whole = known.errors(known.GEO, scale=5)
    whole = fit_curves(whole.assign(error_m=whole["error_m"] ** 1.5), known.SETTINGS)
    scenario = network(catalog={**LEO_ONLY, "geo_share": 1})

    def with_leo(geo):
        leo = (table[table["regime"] == "LEO"] for table in curves)
        return plan(CurveTables._make(map(pd.concat, zip(leo, geo, strict=True))), scenario)

    with pytest.warns(DataWarning, match="classes with no curve"):
        rows = with_leo(sparse)
    figures = ["error_p50_m", "error_p95_m"]
    assert rows.loc[0, figures].tolist() == pytest.approx(with_leo(whole).loc[0, figures], rel=0.1)
    assert rows.loc[rows["regime"] == "GEO", figures].isna().all(axis=None)


def test_a_sensors_rank_is_that_of_planning_without_it(curves):
    sensors = enumerate(network().radar, start=1)
    uneven = network(radar=[{"name": one.name, "tasking_scale": n / 6} for n, one in sensors])
    ranked = level(plan(curves, uneven, rank=True), "sensor").set_index("sensor")
    without = [
        uneven.model_copy(
            update={"name": name, "radar": tuple(one for one in uneven.radar if one.name != name)}
        )
        for name in ranked.index[:9]
    ]
    without = level(plan(curves, without), "catalog").set_index("scenario")["error_p50_m"]
    assert ranked["error_p50_m"][:9].to_dict() == pytest.approx(without.to_dict())
    assert stats.spearmanr(ranked["cost"][:9], without).statistic > 0.9
    assert ranked.loc[[one.name for one in network().telescope], "cost"].abs().max() < 1e-9


def test_a_network_that_tracks_nothing_misses_its_requirements(curves):
    settings = Settings(requirements=[Requirement(horizon_h=18, limit_m=1e6)])
    rows = plan(curves, network(tasking={"scale": 0}), settings, rank=True)
    (judged,) = level(rows, "requirement").itertuples()
    assert (judged.untracked_share, judged.share_meeting, judged.met) == (1, 0, False)
    assert rows["error_p50_m"].isna().all()


def test_a_requirement_at_a_horizon_with_no_curves_is_left_out_with_a_warning(curves):
    settings = Settings(requirements=[Requirement(horizon_h=24, limit_m=100)])
    with pytest.warns(DataWarning, match="at 24 h.* is left out"):
        assert level(plan(curves, network(), settings), "requirement").empty


@pytest.mark.parametrize("keys", [{"behaviour": "passive"}, {"labels": {"fleet": "mine"}}])
def test_a_requirement_on_more_than_the_class_is_left_out_with_a_warning(curves, keys):
    settings = Settings(requirements=[Requirement(horizon_h=18, limit_m=100, **keys)])
    with pytest.warns(DataWarning, match="left out: a scenario's objects have no"):
        assert level(plan(curves, network(), settings), "requirement").empty


def test_curves_that_count_updates_or_are_of_two_series_are_refused(curves):
    updates = CurveTables._make(one.assign(density_source="updates") for one in curves)
    with pytest.raises(InputError, match="Element sets count only updates"):
        plan(updates, network())
    both = CurveTables._make(pd.concat([one, one.assign(series="other")]) for one in curves)
    with pytest.raises(InputError, match="more than one series"):
        plan(both, network())
    assert set(plan(both, network(), series="other")["series"]) == {"other"}


def test_the_command_sets_scenarios_side_by_side_and_saves_them(run, warehouse, tmp_path):
    (halved := tmp_path / "halved.toml").write_text("[tasking]\nscale = 0.5")
    (config := tmp_path / "settings.toml").write_text(
        '[[requirements]]\nregime = "LEO"\nhorizon_h = 18\nlimit_m = 1'
    )
    code, out, said = run("plan default", halved, "--config", config)
    assert code == 0
    assert out.count("MISSED") == 2
    assert "populations, not single objects" in said

    code, out, _ = run("plan default", halved, "--format", "json")
    whole, half = (row for row in json.loads(out) if row["level"] == "catalog")
    assert (whole["scenario"], half["scenario"]) == ("default", "halved")
    assert half["error_p50_m"] > whole["error_p50_m"]
    assert len(pd.read_parquet(warehouse / "plans" / "latest.parquet")) == len(json.loads(out))
