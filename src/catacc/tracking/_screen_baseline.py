"""The classic editing, for comparison: least-squares polynomials and 2.5-sigma rejection."""

import numpy as np

from catacc._arrays import FloatArray
from catacc.tracking._screen_bases import powers
from catacc.tracking._screen_verdicts import Verdict

_TERMS = 5
_SIGMAS = 2.5


def polynomial_verdict(times: FloatArray, values: FloatArray, floor: float) -> Verdict:
    """A quartic, fitted again without the rejected values until it rejects no more."""
    design = powers(_TERMS, times)
    kept = np.ones(len(values), dtype=bool)
    while True:
        residual = values - design @ np.linalg.lstsq(design[kept], values[kept])[0]
        sigma = np.sqrt(np.sum(residual[kept] ** 2) / max(kept.sum() - _TERMS, 1))
        limit = max(_SIGMAS * sigma, floor)
        if not (rejected := kept & (np.abs(residual) > limit)).any():
            return Verdict(residual, np.full(len(values), limit), ~kept)
        kept &= ~rejected
