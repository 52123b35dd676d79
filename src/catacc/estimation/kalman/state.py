"""Filters between runs, and the file that holds them: a zip of a header and two Parquet tables."""

import io
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from catacc.columns import MEASURED, NUMBER, OBSERVATION_COLUMNS, TEXT, TIME, conform
from catacc.exceptions import InputError
from catacc.files import replacing

RATIOS = [f"{name}_ratio" for name in MEASURED]
FILTER_COLUMNS = {
    "object_id": TEXT,
    **dict.fromkeys(["time", "issued"], TIME),
    "established": "bool",
    **dict.fromkeys(["sequences", "mean", "root"], "object"),
}
RECENT_COLUMNS = {
    **OBSERVATION_COLUMNS,
    **dict.fromkeys(["settled", "accepted"], "bool"),
    **dict.fromkeys(RATIOS, NUMBER),
}
_FORMAT, _VERSION = "catacc filter", 1
_HEADER = "header.json"
_TABLES = {"filters.parquet": FILTER_COLUMNS, "observations.parquet": RECENT_COLUMNS}


@dataclass(frozen=True, eq=False)
class FilterState:
    """All that ``run_filter`` needs to go on where it stopped. Its content is not public."""

    _filters: pd.DataFrame
    _recent: pd.DataFrame
    """The observations of each object's last span, and those that are not ``settled`` yet."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """An older file of that name is replaced only once the new one is whole."""
        path = Path(path)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as unfinished:
                unfinished.write_bytes(self._packed())
        except OSError as error:
            raise InputError(f"cannot be written ({error.strerror}).", path) from None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "FilterState":
        try:
            with zipfile.ZipFile(path) as archive:
                header = json.loads(archive.read(_HEADER))
                if header["format"] != _FORMAT:
                    raise ValueError("It is of another format.")
                if (version := header["version"]) <= _VERSION:
                    return cls(*_checked(*(_table(archive, name) for name in _TABLES)))
        except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
            raise InputError(f"cannot be read ({error.strerror}).", path) from None
        except (OSError, zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError):
            reason = "this is not a saved filter, or it is damaged. Give a file that --save wrote."
            raise InputError(reason, path) from None
        reason = f"this filter is in format {version}, and catacc reads {_VERSION}. Upgrade catacc."
        raise InputError(reason, path)

    def _packed(self) -> bytes:
        header = json.dumps({"format": _FORMAT, "version": _VERSION})
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            archive.writestr(zipfile.ZipInfo(_HEADER), header)
            for name, table in zip(_TABLES, (self._filters, self._recent), strict=True):
                archive.writestr(zipfile.ZipInfo(name), table.to_parquet(index=False))
        return content.getvalue()


def nothing_saved() -> FilterState:
    return FilterState(*(conform(pd.DataFrame(), columns) for columns in _TABLES.values()))


def _table(archive: zipfile.ZipFile, name: str) -> pd.DataFrame:
    columns = _TABLES[name]
    return conform(pd.read_parquet(io.BytesIO(archive.read(name)))[list(columns)], columns)


def _checked(filters: pd.DataFrame, recent: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    sizes = 6 + 2 * filters["sequences"].map(len)
    whole = (filters["mean"].map(len) == sizes) & (filters["root"].map(len) == sizes**2)
    if not (np.all(whole) and filters["object_id"].is_unique):
        raise ValueError("The parts of the filters do not fit together.")
    return filters, recent
