"""One reference orbit for an object, from those of several providers."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray, IntArray

_MEDIAN_OVER_RMS = 0.75
"""Of a Gaussian error's length: between 0.67 along one axis and 0.89 along three."""
_SIGMA_OVER_MAD = 1.4826
_LEAST_VARIANCE_M2 = 1e-6


class Common(NamedTuple):
    """A reference, as radial, in-track and cross-track offsets in m from a common origin."""

    offsets_m: FloatArray
    """(times, 3)."""
    biases_m: FloatArray
    """(providers, 3): each provider's lasting offset from this reference."""
    noise_m: float
    """The median length of the reference's own random error."""
    sigmas_m: FloatArray
    """That error along each axis."""


def common_reference(offsets_m: FloatArray, sigma_m: FloatArray, named: int | None) -> Common:
    """Join the references (providers, times, 3), whose own errors are ``sigma_m`` (providers).

    Lasting offsets are settled by a median, in which each provider has one vote however smooth it
    is. What varies is then averaged by inverse variance. ``named`` takes one provider's as it is.
    """
    lasting_m = np.median(offsets_m, axis=1)
    varying_m = offsets_m - lasting_m[:, np.newaxis]
    pairs = np.array(list(combinations(range(len(offsets_m)), 2)))
    gaps_m = varying_m[pairs[:, 0]] - varying_m[pairs[:, 1]]
    apart_m2 = np.median(np.sum(gaps_m**2, axis=2), axis=1)
    own_m2, unexplained_m2 = _variances(pairs, apart_m2, sigma_m)
    axes_m2 = np.median(gaps_m**2, axis=1) * _SIGMA_OVER_MAD**2
    if named is None:
        weights = 1 / (own_m2 + unexplained_m2 + _LEAST_VARIANCE_M2)
        weights = weights / weights.sum()
        settled_m = _pooled_where_alike(lasting_m, weights, _chance_m(gaps_m, axes_m2))
        centre_m = np.median(settled_m, axis=0)
    else:
        weights, settled_m, centre_m = np.eye(len(offsets_m))[named], lasting_m, lasting_m[named]
    noise_m2 = weights**2 @ own_m2
    return Common(
        centre_m + np.tensordot(weights, varying_m, 1),
        settled_m - centre_m,
        float(np.sqrt(noise_m2)),
        np.sqrt(axes_m2.mean(axis=0) * noise_m2 / (apart_m2.mean() + _LEAST_VARIANCE_M2)),
    )


def _chance_m(gaps_m: FloatArray, axes_m2: FloatArray) -> FloatArray:
    """(pairs, 3): twice the standard error of a median gap, where successive gaps correlate."""
    signs, count = np.sign(gaps_m), gaps_m.shape[1]
    alike = np.sum(signs[:, 1:] * signs[:, :-1], axis=1).clip(0) / count
    independent = count * (1 - alike) / (1 + alike)
    return np.asarray(2 * np.sqrt(np.pi / 2 * axes_m2 / independent))


def _pooled_where_alike(
    lasting_m: FloatArray, weights: FloatArray, chance_m: FloatArray
) -> FloatArray:
    """Offsets that differ only by chance are no bias, and each gives way to their weighted mean."""
    within_m = np.zeros((len(weights), len(weights), 3))
    within_m[np.triu_indices(len(weights), 1)] = chance_m
    alike = abs(lasting_m[:, np.newaxis] - lasting_m) <= within_m + within_m.swapaxes(0, 1)
    shares = alike * weights[:, np.newaxis]
    return np.asarray(np.sum(shares * lasting_m, axis=1) / shares.sum(axis=1))


def _variances(
    pairs: IntArray, apart_m2: FloatArray, sigma_m: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The scatter that each reference shows by itself, and its share of the rest.

    The rest is split as by the three-cornered hat, which for two providers is in halves. So a
    provider gains no weight from a smoothness that the others do not bear out.
    """
    members = np.eye(len(sigma_m))[pairs].sum(axis=1)
    own_m2 = (_MEDIAN_OVER_RMS * sigma_m) ** 2
    own_m2 *= min(1.0, apart_m2.sum() / ((members @ own_m2).sum() + _LEAST_VARIANCE_M2))
    return own_m2, (np.linalg.pinv(members) @ (apart_m2 - members @ own_m2)).clip(0)
