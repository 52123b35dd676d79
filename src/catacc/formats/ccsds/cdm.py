"""CCSDS conjunction data messages (508.0-B), as KVN and XML, and as Space-Track's JSON and CSV.

Each gives two vectors. Their states are predictions for the time of closest approach, TCA.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from catacc.columns import COVARIANCE
from catacc.exceptions import InputError
from catacc.formats.ccsds import messages
from catacc.formats.ccsds import orbit_keywords as keywords
from catacc.formats.ccsds.messages import Message
from catacc.formats.conversion.states import as_vectors
from catacc.formats.io.cells import column_names
from catacc.formats.io.delimited import find_header
from catacc.formats.io.found import Found, Rejection, Row, collect
from catacc.formats.io.json import is_json
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_time
from catacc.orbits import DataSettings

_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
_COVARIANCE_KEYS = dict(zip(COVARIANCE, keywords.triangle_keys(_AXES), strict=True))
_FLAT_COLUMNS = ("sat1_object_designator", "sat1_x", "sat2_x")
_FLAT_PREFIXES = ("SAT1_", "SAT2_")
_NAME_KEYS = ("OBJECT_DESIGNATOR", "INTERNATIONAL_DESIGNATOR", "OBJECT_NAME")
_CLOCK_SLACK = np.timedelta64(1, "h")


class _Object(NamedTuple):
    message: Message
    own: Message


def recognises(source: Source) -> bool:
    return messages.has_keywords(source, "TCA", "X_DOT") or bool(
        column_names(source, _FLAT_COLUMNS)
    )


def read(source: Source, data: DataSettings | None) -> Found:
    return as_vectors(collect(_objects(source), _parse), data)


def _objects(source: Source) -> Iterator[_Object | Rejection]:
    for message in _messages(source):
        if isinstance(message, Rejection):
            yield message
            continue
        parts = _flat_parts(message) or _consecutive_parts(message)
        yield from (_Object(message, part) for part in parts)
        if len(parts) == 1 and "X" in parts[0].by_key:
            yield Rejection(message.entries[-1].line, "the message ends before its second object.")


def _messages(source: Source) -> Iterator[Message | Rejection]:
    if is_json(source):
        return messages.json_messages(source)
    if header := find_header(source, _FLAT_COLUMNS):
        return messages.csv_messages(source, header)
    return messages.messages(source, "CDM", once=("CREATION_DATE", "TCA"))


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


def _parse(record: _Object) -> Row:
    object_id = keywords.required_identifier(record.own, *_NAME_KEYS)
    try:
        return {"line": record.own.line, "object_id": object_id, **_vector(*record)}
    except InputError as error:
        raise InputError(f"object {object_id}: {error.reason}", line=error.line) from None


def _vector(message: Message, own: Message) -> Row:
    tca, created = message.time("TCA"), message.optional("CREATION_DATE", parse_time)
    fit_end = _fit_end(own, tca if created is None else created)
    if fit_end is None and created is not None:
        fit_end = min(created, tca)
    return {
        "object_name": own.text("OBJECT_NAME") or None,
        "created": created,
        "epoch": tca,
        "frame": keywords.earth_frame(own, "REF_FRAME", "ORBIT_CENTER"),
        **keywords.state(own),
        "ballistic_m2_kg": own.optional_number("CD_AREA_OVER_MASS"),
        "srp_m2_kg": own.optional_number("CR_AREA_OVER_MASS"),
        "thrust_m_s2": own.optional_number("THRUST_ACCELERATION"),
        "fit_start": keywords.fit_start(own, fit_end),
        "fit_end": fit_end,
        **keywords.tracking(own),
        **_covariance(own),
    }


def _fit_end(own: Message, written: np.datetime64) -> np.datetime64 | None:
    """The end of the window that holds the last observation, or the next best that is given.

    A time after the message was written is passed over, not cut back to the time of writing, which
    would give each repeat of one solution a fit of its own.
    """
    keys = ("TIME_LASTOB_END", "TIME_LASTOB_START", "OD_EPOCH")
    times = (own.optional(key, parse_time) for key in keys)
    return next(
        (time for time in times if time is not None and time <= written + _CLOCK_SLACK), None
    )


def _covariance(own: Message) -> Row:
    if own.text("COVARIANCE_METHOD").upper() == "DEFAULT":
        return {}
    values = {name: own.optional_number(key) for name, key in _COVARIANCE_KEYS.items()}
    return {"covariance_frame": "RTN", **values}
