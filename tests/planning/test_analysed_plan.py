"""Plans from covariance analysis."""

import warnings

import numpy as np
import pytest
from scipy import stats

from catacc import DataWarning, InputError
from catacc.cli import main
from catacc.curves import CurveTables
from catacc.planning import plan
from catacc.planning.distributions import Errors
from catacc.settings import Requirement, Settings
from catacc.simulation import load_scenario
from experiments.networks import compare, networks, noise_times, simulated_errors
from tests.planning.known import SPREAD, median_m
from tests.planning.test_plan import LEO_ONLY, NONE, level, network

pytestmark = pytest.mark.filterwarnings("ignore:.*covariance analysis alone")
GEO_ONLY = {**NONE, "geo_share": 1, "objects": 30}
FIGURES = ["error_p50_m", "error_p95_m"]


def catalog_figures(source, *scenarios, **options):
    """(scenarios, horizons, percentiles)"""
    rows = level(plan(source, scenarios, **options), "catalog")
    return rows[FIGURES].to_numpy().reshape(len(scenarios), -1, len(FIGURES))


def test_percentiles_are_those_of_gaussian_errors_with_lost_objects_as_misses():
    sphere = Errors(np.array([9.0, 1.0]), np.array([3**0.5, np.inf]), np.full(2, 3.0), np.ones(2))
    assert sphere.percentile_m(45) == pytest.approx(stats.maxwell.median(), rel=1e-5)
    assert sphere.percentile_m(95) == np.inf
    assert sphere.share_within(np.inf) == pytest.approx(0.9)


def test_errors_follow_the_noise_where_the_forces_are_known():
    common = {"catalog": GEO_ONLY, "truth": {"unknown_forces": False}}
    whole, half = catalog_figures(None, network(**common), network(**common, **noise_times(0.5)))
    assert half / whole == pytest.approx(0.5, abs=0.05)


@pytest.mark.slow
def test_an_uncalibrated_range_bias_sets_a_floor():
    def biased(bias_m):
        radars = [{**one, "systematic_range_m": bias_m} for one in noise_times(0.01)["radar"]]
        catalog = {**LEO_ONLY, "leo_shares": [1, 0, 0, 0, 0], "objects": 10}
        return network(catalog=catalog, radar=radars, truth={"unknown_forces": False})

    small, large = catalog_figures(None, biased(50), biased(100))
    assert large / small == pytest.approx(2, rel=0.02)


def test_a_radar_with_25_km_of_noise_gains_nothing_and_a_good_one_does(curves):
    site = {"name": "New", "lat_deg": -30, "lon_deg": 20, "tasking_scale": 3}
    poor = network(radar=[{**site, "range_sigma_m": 25e3, "angle_sigma_deg": 1.5}])
    good = network(radar=[{**site, "range_sigma_m": 3, "angle_sigma_deg": 0.002}])
    before, with_poor, with_good = catalog_figures(curves, network(), poor, good)
    assert (with_poor > 0.99 * before).all()
    assert (with_good < 0.95 * before).all()


def test_the_curves_set_the_level_of_their_own_network_and_of_no_other(curves):
    tracked = {"tasking": {"tracks_per_day": [0.7, 0.7]}, "fits": {"span_d": [5] * 5}}
    measured, precise = network(**tracked), network("precise", **tracked, **noise_times(0.25))
    own, other = level(plan(curves, [measured, precise]), "catalog").itertuples()
    assert own.vectors_p50_m == pytest.approx(median_m(own.tracks), rel=0.06)
    spread = np.log(own.vectors_p95_m / own.vectors_p50_m) / stats.norm.ppf(0.95)
    assert spread == pytest.approx(SPREAD, rel=0.1)
    assert other.error_p50_m < 0.8 * own.error_p50_m
    assert catalog_figures(curves, precise, baseline=measured)[0, 0, 0] == other.error_p50_m


