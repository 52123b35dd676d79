"""CCSDS messages as lists of keywords, whether written as KVN, XML, JSON or CSV.

This layer knows no message's meaning, and judges nothing that a reader may not need.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar
from xml.parsers import expat

import numpy as np

from catacc.exceptions import InputError
from catacc.formats.io.found import Rejection
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_number, parse_time

Value = TypeVar("Value")

_KEYWORD_LINE = re.compile(r"(\w+)\s*=\s*(.*)")
_MARKER_LINE = re.compile(r"[A-Z]+_(?:START|STOP)", re.IGNORECASE)
_VERSION_KEY = re.compile(r"CCSDS_([A-Z]{3})_VERS")
_VERSION_LINE = re.compile(r"^[ \t]*CCSDS_([A-Z]{3})_VERS[ \t]*=", re.IGNORECASE | re.MULTILINE)
_VERSION_END = re.compile(r"_[Vv][Ee][Rr][Ss]")
_END_OF_NUMBERS = re.compile(r"\n(?![ \t]*[-+.\d])")
_END_OF_COVARIANCES = re.compile(r"_(?i:STOP|START|VERS)")
_KINDS = "O[PMEC]M|A[PEC]M|[CTR]DM"
_MESSAGE_TAG = re.compile(rf"<(?:\w+:)?({_KINDS})[\s>]", re.IGNORECASE)
_XML_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_DEEPEST_XML = 100
_DCP_COMMENT = re.compile(
    r"(?:COMMENT\s+)?DCP (?:Density Forecast|Sensitivity Vector RTN) (Unc|Pos|Vel)\w*\s*=\s*(.*)",
    re.IGNORECASE,
)
DCP_KEYS = {
    "UNC": "DENSITY_FORECAST_UNCERTAINTY",
    "POS": "DCP_SENSITIVITY_VECTOR_POSITION",
    "VEL": "DCP_SENSITIVITY_VECTOR_VELOCITY",
}
"""The keywords of a CDM's dynamic consider parameter, which version 1 gives in comments."""
# A unit is whatever follows in brackets, closed or not, or after a space and starts no number.
_WITH_UNIT = re.compile(r"([-+.\d][-+.\deEdD]*)(?:\s*[\[\](]|(?=km)|\s+(?=[^-+.,\d\s]))(.*)")


class Entry(NamedTuple):
    """A keyword in upper case and its value.

    In KVN, a line of bare data has an empty key, and a marker such as META_START an empty value.
    """

    key: str
    value: str
    line: int
    unit: str = ""


class Message:
    """Entries in the order written. A blank value counts as absent."""

    def __init__(self, entries: list[Entry], line: int) -> None:
        self.entries = entries
        self.line = line

    @cached_property
    def by_key(self) -> dict[str, Entry]:
        return {entry.key: entry for entry in reversed(self.entries) if entry.value}

    def text(self, key: str, default: str = "") -> str:
        return self.by_key[key].value if key in self.by_key else default

    def number(self, key: str) -> float:
        return self.required(key, without_unit)

    def optional_number(self, key: str) -> float:
        """NaN where the number is absent or damaged."""
        value = self.optional(key, without_unit)
        return np.nan if value is None else value

    def unit(self, key: str) -> str:
        measured = _WITH_UNIT.fullmatch(self.text(key))
        unit = measured[2] if measured else self.by_key[key].unit
        return unit.strip("[]() ").lower()

    def time(self, key: str) -> np.datetime64:
        return self.required(key, parse_time)

    def required(self, key: str, parse: Callable[[str], Value]) -> Value:
        if key not in self.by_key:
            raise self.refusal(key, f"{key} is missing.")
        try:
            return parse(self.by_key[key].value)
        except ValueError as error:
            raise self.refusal(key, f"{key}: {error}") from None

    def optional(self, key: str, parse: Callable[[str], Value]) -> Value | None:
        """The value, or None where it is absent or damaged."""
        try:
            return self.required(key, parse)
        except InputError:
            return None

    def refusal(self, key: str, reason: str) -> InputError:
        return InputError(reason, line=self.line_of(key))

    def line_of(self, key: str) -> int:
        """A keyword's line, or else the first of the message."""
        return self.by_key[key].line if key in self.by_key else self.line


def is_xml(source: Source) -> bool:
    return source.head.startswith("<")


def is_kind(name: str) -> bool:
    return bool(re.fullmatch(_KINDS, name))


def declared_kinds(source: Source) -> list[str]:
    """The kinds of message, such as OPM, that a KVN or XML file says it holds."""
    declaration = _MESSAGE_TAG if is_xml(source) else _VERSION_LINE
    if not declaration.search(source.head):
        return []
    text = source.text
    if is_xml(source):
        kinds = declaration.findall(text)
    else:  # Looking for the underscore first is many times faster.
        starts = (text.rfind("\n", 0, found.start()) + 1 for found in _VERSION_END.finditer(text))
        kinds = [found[1] for start in starts if (found := declaration.match(text, start))]
    return list(dict.fromkeys(kind.upper() for kind in kinds))


def has_keywords(source: Source, *keys: str) -> bool:
    """Whether KVN lines set all these keys: the way to know a message with no version line."""
    flags = re.IGNORECASE | re.MULTILINE
    return all(re.search(rf"^[ \t]*{key}[ \t]*=", source.head, flags) for key in keys)


