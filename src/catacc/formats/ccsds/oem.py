"""CCSDS orbit ephemeris messages (502.0-B), as KVN and XML."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import dropwhile

import numpy as np
import pyarrow as pa

from catacc.arrays import FloatArray, TimeArray, utc_times
from catacc.columns import STATE
from catacc.exceptions import InputError
from catacc.formats.ccsds import messages
from catacc.formats.ccsds import orbit_keywords as keywords
from catacc.formats.ccsds.messages import Message
from catacc.formats.ccsds.quantities import Remarks
from catacc.formats.ephemerides.issues import (
    Covariances,
    Issue,
    Segment,
    interpolation,
    kept_covariances,
    warn_if_cut_short,
    warn_of_covariance,
)
from catacc.formats.ephemerides.lines import CALENDAR, Rows, timed_rows, triangle
from catacc.formats.fields.oem import OEM
from catacc.formats.io.found import Rejection, Row, collect
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_time
from catacc.orbits import DataSettings, to_utc

_NUMBERS_ON_A_LINE = (6, 9)
_COVARIANCE_KEYS = keywords.triangle_keys(keywords.STATE_KEYS)
_EPOCH = re.compile(r"EPOCH[ \t]*=[ \t]*(\S*)")
_FRAME_OR_COMMENT = re.compile(r"COV_REF_FRAME[ \t]*=[ \t]*(\S*)|COMMENT.*")


def recognises(source: Source) -> bool:
    return "OEM" in messages.declared_kinds(source)


def issues(
    source: Source, data: DataSettings | None, rejections: list[Rejection]
) -> Iterator[Issue]:
    once = ("SEGMENT" if messages.is_xml(source) else "META_START", "OBJECT_NAME", "OBJECT_ID")
    remarks = Remarks(source.path, OEM)
    for message in messages.messages(source, "OEM", once=("CREATION_DATE",), in_blocks=True):
        if isinstance(message, Rejection):
            rejections.append(message)
            continue
        OEM.warn_of_unknown({key: e.line for key, e in message.by_key.items()}, source.path)
        created = message.optional("CREATION_DATE", parse_time)
        by_object: dict[str, Issue] = {}
        for part in messages.split(dropwhile(lambda e: e.key not in once, message.entries), once):
            try:
                frame = keywords.earth_frame(part, "REF_FRAME", "CENTER_NAME")
                clock = keywords.Clock.of(part, data)
                name = keywords.required_identifier(part, "OBJECT_ID", "OBJECT_NAME")
                if segment := _segment(part, frame, clock, remarks, rejections):
                    new = Issue(name, part.text("OBJECT_NAME") or None, created, [])
                    by_object.setdefault(name, new).segments.append(segment)
            except InputError as error:
                rejections.append(Rejection(error.line, error.reason))
        yield from by_object.values()


def _segment(
    part: Message, frame: str, clock: keywords.Clock, remarks: Remarks, rejections: list[Rejection]
) -> Segment | None:
    frame_epoch = _time_if_given(part, "REF_FRAME_EPOCH", clock.utc)
    faults = len(rejections)
    rows = (_xml_states if part.entries[0].key == "SEGMENT" else _kvn_states)(part, rejections)
    if not len(rows.times):
        if len(rejections) == faults:
            raise InputError("the segment holds no states.", line=part.line)
        return None
    stop = part.optional("STOP_TIME", parse_time)
    warn_if_cut_short(rows.times, stop, remarks.path, rows.lines[-1])
    first = _time_if_given(part, "USEABLE_START_TIME", parse_time) or rows.times.min()
    last = _time_if_given(part, "USEABLE_STOP_TIME", parse_time) or rows.times.max()
    useable = (rows.times >= first) & (rows.times <= last)
    if not useable.any():
        reason = "no state of the segment lies between its useable start and stop times."
        raise InputError(reason, line=part.line)
    method = interpolation(part.text("INTERPOLATION"), part.optional_number("INTERPOLATION_DEGREE"))
    covariances = _covariances(part, frame, frame_epoch, (first, last), clock, remarks)
    utc = to_utc(rows.times, clock.scale, clock.data)
    return Segment(
        rows.lines, rows.steps, utc, rows.numbers, frame, frame_epoch, method, covariances
    ).only(useable)


def _time_if_given(
    segment: Message, key: str, parse: Callable[[str], np.datetime64]
) -> np.datetime64 | None:
    """A damaged one refuses the segment, as it bears on what the states mean."""
    return segment.required(key, parse) if segment.text(key) else None


def _kvn_states(part: Message, rejections: list[Rejection]) -> Rows:
    blocks = [entry for entry in part.entries if not entry.key]
    lines = [entry.line + np.arange(entry.value.count("\n") + 1) for entry in blocks]
    text = "\n".join(entry.value for entry in blocks)
    numbers = np.concatenate([np.zeros(0, dtype=np.int64), *lines])
    rows = timed_rows(text, numbers, _NUMBERS_ON_A_LINE, CALENDAR, rejections)
    return rows._replace(numbers=rows.numbers * 1e3)


def _xml_states(part: Message, rejections: list[Rejection]) -> Rows:
    def parse(numbered: tuple[int, Message]) -> Row:
        step, one = numbered
        return {"line": one.line, "step": step, "time": one.time("EPOCH"), **keywords.state(one)}

    rows, faults = collect(enumerate(_elements(part, "STATEVECTOR")), parse)
    rejections += faults
    rows = rows.reindex(columns=["line", "step", "time", *STATE])
    lines, steps = (rows[name].to_numpy(np.int64) for name in ("line", "step"))
    return Rows(lines, steps, utc_times(rows["time"]), rows[STATE].to_numpy())


def _elements(part: Message, key: str) -> Iterator[Message]:
    entries = part.entries
    starts = [n for n, e in enumerate(entries) if e.key in ("STATEVECTOR", "COVARIANCEMATRIX")]
    for start, end in zip(starts, [*starts[1:], len(entries)], strict=False):
        if entries[start].key == key:
            yield Message(entries[start + 1 : end], entries[start].line)


def _covariances(
    part: Message,
    frame: str,
    frame_epoch: np.datetime64 | None,
    useable: tuple[np.datetime64, np.datetime64],
    clock: keywords.Clock,
    remarks: Remarks,
) -> list[Covariances]:
    """In KVN, each is given the line of its section."""
    elements = list(_elements(part, "COVARIANCEMATRIX"))
    texts, lines = [one.text("EPOCH") for one in elements], [one.line for one in elements]
    bodies: list[str] = []
    for section in (entry for entry in part.entries if entry.key == "COVARIANCE_START"):
        _, *parts = _EPOCH.split(section.value.upper())
        texts += parts[::2]
        bodies += parts[1::2]
        lines += [section.line] * (len(parts) // 2)
    if not texts:
        return []
    times = _times(texts)
    if (damaged := np.isnat(times)).any():
        warn_of_covariance(remarks.path, lines[damaged.argmax()], "its EPOCH is not a time.")
    rows = np.flatnonzero((times >= useable[0]) & (times <= useable[1]))

    def matrix(row: int) -> tuple[str, FloatArray]:
        at = rows[row]
        own, values = _kvn_matrix(bodies[at]) if bodies else _xml_matrix(elements[at], remarks)
        return own or frame, values

    utc = to_utc(times[rows], clock.scale, clock.data)
    return kept_covariances(utc, np.array(lines)[rows], matrix, remarks.path, frame_epoch)


def _times(texts: list[str]) -> TimeArray:
    """NaT where one is damaged."""
    with suppress(ValueError):
        return CALENDAR.many(pa.chunked_array([texts], pa.string()))
    times = np.full(len(texts), np.datetime64("NaT", "us"))
    for number, text in enumerate(texts):
        with suppress(ValueError):
            times[number] = parse_time(text)
    return times


def _kvn_matrix(text: str) -> tuple[str, FloatArray]:
    frame = "".join(_FRAME_OR_COMMENT.findall(text))
    return frame, triangle(_FRAME_OR_COMMENT.sub("", text)) * 1e6


def _xml_matrix(element: Message, remarks: Remarks) -> tuple[str, FloatArray]:
    values = keywords.covariance(element, _COVARIANCE_KEYS, "km", remarks)
    return element.text("COV_REF_FRAME"), np.array(list(values.values()))
