"""Predicted states and covariances of numbered orbits, whatever their theory."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from catacc.accuracy.earth_days import span_digests
from catacc.accuracy.memo import Keys, keys_of, recall
from catacc.accuracy.settings import EvaluationSettings
from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, utc_times
from catacc.columns import BALLISTIC_PROFILE, STATE
from catacc.orbits import ElementSets, Trajectory, propagate
from catacc.orbits.curvilinear import ntw_axes
from catacc.orbits.earth.space_weather import FORECAST_MEMORY
from catacc.orbits.propagation.ballistic_profile import profile_of
from catacc.orbits.propagation.numerical import intrack_empirical, propagate_without_hindsight
from catacc.orbits.propagation.uncertainty import Uncertainties, propagate_covariances
from catacc.orbits.tabulated import Ephemerides

_STATUSES = np.array(["ok", "decayed", "escaped", "invalid"])
_TRIANGLE = np.tril_indices(3)


class Prediction(NamedTuple):
    """GCRF states, and the lower triangles (n, 6) of their position covariances in NTW."""

    states: FloatArray
    triangles_m2: FloatArray

    @classmethod
    def without_covariance(cls, states: FloatArray) -> "Prediction":
        return cls(states, np.full_like(states, np.nan))

    @classmethod
    def from_gcrf(cls, states: FloatArray, covariances: FloatArray) -> "Prediction":
        with np.errstate(all="ignore"):
            axes = ntw_axes(states)
            local_m2 = axes @ covariances[:, :3, :3] @ axes.swapaxes(1, 2)
        return cls(states, local_m2[:, *_TRIANGLE])


class Orbits(Protocol):
    """Numbered orbits, of any theory."""

    def states(self, index: IntArray, times: TimeArray) -> FloatArray:
        """GCRF states (n, 6) of the orbits ``index`` at UTC ``times``; NaN once one has decayed."""
        ...


class RememberedSets(ElementSets):
    """Element sets whose states are memoised in TEME, where no Earth data enter."""

    def _teme_while_aloft(self, index: IntArray, minutes: FloatArray) -> FloatArray:
        compute, keys = super()._teme_while_aloft, keys_of(self._keys[index], minutes)
        return recall("sgp4", keys, 6, lambda rows: compute(index[rows], minutes[rows]))

    @cached_property
    def _keys(self) -> Keys:
        return keys_of(self._inputs)


class IssuedOrbits(Ephemerides):
    """The ephemerides of a table's rows, which are read and not propagated."""

    def __init__(self, vectors: pd.DataFrame) -> None:
        super().__init__(vectors["trajectory"], utc_times(vectors["epoch"]))

    def predict(self, index: IntArray, times: TimeArray) -> Prediction:
        return Prediction.from_gcrf(self.states(index, times), self.covariances(index, times))


@dataclass(frozen=True)
class NumericalOrbits:
    """State vectors under the numerical force model."""

    initial: FloatArray
    epochs: TimeArray
    ballistic_m2_kg: FloatArray
    srp_m2_kg: FloatArray
    settings: EvaluationSettings
    uncertainties: Uncertainties | None = None
    empirical: FloatArray | None = None
    """Accelerations and their rates, as ``propagate`` takes them."""
    known_weather: bool = False
    """Whether each orbit has only the space weather of the days before its epoch's."""
    ballistic_profile: dict[str, FloatArray] = field(default_factory=dict)

    def for_prediction(self) -> "NumericalOrbits":
        """The same orbits, in the space weather that the settings allow a prediction."""
        return replace(self, known_weather=self.settings.errors.weather == "known")

    def states(self, index: IntArray, times: TimeArray) -> FloatArray:
        return self.trajectory(index, times).states

    def trajectory(self, index: IntArray, times: TimeArray) -> Trajectory:
        def compute(rows: IntArray) -> FloatArray:
            trajectory = self._propagate(index[rows], times[rows])
            status = (trajectory.status[:, np.newaxis] == _STATUSES).argmax(axis=1)
            return np.column_stack([trajectory.states, trajectory.drag_work_j_kg, status])

        keys = keys_of(self._keys[index], times, self._earth_keys(index, times))
        values = recall("states", keys, 8, compute)
        return Trajectory(values[:, :6], _STATUSES[values[:, 7].astype(np.int64)], values[:, 6])

    def predict(
        self, index: IntArray, times: TimeArray, wanted: BoolArray | bool = True
    ) -> Prediction:
        """States, and covariances propagated with the STM where ``wanted`` and given."""
        if (known := self.uncertainties) is None:
            return Prediction.without_covariance(self.states(index, times))
        values, given = np.full((len(index), 12), np.nan), known.given[index] & wanted
        values[~given, :6] = self.states(index[~given], times[~given])
        index, times = index[given], times[given]
        of_vectors = keys_of(self._keys, known.triangles, known.drag_sigma_m2_kg)
        values[given] = recall(
            "covariances",
            keys_of(of_vectors[index], times, self._earth_keys(index, times)),
            12,
            lambda rows: self._propagate_covariance(index[rows], times[rows]),
        )
        return Prediction(values[:, :6], values[:, 6:])

    def covariances(self, index: IntArray, times: TimeArray) -> tuple[FloatArray, FloatArray]:
        """States and their GCRF covariances (n, 6, 6), of orbits that have one."""
        assert self.uncertainties is not None
        propagator = partial(self._propagate, partials=True)
        return propagate_covariances(
            propagator, self.uncertainties, index, times, self.settings.forces
        )

    def _propagate_covariance(self, index: IntArray, times: TimeArray) -> FloatArray:
        states, covariances = self.covariances(index, times)
        return np.hstack(Prediction.from_gcrf(states, covariances))

    @cached_property
    def _keys(self) -> Keys:
        thrust = [] if self.empirical is None else [self.empirical]
        keys = keys_of(self.initial, self.epochs, self.ballistic_m2_kg, self.srp_m2_kg, *thrust)
        for name, values in self.ballistic_profile.items():
            column = np.full(len(keys), BALLISTIC_PROFILE.index(name))
            keys = np.where(np.isnan(values), keys, keys_of(keys, column, values))
        return keys_of(keys) if self.known_weather else keys

    def _earth_keys(self, index: IntArray, times: TimeArray) -> Keys:
        epochs = self.epochs[index]
        first = np.minimum(epochs - FORECAST_MEMORY if self.known_weather else epochs, times)
        return span_digests(self.settings.data, first, np.maximum(epochs, times))

    def _propagate(self, index: IntArray, times: TimeArray, partials: bool = False) -> Trajectory:
        propagator = propagate_without_hindsight if self.known_weather else propagate
        return propagator(
            self.initial,
            self.epochs,
            index,
            times,
            ballistic_m2_kg=self.ballistic_m2_kg,
            srp_m2_kg=self.srp_m2_kg,
            empirical=self.empirical,
            ballistic_profile=self.ballistic_profile,
            forces=self.settings.forces,
            data=self.settings.data,
            partials=partials,
        )


def numerical_orbits(vectors: pd.DataFrame, settings: EvaluationSettings) -> NumericalOrbits:
    ballistic_m2_kg, srp_m2_kg = vectors[["ballistic_m2_kg", "srp_m2_kg"]].to_numpy().T
    initial, epochs = vectors[STATE].to_numpy(), utc_times(vectors["epoch"])
    return NumericalOrbits(
        initial,
        epochs,
        ballistic_m2_kg,
        srp_m2_kg,
        settings,
        Uncertainties.of(vectors, settings.forces),
        intrack_empirical(vectors.get("thrust_m_s2", ())),
        ballistic_profile=profile_of(vectors),
    )
