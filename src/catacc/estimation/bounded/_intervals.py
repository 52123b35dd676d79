"""What guaranteed intervals are found for, and the columns that they are written in."""

from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray, TimeArray
from catacc.columns import POSITION, STATE
from catacc.estimation.batch.linearisation import fly
from catacc.estimation.bounded._feasible import Central
from catacc.estimation.settings import DeterminationSettings
from catacc.orbits import add_elapsed
from catacc.orbits.elements import rtn_axes

_AXES = ["radial", "intrack", "crosstrack"]


class Targets(NamedTuple):
    """A window's state at its epoch, then its position at each horizon along the orbit's axes."""

    states: FloatArray
    """(1 + horizons, 6), of the orbit that was linearised about."""
    partials: FloatArray
    """(6 + 3 horizons, p), by the parameters; NaN at a horizon that the orbit does not reach."""

    def row(self, central: Central) -> FloatArray:
        """The values of ``interval_columns``."""
        state, ahead = self.states[0], self.states[1:]
        centres, radii = (part[6:].reshape(-1, 3) for part in (central.centre, central.radius))
        positions_m = ahead[:, :3] + np.einsum("hi,hij->hj", centres, rtn_axes(ahead))
        ends = np.column_stack([state + central.low[:6], state + central.high[:6]])
        return np.concatenate([ends.ravel(), np.hstack([positions_m, radii]).ravel()])


def interval_columns(settings: DeterminationSettings) -> list[str]:
    ends = [name.replace("_", f"_{end}_", 1) for name in STATE for end in ("low", "high")]
    parts = [*POSITION, *(f"{axis}_bound_m" for axis in _AXES)]
    horizons_h = settings.estimation.bounds.horizons_h
    return ends + [f"at_{hours:g}h_{part}" for hours in horizons_h for part in parts]


def targets_of(
    parameters: FloatArray, epochs: TimeArray, ends: TimeArray, settings: DeterminationSettings
) -> list[Targets]:
    """The ``parameters`` are at ``epochs``, and horizons count from ``ends``."""
    offsets_s = np.r_[0, settings.estimation.bounds.horizons_h] * 3600.0
    shape, times = (len(ends), len(offsets_s)), add_elapsed(ends[:, np.newaxis], offsets_s)
    index = np.repeat(np.arange(len(ends)), len(offsets_s))
    states, transition = fly(parameters, epochs, index, times.ravel(), settings)
    size = parameters.shape[1]
    transition = np.pad(transition, [(0, 0), (0, 0), (0, size - transition.shape[2])])
    along_axes = (rtn_axes(states) @ transition[:, :3]).reshape(*shape, 3, size)
    return [
        Targets(own, np.vstack([at_epoch, *ahead[1:]]))
        for own, at_epoch, ahead in zip(
            states.reshape(*shape, 6), transition[:: len(offsets_s)], along_axes, strict=True
        )
    ]
