"""A request to the propagator, checked and put into plain arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.exceptions import InputError
from catacc.orbits.settings import DataSettings, ForceSettings


class Vectors(NamedTuple):
    states: FloatArray
    epochs: TimeArray
    ballistic_m2_kg: FloatArray
    srp_m2_kg: FloatArray
    empirical: FloatArray
    ballistic_rate_m2_kg_s: FloatArray

    @property
    def dragged(self) -> BoolArray:
        return np.asarray((self.ballistic_m2_kg != 0) | (self.ballistic_rate_m2_kg_s != 0))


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
    ballistic_rate_m2_kg_s: ArrayLike | None = None,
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
        _coefficients(ballistic_rate_m2_kg_s, "ballistic_rate_m2_kg_s", (count,)),
    )


def checked_outputs(index: ArrayLike, times: ArrayLike, count: int) -> tuple[IntArray, TimeArray]:
    rows = np.asarray(index)
    if rows.ndim != 1 or (rows.size and rows.dtype.kind not in "iu"):
        raise InputError("index needs to be a one-dimensional array of whole numbers.")
    if len(wrong := rows[(rows < 0) | (rows >= count)]):
        raise InputError(f"index holds {wrong[0]}, but the number of states is {count}.")
    return rows.astype(np.int64), _broadcast(times, "times", "datetime64[us]", rows.shape)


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
