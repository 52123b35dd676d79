"""JSON files of flat objects: one, an array of them, or one on each line."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from catacc.formats.io.delimited import column_name
from catacc.formats.io.found import Rejection
from catacc.formats.io.opening import Source, plain_text

_BETWEEN_OBJECTS = re.compile(r"[\s,\[\]]*")
_MOST_DAMAGED = 1000
_KEY = re.compile(r'"([^"\n]{1,100})"\s*:')


class JsonRow(NamedTuple):
    """An object's texts, numbers and flags, as written. Nulls and nested values are left out."""

    line: int
    fields: dict[str, str]


def is_json(source: Source) -> bool:
    return bool(re.match(r"[\[\s]*\{", source.head))


def json_names(source: Source, whole: bool = False) -> list[str]:
    """The keys near the start of the file, or in the ``whole`` of it, as column names."""
    keys = _KEY.findall(source.text if whole else source.head)
    return [column_name(key) for key in dict.fromkeys(keys)]


def json_rows(source: Source) -> Iterator[JsonRow | Rejection]:
    """Each object. After damage, reading goes on at the next one."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    text, line, counted, position, damaged = source.text, 1, 0, 0, 0
    while (gap := _BETWEEN_OBJECTS.match(text, position)) and (start := gap.end()) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        try:
            fields, position = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            cause = f"{error.msg.removesuffix(' at').lower()} at column {error.colno}"
            yield Rejection(error.lineno, f"the JSON is damaged or cut short: {cause}.")
            if (damaged := damaged + 1) == _MOST_DAMAGED:
                yield Rejection(
                    error.lineno, f"after {damaged} such faults, the rest was not read."
                )
                return
            position = text.find("{", start + 1) % (len(text) + 1)
            continue
        except RecursionError:
            yield Rejection(line, "the JSON is nested too deeply. Expected flat objects.")
            return
        if isinstance(fields, dict):
            flat = (item for item in fields.items() if isinstance(item[1], str | bool))
            yield JsonRow(line, {key: _text(str(value)) for key, value in flat})
        else:
            yield Rejection(line, f"expected a JSON object, found {text[start:position][:40]}.")


def _text(value: str) -> str:
    """Trim a value, and replace unusual spaces and lone surrogates, which Arrow cannot store."""
    return (
        value if value.isascii() else plain_text(value.encode(errors="replace").decode())
    ).strip()
