"""Finding the records in parsed JSON, however they are wrapped, keyed or split into groups.

A record is known by a telling field, such as a position. Sibling objects with the same telling
fields are records; those with different ones are groups of one record's fields. Whatever stands
beside records holds for each that does not say otherwise.
"""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

from catacc.formats.io import _json_shapes as shapes
from catacc.formats.io._json_shapes import ELEMENT_LINE, kind_of_key, letters
from catacc.formats.io._json_syntax import Node, Object, parse
from catacc.formats.io.found import Rejection
from catacc.formats.io.opening import plain_text

IDS = frozenset({"objectid", "noradcatid", "noradid", "sensor"})
TIMES = frozenset({"epoch", "time", "epochutc", "timeutc", "tca"})
CATALOG_NUMBER = re.compile(r"[A-Z]?\d+")
KEYED_BY_NUMBER = "\0"
"""An empty field that a `Finder` which accepts it gives each object under a catalog number."""

_LINE_LENGTH = 60
_ONLY_IF_NO_RECORD_HAS_IT = IDS | TIMES
_OF_THE_RESPONSE = re.compile(
    "status|source|type|id|number|tracks|observations|timestamp|(request|response|query|server).*"
    "|(generated|retrieved|fetched|updated).*"
)
_METADATA = re.compile(r"meta|header|count|total|page|frame|timesystem|timescale|version|schema")
_ENVELOPE_KEY = re.compile("(data|result|item|record|row|response|payload|body|content|node)s?")
_WRAPPER_KEY = re.compile(
    f"{_ENVELOPE_KEY.pattern}|(value|state|(state)?vector|(mean)?element|object|satellite|sensor"
    "|observation|member|tle|omm|opm|cdm|segment|position)s?"
)


class JsonRow(NamedTuple):
    """A record's texts, numbers and flags, as written; a null is empty.

    ``keys`` are those above it that may be its id or time, innermost first. ``context`` are the
    fields that it only has from what stands beside it.
    """

    line: int
    fields: dict[str, str]
    keys: tuple[str, ...] = ()
    context: frozenset[str] = frozenset()
    damaged: bool = False


