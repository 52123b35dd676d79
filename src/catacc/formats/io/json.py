"""The records of a JSON file as the rows of a table, wherever in the file they stand."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

from catacc.formats.io._json_records import (
    CATALOG_NUMBER,
    IDS,
    KEYED_BY_NUMBER,
    TIMES,
    Finder,
    JsonRow,
)
from catacc.formats.io._json_shapes import ELEMENT_LINE, KINDS, kind_of_key, letters
from catacc.formats.io._json_syntax import parse
from catacc.formats.io.delimited import column_name, is_total
from catacc.formats.io.found import Rejection
from catacc.formats.io.opening import Source

__all__ = ["ELEMENT_LINE", "JsonRow", "is_json", "json_names", "json_parts", "json_rows"]

_START = re.compile(r'[\[\s\x1e]*\{|\[[\[\s]*"')
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{4}-\d{3}T")
_OBJECT_IDS = IDS - {"sensor"}
_LABELS = IDS | {"objecttype", "constellation", "owner", "size", "fleet", "operator"}
_OF_A_PAGE = re.compile("time|epoch|date|count$|total|offset|page|next|prev|cursor|url|link")
_BLOCK, _OVERLAP = 1_000_000, 40
_HINT = re.compile("|".join([*KINDS.values(), *IDS, "epoch|object|satellite|number|position.*"]))
_NUMBER_AS_KEY = re.compile(r'"[A-Z]?\d+\\*"\s*:\s*\{')
# Tried in turn: an object table has no more than an id, and another table may lack even that.
_TELLING: tuple[Callable[[str], object], ...] = (
    kind_of_key,
    lambda key: letters(key) in IDS,
    lambda key: key == KEYED_BY_NUMBER,
    lambda key: letters(key) in {*TIMES, "number"},
)


class _Records(NamedTuple):
    rows: list[JsonRow]
    rejections: list[Rejection]
    names: list[str]


@dataclass(frozen=True)
class _Part(Source):
    """Those records of a file that are of one kind."""

    records: _Records = field(compare=False)


_FOUND: WeakKeyDictionary[Source, _Records] = WeakKeyDictionary()


def is_json(source: Source) -> bool:
    return bool(_START.match(source.head))


def json_names(source: Source) -> list[str]:
    """The keys of the file's records, as column names."""
    return _records(source).names


def json_rows(source: Source) -> Iterator[JsonRow | Rejection]:
    """Each record, and each place where the file is damaged."""
    records = _records(source)
    yield from records.rows
    yield from records.rejections


def json_parts(source: Source) -> list[Source]:
    """A file with records of several kinds as a source for each; any other file as it is."""
    if not is_json(source):
        return [source]
    rows, rejections, _ = _records(source)
    by_kind: dict[str, list[JsonRow]] = {}
    kinds = [_kind(row) for row in rows]
    kind = next(filter(None, kinds), "")
    for row, own in zip(rows, kinds, strict=True):
        by_kind.setdefault(kind := own or kind, []).append(row)
    if len(by_kind) < 2:
        return [source]
    return [
        _Part(source.path, source.content, _Records(some, rejections, _names(some)))
        for some in by_kind.values()
    ]


def _records(source: Source) -> _Records:
    if isinstance(source, _Part):
        return source.records
    if source not in _FOUND:
        _FOUND[source] = _find(source.text)
    return _FOUND[source]


def _find(text: str) -> _Records:
    values, faults = parse(text) if _may_hold_records(text) else ([], [])
    for number, tells in enumerate(_TELLING):
        finder = Finder(tells)
        try:
            rows = finder.in_list(values, 1)
        except RecursionError:
            return _Records([], [Rejection(1, "the JSON is nested too deeply.")], [])
        if rows:
            if number:
                rows = _without_context(rows)
            rows = [row for row in _with_keys_as_fields(rows) if not _is_total(row)]
            return _Records(rows, faults + finder.rejections, _names(rows))
    # The keys of a file with no record still show what it is, or was meant to be.
    keys = re.findall(r'"([^"\n]{1,100})"\s*:', text[:65536])
    return _Records([], faults, list(dict.fromkeys(map(column_name, keys))))


