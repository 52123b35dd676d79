"""CCSDS conjunction data messages (508.0-B), as KVN and XML, and as Space-Track's JSON and CSV.

Each gives two vectors. Their states are predictions for the time of closest approach, TCA.
"""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from catacc.exceptions import InputError
from catacc.formats.ccsds import messages
from catacc.formats.ccsds import orbit_keywords as keywords
from catacc.formats.ccsds.cdm_covariance import covariance_of
from catacc.formats.ccsds.messages import Message
from catacc.formats.ccsds.quantities import Remarks, quantity
from catacc.formats.ccsds.tabular import is_table, table_messages
from catacc.formats.conversion.states import as_vectors
from catacc.formats.fields.ccsds import CDM
from catacc.formats.io.cells import column_names
from catacc.formats.io.found import Found, Rejection, Row, collect
from catacc.formats.io.opening import Source
from catacc.orbits import DataSettings

_FLAT_COLUMNS = ("sat1_object_designator", "sat1_x", "sat2_x")
_FLAT_PREFIXES = ("SAT1_", "SAT2_")
_KEYWORDS = [f"{tag}{key}".lower() for tag in ("", *_FLAT_PREFIXES) for key in CDM.uses]
_OBJECT_COLUMNS = ("tca", "x_dot")
_NAME_KEYS = ("OBJECT_DESIGNATOR", "INTERNATIONAL_DESIGNATOR", "OBJECT_NAME")
_CLOCK_SLACK = np.timedelta64(1, "h")


class _Object(NamedTuple):
    message: Message
    own: Message


def recognises(source: Source) -> bool:
    return (
        messages.has_keywords(source, "TCA", "X_DOT")
        or is_table(source, _FLAT_COLUMNS)
        or set(_OBJECT_COLUMNS) <= set(column_names(source, _OBJECT_COLUMNS))
    )


def read(source: Source, data: DataSettings | None) -> Found:
    remarks = Remarks(source.path, CDM)
    return as_vectors(collect(_objects(source, remarks), partial(_parse, remarks=remarks)), data)


def _objects(source: Source, remarks: Remarks) -> Iterator[_Object | Rejection]:
    for message in _messages(source):
        if isinstance(message, Rejection):
            yield message
            continue
        parts = _flat_parts(message) or _consecutive_parts(message)
        shared = [entry for entry in message.entries if not entry.key.startswith(_FLAT_PREFIXES)]
        for part in (Message(shared, message.line), *parts):
            remarks.check_keywords(part)
        yield from (_Object(message, part) for part in parts)
        if len(parts) == 1 and "X" in parts[0].by_key:
            yield Rejection(message.entries[-1].line, "the message ends before its second object.")


def _messages(source: Source) -> Iterator[Message | Rejection]:
    if is_table(source, _FLAT_COLUMNS):
        return table_messages(source, _FLAT_COLUMNS, _KEYWORDS)
    if is_table(source, _OBJECT_COLUMNS):
        return _paired(table_messages(source, _OBJECT_COLUMNS, _KEYWORDS))
    return messages.messages(source, "CDM", once=("CREATION_DATE", "TCA"))


def _paired(rows: Iterator[Message | Rejection]) -> Iterator[Message | Rejection]:
    """Where each object is a record of its own, two in a row with one TCA make a message."""
    for shared, run in groupby(rows, lambda row: isinstance(row, Message) and _shared_by(row)):
        if not shared:
            yield from run
            continue
        objects = [row for row in run if isinstance(row, Message)]
        for pair in (objects[start : start + 2] for start in range(0, len(objects), 2)):
            own = [
                entry._replace(key=tag + entry.key)
                for tag, one in zip(_FLAT_PREFIXES, pair, strict=False)
                for entry in one.entries
            ]
            yield Message([*pair[0].entries, *own], pair[0].line)


def _shared_by(row: Message) -> tuple[str, ...]:
    return tuple(map(row.text, ("TCA", "CREATION_DATE", "MESSAGE_ID")))


