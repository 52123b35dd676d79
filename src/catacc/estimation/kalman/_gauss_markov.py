"""Coefficients, accelerations and biases as Vasicek sequences (the paper's equation 21).

A Gauss-Markov sequence (equation 19) is one whose long-term part has no uncertainty.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.estimation.filter_settings import SequenceSettings
from catacc.estimation.kalman._estimate import COEFFICIENTS, LONG, SHORT, Beliefs, blank
from catacc.estimation.settings import EstimationSettings

_PREDICTION_S = 2 * 86400.0


class Sequences(NamedTuple):
    rates: FloatArray
    """(w, p): of fading, in 1/s."""
    sigmas: FloatArray
    """(w, p): of the short-term parts in the steady state; of a coefficient, as a share."""

    def take(self, chosen: IntArray | BoolArray) -> "Sequences":
        return Sequences(self.rates[chosen], self.sigmas[chosen])

    def steady_sigmas(self, beliefs: Beliefs) -> FloatArray:
        """A coefficient wanders by a share of what it may be, not of its first guess."""
        means, roots = (part[:, LONG][:, COEFFICIENTS] for part in (beliefs.means, beliefs.roots))
        sigmas = self.sigmas.copy()
        sigmas[:, COEFFICIENTS] *= np.sqrt(means**2 + np.square(roots).sum(axis=2))
        return sigmas

    def for_prediction(self, means: FloatArray) -> FloatArray:
        """The constants that drift as far along the track in two days as the fading values do."""
        faded = self.rates * _PREDICTION_S
        return np.asarray(
            means[:, LONG] + means[:, SHORT] * 2 * (faded + np.expm1(-faded)) / faded**2
        )


def force_count(settings: EstimationSettings) -> int:
    """How many of the sequences act on the orbit."""
    return 2 if settings.empirical == "none" else 5


def has_biases(settings: EstimationSettings) -> bool:
    bias = settings.filter.bias
    return settings.biases or bias.sigma > 0 or bool(bias.long_term_sigma)


def at_first(
    coefficients: FloatArray,
    usual_sigmas: FloatArray,
    noise: FloatArray,
    settings: EstimationSettings,
) -> tuple[Sequences, Beliefs]:
    """Before any observation, and as yet without an orbit.

    ``usual_sigmas`` (w, 2) are those that a batch fit would give the coefficients, and ``noise``
    (w, b) is that of the values that each bias belongs to.
    """
    own, ones = settings.filter, np.ones(len(coefficients))
    leak = SequenceSettings(half_life_h=own.empirical_half_life_h, sigma=1)
    usual_bias = settings.bias_sigmas * settings.biases
    # Each sequence's settings, the unit of its sigmas, and its long-term sigma if none is set.
    described = [
        *zip((own.drag, own.radiation), abs(coefficients.T), usual_sigmas.T, strict=True),
        *[(leak, settings.empirical_sigma_m_s2 * ones, 0 * ones)] * (force_count(settings) - 2),
        *((own.bias, unit, unit * usual_bias) for unit in noise.T),
    ]
    rates = np.column_stack([ones * np.log(2) / (3600 * one.half_life_h) for one, *_ in described])
    sigmas = np.column_stack([one.sigma * unit for one, unit, _ in described])
    sigmas[:, COEFFICIENTS] = own.drag.sigma, own.radiation.sigma
    sigmas[:, COEFFICIENTS] *= coefficients != 0
    sequences, beliefs = Sequences(rates, sigmas), blank(len(ones), 6 + 2 * len(described))

    beliefs.means[:, 6:] = 0.0
    beliefs.means[:, LONG][:, COEFFICIENTS] = coefficients
    diagonal = np.einsum("wii->wi", beliefs.roots)
    diagonal[:, LONG] = np.column_stack([_long_term_sigmas(*one) for one in described])
    diagonal[:, SHORT] = sequences.steady_sigmas(beliefs)
    return sequences, beliefs


def _long_term_sigmas(one: SequenceSettings, unit: FloatArray, usual: FloatArray) -> FloatArray:
    if one.model == "gauss-markov":
        return np.zeros_like(unit)
    return usual if one.long_term_sigma is None else one.long_term_sigma * unit
