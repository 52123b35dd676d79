"""Reading files and folders of any one kind of record: what is kept, skipped and refused."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.columns import NUMBER, REJECTED_COLUMNS, conform
from catacc.exceptions import EarthDataError, InputError
from catacc.formats.io.found import Found, Rejection
from catacc.formats.io.opening import InputFile, Paths, Source, find_files, open_source
from catacc.formats.io.unpacking import TooLarge, members

SKIPPED = "file skipped: "
_MOST_ARCHIVE_LAYERS = 2
_PARTICULARS = re.compile(r'\(it begins ".*"\)|"[^"]*"|\d+(?![A-Za-z])')
_PAPERWORK = re.compile(r"read_?me|licen[cs]e|copying|notice|change(s|log)|.*\.(md|rst)$", re.I)
_NONE_REJECTED = conform(pd.DataFrame(), REJECTED_COLUMNS)


class Reading(NamedTuple):
    """What a reader gives. A bad record is rejected, and the rest of its file is still read.

    Attributes
    ----------
    records
        The records that were understood.
    rejected
        The ``file``, ``line`` and ``reason`` of each of the others.
    """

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
    readings = [
        _reading(file.path, path, found, kind) for path, found in findings(file, kind.find, source)
    ]
    return readings[0] if len(readings) == 1 else combine(readings, kind)


def findings(
    file: InputFile, find: Callable[[Source], Found], source: Source | None = None
) -> list[tuple[Path, Found]]:
    """What ``find`` finds in a file, or in each member of an archive, with its path."""
    try:
        source = source or open_source(file.path)
        if not source.is_archive:
            return [(file.path, _or_skipped(find(source)))]
        parts = [(path, _of_member(member, find)) for path, member in sources_in(source)]
        return parts or [(file.path, skipped())]
    except EarthDataError:
        raise
    except InputError as error:
        if file.named:
            raise InputError(error.reason, file.path, error.line) from None
        return [(file.path, skipped(error))]


def skipped(error: InputError | None = None) -> Found:
    error = error or InputError("the file holds no records.")
    return Found(pd.DataFrame(), [Rejection(error.line, SKIPPED + error.reason)])


def rejected_rows(rejections: list[Rejection], path: Path) -> pd.DataFrame:
    if not rejections:
        return _NONE_REJECTED.copy()
    rejected = pd.DataFrame(rejections, columns=Rejection._fields).assign(file=str(path))
    return conform(rejected.sort_values("line", kind="stable"), REJECTED_COLUMNS)


def sources_in(
    source: Source, layers: int = _MOST_ARCHIVE_LAYERS
) -> Iterator[tuple[Path, Source | InputError]]:
    """Each file and sheet in an archive, or the error that it raised. A plain file gives itself."""
    if not source.is_archive:
        yield source.path, source
        return
    if not layers:
        raise InputError("this archive is deep inside others. Unpack it first.")
    for name, content in members(source.content):
        path = source.path / name.lstrip("/")
        if isinstance(content, InputError):
            yield path, content
            continue
        try:
            yield from sources_in(Source(path, content), layers - 1)
        except TooLarge:
            raise
        except InputError as error:
            yield path, error


def _of_member(member: Source | InputError, find: Callable[[Source], Found]) -> Found:
    try:
        return _or_skipped(find(member)) if isinstance(member, Source) else skipped(member)
    except EarthDataError:
        raise
    except InputError as error:
        return skipped(error)


def _or_skipped(found: Found) -> Found:
    return skipped() if found.rows.empty and not found.rejections else found


def _reading(file: Path, path: Path, found: Found, kind: Kind) -> Reading:
    """Findings in the kind's columns. ``path`` is ``file`` itself, or a member of that archive."""
    # A table that catacc wrote says where its rows first came from.
    origin = found.rows["source"].fillna(path.name) if "source" in found.rows else path.name
    rows = found.rows.assign(file=str(file), source=origin)
    return Reading(_in_form(rows, kind.columns), rejected_rows(found.rejections, path))


def _in_form(rows: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    """As `conform`, but converting all numbers in one step, which counts over many small files."""
    numbers = rows.reindex(columns=[name for name, kind in columns.items() if kind == NUMBER])
    others = conform(rows, {name: kind for name, kind in columns.items() if kind != NUMBER})
    numbers = numbers.astype(np.float64).reset_index(drop=True)
    return pd.concat([numbers, others], axis=1)[list(columns)]


def combine(readings: Iterable[Reading], kind: Kind) -> Reading:
    nothing = (conform(pd.DataFrame(), each) for each in (kind.columns, REJECTED_COLUMNS))
    records, rejected = zip(*(list(readings) or [Reading(*nothing)]), strict=True)
    return Reading(pd.concat(records, ignore_index=True), pd.concat(rejected, ignore_index=True))


def require_records(
    files: Sequence[InputFile], counts: Sequence[int], rejected: pd.DataFrame
) -> None:
    """Raise for the first file or folder given that yielded no record, with its first fault."""
    useful = {file.given for file, count in zip(files, counts, strict=True) if count}
    for given in dict.fromkeys(file.given for file in files if file.given not in useful):
        names = [str(file.path) for file in files if file.given == given]
        members_of = rejected["file"].str.startswith(tuple(name + os.sep for name in names))
        raise _nothing_usable(given, rejected[rejected["file"].isin(names) | members_of])


def refuse_unusable(given: Path, parts: Iterable[tuple[Path, Found]]) -> None:
    """As `require_records`, for what is found in one file or folder. It stops at a record."""
    faults = []
    for path, (rows, rejections) in parts:
        if not rows.empty:
            return
        first = sorted(rejections, key=lambda rejection: rejection.line or np.inf)[:2]
        faults += [(str(path), *rejection) for rejection in first]
    if faults:
        raise _nothing_usable(given, pd.DataFrame(faults, columns=["file", "line", "reason"]))


def _nothing_usable(given: Path, rejected: pd.DataFrame) -> InputError:
    firsts = rejected.drop_duplicates("file")
    alike = _commonest(firsts)
    file, line, reason = alike.iloc[0][["file", "line", "reason"]]
    one = InputError(reason.removeprefix(SKIPPED), file, None if pd.isna(line) else int(line))
    share = f"{len(alike):,} of its {len(firsts):,} files are like"
    if given.is_dir():
        lead = share if len(alike) > 1 else "For one,"
        return InputError(f"the folder holds nothing usable. {lead} {one}", given)
    if len(rejected) == 1:
        return one
    rest = f"Nothing else in {given.name} is usable"
    rest += f": {share} this one." if len(alike) > 1 else "."
    return InputError(f"{one.reason} {rest}", file, one.line)


def _commonest(faults: pd.DataFrame) -> pd.DataFrame:
    """The files that share the commonest fault. A README counts only where there is no other."""
    paperwork = np.array([bool(_PAPERWORK.match(Path(file).name)) for file in faults["file"]])
    faults = faults if paperwork.all() else faults[~paperwork]
    kinds = faults["reason"].map(lambda reason: _PARTICULARS.sub("", reason))
    counts = kinds.value_counts(sort=False)
    commonest = max(counts.index, key=lambda kind: (counts[kind], "this is" in kind))
    return faults.loc[kinds.isin([commonest])]
