"""Reading files and folders of any one kind of record: what is kept, skipped and refused."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from catacc._columns import REJECTED_COLUMNS, conform
from catacc._exceptions import InputError
from catacc.formats._found import Found, Rejection
from catacc.formats._opening import InputFile, Paths, Source, find_files, open_source

SKIPPED = "file skipped: "


class Reading(NamedTuple):
    """The records that were understood, and the ``file``, ``line`` and ``reason`` of the rest."""

    records: pd.DataFrame
    rejected: pd.DataFrame


class Kind(NamedTuple):
    """A kind of record: its columns, and the function that finds it in a file or raises."""

    columns: Mapping[str, str]
    find: Callable[[Source], Found]


def read_paths(paths: Paths, kind: Kind) -> Reading:
    files = find_files(paths)
    readings = [read_file(file, kind) for file in files]
    reading = combine(readings, kind)
    require_records(files, [len(one.records) for one in readings], reading.rejected)
    return reading


def read_file(file: InputFile, kind: Kind, source: Source | None = None) -> Reading:
    """One file's records. A file of no use is an error if it was named, and skipped in a folder."""
    try:
        found = kind.find(source or open_source(file.path))
    except InputError as error:
        if file.named:
            raise InputError(error.reason, file.path, error.line) from None
        found = Found(pd.DataFrame(), [Rejection(error.line, SKIPPED + error.reason)])
    if found.rows.empty and not found.rejections:
        found.rejections.append(Rejection(None, SKIPPED + "the file holds no records."))
    rejected = pd.DataFrame(found.rejections, columns=Rejection._fields).assign(file=str(file.path))
    # A table that catacc wrote says where its rows first came from.
    origin = found.rows["source"].fillna(file.path.name) if "source" in found.rows else None
    rows = found.rows.assign(
        file=str(file.path), source=file.path.name if origin is None else origin
    )
    return Reading(
        conform(rows, kind.columns),
        conform(rejected.sort_values("line", kind="stable"), REJECTED_COLUMNS),
    )


def combine(readings: Iterable[Reading], kind: Kind) -> Reading:
    nothing = Reading(*(conform(pd.DataFrame(), each) for each in (kind.columns, REJECTED_COLUMNS)))
    records, rejected = zip(nothing, *readings, strict=True)
    return Reading(pd.concat(records, ignore_index=True), pd.concat(rejected, ignore_index=True))


def require_records(
    files: Sequence[InputFile], counts: Sequence[int], rejected: pd.DataFrame
) -> None:
    """Raise for the first file or folder given that yielded no record, with its first fault."""
    useful = {file.given for file, count in zip(files, counts, strict=True) if count}
    for given in dict.fromkeys(file.given for file in files if file.given not in useful):
        names = [str(file.path) for file in files if file.given == given]
        raise _nothing_usable(given, rejected[rejected["file"].isin(names)])


def _nothing_usable(given: Path, rejected: pd.DataFrame) -> InputError:
    file, line, reason = rejected.iloc[0][["file", "line", "reason"]]
    first = InputError(reason.removeprefix(SKIPPED), file, None if pd.isna(line) else int(line))
    if given.is_dir():
        return InputError(f"the folder holds nothing usable. For one, {first}", given)
    if len(rejected) == 1:
        return first
    others = f"None of the file's {len(rejected):,} records is usable."
    return InputError(f"{first.reason} {others}", file, first.line)
