"""CCSDS messages as lists of keywords, whether written as KVN, XML, JSON or CSV.

This layer knows no message's meaning, and judges nothing that a reader may not need.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeVar
from xml.parsers import expat

import numpy as np

from catacc._exceptions import InputError
from catacc.formats._delimited import Header, text_rows
from catacc.formats._found import Rejection
from catacc.formats._opening import Source
from catacc.formats._values import parse_number, parse_time

Value = TypeVar("Value")

_KEYWORD_LINE = re.compile(r"(\w+)\s*=\s*(.*)")
_BRACKETED_UNIT = re.compile(r"([-+.\d][-+.\deEdD]*)\s*\[(.*?)\]?")
_NEXT_JSON_OBJECT = re.compile(r"[\s,\[\]]*")


class Entry(NamedTuple):
    """A keyword in upper case and its value. A KVN line of bare data has an empty key."""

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
        return self.required(key, parse_number)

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
        """An error that points at a keyword's line, or else at the start of the message."""
        return InputError(reason, line=self.by_key[key].line if key in self.by_key else self.line)


def is_xml(source: Source) -> bool:
    return source.head.startswith("<")


def is_json(source: Source) -> bool:
    return bool(re.match(r"[\[\s]*\{", source.head))


def kvn_entries(text: str) -> Iterator[Entry]:
    for number, raw in enumerate(text.split("\n"), start=1):
        line = raw.strip()
        if line[:7].upper() == "COMMENT":
            yield Entry("COMMENT", line[7:].lstrip(" \t="), number)
        elif found := _KEYWORD_LINE.fullmatch(line):
            measured = _BRACKETED_UNIT.fullmatch(found[2])
            value, unit = measured.groups() if measured else (found[2], "")
            yield Entry(found[1].upper(), value, number, unit.strip())
        elif line:
            yield Entry("", line, number)


def split_messages(entries: Iterable[Entry], starts: Callable[[Entry], bool]) -> Iterator[Message]:
    """A new message at each entry that ``starts`` one."""
    current: list[Entry] = []
    for entry in entries:
        if starts(entry) and current:
            yield Message(current, current[0].line)
            current = []
        current.append(entry)
    if current:
        yield Message(current, current[0].line)


def xml_messages(text: str, tag: str) -> Iterator[Message | Rejection]:
    """Each ``tag`` element, parsed alone so that damage to one spares the others.

    An element with children becomes an entry with no value, ahead of theirs.
    """
    opening = re.compile(rf"<(?:\w+:)?{tag}[\s>]", re.IGNORECASE)
    closing = re.compile(rf"</(?:\w+:)?{tag}\s*>", re.IGNORECASE)
    text = re.sub(r"<!--.*?-->", lambda found: "\n" * found[0].count("\n"), text, flags=re.DOTALL)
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


def json_messages(text: str) -> Iterator[Message | Rejection]:
    """Each object, alone or in arrays. After damage, reading goes on at the next object."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    line, counted, position = 1, 0, 0
    while (gap := _NEXT_JSON_OBJECT.match(text, position)) and (start := gap.end()) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        try:
            fields, position = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            cause = f"{error.msg.removesuffix(' at').lower()} at column {error.colno}"
            yield Rejection(error.lineno, f"the JSON is damaged or cut short: {cause}.")
            position = text.find("{", start + 1) % (len(text) + 1)
            continue
        if isinstance(fields, dict):
            pairs = ((key, value) for key, value in fields.items() if isinstance(value, str))
            yield Message([Entry(key.upper(), value.strip(), line) for key, value in pairs], line)
        else:
            yield Rejection(line, f"expected a JSON object, found {text[start:position][:40]}.")


def csv_messages(source: Source, header: Header) -> Iterator[Message | Rejection]:
    keys = [name.upper() for name in header.names]
    for row in text_rows(source, header):
        if isinstance(row, Rejection):
            yield row
        else:
            pairs = zip(keys, row.cells, strict=True)
            yield Message([Entry(key, cell, row.line) for key, cell in pairs], row.line)


def _xml_entries(element: str, first_line: int) -> list[Entry]:
    parser = expat.ParserCreate()
    entries: list[Entry] = []
    characters: list[str] = []

    def key_of(tag: str) -> str:
        return tag.rpartition(":")[2].upper()

    def start(tag: str, attributes: dict[str, str]) -> None:
        key = key_of(tag)
        if key == "USER_DEFINED":
            key = f"{key}_{attributes.get('parameter', '').upper()}"
        line = first_line + parser.CurrentLineNumber - 1
        entries.append(Entry(key, "", line, attributes.get("units", "")))
        characters.clear()

    def end(tag: str) -> None:
        if (value := "".join(characters).strip()) and entries[-1].key.startswith(key_of(tag)):
            entries[-1] = entries[-1]._replace(value=value)
        characters.clear()

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = characters.append
    # Producers forget to escape the ampersand in names such as "R/B & DEB".
    parser.Parse(re.sub(r"&(?!#?\w+;)", "&amp;", element), True)
    return entries
