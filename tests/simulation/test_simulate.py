import os

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from catacc import DataWarning, InputError
from catacc.accuracy import evaluate, propagate_vectors
from catacc.accuracy.truth import true_positions_m
from catacc.arrays import utc_times
from catacc.caveats import caveats
from catacc.cli import main
from catacc.columns import MEASURED, POSITION, STATE
from catacc.estimation import determine
from catacc.formats import read_observations, read_sensors, read_truth, read_vectors
from catacc.orbits import add_elapsed
from catacc.planning import expected_tracks
from catacc.settings import Settings
from catacc.simulation import load_scenario, simulate
from catacc.simulation._noise import DISTRIBUTIONS
from catacc.simulation._truth import make_truth
from catacc.simulation.catalog import make_catalog
from catacc.tracking import measure, number_tracks

pytestmark = pytest.mark.filterwarnings("ignore:.*fits gave no vector")

SHORT = {"span_d": [3, 2, 2, 2, 2]}
EVEN = {"leo_shares": [1] * 5, "heo_shares": [1] * 5, "meo_share": 1, "geo_share": 1}
DEEP = {"leo_shares": [0] * 5, "heo_shares": [0] * 5, "objects": 16}
BUSY = {"tracks_per_day": [0.8, 2]}
SCORED = {"ephemeris": "scored"}
ALL_GROUPS = load_scenario(days=8, catalog={**EVEN, "objects": 24}, fits=SHORT, tasking=BUSY)


@pytest.fixture(scope="module")
def result():
    return simulate(ALL_GROUPS)


@pytest.fixture(scope="module")
def files(result, tmp_path_factory):
    return result.write(tmp_path_factory.mktemp("simulated"))


@pytest.fixture(scope="module")
def errors(files):
    vectors, truth = read_vectors(files["vectors"]), read_truth(files["truth"])
    assert vectors.rejected.empty
    assert truth.rejected.empty
    return evaluate(vectors.records, truth=truth.records).errors


def truth_of(scenario):
    objects, start = make_catalog(scenario, Settings().classes)
    return pd.Index(objects["object_id"]), make_truth(scenario, objects, start, Settings())


def residuals_in_sigmas(scenario, result, quantity, sigma):
    ids, truth = truth_of(scenario)
    rows = result.observations.dropna(subset=quantity)
    states = truth.states(ids.get_indexer(rows["object_id"]), utc_times(rows["time"]))
    sensors = result.sensors.set_index("sensor").loc[rows["sensor"]]
    left = rows[quantity] - measure(rows, result.sensors, states)[quantity]
    return rows.assign(left=left, ratio=left / sensors[sigma].to_numpy())


def test_the_files_are_assessed_as_they_are_and_fill_all_twelve_groups(errors):
    assert errors.groupby(["regime", "edr_group"]).ngroups == 12
    assert errors["true_error_m"].notna().all()
    assert (errors["status"] != "manoeuvre").all()
    assert set(errors["series"]) == {"simulated least-squares"}
    assert "no real catalog" in caveats(errors)[0]


def test_reference_based_errors_are_of_the_size_of_the_true_ones(errors):
    scored = errors.query("status == 'ok' and tracks >= 12")
    ratios = (scored["error_m"] / scored["true_error_m"]).groupby(scored["horizon_h"]).median()
    assert len(scored) > 200
    assert ratios.between(0.91, 1.13).all()  # The range over regimes in docs/tasks/simulation.md.


def test_the_truth_interpolates_to_a_metre_on_circular_and_eccentric_orbits(files):
    ids, truth = truth_of(ALL_GROUPS)
    owner = np.repeat(np.arange(len(ids)), 2000)
    seconds = np.random.default_rng(0).uniform(0.5, 13, len(owner)) * 86400
    times = add_elapsed(truth.starts[0], seconds)
    found_m = true_positions_m(read_truth(files["truth"]).records, pd.Series(ids[owner]), times)
    misses_m = np.linalg.norm(found_m - truth.states(owner, times)[:, :3], axis=1)
    assert misses_m.max() < 1
    assert np.median(misses_m) < 0.05


