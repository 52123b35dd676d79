"""CCSDS orbit ephemeris messages (502.0-B), as KVN and XML."""

from collections.abc import Callable, Iterator
from itertools import dropwhile, takewhile

import numpy as np
import pandas as pd

from catacc.arrays import utc_times
from catacc.columns import STATE
from catacc.exceptions import InputError
from catacc.formats.ccsds import messages
from catacc.formats.ccsds import orbit_keywords as keywords
from catacc.formats.ccsds.messages import Entry, Message
from catacc.formats.conversion.truth import as_truth
from catacc.formats.fields.oem import OEM
from catacc.formats.io.found import Found, Rejection, Row, collect, joined
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_number, parse_time
from catacc.orbits import DataSettings, to_utc

_NUMBERS_ON_A_LINE = (6, 9)


def recognises(source: Source) -> bool:
    return "OEM" in messages.declared_kinds(source)


def read(source: Source, data: DataSettings | None) -> Found:
    parts = []
    for segment in _segments(source):
        if isinstance(segment, Rejection):
            parts.append(Found(pd.DataFrame(), [segment]))
            continue
        try:
            parts.append(_read_segment(segment, data))
        except InputError as error:
            parts.append(Found(pd.DataFrame(), [Rejection(error.line, error.reason)]))
    return as_truth(_with_breaks(parts), data)


def _segments(source: Source) -> Iterator[Message | Rejection]:
    once = ("SEGMENT" if messages.is_xml(source) else "META_START", "OBJECT_NAME", "OBJECT_ID")
    for message in messages.messages(source, "OEM", once=("CREATION_DATE",)):
        if isinstance(message, Rejection):
            yield message
        else:
            OEM.warn_of_unknown({key: e.line for key, e in message.by_key.items()}, source.path)
            yield from messages.split(dropwhile(lambda e: e.key not in once, message.entries), once)


def _read_segment(segment: Message, data: DataSettings | None) -> Found:
    frame = keywords.earth_frame(segment, "REF_FRAME", "CENTER_NAME")
    clock = keywords.Clock.of(segment, data)
    shared = {
        "object_id": keywords.required_identifier(segment, "OBJECT_ID", "OBJECT_NAME"),
        "object_name": segment.text("OBJECT_NAME") or None,
        "frame": frame,
        "frame_epoch": _time_if_given(segment, "REF_FRAME_EPOCH", clock.utc),
    }
    rows, rejections = collect(enumerate(_states(segment)), _parse)
    if rows.empty:
        return Found(rows, rejections or [Rejection(segment.line, "the segment holds no states.")])
    rows = rows[_useable(rows["time"], segment)]
    if rows.empty:
        reason = "no state of the segment lies between its useable start and stop times."
        return Found(rows, [*rejections, Rejection(segment.line, reason)])
    utc = to_utc(utc_times(rows["time"]), clock.scale, data)
    return Found(rows.assign(time=utc, **shared), rejections)


def _time_if_given(
    segment: Message, key: str, parse: Callable[[str], np.datetime64]
) -> np.datetime64 | None:
    """A damaged one refuses the segment, as it bears on what the states mean."""
    return segment.required(key, parse) if segment.text(key) else None


def _useable(readings: pd.Series, segment: Message) -> pd.Series:
    first = _time_if_given(segment, "USEABLE_START_TIME", parse_time)
    last = _time_if_given(segment, "USEABLE_STOP_TIME", parse_time)
    return readings.between(
        readings.min() if first is None else first, readings.max() if last is None else last
    )


def _with_breaks(segments: list[Found]) -> Found:
    """The segments as one table, each with a break before its first row."""
    return joined(
        Found(rows.assign(after_break=np.arange(len(rows)) == 0), rejections)
        for rows, rejections in segments
    )


def _states(segment: Message) -> Iterator[Entry | Message]:
    """KVN's data lines, or XML's <stateVector> elements; covariances are passed over."""
    entries, in_covariance = segment.entries, False
    for index, entry in enumerate(entries):
        if entry.key in ("COVARIANCE_START", "COVARIANCE_STOP"):
            in_covariance = entry.key == "COVARIANCE_START"
        elif entry.key == "STATEVECTOR":
            following = entries[index + 1 : index + 12]
            yield Message([*takewhile(_is_of_state, following)], entry.line)
        elif not entry.key and not in_covariance:
            yield entry


def _is_of_state(entry: Entry) -> bool:
    return entry.key not in ("STATEVECTOR", "COVARIANCEMATRIX")


def _parse(numbered: tuple[int, Entry | Message]) -> Row:
    step, record = numbered
    place = {"line": record.line, "step": step}
    if isinstance(record, Message):
        return {**place, "time": record.time("EPOCH"), **keywords.state(record)}
    time, *numbers = record.value.split()
    try:
        if len(numbers) not in _NUMBERS_ON_A_LINE:
            raise ValueError(f'expected a time and 6 or 9 numbers, found "{record.value[:60]}".')
        state = (parse_number(number) * 1e3 for number in numbers)
        return {**place, "time": parse_time(time), **dict(zip(STATE, state, strict=False))}
    except ValueError as error:
        raise InputError(str(error), line=record.line) from None
