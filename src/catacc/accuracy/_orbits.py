"""What reference orbits and errors need of a source of positions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from catacc._arrays import FloatArray, IntArray, TimeArray, utc_times
from catacc._columns import STATE
from catacc.accuracy._memo import Keys, keys_of, recall
from catacc.accuracy._settings import EvaluationSettings
from catacc.orbits import Trajectory, propagate

_STATUSES = np.array(["ok", "decayed", "escaped", "invalid"])


class Orbits(Protocol):
    """Numbered orbits, of any theory."""

    def states(self, index: IntArray, times: TimeArray) -> FloatArray:
        """GCRF states (n, 6) of the orbits ``index`` at UTC ``times``; NaN once one has decayed."""
        ...


@dataclass(frozen=True)
class NumericalOrbits:
    """State vectors under the numerical force model."""

    initial: FloatArray
    epochs: TimeArray
    ballistic_m2_kg: FloatArray
    srp_m2_kg: FloatArray
    settings: EvaluationSettings

    def states(self, index: IntArray, times: TimeArray) -> FloatArray:
        return self.trajectory(index, times).states

    def trajectory(self, index: IntArray, times: TimeArray) -> Trajectory:
        def compute(rows: IntArray) -> FloatArray:
            flown = self._propagate(index[rows], times[rows])
            status = (flown.status[:, np.newaxis] == _STATUSES).argmax(axis=1)
            return np.column_stack([flown.states, flown.drag_work_j_kg, status])

        values = recall("states", keys_of(self._keys[index], times), 8, compute)
        return Trajectory(values[:, :6], _STATUSES[values[:, 7].astype(np.int64)], values[:, 6])

    @cached_property
    def _keys(self) -> Keys:
        return keys_of(self.initial, self.epochs, self.ballistic_m2_kg, self.srp_m2_kg)

    def _propagate(self, index: IntArray, times: TimeArray) -> Trajectory:
        return propagate(
            *(self.initial, self.epochs, index, times),
            ballistic_m2_kg=self.ballistic_m2_kg,
            srp_m2_kg=self.srp_m2_kg,
            forces=self.settings.forces,
            data=self.settings.data,
        )


def numerical_orbits(vectors: pd.DataFrame, settings: EvaluationSettings) -> NumericalOrbits:
    ballistic_m2_kg, srp_m2_kg = vectors[["ballistic_m2_kg", "srp_m2_kg"]].to_numpy().T
    initial, epochs = vectors[STATE].to_numpy(), utc_times(vectors["epoch"])
    return NumericalOrbits(initial, epochs, ballistic_m2_kg, srp_m2_kg, settings)