def test_determine_takes_the_files_and_finds_the_same_orbit(files, result):
    vector = result.vectors[result.vectors["edr_w_kg"].between(1e-5, 5e-4)].iloc[4]
    observations = read_observations(files["observations"]).records
    own = observations[observations["object_id"] == vector["object_id"]]
    own = own[own["time"].between(vector["fit_start"], vector["fit_end"])]
    sensors, guesses = read_sensors(files["sensors"]), read_vectors(files["vectors"])
    found = determine(own, sensors.records, guesses.records, span_d=2, every_d=2).vectors.iloc[-1]
    sigma_m = np.sqrt(vector[["cov_x_x", "cov_y_y", "cov_z_z"]].sum())
    assert (found["epoch"], found["tracks"]) == (vector["epoch"], vector["tracks"])
    assert np.linalg.norm(found[POSITION] - vector[POSITION]) < 0.1 * sigma_m


def test_a_plan_expects_the_tracks_that_are_simulated(result):
    expected = expected_tracks(ALL_GROUPS).set_index("object_id")
    expected = expected["tracks"] / expected["span_d"] * ALL_GROUPS.tracked_d
    tracks = pd.Series(number_tracks(result.observations))
    found = tracks.groupby(result.observations["object_id"]).nunique()
    assert found.sum() == pytest.approx(expected.sum(), rel=0.07)
    assert (found / expected).between(0.7, 1.4).all()


def test_clouds_close_a_telescope_for_whole_nights(result):
    open_share = []
    for telescope in ALL_GROUPS.telescope:
        times = result.observations.query("sensor == @telescope.name")["time"]
        noons = (times + pd.Timedelta(hours=telescope.lon_deg / 15 - 12)).dt.date
        open_share.append(noons.nunique() / ALL_GROUPS.tracked_d)
    clear = np.mean([telescope.clear_share for telescope in ALL_GROUPS.telescope])
    assert np.mean(open_share) == pytest.approx(clear, abs=0.15)


def test_with_known_forces_the_errors_are_what_the_covariances_say():
    unbiased = [{"name": one.name, "systematic_range_m": 0} for one in ALL_GROUPS.radar]
    scenario = load_scenario(
        days=12,
        catalog={**EVEN, "objects": 24},
        tasking=BUSY,
        radar=unbiased,
        fits={"span_d": [2] * 5, "every_h": 48},
        truth={"unknown_forces": False, **SCORED},
    )
    result = simulate(scenario)
    vectors = result.vectors.merge(
        result.truth.rename(columns={"time": "epoch"}),
        on=["object_id", "epoch"],
        suffixes=("", "_t"),
    )
    misses = vectors[POSITION].to_numpy() - vectors[[f"{name}_t" for name in POSITION]].to_numpy()
    names = [f"cov_{max(a, b)}_{min(a, b)}" for a in "xyz" for b in "xyz"]
    weights = np.linalg.inv(vectors[names].to_numpy().reshape(-1, 3, 3))
    squares = np.einsum("ni,nij,nj->n", misses, weights, misses)
    assert len(squares) > 130
    assert stats.kstest(squares, stats.chi2(3).cdf).pvalue > 0.01


def test_forces_that_the_fit_does_not_know_dominate_under_high_drag(errors):
    late = errors.query("regime == 'LEO' and horizon_h == 72").groupby("edr_group")["true_error_m"]
    # 9 % of a drag of 0.02 W/kg, kept up for three days, makes 24 km along the track.
    assert 3e3 < late.median()["8-10"] < 50e3
    assert late.median()["0"] < 100


def test_the_same_seed_gives_the_same_tables_on_any_number_of_cores(monkeypatch):
    small = {"days": 2, "catalog": {**DEEP, "objects": 40}, "fits": SHORT, "truth": SCORED}
    results = []
    for cores in (1, 5):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, n=cores: range(n), raising=False)
        results.append(simulate(load_scenario(**small)))
    for first, second in zip(*results, strict=True):
        pd.testing.assert_frame_equal(first, second, check_exact=True)
    other = simulate(load_scenario(**small, seed=1))
    assert not other.vectors["epoch"].isin(results[0].vectors["epoch"]).any()


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("gaussian", stats.norm()),
        ("uniform", stats.uniform(-1, 2)),
        ("triangular", stats.triang(0.5, -1, 2)),
        ("truncated", stats.truncnorm(-3, 3)),
    ],
)
def test_each_distribution_has_its_shape_unit_variance_and_its_bound(name, peer):
    draw, bound = DISTRIBUTIONS[name]
    assert stats.kstest(draw(np.random.default_rng(0), 50_000) * peer.std(), peer.cdf).pvalue > 0.01
    assert np.nan_to_num(bound, nan=np.inf) == pytest.approx(peer.support()[1] / peer.std())


