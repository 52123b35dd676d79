"""Parsing JSON so that each object knows its line, and damage to one spares the others."""

import json
import re
from typing import NamedTuple, TypeAlias

from catacc.formats.io.found import Rejection

_GAP = re.compile(r"[\s,\x1e]*")
_COLON = re.compile(r"\s*:\s*")
_BRACE = re.compile(r"[{}]")
_MOST_DAMAGED = 1000
_DEEPEST = 100


class Object(NamedTuple):
    """``members`` are in the order written, with any key that repeats. Numbers stay text."""

    members: list[tuple[str, "Node"]]
    line: int
    damaged: bool = False


Node: TypeAlias = "Object | list[Node] | str | bool | None"


def parse(text: str, first_line: int = 1) -> tuple[list[Node], list[Rejection]]:
    """The values that follow one another in the text, and each place where it is damaged."""
    parser = _Parser(text, first_line)
    values: list[Node] = []
    while parser.next_character():
        values += parser.elements(0)
    return values, parser.faults


class _Parser:
    """The standard decoder takes each value that is sound and flat, or sound and on one line."""

    def __init__(self, text: str, line: int) -> None:
        self.text, self.at, self.line, self.counted = text, 0, line, 0
        self.faults: list[Rejection] = []
        self.ended = False
        self.decode = json.JSONDecoder(
            object_pairs_hook=lambda members: Object(members, self.line),
            parse_float=str,
            parse_int=str,
            parse_constant=str,
            strict=False,
        ).raw_decode

    def next_character(self) -> str:
        if gap := _GAP.match(self.text, self.at):
            self.at = gap.end()
        return self.text[self.at : self.at + 1]

    def elements(self, depth: int) -> list[Node]:
        values: list[Node] = []
        while (character := self.next_character()) not in ("]", ""):
            try:
                values.append(self._value(depth))
            except json.JSONDecodeError as error:
                self._note(error)
                following = self.text.find("{", self.at + 1)
                self.at = len(self.text) if following < 0 else following
        if depth and not character:
            self._note(json.JSONDecodeError("Expecting ']'", self.text, self.at))
        self.at += len(character)
        return values

    def _value(self, depth: int) -> Node:
        text, start = self.text, self.at
        self.line += text.count("\n", self.counted, start)
        self.counted, opening = start, text[start : start + 1]
        if depth > _DEEPEST:
            return self._give_up(f"the JSON is nested over {_DEEPEST} deep.")
        decoded: tuple[Node, int]
        try:
            decoded = self.decode(text, start)
        except (json.JSONDecodeError, RecursionError):
            if opening not in ("[", "{"):
                raise
        else:
            value, end = decoded
            flat = opening not in ("[", "{") or text.find("{", start + 1, end) < 0
            if flat or text.find("\n", start, end) < 0:
                self.at = end
                return value
        self.at += 1
        return self.elements(depth + 1) if opening == "[" else self._object(depth + 1)

    def _object(self, depth: int) -> Object:
        found = Object([], self.line)
        while self.next_character() != "}":
            start = self.at
            try:
                key, end = self.decode(self.text, start) if self._at_key() else (None, start)
                if not isinstance(key, str) or not (colon := _COLON.match(self.text, end)):
                    raise json.JSONDecodeError("Expecting a key and a colon", self.text, end)
                self.at = colon.end()
                found.members.append((key, self._value(depth)))
            except json.JSONDecodeError as error:
                self._note(error)
                # The object ends at its own brace, or where the next one begins.
                brace = None if self.ended else _BRACE.search(self.text, start)
                self.at = brace.start() + (brace[0] == "}") if brace else len(self.text)
                return found._replace(damaged=True)
        self.at += 1
        return found

    def _at_key(self) -> bool:
        return self.text.startswith('"', self.at)

    def _note(self, error: json.JSONDecodeError) -> None:
        if self.ended:
            return
        cause = f"{error.msg.removesuffix(' at').lower()} at column {error.colno}"
        self.faults.append(Rejection(error.lineno, f"the JSON is damaged or cut short: {cause}."))
        self.ended = not _BRACE.search(self.text, self.at)
        if len(self.faults) == _MOST_DAMAGED:
            self._give_up(f"after {_MOST_DAMAGED} such faults, the rest was not read.")

    def _give_up(self, reason: str) -> Node:
        self.faults.append(Rejection(self.line, reason))
        self.text, self.ended = self.text[: self.at], True
        return None
