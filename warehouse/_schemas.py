"""The tables of a warehouse, and how objects are spread over its files."""

import zlib

import numpy as np
import pandas as pd

from catacc import _columns
from catacc._arrays import IntArray
from catacc._columns import NUMBER, TEXT, TIME, WHOLE
from catacc._keys import SAMPLE_KEYS
from catacc.formats._truth import TRUTH_COLUMNS

FORMAT_VERSION = 1
SHARDS = 16
"""Part of the format: an object's rows are found in the files of its shard."""

ACCURACY_KEYS = {
    **dict.fromkeys(["series", "theory", "reference", "regime", "edr_group"], TEXT),
    "horizon_h": NUMBER,
}
CALIBRATION_KEYS = {
    **{name: _columns.ERROR_COLUMNS[name] for name in SAMPLE_KEYS},
    **dict.fromkeys(["tracks_from", "tracks_below"], NUMBER),
}

COLUMNS: dict[str, dict[str, str]] = {
    "records": _columns.RECORD_COLUMNS,
    "vectors": _columns.CLASSIFIED_COLUMNS,
    "reference_pieces": _columns.PIECE_COLUMNS,
    "errors": _columns.ERROR_COLUMNS,
    "rejected": _columns.REJECTED_COLUMNS,
    "accuracy": {
        **ACCURACY_KEYS,
        **dict.fromkeys(["vectors", "objects"], WHOLE),
        **dict.fromkeys(["error_p50_m", "error_p95_m"], NUMBER),
        "true_vectors": WHOLE,
        **dict.fromkeys(["true_error_p50_m", "ratio"], NUMBER),
    },
    "calibration": {
        **CALIBRATION_KEYS,
        **dict.fromkeys(["vectors", "objects"], WHOLE),
        **dict.fromkeys(["error_p50_m", "true_error_p50_m", "ratio", "mean_difference_m"], NUMBER),
    },
    "truth": {**TRUTH_COLUMNS, "sha256": TEXT},
    "aliases": {"truth_id": TEXT, "object_id": TEXT},
    "inputs": {
        "run": WHOLE,
        **dict.fromkeys(["role", "file", "sha256", "version"], TEXT),
        **dict.fromkeys(["records", "rejected"], WHOLE),
    },
    "runs": {
        "run": WHOLE,
        **dict.fromkeys(["command", "version"], TEXT),
        **dict.fromkeys(["started", "finished"], TIME),
        **dict.fromkeys(["records", "added", "already_stored", "rejected"], WHOLE),
        **dict.fromkeys(["vectors", "objects", "fitted", "unfitted"], WHOLE),
        **dict.fromkeys(["inputs", "settings", "warnings"], TEXT),
    },
}
"""The tables whose columns the warehouse enforces. Those of curves are ``catacc.curves``' own."""


def shards_of(object_ids: pd.Series) -> IntArray:
    codes, names = pd.factorize(object_ids)
    return np.array([zlib.crc32(name.encode()) % SHARDS for name in names], dtype=np.int64)[codes]


def shard_part(shard: int) -> str:
    return f"shard-{shard:02d}"