def _flat_parts(message: Message) -> list[Message]:
    """Space-Track tells the objects apart by a prefix on each keyword."""
    parts = (
        [e._replace(key=e.key.removeprefix(tag)) for e in message.entries if e.key.startswith(tag)]
        for tag in _FLAT_PREFIXES
    )
    return [Message(entries, message.line) for entries in parts if entries]


def _consecutive_parts(message: Message) -> list[Message]:
    parts = messages.split(message.entries, once=("OBJECT", "OBJECT_DESIGNATOR", "X"))
    return [Message(part.entries, part.line_of("OBJECT")) for part in parts]


def _parse(record: _Object, remarks: Remarks) -> Row:
    object_id = keywords.required_identifier(record.own, *_NAME_KEYS)
    try:
        return {"line": record.own.line, "object_id": object_id, **_vector(*record, remarks)}
    except InputError as error:
        raise InputError(f"object {object_id}: {error.reason}", line=error.line) from None


def _vector(message: Message, own: Message, remarks: Remarks) -> Row:
    tca, created = _time(message, "TCA"), _optional_time(message, "CREATION_DATE")
    fit_end = _fit_end(own, tca if created is None else created)
    if fit_end is None and created is not None:
        fit_end = min(created, tca)
    ballistic_m2_kg = quantity(own, "CD_AREA_OVER_MASS", "m**2/kg", remarks)
    return {
        "object_name": own.text("OBJECT_NAME") or None,
        "created": created,
        "epoch": tca,
        "frame": keywords.earth_frame(own, "REF_FRAME", "ORBIT_CENTER"),
        **keywords.state(own, remarks),
        "ballistic_m2_kg": ballistic_m2_kg,
        "srp_m2_kg": quantity(own, "CR_AREA_OVER_MASS", "m**2/kg", remarks),
        "thrust_m_s2": _thrust_m_s2(own, remarks),
        "fit_start": keywords.fit_start(own, fit_end, remarks),
        "fit_end": fit_end,
        **keywords.tracking(own, remarks),
        **covariance_of(own, ballistic_m2_kg, remarks),
    }


def _time(message: Message, key: str) -> np.datetime64:
    """Older downloads from Space-Track give a time's milliseconds apart, as in TCA_FRACTION."""
    time, fraction = message.time(key), f"{key}_FRACTION"
    if fraction not in message.by_key or time != time.astype("datetime64[s]"):
        return time
    if (milliseconds := message.number(fraction)) not in range(1000):
        raise message.refusal(fraction, f"{fraction} is not a count of milliseconds under 1000.")
    return time + np.timedelta64(int(milliseconds), "ms")


def _optional_time(message: Message, key: str) -> np.datetime64 | None:
    try:
        return _time(message, key)
    except InputError:
        return None


def _thrust_m_s2(own: Message, remarks: Remarks) -> float:
    """The acceleration that the state was propagated with. INTRACK_THRUST speaks of the fit."""
    thrust_m_s2 = quantity(own, "THRUST_ACCELERATION", "m/s**2", remarks)
    modelled, line = own.text("INTRACK_THRUST").upper(), own.line_of("INTRACK_THRUST")
    if modelled == "YES" and np.isnan(thrust_m_s2):
        remarks.add(line, "INTRACK_THRUST is YES, but with no THRUST_ACCELERATION none is applied.")
    if modelled == "NO" and abs(thrust_m_s2) > 0:
        remarks.add(line, "INTRACK_THRUST is NO, but THRUST_ACCELERATION is not 0, and is applied.")
    return thrust_m_s2


def _fit_end(own: Message, written: np.datetime64) -> np.datetime64 | None:
    """The end of the window that holds the last observation, or the next best that is given.

    A time after the message was written is passed over, not cut back to the time of writing, which
    would give each repeat of one solution a fit of its own.
    """
    keys = ("TIME_LASTOB_END", "TIME_LASTOB_START", "OD_EPOCH")
    times = (_optional_time(own, key) for key in keys)
    return next(
        (time for time in times if time is not None and time <= written + _CLOCK_SLACK), None
    )
