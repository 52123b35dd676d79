"""The filter's estimate of many objects, and the Gauss-Markov parameters in its state.

The state is the GCRF position and velocity, and then two numbers for each parameter: a short-term
part that decays, and a constant long-term part. Their sum is a Vasicek sequence (Seago et al., Eq.
21), or a plain Gauss-Markov one (Eq. 19) if the long-term part has no uncertainty.

The parameters are the ballistic and radiation-pressure coefficients, any three empirical
accelerations, and any biases.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.estimation.batch.correction import corrected_along_orbit
from catacc.estimation.settings import EstimationSettings, GaussMarkovSettings

STATE, SHORT, LONG = slice(0, 6), slice(6, None, 2), slice(7, None, 2)
COEFFICIENTS = slice(0, 2)
"""The places of the two coefficients among the Gauss-Markov parameters."""

_STRAIGHT_WITHIN_M = 30.0
_DIFFERENCE_STEPS = np.repeat([100.0, 0.1], 3)

_PREDICTION_S = 2 * 86400.0


class FilterEstimate(NamedTuple):
    """Means (w, n) and square roots of covariances, each at its own time."""

    times: TimeArray
    means: FloatArray
    roots: FloatArray
    """(w, n, n): the covariance is ``root @ root.T``, so rounding cannot make it indefinite."""

    def take(self, chosen: IntArray | BoolArray) -> "FilterEstimate":
        return FilterEstimate._make(part[chosen] for part in self)

    def put(self, chosen: IntArray | BoolArray, others: "FilterEstimate") -> None:
        for whole, part in zip(self, others, strict=True):
            whole[chosen] = part


def empty_estimate(count: int, size: int) -> FilterEstimate:
    times = np.full(count, np.datetime64("NaT", "us"))
    return FilterEstimate(times, np.full((count, size), np.nan), np.zeros((count, size, size)))


def summed(parts: FloatArray) -> FloatArray:
    """Each parameter's short-term plus long-term part, from means or from rows of roots."""
    return parts[:, SHORT] + parts[:, LONG]


def dynamic_rows(roots: FloatArray, n_forces: int) -> FloatArray:
    """The rows of the orbit and of the force parameters."""
    return np.concatenate([roots[:, STATE], summed(roots)[:, :n_forces]], axis=1)


def position_variance_m2(roots: FloatArray) -> FloatArray:
    return np.asarray(np.square(roots[:, :3]).sum(axis=(1, 2)))


def square_root(columns: FloatArray) -> FloatArray:
    """A triangular root of ``columns @ columns.T``, by QR."""
    return np.asarray(np.linalg.qr(columns.swapaxes(1, 2), mode="r")).swapaxes(1, 2)


