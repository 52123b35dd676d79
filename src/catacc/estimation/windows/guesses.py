"""Orbits to start fits from: element sets, state vectors, or fits that have already succeeded."""

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray, TimeArray, duration, utc_times
from catacc.classes.regime import osculating_shape
from catacc.columns import STATE
from catacc.estimation.settings import DeterminationSettings
from catacc.orbits import ElementSets, Trajectory, propagate
from catacc.orbits.propagation.ballistic_profile import profile_of
from catacc.orbits.propagation.numerical import intrack_empirical

NO_GUESS = -1
_BALLISTIC_M2_KG_PER_BSTAR = 12.741621
USUAL_COEFFICIENT_M2_KG = 0.01
_BALLISTIC_LIMITS_M2_KG = (0.002, 5)
_TOP_OF_ATMOSPHERE_M = 3000e3
_EDR_SPAN_D = 1.5


class Guesses:
    """The rows of a vector table as orbits to propagate, with defaults for missing coefficients."""

    def __init__(self, vectors: pd.DataFrame, settings: DeterminationSettings) -> None:
        self.vectors, self._settings = vectors.reset_index(drop=True), settings
        self.epochs = utc_times(vectors["epoch"])
        self._is_set = (vectors["theory"] == "sgp4").to_numpy()
        with np.errstate(invalid="ignore"):
            self.shape = osculating_shape(vectors)
            dragged = ~(self.shape.perigee_height_m > _TOP_OF_ATMOSPHERE_M)
        # B* is only a hint, as it also soaks up what SGP4 leaves out.
        hint = (vectors["bstar"] * _BALLISTIC_M2_KG_PER_BSTAR).clip(*_BALLISTIC_LIMITS_M2_KG)
        given = np.column_stack([vectors["ballistic_m2_kg"].fillna(hint), vectors["srp_m2_kg"]])
        self.coefficients = np.nan_to_num(given, nan=USUAL_COEFFICIENT_M2_KG)
        self.coefficients[~dragged, 0] = 0.0
        self._empirical = intrack_empirical(vectors.get("thrust_m_s2", ()))
        self._profile = profile_of(vectors)

    def nearest(self, object_ids: pd.Series, times: TimeArray) -> IntArray:
        """The guess of each object whose epoch is nearest to each time, or NO_GUESS."""
        asked = pd.DataFrame({"object_id": object_ids.array, "time": times}).sort_values("time")
        held = pd.DataFrame({"object_id": self.vectors["object_id"], "time": self.epochs})
        held = held.assign(row=held.index).sort_values("time", kind="stable")
        found = pd.merge_asof(asked, held, on="time", by="object_id", direction="nearest")
        rows = found["row"].fillna(NO_GUESS).set_axis(asked.index).sort_index()
        return rows.to_numpy(dtype=np.int64)

    def states(self, rows: IntArray, times: TimeArray) -> FloatArray:
        """GCRF states at ``times``: by SGP4 for element sets, and numerically for the rest."""
        states, sets = np.empty((len(rows), 6)), self._is_set[rows]
        if sets.any():
            used, index = np.unique(rows[sets], return_inverse=True)
            orbits = ElementSets(self.vectors.iloc[used], self._settings.data)
            states[sets] = orbits.states(index, times[sets])
        states[~sets] = self._propagated(rows[~sets], times[~sets]).states
        return states

    def edr_w_kg(self, rows: IntArray) -> FloatArray:
        """The energy dissipation rate as given, or else by the force model before the epoch."""
        work = self._propagated(rows, self.epochs[rows] - duration(_EDR_SPAN_D)).drag_work_j_kg
        given = self.vectors["edr_w_kg"].to_numpy()[rows]
        return np.where(np.isnan(given), -work / (_EDR_SPAN_D * 86400), given)

    def _propagated(self, rows: IntArray, times: TimeArray) -> Trajectory:
        return propagate(
            self.vectors[STATE].to_numpy(),
            self.epochs,
            rows,
            times,
            ballistic_m2_kg=self.coefficients[:, 0],
            srp_m2_kg=self.coefficients[:, 1],
            empirical=self._empirical,
            ballistic_profile=self._profile,
            forces=self._settings.forces,
            data=self._settings.data,
        )
