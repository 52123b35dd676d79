"""The fixed-interval smoother of Rauch, Tung and Striebel, in units of the filter's roots.

There every update is a contraction, and nothing has to be inverted.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray, IntArray
from catacc.estimation.kalman._forward import Links


class Smoothed(NamedTuple):
    """By step, in units of the root of the filter after it."""

    shifts: FloatArray
    covariances: FloatArray


def smooth(links: Links, owner: IntArray) -> Smoothed:
    """Of the steps that were taken, by owner and then by time."""
    count, size = links.shifts.shape
    shifts, covariances = np.zeros((count, size)), np.tile(np.eye(size), (count, 1, 1))
    follows = np.diff(owner, prepend=-1) == 0
    later = np.flatnonzero(~np.r_[follows[1:], False][:count])
    while len(later := later[follows[later]]):
        link, shrink = links.links[later], links.shrinks[later]
        shift = links.shifts[later] + np.einsum("wij,wj->wi", shrink, shifts[later])
        learnt = np.eye(size) - shrink @ covariances[later] @ shrink.swapaxes(1, 2)
        later = later - 1
        shifts[later] = np.einsum("wij,wj->wi", link, shift)
        covariances[later] -= link @ learnt @ link.swapaxes(1, 2)
    return Smoothed(shifts, covariances)