def _may_hold_records(text: str) -> bool:
    """A search for telling words, which spares parsing a large file of something else."""
    if len(text) < _BLOCK:
        return True
    for start in range(0, len(text), _BLOCK):
        block = text[start : start + _BLOCK + _OVERLAP]
        for word in set(block.replace("\\", "").split('"')):
            if word[:1].isalpha() and len(word) < _OVERLAP and _HINT.fullmatch(letters(word)):
                return True
        if ELEMENT_LINE.search(block) or _NUMBER_AS_KEY.search(block):
            return True
    return False


def _names(rows: list[JsonRow]) -> list[str]:
    keys = dict.fromkeys(
        key for keys in dict.fromkeys(tuple(r.fields) for r in rows) for key in keys
    )
    return list(dict.fromkeys(map(column_name, keys)))


def _without_context(rows: list[JsonRow]) -> list[JsonRow]:
    """Any field of an object table is a label, but those of the response are not the object's."""
    beside = {key for row in rows for key in row.context}
    telling_apart = {key for key in beside if len({row.fields.get(key) for row in rows}) > 1}
    wanted = {key for key in telling_apart if not _OF_A_PAGE.search(letters(key))}
    wanted |= {key for key in beside if letters(key) in _LABELS}
    return [
        row._replace(fields={key: row.fields[key] for key in row.fields if key not in unwanted})
        for row in rows
        for unwanted in [(row.context - wanted) | {KEYED_BY_NUMBER}]
    ]


def _with_keys_as_fields(rows: list[JsonRow]) -> list[JsonRow]:
    """The key above a record is its id or time, where no record of its kind has one of its own."""
    had: dict[str, set[str]] = {}
    kinds = [_kind_of_keys(tuple(row.fields)) for row in rows]
    for kind, keys in {(kind, tuple(row.fields)) for kind, row in zip(kinds, rows, strict=True)}:
        had.setdefault(kind, set()).update(map(letters, keys))
    for kind, row in zip(kinds, rows, strict=True):
        if row.keys and _kind(row) == "lines":
            if not CATALOG_NUMBER.fullmatch(row.keys[0]) and not _DATE.match(row.keys[0]):
                row.fields.setdefault("tle0", row.keys[0])  # Its name line.
        elif row.keys:
            row.fields.update(_fields_from_keys(row.keys, kind, had[kind]))
        if kind == "sensor":
            for key in [key for key in row.context if letters(key) in TIMES]:
                del row.fields[key]
    return rows


def _fields_from_keys(keys: tuple[str, ...], kind: str, had: set[str]) -> dict[str, str]:
    fields = {}
    time = next(filter(_DATE.match, keys), None)
    if time and TIMES.isdisjoint(had):
        fields["time" if kind == "observation" or "arcstart" in had else "epoch"] = time
    names = [key for key in keys if not _DATE.match(key)]
    number = next(filter(CATALOG_NUMBER.fullmatch, names), None)
    is_sensor = kind == "sensor" or (kind == "state" and not time and TIMES.isdisjoint(had))
    if kind == "mean elements" and number and "noradcatid" not in had:
        fields["NORAD_CAT_ID"] = number
    elif names and not is_sensor and _OBJECT_IDS.isdisjoint(had):
        names.remove(fields.setdefault("object_id", number or names[0]))
    if names and (is_sensor or kind == "observation") and "sensor" not in had:
        fields["sensor"] = names[0]
    return fields


def _is_total(row: JsonRow) -> bool:
    return is_total(_column_names(tuple(row.fields)), list(row.fields.values()))


@lru_cache(maxsize=1024)
def _column_names(keys: tuple[str, ...]) -> list[str]:
    return list(map(column_name, keys))


def _kind(row: JsonRow) -> str:
    kind = _kind_of_keys(tuple(row.fields))
    if kind == "message" and "tca" in map(letters, row.fields):
        return "conjunction"
    return kind or ("lines" if any(map(ELEMENT_LINE.search, row.fields.values())) else "")


@lru_cache(maxsize=1024)
def _kind_of_keys(keys: tuple[str, ...]) -> str:
    kinds = set(map(kind_of_key, keys))
    return next((kind for kind in KINDS if kind in kinds), "")
