"""The covariance of a forecast: its shape, what it learns from, and its truth on real orbits."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import WGS72, Satrec

from catacc.accuracy import propagate_vectors
from catacc.columns import COVARIANCE, STATE
from catacc.forecasting import forecast
from catacc.forecasting.covariance import SIGMAS
from catacc.forecasting.covariance_matrix import Sigmas, orbital_covariances
from catacc.forecasting.covariance_sizes import shipped_defaults
from catacc.orbits.constants import MU_EARTH_M3_S2
from catacc.orbits.covariance import from_triangles
from catacc.orbits.elements import (
    equinoctial_elements,
    equinoctial_states,
    keplerian_states,
    rtn_axes,
)
from experiments.forecast_trials import true_trial

pytestmark = pytest.mark.filterwarnings("ignore:Some precision vectors")

START = pd.Timestamp("2025-03-01", tz="UTC")


def sets(object_id, days, scatter_m=0.0):
    """Simulated daily sets at 800 km, each displaced along the track at random."""
    epoch_d = (START - pd.Timestamp("1949-12-31", tz="UTC")).days
    fixed = {"mean_motion_rev_day": 14.27, "eccentricity": 0.002, "inclination_deg": 98.0}
    orbit, motion_rad_min = Satrec(), 14.27 * 2 * np.pi / 1440
    orbit.sgp4init(WGS72, "i", 1, epoch_d, 0, 0, 0, 0.002, 0, np.radians(98), 0, motion_rad_min, 0)
    day = np.array(days)
    noise_rad = np.random.default_rng(object_id).normal(size=100)[day] * scatter_m / 7.18e6
    angles = {
        "ascending_node_deg": orbit.nodedot * 1440 * day,
        "perigee_argument_deg": orbit.argpdot * 1440 * day,
        "mean_anomaly_deg": orbit.mdot * 1440 * day + noise_rad,
    }
    table = pd.DataFrame({name: np.degrees(angle) % 360 for name, angle in angles.items()})
    epochs = START + pd.to_timedelta(day, unit="D")
    return table.assign(object_id=str(object_id), epoch=epochs, theory="sgp4", bstar=0.0, **fixed)


def sigmas_m(vectors, object_id="1"):
    rows = forecast(vectors, [0, 72], sgp4=True)
    return rows.loc[rows["object_id"] == object_id, SIGMAS].to_numpy()


def matrix(state, *sizes):
    return orbital_covariances(state, Sigmas(*np.array(sizes, dtype=float)[:, np.newaxis]))[0]


@settings(max_examples=40)
@given(
    eccentricity=st.floats(0, 0.75),
    inclination=st.floats(0, np.pi),
    anomaly=st.floats(0, 6.28),
    logs=st.tuples(*[st.floats(1, 3.5)] * 3, st.floats(-6, -1)),
)
def test_the_matrix_is_positive_definite_on_any_ellipse(eccentricity, inclination, anomaly, logs):
    state = keplerian_states(np.array([[2.7e7, eccentricity, inclination, 1, 2, anomaly]]))
    covariance = matrix(state, *10 ** np.array(logs))
    scale = np.sqrt(np.diag(covariance))
    assert np.linalg.eigvalsh(covariance / np.outer(scale, scale)).min() > 1e-12


def test_a_round_orbit_has_the_sigmas_asked_for_and_hills_velocities():
    state = keplerian_states(np.array([[7e6, 0, 1, 1, 2, 3]]))
    axes = np.kron(np.eye(2), rtn_axes(state)[0])
    local = axes @ matrix(state, 100, 3000, 200, 0.01) @ axes.T
    motion_rad_s = np.sqrt(MU_EARTH_M3_S2 / 7e6**3)
    assert np.sqrt(np.diag(local)[:3]) == pytest.approx([100, 3000, 200], rel=0.01)
    assert local[1, 3] / local[1, 1] == pytest.approx(-motion_rad_s, rel=0.01)
    assert np.sqrt(local[5, 5]) == pytest.approx(200 * motion_rad_s)
    assert local[0, 1] < 0


def test_errors_drawn_from_the_matrix_grow_as_it_says_under_keplers_laws():
    state = keplerian_states(np.array([[7e6, 0.01, 1, 1, 2, 3]]))
    root = np.linalg.cholesky(matrix(state, 50, 500, 50, 0.01))
    elements = equinoctial_elements(np.vstack([state, state + root.T]))
    elements[:, 2] += elements[:, 3] * 1e6
    later = equinoctial_states(elements)
    spread_m = np.linalg.norm(later[1:, :3] - later[0, :3])
    assert spread_m == pytest.approx(500 + 0.01 * 1e6, rel=0.08)


def test_the_sigmas_are_smooth_in_age_and_are_those_of_the_matrix():
    rows = forecast(sets(1, range(12), 300), np.arange(0, 168.1, 0.5), covariance=True)
    matrices, axes = from_triangles(rows[COVARIANCE].to_numpy()), rtn_axes(rows[STATE].to_numpy())
    np.linalg.cholesky(matrices)
    variances_m2 = np.einsum("nij,njk,nik->ni", axes, matrices[:, :3, :3], axes)
    assert rows[SIGMAS].to_numpy() == pytest.approx(np.sqrt(variances_m2))
    assert abs(np.diff(np.log(variances_m2) / 2, 2, axis=0)).max() < 0.03


def test_the_sigma_after_three_days_follows_the_objects_own_scatter():
    both = pd.concat([sets(1, range(25), 8000), sets(2, range(25))])
    noisy_m, calm_m = forecast(both, [72], sgp4=True)["sigma_intrack_m"]
    assert 8000 < noisy_m < 3 * 8000
    assert calm_m < noisy_m / 4


@pytest.mark.slow
def test_a_lone_set_learns_from_its_class_but_not_from_later_sets():
    lone = sets(1, [12])
    before, after = (
        pd.concat([lone, *(sets(number, days, 100) for number in range(2, 14))])
        for days in (range(13), range(70))
    )
    assert sigmas_m(before)[1, 1] < 0.8 * sigmas_m(lone)[1, 1]
    np.testing.assert_array_equal(sigmas_m(after), sigmas_m(before))


def precision_vectors(days, sigma_m):
    """Simulated: one orbit, each vector moved by 100 m in each axis whatever it claims."""
    first = {"object_id": "1", "epoch": START, "ballistic_m2_kg": 0.0, "srp_m2_kg": 0.0}
    state = keplerian_states(np.array([[2.6e7, 0.01, 1, 1, 2, 3]]))[0]
    orbit = pd.DataFrame([first | dict(zip(STATE, state, strict=True))])
    rows = propagate_vectors(orbit, 24 * np.arange(days))
    rows[STATE[:3]] += np.random.default_rng(1).normal(0, 100, (days, 3))
    triangle = np.diag([sigma_m**2] * 3 + [1e-12] * 3)[np.tril_indices(6)]
    claimed = first | {"epoch": rows["time"], "fit_start": rows["time"] - pd.Timedelta(days=3)}
    return rows[STATE].assign(**claimed, **dict(zip(COVARIANCE, triangle, strict=True)))


def test_a_precision_vector_carries_its_own_covariance():
    vector = precision_vectors(1, 10.0)
    expected = propagate_vectors(vector, [0, 30], covariance=True)[COVARIANCE]
    pd.testing.assert_frame_equal(forecast(vector, [0, 30], covariance=True)[COVARIANCE], expected)


def test_measured_errors_widen_a_covariance_that_is_too_small_and_never_shrink_one():
    assert sigmas_m(precision_vectors(20, 1.0))[0].min() > 50
    assert sigmas_m(precision_vectors(20, 5000.0))[0] == pytest.approx(5000, rel=0.01)


@pytest.mark.slow
def test_the_ellipsoid_holds_the_true_errors_of_held_out_satellites(data):
    trial = true_trial(data, "gnss-2023")
    for tried in (trial, trial.by_sgp4()):
        assert 0.90 <= tried.scores(shipped_defaults())["inside"].mean() <= 0.98