class Finder:
    """Finds records by the keys that ``tells`` accepts, and by element-set lines."""

    def __init__(self, tells: Callable[[str], object]) -> None:
        self.rejections: list[Rejection] = []
        self._by_number = tells(KEYED_BY_NUMBER)
        self._telling_keys = lru_cache(maxsize=1024)(
            lambda keys: frozenset(letters(key) for key in keys if tells(key))
        )

    def telling(self, row: JsonRow) -> frozenset[str]:
        return self._telling_keys(tuple(row.fields)) or frozenset(
            f"line {start[0]}"
            for value in row.fields.values()
            if len(value) > _LINE_LENGTH and not _is_json(value)
            for start in ELEMENT_LINE.findall(value)
        )

    def in_list(self, nodes: list[Node], line: int) -> list[JsonRow]:
        """The records of a list; none unless one of them is telling."""
        nodes = shapes.under_first_row(nodes, line)
        texts = [node for node in nodes if isinstance(node, str)]
        rows: list[JsonRow] = []
        if any(ELEMENT_LINE.search(text) and not _is_json(text) for text in texts):
            rows, texts = [JsonRow(line, {"lines": "\n".join(map(_text, texts))})], []
        for node in nodes:
            if isinstance(node, list):
                rows += self.in_list(node, line)
            elif isinstance(node, Object):
                own, records = self._in_object(node)
                rows += records or ([] if own.damaged else [own])
        for text in texts:
            rows += self.in_list(self._embedded(text, line), line) if _is_json(text) else []
        others = {id(row): row for row in rows if not self.telling(row)}
        if len(others) == len(rows):
            return []
        self.rejections += [
            Rejection(line, f"expected a JSON object, found {text[:40]}.")
            for text in texts
            if not _is_json(text)
        ]
        return _with_metadata_applied(rows, others) if others else rows

    def _in_object(self, node: Object) -> tuple[JsonRow, list[JsonRow]]:
        """The object as one record, and the records within it if it holds any."""
        fields = {
            key: value.strip() if value.isascii() else _text(value)
            for key, value in node.members
            if type(value) is str
        }
        own = JsonRow(node.line, fields, damaged=node.damaged)
        if len(fields) == len(node.members) and self.telling(own):
            return own, []
        groups, records = self._sorted_members(shapes.with_rows_as_objects(node), own)
        telling = [(key, group) for key, group in groups if self.telling(group)]
        shown = [self.telling(group) for _, group in telling]
        alike = sum(map(len, shown)) > len(frozenset().union(*shown))
        wrapped = len(telling) == 1 and (
            _ENVELOPE_KEY.fullmatch(letters(telling[0][0]))
            or CATALOG_NUMBER.fullmatch(telling[0][0])
        )
        if not self.telling(own) and (alike or wrapped or (telling and records)):
            names = {name for _, group in telling for name in map(letters, group.fields)}
            taken = [
                (key, group)
                for key, group in groups
                if self.telling(group) or (alike and _is_like(group, names))
            ]
            records += [(key, [group]) for key, group in taken if not group.damaged]
            left_out = {id(group) for _, group in taken}
            groups = [pair for pair in groups if id(pair[1]) not in left_out]
        for key, group in sorted(groups, key=lambda pair: not self.telling(pair[1])):
            own = self._merged(own, key, group)
        if not records:
            return own, []
        self._note_other_lists(node, {key for key, _ in records})
        numbered = [key for key, _ in records[:2]] in (["0"], ["0", "1"])
        rows = [
            row._replace(keys=(*row.keys, key)) if named else row
            for key, some in records
            for named in [not numbered and _may_name(key, among=len(records))]
            for row in some
        ]
        rows.sort(key=lambda row: row.line)
        if self.telling(own) & self.telling(rows[0]):  # A record with its own history.
            shared = {key: own.fields[key] for key in own.fields if _is_shared(key)}
            return own, [*([] if own.damaged else [own]), *_inheriting(rows, shared)]
        return own, _inheriting(rows, own.fields)

    def _note_other_lists(self, node: Object, read: set[str]) -> None:
        """Reject each list beside the records whose entries have ids, and nothing to read."""
        for key, value in node.members:
            first = value[0] if isinstance(value, list) and value and key not in read else None
            if isinstance(first, Object) and any(letters(k) in IDS for k, _ in first.members):
                reason = f'the entries of "{key}" hold no orbit, observation or position.'
                self.rejections.append(Rejection(first.line, reason))

    def _sorted_members(
        self, node: Object, own: JsonRow
    ) -> tuple[list[tuple[str, JsonRow]], list[tuple[str, list[JsonRow]]]]:
        """Groups of fields, and lists of records, by key. Plain fields are added to ``own``."""
        groups, records = [], []
        for key, value in node.members:
            if isinstance(value, str):
                if not _is_json(value) or not (inner := self._embedded(value, node.line)):
                    continue
                value = inner[0] if len(inner) == 1 else inner
                own.fields.pop(key, None)
            if not isinstance(value, Object | list):
                own.fields[key] = _text(value)
            elif plain := shapes.plain_members(key, value):
                own.fields.update((name, _text(part)) for name, part in plain)
            elif isinstance(value, Object):
                if self._by_number and CATALOG_NUMBER.fullmatch(key):
                    value = value._replace(members=[*value.members, (KEYED_BY_NUMBER, "")])
                group, rows = self._in_object(value)
                if rows:
                    records.append((key, rows))
                else:
                    groups.append((key, group))
            elif rows := self.in_list(value, node.line):
                if len(rows) == 1 and rows[0].fields.keys() == {"lines"}:
                    groups.append((key, rows[0]))
                else:
                    records.append((key, rows))
            elif letters(key).startswith("man") and value and isinstance(value[-1], Object):
                # An OPM's reader warns if the last manoeuvre is still to come.
                groups.append((key, self._in_object(value[-1])[0]))
        return groups, records

    def _merged(self, own: JsonRow, key: str, group: JsonRow) -> JsonRow:
        """With the group's fields. One whose name is taken has the group's key put before it."""
        taken = {letters(name): name for name in own.fields}
        aside = not self.telling(group) and bool(_METADATA.search(letters(key)))
        keys, context = own.keys, set(own.context)
        if self.telling(group) and not self.telling(own):
            keys = (*group.keys, key) if _may_name(key, among=1) else group.keys
        for inner, value in group.fields.items():
            name = shapes.name_in_group(key, inner)
            if held := taken.get(letters(name)):
                if own.fields[held] == value or not value:
                    continue
                name = f"{key}_{inner}" if own.fields[held] else held
            own.fields[name] = value
            if aside or inner in group.context:
                context.add(name)
        return JsonRow(own.line, own.fields, keys, frozenset(context), own.damaged or group.damaged)

    def _embedded(self, text: str, line: int) -> list[Node]:
        """JSON within a string, as some gateways send it; nothing if it only began like JSON."""
        values, faults = parse(text.replace("\n", " "), line)
        if values and any(map(kind_of_key, re.findall(r'"(\w+)"', text))):
            self.rejections += [fault._replace(line=line) for fault in faults]
            return values
        return [] if faults else values