def test_bounds_hold_with_a_systematic_error_and_only_blunders_break_them():
    radar = {"name": "Kapok", "systematic_range_m": 40, "range_bias_m": 500}
    scenario = load_scenario(
        days=4,
        catalog=DEEP,
        fits=SHORT,
        truth=SCORED,
        radar=[radar],
        tasking={"tracks_per_day": [5, 5]},
        noise={"distribution": "uniform", "outlier_share": 0.05},
    )
    result = simulate(scenario)
    kapok = result.sensors.set_index("sensor").loc["Kapok"]
    assert kapok["range_bound_m"] == pytest.approx(40 + np.sqrt(3) * kapok["range_sigma_m"])
    ranges = residuals_in_sigmas(scenario, result, "range_m", "range_sigma_m")
    ranges = ranges[ranges["sensor"] == "Kapok"]
    assert ((abs(ranges["left"]) > kapok["range_bound_m"]) == ranges["blunder"]).all()
    assert ranges.query("not blunder")["left"].mean() == pytest.approx(40, abs=3)
    angles = residuals_in_sigmas(scenario, result, "dec_deg", "angle_sigma_deg")
    assert angles["blunder"].mean() == pytest.approx(0.05, abs=0.015)
    assert angles.query("not blunder")["ratio"].std() == pytest.approx(1, abs=0.03)
    assert result.observations[MEASURED].notna().any(axis=1).all()


def test_each_listed_manoeuvre_is_in_the_truth_and_begins_an_arc():
    burns = {"unknown_forces": False, "manoeuvres_per_year": 20}
    scenario = load_scenario(days=3, catalog=DEEP, fits=SHORT, truth=burns)
    result, (ids, truth) = simulate(scenario), truth_of(scenario)
    listed = result.manoeuvres[result.manoeuvres["time"] > result.truth["time"].min()]
    listed = listed[listed["time"] < result.truth["time"].max()]
    owner, times = ids.get_indexer(listed["object_id"]), utc_times(listed["time"])
    before, after = (truth.states(owner, add_elapsed(times, off_s)) for off_s in (-1e-6, 0))
    assert len(listed) > 3
    assert np.linalg.norm((after - before)[:, 3:], axis=1) == pytest.approx(
        np.linalg.norm(listed.filter(like="m_s"), axis=1), abs=1e-4
    )
    arcs = set(zip(result.truth["object_id"], result.truth["arc_start"], strict=True))
    assert arcs >= set(zip(listed["object_id"], listed["time"], strict=True))


def test_a_catalog_of_element_sets_starts_where_they_put_their_objects(data):
    path = data / "laser" / "lageos1"
    (file,) = path.glob("*.tle*")
    latest = read_vectors(file).records.sort_values("epoch").tail(1)
    scenario = load_scenario(days=1, catalog={"element_sets": file}, fits=SHORT, tasking=BUSY)
    first = simulate(scenario).truth.iloc[0]
    hours = (first["time"] - latest["epoch"].iloc[0]) / pd.Timedelta(hours=1)
    expected = propagate_vectors(latest, [hours])[STATE].iloc[0]
    assert first["object_id"] == "8820"
    assert np.linalg.norm(first[POSITION] - expected[POSITION]) < 1


def test_a_network_that_sees_nothing_says_so():
    scenario = load_scenario(days=1, catalog=DEEP, fits=SHORT, tasking={"scale": 0})
    with pytest.warns(DataWarning, match="No object is tracked often enough"):
        assert simulate(scenario).vectors.empty


def test_an_unknown_estimator_is_refused_before_any_work():
    with pytest.raises(InputError, match="least-squares"):
        simulate(estimator="guess", progress=lambda *_: pytest.fail("it began"))


def test_the_command_writes_the_tables_and_names_the_series_after_the_file(tmp_path, capsys):
    (tmp_path / "quick.toml").write_text("[fits]\nspan_d = [3, 2, 2, 2, 2]")
    options = ["--objects", "2", "--days", "1", "-o", str(tmp_path / "out")]
    with pytest.raises(SystemExit, match="0"):
        main(["simulate", str(tmp_path / "quick.toml"), *options])
    vectors = pd.read_parquet(tmp_path / "out" / "vectors.parquet")
    assert set(vectors["series"]) == {"simulated quick least-squares"}
    assert f"--truth {tmp_path / 'out' / 'truth.parquet'}" in capsys.readouterr().out
