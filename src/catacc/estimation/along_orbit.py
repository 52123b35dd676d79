"""Corrections to a state that follow the curve of its orbit.

Added in Cartesian coordinates, 100 km along a low orbit raises it by 3 km, which a week later is
thousands of kilometres. Added in equinoctial elements, it does what the linearisation promised.
"""

import numpy as np

from catacc.arrays import FloatArray
from catacc.orbits.elements import equinoctial_elements, equinoctial_states, rtn_axes

_SHARE = 1e-3


def corrected(states: FloatArray, corrections: FloatArray) -> FloatArray:
    """``states + corrections`` to first order; NaN where no closed orbit results."""
    with np.errstate(all="ignore"):
        # In each orbit's own axes the inclination is nil, far from the elements' singularity.
        axes = rtn_axes(states)
        own, change = (_turned(axes, part) for part in (states, corrections * _SHARE))
        ahead, here, behind = map(equinoctial_elements, (own + change, own, own - change))
        moved = equinoctial_states(here + (ahead - behind) / (2 * _SHARE))
        return _turned(axes.swapaxes(1, 2), moved)


def _turned(axes: FloatArray, states: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("nij,nkj->nki", axes, states.reshape(-1, 2, 3)).reshape(-1, 6))