def _with_metadata_applied(rows: list[JsonRow], others: dict[int, JsonRow]) -> list[JsonRow]:
    """An entry of metadata among records, such as a first JSON line, holds for those after it."""
    kept: list[JsonRow] = []
    beside: dict[str, str] = {}
    start = 0
    for row in rows:
        names = set(map(letters, row.fields)) if id(row) in others else set()
        if names.isdisjoint(IDS) and names and (row.context or any(map(_METADATA.search, names))):
            kept[start:] = _inheriting(kept[start:], beside)
            beside, start = beside | row.fields, len(kept)
        else:
            kept.append(row)
    return kept[:start] + _inheriting(kept[start:], beside)


def _inheriting(rows: list[JsonRow], beside: dict[str, str]) -> list[JsonRow]:
    if not beside:
        return rows
    spelt = {letters(key): key for key in {key for row in rows for key in row.fields}}
    # The time of a response is not that of a record that lacks its own.
    barred = _ONLY_IF_NO_RECORD_HAS_IT.intersection(spelt) | (TIMES if TIMES & {*spelt} else set())
    if IDS.isdisjoint(map(letters, beside)):
        barred |= set(filter(_OF_THE_RESPONSE.fullmatch, map(letters, beside)))
    given = {
        spelt.get(letters(key), key): value
        for key, value in beside.items()
        if value and letters(key) not in barred
    }
    inherited = []
    for row in rows:
        added = {key: value for key, value in given.items() if not row.fields.get(key)}
        inherited.append(row._replace(fields=row.fields | added, context=row.context.union(added)))
    return inherited


def _is_shared(key: str) -> bool:
    """Whether a record's field holds for the records within it too."""
    return bool(re.search("^object|norad|sensor|frame|timesystem|timescale|series", letters(key)))


def _is_like(group: JsonRow, names: Iterable[str]) -> bool:
    """Whether this is a record that has lost its telling fields."""
    return bool(IDS.intersection(names, map(letters, group.fields)))


def _may_name(key: str, among: int) -> bool:
    return not _WRAPPER_KEY.fullmatch(letters(key)) and (among > 1 or not key[:1].islower())


def _is_json(text: str) -> bool:
    return text.startswith(("{", "[")) and bool(re.match(r'[\[\s]*\{\s*"', text))


def _text(value: Node) -> str:
    """Trim a value, and replace unusual spaces and lone surrogates, which Arrow cannot store."""
    text = "" if value is None or isinstance(value, Object | list) else str(value)
    return (text if text.isascii() else plain_text(text.encode(errors="replace").decode())).strip()