def apply_correction(
    means: FloatArray, roots: FloatArray, correction: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Correct the means along the curve of their orbits, and rotate the roots to match.

    An error of 100 km along a low orbit lies 700 m off the straight line, and is Gaussian only in
    coordinates that bend with the orbit (Woodburn and Tanygin, "Coordinate Effects on the Use of
    Orbit Error Uncertainty").
    """
    found, roots = means + correction, roots.copy()
    sizes_m = np.linalg.norm(
        correction[:, STATE] * (_DIFFERENCE_STEPS[0] / _DIFFERENCE_STEPS), axis=1
    )
    if len(far := np.flatnonzero(sizes_m > _STRAIGHT_WITHIN_M)):
        probes = correction[far, np.newaxis, STATE] + np.vstack(
            [np.zeros(6), *np.diag(_DIFFERENCE_STEPS)[:, None]]
        )
        probes = np.concatenate([probes, 2 * probes[:, :1] - probes[:, 1:]], axis=1)
        origins = np.repeat(means[far, STATE], probes.shape[1], axis=0)
        ends = corrected_along_orbit(origins, probes.reshape(-1, 6)).reshape(probes.shape)
        jacobian = (ends[:, 1:7] - ends[:, 7:]).swapaxes(1, 2) / (2 * _DIFFERENCE_STEPS)
        found[far, STATE], roots[far, STATE] = ends[:, 0], jacobian @ roots[far, STATE]
    return found, roots


class GaussMarkov(NamedTuple):
    """The constants of each object's Gauss-Markov processes."""

    rates: FloatArray
    """(w, p): the inverse time constants, in 1/s."""
    sigmas: FloatArray
    """(w, p): steady-state sigmas of the short-term parts. A coefficient's is a share of it."""

    def take(self, chosen: IntArray | BoolArray) -> "GaussMarkov":
        return GaussMarkov(self.rates[chosen], self.sigmas[chosen])

    def steady_sigmas(self, estimate: FilterEstimate) -> FloatArray:
        """In absolute units. A coefficient's scales with the RMS of its long-term estimate."""
        means, roots = (part[:, LONG][:, COEFFICIENTS] for part in (estimate.means, estimate.roots))
        sigmas = self.sigmas.copy()
        sigmas[:, COEFFICIENTS] *= np.sqrt(means**2 + np.square(roots).sum(axis=2))
        return sigmas

    def for_prediction(self, means: FloatArray) -> FloatArray:
        """Constants that give the same in-track drift in two days as the decaying parameters."""
        damping = self.rates * _PREDICTION_S
        return np.asarray(
            means[:, LONG] + means[:, SHORT] * 2 * (damping + np.expm1(-damping)) / damping**2
        )


def force_count(settings: EstimationSettings) -> int:
    """How many of the Gauss-Markov parameters are forces. The rest are biases."""
    return 2 if settings.empirical == "none" else 5


def has_biases(settings: EstimationSettings) -> bool:
    bias = settings.filter.bias
    return settings.biases or bias.sigma > 0 or bool(bias.long_term_sigma)


def initial_parameters(
    coefficients: FloatArray,
    batch_sigmas: FloatArray,
    noise: FloatArray,
    settings: EstimationSettings,
) -> tuple[GaussMarkov, FilterEstimate]:
    """The Gauss-Markov models and the a priori of their parameters. The orbit is left NaN.

    ``batch_sigmas`` (w, 2) are those that a batch fit would give the coefficients, and ``noise``
    (w, b) is that of the values that each bias belongs to.
    """
    own, ones = settings.filter, np.ones(len(coefficients))
    empirical = GaussMarkovSettings(half_life_h=own.empirical_half_life_h, sigma=1)
    usual_bias = settings.bias_sigmas * settings.biases
    # Each parameter's settings, the unit of its sigmas, and its long-term sigma if none is set.
    described = [
        *zip((own.drag, own.radiation), abs(coefficients.T), batch_sigmas.T, strict=True),
        *[(empirical, settings.empirical_sigma_m_s2 * ones, 0 * ones)]
        * (force_count(settings) - 2),
        *((own.bias, unit, unit * usual_bias) for unit in noise.T),
    ]
    rates = np.column_stack([ones * np.log(2) / (3600 * one.half_life_h) for one, *_ in described])
    sigmas = np.column_stack([one.sigma * unit for one, unit, _ in described])
    sigmas[:, COEFFICIENTS] = own.drag.sigma, own.radiation.sigma
    sigmas[:, COEFFICIENTS] *= coefficients != 0
    gauss_markov = GaussMarkov(rates, sigmas)
    estimate = empty_estimate(len(ones), 6 + 2 * len(described))

    estimate.means[:, 6:] = 0.0
    estimate.means[:, LONG][:, COEFFICIENTS] = coefficients
    diagonal = np.einsum("wii->wi", estimate.roots)
    diagonal[:, LONG] = np.column_stack([_long_term_sigmas(*one) for one in described])
    diagonal[:, SHORT] = gauss_markov.steady_sigmas(estimate)
    return gauss_markov, estimate


def _long_term_sigmas(one: GaussMarkovSettings, unit: FloatArray, usual: FloatArray) -> FloatArray:
    if one.model == "gauss-markov":
        return np.zeros_like(unit)
    return usual if one.long_term_sigma is None else one.long_term_sigma * unit