def messages(
    source: Source, kind: str, once: Sequence[str], in_blocks: bool = False
) -> Iterator[Message | Rejection]:
    """The messages of one kind in KVN or XML. The keys ``once`` come once in each.

    With ``in_blocks``, successive lines of numbers in KVN are one entry, and the text of a
    covariance section is the value of its COVARIANCE_START.
    """
    if is_xml(source):
        return xml_messages(source.text, kind.lower())
    entries = (_kvn_blocks if in_blocks else _kvn_entries)(source.text)
    return split(_of_kind(entries, kind), [f"CCSDS_{kind}_VERS", *once])


def split(entries: Iterable[Entry], once: Sequence[str]) -> Iterator[Message]:
    """Start a new message at the key ``once[0]``, or wherever another of those keys repeats.

    So a message that has lost its opening line is not mistaken for the rest of the one before.
    """
    current: list[Entry] = []
    seen: set[str] = set()
    for entry in entries:
        if entry.key in once:
            if entry.key in seen or (seen and entry.key == once[0]):
                yield Message(current, current[0].line)
                current, seen = [], set()
            seen.add(entry.key)
        current.append(entry)
    if current:
        yield Message(current, current[0].line)


def xml_messages(text: str, tag: str) -> Iterator[Message | Rejection]:
    """Each ``tag`` element, parsed alone so that damage to one spares the others.

    An element with children becomes an entry with no value, ahead of theirs.
    """
    opening = re.compile(rf"<(?:\w+:)?{tag}[\s>]", re.IGNORECASE)
    closing = re.compile(rf"</(?:\w+:)?{tag}\s*>", re.IGNORECASE)
    text = _XML_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    starts = [found.start() for found in opening.finditer(text)]
    line, counted = 1, 0
    for start, limit in zip(starts, [*starts[1:], len(text)], strict=False):
        line, counted = line + text.count("\n", counted, start), start
        end = closing.search(text, start, limit)
        try:
            yield Message(_xml_entries(text[start : end.end() if end else limit], line), line)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code) if end else f"<{tag}> is never closed"
            yield Rejection(line + error.lineno - 1, f"the XML is damaged: {cause}.")
        except InputError as error:
            yield Rejection(error.line, error.reason)


def with_dcp_keywords(message: Message) -> Message:
    """The message, and as keywords what its comments say of the dynamic consider parameter."""
    stated = [
        Entry(DCP_KEYS[found[1].upper()], found[2], entry.line)
        for entry in message.entries
        if entry.key.startswith("COMMENT") and (found := _DCP_COMMENT.match(entry.value))
    ]
    return Message([*message.entries, *stated], message.line) if stated else message


def without_unit(text: str) -> float:
    measured = _WITH_UNIT.fullmatch(text)
    return parse_number(measured[1] if measured else text)


def _kvn_blocks(text: str) -> Iterator[Entry]:
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start) % (len(text) + 1)
        for entry in _kvn_entries(text[start:end], number):
            if entry.key == "COVARIANCE_START":
                found = _END_OF_COVARIANCES.search(text, end)
                end = text.rfind("\n", 0, found.start()) if found else len(text)
            elif not entry.key:
                found = _END_OF_NUMBERS.search(text, end)
                end = found.start() if found else len(text)
            else:
                yield entry
                continue
            yield entry._replace(value=text[start:end])
        start, number = end + 1, number + text.count("\n", start, end) + 1


def _kvn_entries(text: str, first_line: int = 1) -> Iterator[Entry]:
    for number, raw in enumerate(text.split("\n"), start=first_line):
        line = raw.strip()
        if not line or line[:7].upper() == "COMMENT":
            if _DCP_COMMENT.match(line):
                yield Entry("COMMENT", line, number)
        elif found := _KEYWORD_LINE.fullmatch(line):
            yield Entry(found[1].upper(), found[2], number)
        elif _MARKER_LINE.fullmatch(line):
            yield Entry(line.upper(), "", number)
        else:
            yield Entry("", line, number)


def _of_kind(entries: Iterable[Entry], kind: str) -> Iterator[Entry]:
    """Drop any text before the first keyword, and messages that declare another kind."""
    current = None
    for entry in entries:
        if version := _VERSION_KEY.fullmatch(entry.key):
            current = version[1]
        elif current is None and entry.key:
            current = kind
        if current == kind:
            yield entry


def _xml_entries(element: str, first_line: int) -> list[Entry]:
    parser = expat.ParserCreate()
    entries: list[Entry] = []
    characters: list[str] = []
    depth = 0

    def key_of(tag: str) -> str:
        return tag.rpartition(":")[2].upper()

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        key = key_of(tag)
        if key == "USER_DEFINED":
            key = f"{key}_{attributes.get('parameter', '').upper()}"
        line = first_line + parser.CurrentLineNumber - 1
        if (depth := depth + 1) > _DEEPEST_XML:
            raise InputError(f"the XML is nested over {_DEEPEST_XML} deep.", line=line)
        entries.append(Entry(key, "", line, attributes.get("units", "")))
        characters.clear()

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        if (value := "".join(characters).strip()) and entries[-1].key.startswith(key_of(tag)):
            entries[-1] = entries[-1]._replace(value=value)
        characters.clear()

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = characters.append
    # Producers forget to escape the ampersand in names such as "R/B & DEB".
    parser.Parse(re.sub(r"&(?!#?\w+;)", "&amp;", element), True)
    return entries
