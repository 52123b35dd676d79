"""The bank of models with less process noise, and the vectors that come of it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from catacc.columns import POSITION
from catacc.ephemerides import propagate_vectors
from catacc.estimation.kalman._adaptive import _SIGMA_SHARES, ModelBank
from tests.filter.low_orbits import scene

pytestmark = pytest.mark.filterwarnings("ignore::catacc.DataWarning")

RELAXATION = ["ballistic_long_term_m2_kg", "ballistic_half_life_s"]


def kalman_step(stm, noise, design, observed):
    """The mean, covariance and log likelihood, from a unit a priori and with unit noise."""
    predicted = stm @ stm.T + noise
    total = design @ predicted @ design.T + np.eye(len(design))
    gain = predicted @ design.T @ np.linalg.inv(total)
    likelihood = multivariate_normal(cov=total).logpdf(observed)
    return gain @ observed, predicted - gain @ design @ predicted, likelihood


@given(st.integers(0, 2**32 - 1))
def test_each_model_is_a_kalman_filter_with_its_share_of_the_noise(seed):
    rng, size, models = np.random.default_rng(seed), 4, len(_SIGMA_SHARES)
    stm, *columns = rng.normal(size=(3, size, size))
    stm += 5 * np.eye(size)
    noises = np.array([one @ one.T for one in columns])
    design, observed = rng.normal(size=(2, size)), rng.normal(size=2)
    mean, covariance, _ = kalman_step(stm, noises.sum(axis=0), design, observed)
    root = np.linalg.cholesky(covariance)
    to_units = np.linalg.inv(np.linalg.cholesky(stm @ stm.T + noises.sum(axis=0)))

    unit = np.tile(np.eye(size), (1, models, 1, 1))
    bank = (
        ModelBank(np.zeros((1, models)), np.zeros((1, models, size)), unit, np.zeros((1, 2)))
        .time_update((to_units @ stm).T[None], (to_units @ noises @ to_units.T)[None], np.zeros(1))
        .measurement_update((to_units @ mean)[None], (to_units @ root)[None], np.ones((1, 2)))
    )

    expected = [
        kalman_step(stm, np.tensordot(shares**2, noises, 1), design, observed)
        for shares in _SIGMA_SHARES
    ]
    means, covariances, likelihoods = map(np.array, zip(*expected, strict=True))
    np.testing.assert_allclose(mean + bank.means[0] @ root.T, means, atol=1e-7)
    np.testing.assert_allclose(root @ bank.covariances[0] @ root.T, covariances, atol=1e-7)
    np.testing.assert_allclose(bank.log_weights[0], likelihoods - likelihoods.max(), atol=1e-7)


def test_a_vector_relaxes_to_the_long_term_value_as_the_filters_prediction_does():
    low, options = scene(), {"predict_every_d": 1, "predict_d": 3}
    run = low.run(low.of("0"), options=options, drag={"half_life_h": 12})
    vector, predicted = run.vectors[-1:], run.history.query("stage == 'predicted'").iloc[-1]
    assert vector[RELAXATION].to_numpy()[0] == pytest.approx(
        [predicted["ballistic_long_term_m2_kg"], 12 * 3600]
    )
    hours = (predicted["epoch"] - vector["epoch"].item()).total_seconds() / 3600
    relaxing_m, constant_m = (
        np.linalg.norm(
            propagate_vectors(one, [hours])[POSITION].to_numpy() - predicted[POSITION].tolist()
        )
        for one in (vector, vector.assign(**dict.fromkeys(RELAXATION, np.nan)))
    )
    assert relaxing_m < 0.1 * constant_m


def test_a_coefficient_that_is_held_has_nothing_to_relax_to():
    low = scene()
    vectors = low.run(low.of("0")[:24], drag={"sigma": 0}).vectors
    assert len(vectors)
    assert vectors[RELAXATION].isna().all(axis=None)
