import numpy as np
import pytest

from catacc.columns import POSITION
from catacc.estimation.engine import ESTIMATORS
from catacc.simulation import load_scenario, simulate

BOUNDED = load_scenario(
    days=2,
    catalog={"leo_shares": [0] * 5, "heo_shares": [0] * 5, "objects": 4},
    tasking={"tracks_per_day": [1, 1], "meo_mixes": {5: 1}, "geo_mixes": {5: 1}},
    fits={"span_d": [3] * 5},
    truth={"unknown_forces": False, "ephemeris": "scored"},
    noise={"distribution": "uniform"},
)


def with_truth(estimator):
    result = simulate(BOUNDED, estimator=estimator)
    truth = result.truth.set_index(["object_id", "time"])
    places = list(zip(result.vectors["object_id"], result.vectors["epoch"], strict=True))
    return result.vectors, truth.loc[places, POSITION].to_numpy()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_finds_the_orbits_from_the_noisy_observations(estimator):
    vectors, true_m = with_truth(estimator)
    error_m = np.linalg.norm(vectors[POSITION] - true_m, axis=1)
    assert vectors["series"].tolist() == [f"simulated {estimator}"] * 8
    # One telescope angle of 0.0008 degrees is 500 m at GEO; only a copy of the truth is exact.
    assert 5 < np.median(error_m) < 500


def test_the_truth_is_within_the_intervals_that_the_sensors_bounds_guarantee():
    vectors, true_m = with_truth("central")
    low_m, high_m = (vectors[[f"{axis}_{end}_m" for axis in "xyz"]] for end in ("low", "high"))
    assert (low_m <= true_m).all(axis=None)
    assert (high_m >= true_m).all(axis=None)
