"""CCSDS tracking data messages (503.0-B), as KVN and XML: ranges, range rates and angles."""

import re
from collections.abc import Iterator
from itertools import dropwhile
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from catacc.exceptions import InputError
from catacc.formats.ccsds import messages
from catacc.formats.ccsds._tdm_metadata import (
    MEASUREMENTS,
    WEATHER,
    Channel,
    channel,
    warn_of_metadata,
)
from catacc.formats.ccsds._tdm_rows import as_rows
from catacc.formats.ccsds.messages import Entry, Message
from catacc.formats.ccsds.quantities import Remarks
from catacc.formats.fields.ccsds import TDM
from catacc.formats.io.fields import as_numbers, as_times, to_microseconds
from catacc.formats.io.found import Found, Rejection
from catacc.formats.io.opening import Source
from catacc.orbits import DataSettings, to_utc

_DATA_OPENS = ("META_STOP", "DATA_START", "DATA")
_NO_DATA = (*_DATA_OPENS, "OBSERVATION", "COMMENT")
_IGNORED_KEYWORDS = ("MAG", "RCS", "CARRIER_POWER", "PC_N0", "PR_N0")
_WHAT_IS_READ = "Only ranges, Doppler range rates, angles and weather are read."


class _Datum(NamedTuple):
    line: int
    time: str
    value: str
    unit: str


def recognises(source: Source) -> bool:
    if kinds := messages.declared_kinds(source):
        return "TDM" in kinds
    return messages.has_keywords(source, "PARTICIPANT_1")


def read(source: Source, data: DataSettings | None) -> Found:
    channels: list[tuple[Channel, list[_Datum]]] = []
    rejections, remarks = [], Remarks(source.path, TDM)
    for segment in _segments(source):
        for part in (
            [segment] if isinstance(segment, Rejection) else _channels(segment, remarks, data)
        ):
            if isinstance(part, Rejection):
                rejections.append(part)
            else:
                channels.append(part)
    if not channels:
        return Found(pd.DataFrame(), rejections)
    for each, lines in channels:
        if each.assumption:
            remarks.add(lines[0].line, each.assumption)
    values, faults = _values(channels, data)
    return as_rows(Found(values, [*rejections, *faults]), source.path, data)


def _segments(source: Source) -> Iterator[Message | Rejection]:
    once = ("SEGMENT" if messages.is_xml(source) else "META_START", "TIME_SYSTEM", "PARTICIPANT_1")
    for message in messages.messages(source, "TDM", once=("CREATION_DATE",)):
        if isinstance(message, Rejection):
            yield message
        else:
            yield from messages.split(dropwhile(lambda e: e.key not in once, message.entries), once)


def _channels(
    segment: Message, remarks: Remarks, data: DataSettings | None
) -> Iterator[tuple[Channel, list[_Datum]] | Rejection]:
    """Each keyword's lines and their meaning; or one rejection for all of them."""
    entries = segment.entries
    start = next((n for n, entry in enumerate(entries) if entry.key in _DATA_OPENS), len(entries))
    metadata, by_key = Message(entries[:start], segment.line), _by_keyword(entries[start:])
    for datum in by_key.pop("", []):
        yield Rejection(datum.line, "expected a keyword, a time and a value.")
    if not by_key:
        yield Rejection(segment.line, "the segment holds no data.")
        return
    if entries[start].key != "DATA" and all(entry.key != "DATA_STOP" for entry in entries[::-1]):
        cut = max(by_key.values(), key=lambda lines: lines[-1].line).pop()
        yield Rejection(cut.line, "no DATA_STOP follows, so this last line may be cut short.")
    usable = [key for key in by_key if key in MEASUREMENTS or key in WEATHER]
    others = [
        key for key in by_key if key not in usable and not (usable and key in _IGNORED_KEYWORDS)
    ]
    if others:
        names = ", ".join(dict.fromkeys(re.sub(r"_\d$", "", key) for key in others))
        line = min((datum.line for key in others for datum in by_key[key][:1]), default=None)
        yield Rejection(line, f"the segment's {names} cannot be used. {_WHAT_IS_READ}")
    if usable:
        warn_of_metadata(metadata, remarks)
    marked: dict[tuple[str, str], list[_Datum]] = {}
    for key in usable:
        for datum in by_key[key]:
            marked.setdefault((key, datum.unit), []).append(datum)
    for (key, unit), lines in marked.items():
        try:
            yield channel(metadata, key, unit, data), lines
        except InputError as error:
            if error.file:
                raise
            yield Rejection(error.line, f"the segment's {key} is left out: {error.reason}")


def _by_keyword(entries: list[Entry]) -> dict[str, list[_Datum]]:
    """KVN has a line's time before its value, and XML in an element of its own."""
    by_key: dict[str, list[_Datum]] = {}
    epoch = ""
    for key, value, line, unit in entries:
        if key == "DATA_STOP":
            continue
        if key in ("EPOCH", "OBSERVATION"):
            epoch = value
        elif key not in _NO_DATA:
            bare, _, bracketed = value.partition("[")
            words = [epoch, value] if epoch else bare.rsplit(maxsplit=1)
            time, number, *_ = *words, "", ""
            by_key.setdefault(key, []).append(
                _Datum(line, time, number, unit or bracketed.rstrip("] "))
            )
    return by_key


def _values(channels: list[tuple[Channel, list[_Datum]]], data: DataSettings | None) -> Found:
    """A row for each line: its channel's fields, its ``value`` in SI and its ``time`` in UTC."""
    meanings = pd.DataFrame([each for each, _ in channels]).drop(columns="assumption")
    rows = meanings.loc[meanings.index.repeat([len(lines) for _, lines in channels])]
    lines, tags, numbers, _ = zip(*(datum for _, lines in channels for datum in lines), strict=True)
    instants, faults = as_times(pa.array(tags))
    times, values = to_microseconds(instants), as_numbers(pa.array(numbers))
    bad = np.isnat(times) | np.isnan(values)
    rejections = [
        Rejection(lines[n], faults.get(tags[n], f'"{numbers[n][:40]}" is not a number.'))
        for n in np.flatnonzero(bad)
    ]
    lag_s = rows["lag_s"].to_numpy() + (instants - times) / np.timedelta64(1, "s")
    for scale in set(meanings["scale"]) - {"UTC"}:
        chosen = (rows["scale"] == scale).to_numpy() & ~bad
        times[chosen] = to_utc(times[chosen], scale, data)
    rows = rows.reset_index(drop=True).assign(line=lines, time=times, lag_s=lag_s)
    return Found(rows.assign(value=values * rows["factor"] + rows["shift"])[~bad], rejections)
