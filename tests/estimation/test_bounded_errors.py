import re

import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning, InputError
from catacc.accuracy import thin
from catacc.cli import main
from catacc.columns import POSITION
from catacc.estimation import determine
from catacc.formats import read_vectors
from catacc.settings import load_settings
from experiments.radars import Orbit, realise
from experiments.tracking import simulate

ORBIT, HOURS = Orbit(gravity_degree=8), [0, 18, 72]
BOUNDED = ["central", "projective", "projective-l1", "combined"]


@pytest.fixture(scope="module")
def approaches():
    return ORBIT.closest_approaches(radars=3, days=1)


def case_of(approaches, count=1, distribution="uniform", **options):
    case = realise(ORBIT, approaches, distribution, count, np.random.default_rng(0), **options)
    return case._replace(guess_off_m=1000)


def with_blunders(case, rows):
    observations = case.observations.copy()
    observations.loc[rows, "range_m"] += 28e3
    return case._replace(observations=observations)


def mean_error_m(case, estimator):
    return np.linalg.norm(case.errors_m(case.fit(estimator).vectors, HOURS), axis=2).mean()


@pytest.mark.parametrize(
    ("distribution", "systematic"), [("uniform", False), ("triangular", True), ("truncated", False)]
)
def test_the_truth_and_the_vector_are_inside_every_interval(approaches, distribution, systematic):
    case = case_of(approaches, 12, distribution, systematic=systematic)
    vectors = case.fit("central").vectors
    assert case.inside(vectors, HOURS).sum() == 12
    assert (vectors["bound_factor"] <= 1).all()
    assert vectors["x_m"].between(vectors["x_low_m"], vectors["x_high_m"]).all()
    bounds_m = vectors.filter(like="_bound_m").to_numpy().reshape(12, 3, 3)
    errors_m = case.central_errors_m(vectors, HOURS)
    assert (abs(case.errors_m(vectors, HOURS) - errors_m) < bounds_m).all()
    assert (abs(errors_m) / bounds_m).max() > 0.4, "intervals that are far too wide hold too"


def test_uniform_errors_favour_the_bounded_estimators(approaches):
    case = case_of(approaches, 16)
    plain_m = mean_error_m(case, "least-squares")
    # Khutorovsky et al. have about 0.4 with this many values, and 16 draws scatter by a quarter.
    assert all(mean_error_m(case, name) < 0.7 * plain_m for name in ("central", "projective"))


@pytest.mark.filterwarnings("error::catacc.DataWarning")
def test_the_combination_withstands_a_loose_bound(approaches):
    exact = case_of(approaches, 16)
    loose = exact._replace(sensors=exact.sensors.eval("range_bound_m = 2 * range_bound_m"))
    best_m = mean_error_m(exact, "central")
    assert mean_error_m(loose, "combined") < 1.5 * best_m < mean_error_m(loose, "central")


def test_the_projective_orbit_does_not_depend_on_the_size_of_the_bounds(approaches):
    case = case_of(approaches)
    doubled, missing = case.sensors.copy(), case.sensors.filter(regex="^(?!.*bound)")
    doubled[["range_bound_m", "angle_bound_deg"]] *= 2
    given, twice, without = (
        case._replace(sensors=each).fit("projective").vectors.iloc[0]
        for each in (case.sensors, doubled, missing)
    )
    for other in (twice, without):
        assert other[POSITION].tolist() == pytest.approx(given[POSITION].tolist(), abs=0.1)
    assert given["bound_factor"] == pytest.approx(2 * twice["bound_factor"])
    assert np.isnan(without["bound_factor"])


@pytest.mark.parametrize("estimator", ["central", "projective-l1"])
def test_values_that_make_a_window_infeasible_are_named(approaches, estimator):
    case = with_blunders(case_of(approaches, 2), [7, 90])
    result = case.fit(estimator, editing={"method": "none"}, largest_rms=3)
    assert result.vectors["object_id"].tolist() == ["1"]
    reason = result.failed["reason"].item()
    assert "They hold without 2 of" in reason
    for row in case.observations.loc[[7, 90]].itertuples():
        assert f"range_m of sensor {row.sensor} at {row.time:%Y-%m-%dT%H:%M:%S}" in reason


def test_the_bound_that_is_said_to_do_is_the_smallest(approaches):
    case = case_of(approaches)

    def fit(factor):
        sensors = case.sensors.copy()
        sensors[["range_bound_m", "angle_bound_deg"]] *= factor / 2
        return case._replace(sensors=sensors).fit("central")

    factor = float(re.search(r"be ([\d.]+) times", fit(1).failed["reason"].item())[1])
    assert 1.9 < factor <= 2
    assert fit(factor).failed.empty
    assert fit(factor * 0.999).vectors.empty


