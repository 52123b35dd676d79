"""Costly results, kept from one assessment for the next.

A propagation or a refit depends on its own inputs alone, to the last bit. So a longer history can
be evaluated from its start, exactly as if it had come at once, and only what is new is computed.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from catacc.arrays import FloatArray, IntArray

Keys: TypeAlias = NDArray[np.uint64]
Computation: TypeAlias = Callable[[IntArray], FloatArray]


class Entries(NamedTuple):
    """Rows of values, by sorted and distinct keys."""

    keys: Keys
    values: FloatArray

    @classmethod
    def joined(cls, parts: list["Entries"]) -> "Entries":
        keys, first = np.unique(np.concatenate([part.keys for part in parts]), return_index=True)
        return cls(keys, np.concatenate([part.values for part in parts])[first])


class Memo:
    """Entries by the kind of result. It must not outlive the force settings."""

    def __init__(self, known: Mapping[str, Entries]) -> None:
        self._known = dict(known)
        self._used: dict[str, list[Entries]] = {}

    def recall(self, kind: str, keys: Keys, width: int, compute: Computation) -> FloatArray:
        values, found = np.empty((len(keys), width)), np.zeros(len(keys), dtype=bool)
        if (known := self._known.get(kind)) is not None and len(known.keys):
            order, rows = np.argsort(keys), np.empty(len(keys), dtype=np.int64)
            rows[order] = np.searchsorted(known.keys, keys[order]).clip(max=len(known.keys) - 1)
            found = known.keys[rows] == keys
            values[found] = known.values[rows[found]]
        if not found.all():
            with remembering(None):  # The steps to a result are not needed once it is known.
                values[~found] = compute(np.flatnonzero(~found))
        self._used.setdefault(kind, []).append(Entries(keys, values.copy()))
        return values

    def used(self) -> dict[str, Entries]:
        """The entries that this run asked for, by kind. Only these are worth storing."""
        return {kind: Entries.joined(parts) for kind, parts in self._used.items()}


_ACTIVE: ContextVar[Memo | None] = ContextVar("memo", default=None)


@contextmanager
def remembering(memo: Memo | None) -> Iterator[None]:
    token = _ACTIVE.set(memo)
    try:
        yield
    finally:
        _ACTIVE.reset(token)


def recall(kind: str, keys: Keys, width: int, compute: Computation) -> FloatArray:
    """A row of ``width`` values for each key; ``compute`` is given the rows that are not known."""
    if memo := _ACTIVE.get():
        return memo.recall(kind, keys, width, compute)
    return compute(np.arange(len(keys)))


def keys_of(*inputs: NDArray[Any]) -> Keys:
    """A hash for each row of some arrays of 64-bit values, which have one or two dimensions."""
    keys = np.zeros(len(inputs[0]), dtype=np.uint64)
    for values in inputs:
        for column in np.atleast_2d(values.T):
            keys = _mixed(keys ^ column.view(np.uint64))
    return keys


def keys_of_spans(values: FloatArray, first: IntArray, last: IntArray) -> Keys:
    """A hash for each span of rows of a wide table, whatever lies outside it."""
    salts = _mixed(np.arange(values.shape[1], dtype=np.uint64))
    rows = _mixed(values.view(np.uint64) ^ salts).sum(axis=1)
    # Each row is hashed with the one before, so that their order counts. The sums wrap around.
    sums = np.cumsum(keys_of(np.roll(rows, 1), rows))
    return keys_of(rows[first], sums[last] - sums[first])


def _mixed(bits: Keys) -> Keys:
    """One step of Steele, Lea and Flood's SplitMix64."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
