"""How objects are spread over files, and so over tasks.

An object's shard is given by the leading bits of a hash of its id. As a warehouse grows, each
shard splits in two, so that the memory which one task needs does not grow with it.
"""

import math
import zlib
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import IntArray

_HASHES = 2**32
_FEWEST, _ENOUGH_TO_BALANCE = 2, 16
_RECORDS_WORTH_A_TASK, _MOST_RECORDS = 5_000, 25_000
_BYTES_A_RECORD = 2000
"""An ephemeris counts as a record for each so many of its bytes. Other records are smaller."""


class Shard(NamedTuple):
    number: int
    of: int

    @property
    def part(self) -> str:
        return f"shard-{self.number:04d}-of-{self.of:04d}"

    @property
    def hashes(self) -> range:
        width = _HASHES // self.of
        return range(self.number * width, (self.number + 1) * width)

    def among(self, count: int) -> "Shard":
        """The shard that held these objects when there were only so many."""
        return Shard(self.number * count // self.of, count)

    def holds(self, object_ids: pd.Series) -> pd.Series:
        hashes = pd.Series(object_hashes(object_ids), index=object_ids.index)
        return hashes.between(self.hashes[0], self.hashes[-1])


def object_hashes(object_ids: pd.Series) -> IntArray:
    codes, names = pd.factorize(object_ids)
    return np.array([zlib.crc32(name.encode()) for name in names], dtype=np.int64)[codes]


def shards_for(records: int, at_least: int, stored_bytes: int = 0) -> list[Shard]:
    records = max(records, stored_bytes // _BYTES_A_RECORD)
    wanted = max(min(records / _RECORDS_WORTH_A_TASK, _ENOUGH_TO_BALANCE), records / _MOST_RECORDS)
    count = 2 ** math.ceil(math.log2(max(wanted, at_least, _FEWEST)))
    return [Shard(number, count) for number in range(count)]