def test_violating_values_may_be_dropped_and_the_intervals_follow_the_epoch(approaches):
    case = case_of(approaches)
    ranges = case.observations[["object_id", "time", "sensor", "range_m"]].sort_values("time")
    spoilt = with_blunders(case._replace(observations=ranges), ranges.index[-1:])
    with pytest.warns(DataWarning, match="bound_factor"):
        vectors = spoilt.fit("central", bounds={"drop_blamed": True}).vectors
    rest = case._replace(observations=ranges[:-1])
    assert vectors["observations"].item() == len(ranges) - 1
    assert vectors["bound_factor"].item() > 10
    assert rest.inside(vectors, HOURS).all()


def test_a_projective_orbit_beyond_the_bounds_is_given_with_a_warning(approaches):
    case = case_of(approaches)
    case.sensors["range_bound_m"] /= 2
    with pytest.warns(DataWarning, match="bound_factor"):
        vectors = case.fit("projective").vectors
    assert vectors["bound_factor"].item() == pytest.approx(2, rel=0.1)


def test_a_bound_stands_in_for_a_missing_sigma(approaches):
    case = case_of(approaches)
    sensors = case.sensors.drop(columns=["range_sigma_m", "angle_sigma_deg"])
    vectors = case._replace(sensors=sensors).fit("central").vectors
    assert vectors["residual_rms"].item() == pytest.approx(1, rel=0.1)


def test_a_missing_bound_is_named(approaches):
    case = case_of(approaches)
    case.sensors.loc[1, "angle_bound_deg"] = np.nan
    with pytest.raises(InputError, match="Sensor 2 has no angle_bound_deg"):
        case.fit("central")
    assert case.inside(case.fit("central", bounds={"sigmas": 2}).vectors, HOURS).all()


def test_intervals_hold_with_unknown_coefficients_and_biases():
    scene = simulate(objects=6, days=1)
    observations = scene.observations.eval("range_m = range_m + 100")
    guesses = scene.truth.assign(ballistic_m2_kg=0.05, srp_m2_kg=0.0)
    settings = load_settings(estimation={"biases": True, "bounds": {"sigmas": 4.5}})
    tables = (observations, scene.sensors, guesses, settings)
    vectors = determine(*tables, span_d=2, every_d=300, estimator="central").vectors
    true = scene.true_states(vectors["object_id"], vectors["epoch"])
    assert len(vectors) == 6
    assert (vectors.filter(like="_low_") < true).all(axis=None)
    assert (vectors.filter(like="_high_") > true).all(axis=None)


@pytest.mark.parametrize("estimator", ["l1", *BOUNDED])
def test_thin_offers_the_estimator_and_survives_too_few_tracks(estimator):
    scene = simulate(days=1, quantities=["range_m"])
    errors = thin(
        *scene,
        load_settings(errors={"horizons_h": [0]}),
        estimators=[estimator],
        tracks=[1, 10],
        noise_m=30,
        draws=6,
    )
    assert set(errors["series"]) == {f"{estimator} 7d"}
    assert errors.groupby("tracks")["status"].agg(set).tolist() == [{"fit_failed"}, {"ok"}]
    assert errors["error_m"].median() < 300


def test_the_command_writes_bounds_that_assess_can_pass_over(approaches, tmp_path):
    case = case_of(approaches)
    observations = case.observations.assign(time=case.observations["time"].dt.tz_localize("UTC"))
    observations.to_parquet(tmp_path / "observations.parquet")
    case.sensors.to_csv(tmp_path / "sensors.csv", index=False)
    case.fit("least-squares").vectors.to_parquet(tmp_path / "guess.parquet")
    arguments = [
        "determine",
        tmp_path / "observations.parquet",
        "--sensors",
        tmp_path / "sensors.csv",
        "--guess",
        tmp_path / "guess.parquet",
        "--estimator",
        "central",
        "--span",
        "1d",
        "-o",
        tmp_path / "vectors.csv",
    ]
    (tmp_path / "settings.toml").write_text("forces.gravity_degree = 8")
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, [*arguments, "--config", tmp_path / "settings.toml"])))
    assert stop.value.code == 0
    assert case.inside(pd.read_csv(tmp_path / "vectors.csv"), HOURS).all()
    assert read_vectors(tmp_path / "vectors.csv").records["series"].item() == "central 1d"