@pytest.mark.slow
def test_curves_of_the_simulated_default_network_are_known_to_be_of_it(curves):
    simulated = CurveTables._make(one.assign(series="simulated least-squares") for one in curves)
    usual, coarse = (load_scenario(catalog=LEO_ONLY, **noise_times(n)) for n in (1, 4))
    alone = catalog_figures(simulated, coarse)
    assert alone[0] == pytest.approx(catalog_figures(simulated, usual, coarse)[1])


def test_losing_the_hardest_objects_does_not_look_like_a_gain():
    catalog = {**LEO_ONLY, "geo_share": 0.25, "objects": 20}
    blind = network("blind", catalog, remove=[one.name for one in network().telescope])
    settings = Settings(requirements=[Requirement(horizon_h=0, mix=3, limit_m=1e6)])
    rows = plan(None, [network(catalog=catalog), blind], settings).query("horizon_h == 0")
    before, after = level(rows, "catalog").itertuples()
    assert after.vectors_p95_m < before.vectors_p95_m
    assert after.error_p50_m >= before.error_p50_m
    assert (after.error_p95_m, after.untracked_share) == (np.inf, pytest.approx(0.2, abs=0.01))
    assert level(rows, "requirement")["met"].tolist() == [True, False]


@pytest.mark.slow
def test_a_sensors_row_is_the_plan_without_it():
    few = {"catalog": {**GEO_ONLY, "objects": 10}, "tasking": {"scale": 2}}
    others = [one.name for one in (*network().radar[1:], *network().fence)]
    rows = level(plan(None, network(**few, remove=others), rank=True), "sensor")
    first = rows[rows["rank"] == 1]
    without = network(**few, remove=[*others, first["sensor"].iloc[0]])
    assert first[FIGURES].to_numpy() == pytest.approx(catalog_figures(None, without)[0])
    assert (rows["cost"].iloc[0] > 0.01, rows["cost"].min()) == (True, pytest.approx(0, abs=1e-9))


@pytest.mark.slow
def test_dim_telescopes_keep_the_large_objects_only():
    dim = [{"name": one.name, "limiting_magnitude": 16} for one in network().telescope]
    rows = level(plan(None, network(catalog=GEO_ONLY, telescope=dim)), "size")
    rows = rows.query("horizon_h == 0").set_index("size")
    assert rows["objects"].sum() == GEO_ONLY["objects"]
    assert rows.loc["0.1 to 0.3 m", "untracked_share"] == pytest.approx(1)
    assert rows.loc["3 m and over", "untracked_share"] < 0.1


def test_curves_of_element_sets_leave_the_analysis_to_answer_alone(curves):
    updates = CurveTables._make(one.assign(density_source="updates") for one in curves)
    with pytest.warns(DataWarning, match="100 % of objects.*covariance analysis alone"):
        rows = plan(updates, network(catalog=GEO_ONLY, tasking={"scale": 5}))
    assert set(rows["basis"]) == {"covariance analysis alone"}
    with pytest.raises(InputError, match="no warehouse"):
        plan(None, network(), as_observed=True)


def test_the_command_answers_with_no_warehouse(tmp_path, capsys):
    (scenario := tmp_path / "few.toml").write_text("[catalog]\nobjects = 6\n[tasking]\nscale = 0")
    with pytest.raises(SystemExit, match="0"):
        main(["plan", str(scenario), "-w", str(tmp_path / "none")])
    out, said = capsys.readouterr()
    assert "lost" in out
    assert "By size" in out
    assert "rests on covariance analysis alone" in said
    assert not (tmp_path / "none").exists()


@pytest.mark.slow
def test_the_analysis_alone_predicts_the_simulation_of_three_networks():
    """The study takes many minutes. So small a catalog scatters more, so the mean is judged."""
    names, catalog = ["more precise", "coarser", "in orbit"], {**GEO_ONLY, "objects": 60}
    scenarios = networks(names, catalog=catalog, tasking={"geo_mixes": {3: 1, 5: 1}})
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        table = compare(scenarios, [simulated_errors(one) for one in scenarios], None)
    misses = table["plan"].abs().mean()
    assert misses["error_p50_m"] < 0.1
    assert misses["error_p95_m"] < 0.2
