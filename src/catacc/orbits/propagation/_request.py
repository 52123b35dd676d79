"""A request to the propagator, checked and put into plain arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.columns import BALLISTIC_PROFILE
from catacc.exceptions import InputError
from catacc.orbits.propagation.ballistic_profile import LONG_TERM, RATE, SEGMENTS, Profile
from catacc.orbits.settings import DataSettings, ForceSettings


class Vectors(NamedTuple):
    states: FloatArray
    epochs: TimeArray
    ballistic_m2_kg: FloatArray
    srp_m2_kg: FloatArray
    empirical: FloatArray
    ballistic_profile: FloatArray
    """The columns of BALLISTIC_PROFILE; NaN where one is not given."""

    @property
    def dragged(self) -> BoolArray:
        changes = abs(self.ballistic_profile[:, [RATE, LONG_TERM, SEGMENTS.start]]) > 0
        return np.asarray((self.ballistic_m2_kg != 0) | changes.any(axis=1))


class Job(NamedTuple):
    """What to propagate and how, and the arrays that take the results."""

    vectors: Vectors
    vector_index: IntArray
    """The vector of each output row."""
    offsets_s: FloatArray
    forces: ForceSettings
    data: DataSettings | None
    empirical: bool
    threads: int | None
    known_weather: bool
    """Whether each vector has only the space weather of the days before its epoch's."""
    states: FloatArray
    drag_work_j_kg: FloatArray
    transition: FloatArray
    """Without columns if no partial derivatives are wanted."""
    status: NDArray[np.int8]


def checked_vectors(
    states: ArrayLike,
    epochs: ArrayLike,
    ballistic_m2_kg: ArrayLike | None,
    srp_m2_kg: ArrayLike | None,
    empirical: ArrayLike | None,
    ballistic_profile: Profile | None = None,
) -> Vectors:
    rows = _converted(states, "states", np.float64)
    if rows.ndim != 2 or rows.shape[1] != 6:
        raise InputError(f"states needs the shape (n, 6), but has {rows.shape}.")
    count = len(rows)
    return Vectors(
        rows,
        _broadcast(epochs, "epochs", "datetime64[us]", (count,)),
        _coefficients(ballistic_m2_kg, "ballistic_m2_kg", (count,)),
        _coefficients(srp_m2_kg, "srp_m2_kg", (count,)),
        _coefficients(empirical, "empirical", (count, 6)),
        _profile({} if ballistic_profile is None else ballistic_profile, count),
    )


def checked_outputs(index: ArrayLike, times: ArrayLike, count: int) -> tuple[IntArray, TimeArray]:
    rows = np.asarray(index)
    if rows.ndim != 1 or (rows.size and rows.dtype.kind not in "iu"):
        raise InputError("index needs to be a one-dimensional array of whole numbers.")
    if len(wrong := rows[(rows < 0) | (rows >= count)]):
        raise InputError(f"index holds {wrong[0]}, but the number of states is {count}.")
    return rows.astype(np.int64), _broadcast(times, "times", "datetime64[us]", rows.shape)


def _profile(given: Profile, count: int) -> FloatArray:
    if not any(name in given for name in BALLISTIC_PROFILE):
        return np.broadcast_to(np.nan, (count, len(BALLISTIC_PROFILE)))
    return np.column_stack(
        [
            _broadcast(given.get(name, np.nan), name, np.float64, (count,))
            for name in BALLISTIC_PROFILE
        ]
    )


def _coefficients(values: ArrayLike | None, name: str, shape: tuple[int, ...]) -> FloatArray:
    given = _broadcast(0.0 if values is None else values, name, np.float64, shape)
    return np.where(np.isnan(given), 0.0, given)


def _broadcast(
    values: ArrayLike, name: str, dtype: DTypeLike, shape: tuple[int, ...]
) -> NDArray[Any]:
    array = _converted(values, name, dtype)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"{name} needs the shape {shape}, but has {array.shape}.") from None


def _converted(values: ArrayLike, name: str, dtype: DTypeLike) -> NDArray[Any]:
    try:
        return np.asarray(values, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} cannot be read as {np.dtype(dtype)}: {error}") from None
