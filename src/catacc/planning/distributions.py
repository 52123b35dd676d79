"""The distribution of position error over a catalog, in which a lost object misses every limit."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from catacc.arrays import BoolArray, FloatArray, IntArray


class Errors(NamedTuple):
    """By case. The square of a Gaussian vector's length is taken as a scaled chi-square.

    That is the approximation of Satterthwaite (1946), exact along a line and in a sphere.
    """

    objects: FloatArray
    """How many the case stands for."""
    rms_m: FloatArray
    """Infinite if the object is lost."""
    freedom: FloatArray
    """From 1, for an error along one axis, to 3."""
    stretch: FloatArray
    """A power on the error over its RMS: 1 unless measured errors have other tails."""

    @property
    def lost(self) -> BoolArray:
        return np.isinf(self.rms_m)

    def take(self, cases: IntArray | BoolArray) -> "Errors":
        return Errors._make(values[cases] for values in self)

    def chances_within(self, limit_m: float | FloatArray) -> FloatArray:
        """For each case, the probability of an error below the limit."""
        ratio = np.where(self.lost, 0, limit_m) / self.rms_m
        half = self.freedom / 2
        return np.asarray(special.gammainc(half, half * ratio ** (2 / self.stretch)))

    def share_within(self, limit_m: float | FloatArray) -> float:
        """Of all the objects, lost or not. NaN if there are none."""
        return float(self.objects @ self.chances_within(limit_m) / (self.objects.sum() or np.nan))

    def percentile_m(self, percentile: float) -> float:
        """Infinite if too many objects are lost for any limit to be met. NaN if there are none."""

        if not (count := self.objects.sum()):
            return np.nan
        objects, rms_m, freedom, stretch = self.take(~self.lost)
        if (share := percentile / 100 * count / (objects.sum() or np.nan)) < 1 - 1e-9:
            half, power, weights = freedom / 2, 2 / stretch, objects / objects.sum()
            logs, deviate = np.log(rms_m), special.ndtri(share)

            def excess(log_m: float) -> float:
                """In normal deviates, which are nearly linear in the logarithm of the error."""
                within = weights @ special.gammainc(half, half * np.exp(power * (log_m - logs)))
                return float(special.ndtri(min(max(within, 1e-15), 1 - 1e-15)) - deviate)

            return float(
                np.exp(optimize.brentq(excess, logs.min() - 20, logs.max() + 5, xtol=1e-5))
            )
        return np.inf
