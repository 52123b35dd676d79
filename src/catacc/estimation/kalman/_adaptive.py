"""Multiple-model adaptive estimation (Magill 1965): weigh filters with less process noise.

The main filter has the noise that is set, which has to be enough for a bad day, and it does the
editing. Each model of a bank has a share of that noise, and is weighted by its likelihood.

The models share the main filter's linearisation, so they need no propagation. Their means and
covariances are in units of its root: there the main filter has mean 0 and unit covariance.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.estimation.kalman._estimate import SHORT, FilterEstimate, apply_correction
from catacc.orbits.gauss_markov import correlation

_SIGMA_SHARES = np.array([(drag, rest) for drag in (1, 0.45, 0.2, 0.02) for rest in (1, 0.1)])
"""By model, the factors on the sigmas of drag, and on those of gravity and radiation pressure."""
_EVIDENCE_HALF_LIFE_S = 7 * 86400.0
"""Old evidence fades, as the atmosphere has quiet weeks and stormy ones."""
_LEAST_LOG_WEIGHT = -30.0
_OVERSTATED_BELOW = 0.5
"""Residual ratios with a smaller mean square show that the sensors' sigmas are too large."""


class ModelBank(NamedTuple):
    """Of w filters with k models each: log weights (w, k), means (w, k, n) and covariances."""

    log_weights: FloatArray
    means: FloatArray
    covariances: FloatArray
    ratio_sums: FloatArray
    """(w, 2): the main filter's squared residual ratios, and their number. Both fade."""

    def take(self, chosen: IntArray | BoolArray) -> "ModelBank":
        return ModelBank._make(part[chosen] for part in self)

    def put(self, chosen: IntArray | BoolArray, others: "ModelBank") -> None:
        for whole, part in zip(self, others, strict=True):
            whole[chosen] = part

    @property
    def weights(self) -> FloatArray:
        weights = np.exp(self.log_weights)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    @property
    def noise_shares(self) -> FloatArray:
        """(w, 2): the expected factors on the two kinds of sigma."""
        return np.asarray(np.sqrt(self.weights @ _SIGMA_SHARES[: self.means.shape[1]] ** 2))

    def mapped(self, gains: FloatArray) -> "ModelBank":
        """In units of new roots, given the gains to them. Any noise that they add counts whole."""
        identity, gain = np.eye(gains.shape[2]), gains[:, np.newaxis]
        excess = self.covariances - np.eye(gains.shape[1])
        covariances = identity + gain.swapaxes(2, 3) @ excess @ gain
        return self._replace(means=self.means @ gains, covariances=covariances)

    def time_update(self, gains: FloatArray, noises: FloatArray, gaps_s: FloatArray) -> "ModelBank":
        """``noises`` (w, 2, n, n) are the two kinds of process noise, in units of the new roots."""
        log_weights, means, covariances, ratio_sums = self.mapped(gains)
        spared = np.einsum("kg,wgij->wkij", 1 - _SIGMA_SHARES[: means.shape[1]] ** 2, noises)
        kept = correlation(abs(gaps_s)[:, np.newaxis], _EVIDENCE_HALF_LIFE_S)
        return ModelBank(log_weights * kept, means, covariances - spared, ratio_sums * kept)

    def measurement_update(
        self, corrections: FloatArray, root_factors: FloatArray, ratio_sums: FloatArray
    ) -> "ModelBank":
        """Apply the likelihood that took the main filter to this correction and root.

        Sigmas that are too large, like a laser's, would hide every misfit and so favour the least
        noise. Misfits are therefore scaled by the variance that the residual ratios show.
        """
        ratio_sums = self.ratio_sums + ratio_sums
        squares, number = np.hsplit(ratio_sums + 1, 2)
        variance_factor = np.minimum(squares / number / _OVERSTATED_BELOW, 1)
        size, factor = corrections.shape[1], root_factors[:, np.newaxis]
        apart = (self.means - corrections[:, np.newaxis])[..., np.newaxis]
        prior_information = np.linalg.inv(self.covariances)
        pull, transposed = prior_information @ apart, factor.swapaxes(2, 3)
        information = np.eye(size) + transposed @ (prior_information - np.eye(size)) @ factor
        vector = transposed @ (pull + corrections[:, np.newaxis, :, np.newaxis])
        covariances = np.linalg.inv(information)
        covariances = (covariances + covariances.swapaxes(2, 3)) / 2
        means = covariances @ vector
        misfit = (apart * pull - vector * means).sum(axis=(2, 3))
        volume = np.linalg.slogdet(self.covariances @ information)[1]
        log_weights = self.log_weights - (misfit / variance_factor + volume) / 2
        log_weights -= log_weights.max(axis=1, keepdims=True)
        return ModelBank(
            log_weights.clip(_LEAST_LOG_WEIGHT), means[..., 0], covariances, ratio_sums
        )

    def combined(self, main: FilterEstimate) -> FilterEstimate:
        """The mean and covariance of the weighted models, whose spread adds to the covariance."""
        weights = self.weights
        mean = np.einsum("wk,wki->wi", weights, self.means)
        spread = self.means - mean[:, np.newaxis]
        moments = self.covariances + spread[..., np.newaxis] * spread[:, :, np.newaxis]
        root_factors = np.linalg.cholesky(np.einsum("wk,wkij->wij", weights, moments))
        correction = np.einsum("wij,wj->wi", main.roots, mean)
        means, roots = apply_correction(main.means, main.roots, correction)
        return FilterEstimate(main.times, means, roots @ root_factors)


def initial_bank(estimate: FilterEstimate, adaptive: bool) -> ModelBank:
    """Equal weights, and each model's own a priori for the coefficients' short-term parts.

    A filter that is not ``adaptive`` has one model, which is itself.
    """
    (count, size), models = estimate.means.shape, len(_SIGMA_SHARES) if adaptive else 1
    rows = np.nan_to_num(estimate.roots[:, SHORT][:, :2])
    lengths = np.linalg.norm(rows, axis=2, keepdims=True)
    rows = rows / np.where(lengths > 0, lengths, 1)
    alike = ModelBank(
        np.zeros((count, models)),
        np.zeros((count, models, size)),
        np.tile(np.eye(size), (count, models, 1, 1)),
        np.zeros((count, 2)),
    )
    noises = rows[..., np.newaxis] * rows[:, :, np.newaxis]
    return alike.time_update(alike.covariances[:, 0], noises, np.zeros(count))
