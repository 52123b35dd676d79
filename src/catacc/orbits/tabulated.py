"""Ephemerides that are read and not propagated, and their packed form in a record."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from catacc.arrays import FloatArray, IntArray, TimeArray
from catacc.exceptions import InputError
from catacc.orbits.elements import rtn_axes
from catacc.orbits.interpolation import Arc, Interpolation
from catacc.orbits.time import add_elapsed, elapsed_s

_MARK = b"EPH1"
_PER_UNIT = np.array([1e6, 1e3, 1e3, 1e3, 1e6, 1e6, 1e6])
"""A node is stored in whole microseconds, millimetres and micrometres a second."""
_SAME_TIME_S = 1e-5
_ROW, _COLUMN = np.tril_indices(6)


class Ephemeris(NamedTuple):
    """One issue, in GCRF. Times are seconds from its start.

    ``burns_s`` (n, 2) holds starts and ends. ``covariances`` (n, 23) holds a segment's number, a
    time, and the lower triangle along the RTN axes. Where arcs overlap, the later one counts.
    """

    arcs: list[Arc]
    burns_s: FloatArray
    covariances: FloatArray

    def packed(self) -> bytes:
        """As the ``trajectory`` column holds it."""
        nodes = np.vstack([np.column_stack([arc.time_s, arc.states]) for arc in self.arcs])
        steps = np.diff(np.rint(nodes * _PER_UNIT).astype("<i8"), axis=0, prepend=0)
        sizes = [(len(arc.time_s), *arc.interpolation) for arc in self.arcs]
        parts = [
            np.array(sizes, dtype="<i8"),
            (steps << 1) ^ (steps >> 63),  # The sign goes last, so that high bytes are zero.
            self.burns_s.astype("<f8"),
            self.covariances[:, :2].astype("<f8"),
            self.covariances[:, 2:].astype("<f4"),
        ]
        body = b"".join(np.ascontiguousarray(part).view(np.uint8).T.tobytes() for part in parts)
        counts = np.array([len(body), *map(len, parts)], dtype="<u4")
        return _MARK + counts.tobytes() + bytes(pa.compress(body, "zstd", asbytes=True))

    @classmethod
    def unpacked(cls, packed: bytes) -> "Ephemeris":
        """The inverse of `packed`."""
        if not is_packed(packed):
            raise InputError("the trajectory is not one that catacc wrote. Read its file again.")
        size, *counts = np.frombuffer(packed, "<u4", 6, len(_MARK)).tolist()
        body = np.frombuffer(pa.decompress(packed[len(_MARK) + 24 :], size, "zstd"), np.uint8)
        parts = []
        layout = ((3, "<i8"), (7, "<i8"), (2, "<f8"), (2, "<f8"), (21, "<f4"))
        for count, (columns, kind) in zip(counts, layout, strict=True):
            width = columns * np.dtype(kind).itemsize
            part, body = np.split(body, [count * width])
            parts.append(part.reshape(width, count).T.copy().view(kind).reshape(count, columns))
        sizes, steps, burns_s, *covariances = parts
        nodes = np.cumsum((steps >> 1) ^ -(steps & 1), axis=0) / _PER_UNIT
        arcs = [
            Arc(own[:, 0], own[:, 1:], Interpolation(bool(hermite), int(points)))
            for own, (_, hermite, points) in zip(
                np.split(nodes, np.cumsum(sizes[:-1, 0])), sizes, strict=True
            )
        ]
        return cls(arcs, burns_s, np.hstack(covariances))

    @property
    def end_s(self) -> float:
        return max(float(arc.time_s[-1]) for arc in self.arcs)

    def states(self, time_s: FloatArray) -> FloatArray:
        states = np.full((len(time_s), 6), np.nan)
        for arc in self.arcs:
            if (inside := _within(time_s, arc.time_s)).size:
                states[inside] = arc.at(time_s[inside])
        return states

    def rtn_covariances(self, time_s: FloatArray) -> FloatArray:
        """Sigmas and correlations are each interpolated linearly, which keeps a matrix valid."""
        triangles = np.full((len(time_s), 21), np.nan)
        for segment in np.unique(self.covariances[:, 0]):
            own = self.covariances[self.covariances[:, 0] == segment]
            inside, given = _within(time_s, own[:, 1]), own[:, 2:]
            sigmas = np.sqrt(np.maximum(given[:, _ROW == _COLUMN], np.finfo(np.float32).tiny))
            columns = np.hstack([sigmas, given / (sigmas[:, _ROW] * sigmas[:, _COLUMN])])
            at = np.column_stack([np.interp(time_s[inside], own[:, 1], one) for one in columns.T])
            triangles[inside] = at[:, 6:] * at[:, _ROW] * at[:, _COLUMN]
        matrices = np.empty((len(time_s), 6, 6))
        matrices[:, _ROW, _COLUMN] = matrices[:, _COLUMN, _ROW] = triangles
        return matrices


class Ephemerides:
    """The ephemerides of many records, from their ``trajectory`` and ``epoch`` columns.

    Methods take pairs of a record's position and a UTC time. They give NaN outside the ephemeris,
    across a break in it, and for a record that has none. One is unpacked at a time.
    """

    def __init__(self, trajectories: Iterable[object], epochs: TimeArray) -> None:
        self._packed = [bytes(t) if isinstance(t, bytes | bytearray) else b"" for t in trajectories]
        self._epochs = epochs

    def states(self, index: IntArray, times: TimeArray) -> FloatArray:
        """GCRF states (n, 6), in m and m/s."""
        states = np.full((len(index), 6), np.nan)
        for ephemeris, pairs, time_s in self._by_record(index, times):
            states[pairs] = ephemeris.states(time_s)
        return states

    def covariances(self, index: IntArray, times: TimeArray) -> FloatArray:
        """GCRF covariances (n, 6, 6). Where only the position's is given, the rest is NaN."""
        matrices = np.full((len(index), 6, 6), np.nan)
        for ephemeris, pairs, time_s in self._by_record(index, times):
            if len(ephemeris.covariances):
                axes = rtn_axes(ephemeris.states(time_s))
                matrices[pairs] = rotated(ephemeris.rtn_covariances(time_s), axes.swapaxes(1, 2))
        return matrices

    def ends(self) -> TimeArray:
        """The last time of each record; NaT where it has no ephemeris."""
        ends = np.full(len(self._packed), np.datetime64("NaT", "us"))
        for record, ephemeris in self._each():
            ends[record] = add_elapsed(self._epochs[record], ephemeris.end_s)
        return ends

    def burns(self) -> tuple[IntArray, TimeArray, TimeArray]:
        """The record, start and end of every burn that a file states or its states show."""
        each = [(record, *burn) for record, one in self._each() for burn in one.burns_s]
        records, starts_s, ends_s = np.reshape(each, (-1, 3)).T
        index = records.astype(np.int64)
        epochs = self._epochs[index]
        return index, add_elapsed(epochs, starts_s), add_elapsed(epochs, ends_s)

    def _each(self) -> Iterator[tuple[int, Ephemeris]]:
        return ((n, Ephemeris.unpacked(packed)) for n, packed in enumerate(self._packed) if packed)

    def _by_record(
        self, index: IntArray, times: TimeArray
    ) -> Iterator[tuple[Ephemeris, IntArray, FloatArray]]:
        time_s, order = elapsed_s(self._epochs[index], times), np.argsort(index, kind="stable")
        records, starts = np.unique(index[order], return_index=True)
        for record, pairs in zip(records, np.split(order, starts[1:]), strict=False):
            if packed := self._packed[record]:
                yield Ephemeris.unpacked(packed), pairs, time_s[pairs]


def is_packed(value: object) -> bool:
    return isinstance(value, bytes | bytearray) and value.startswith(_MARK)


def rotated(matrices: FloatArray, rotations: FloatArray) -> FloatArray:
    """Covariances (n, 6, 6) turned by (n, 3, 3), block by block so that NaN does not spread."""
    blocks = matrices.reshape(-1, 2, 3, 2, 3).swapaxes(2, 3)
    turn = rotations[:, np.newaxis, np.newaxis]
    return np.asarray(turn @ blocks @ turn.swapaxes(3, 4)).swapaxes(2, 3).reshape(-1, 6, 6)


def _within(time_s: FloatArray, nodes_s: FloatArray) -> IntArray:
    first_s, last_s = nodes_s[0] - _SAME_TIME_S, nodes_s[-1] + _SAME_TIME_S
    return np.flatnonzero((time_s >= first_s) & (time_s <= last_s))
