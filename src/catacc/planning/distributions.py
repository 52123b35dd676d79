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

        def excess(log_m: float) -> float:
            return self.share_within(np.exp(log_m)) - percentile / 100

        if not self.objects.sum():
            return np.nan
        if self.objects[~self.lost].sum() <= (percentile / 100 + 1e-9) * self.objects.sum():
            return np.inf
        logs = np.log(self.rms_m[~self.lost])
        return float(np.exp(optimize.brentq(excess, logs.min() - 20, logs.max() + 5, xtol=1e-6)))
