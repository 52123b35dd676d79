"""CCSDS orbit mean-elements messages, as KVN and XML, and as CelesTrak's and Space-Track's JSON
and CSV."""

from collections.abc import Iterator

from catacc.exceptions import InputError
from catacc.formats.ccsds import messages
from catacc.formats.ccsds.messages import Message
from catacc.formats.element_sets.mean_elements import as_vectors
from catacc.formats.fields.element_sets import OMM
from catacc.formats.io.delimited import find_header
from catacc.formats.io.found import Found, Rejection, Row, collect
from catacc.formats.io.json import is_json, json_names
from catacc.formats.io.opening import Source
from catacc.formats.io.values import object_identifier, parse_time
from catacc.orbits import DataSettings

_ELEMENTS = {
    "mean_motion_rev_day": "MEAN_MOTION",
    "eccentricity": "ECCENTRICITY",
    "inclination_deg": "INCLINATION",
    "ascending_node_deg": "RA_OF_ASC_NODE",
    "perigee_argument_deg": "ARG_OF_PERICENTER",
    "mean_anomaly_deg": "MEAN_ANOMALY",
    "bstar": "BSTAR",
}
_CSV_COLUMNS = ("mean_motion", "ra_of_asc_node", "arg_of_pericenter", "mean_anomaly")
# CelesTrak's JSON and CSV leave these out, so the first spelling of each is the default.
_SUPPORTED = {
    "CENTER_NAME": ("EARTH",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
}


def recognises(source: Source) -> bool:
    if is_json(source):
        return "mean_motion" in json_names(source)
    return messages.has_keywords(source, "MEAN_MOTION") or bool(find_header(source, _CSV_COLUMNS))


def read(source: Source, data: DataSettings | None) -> Found:
    return as_vectors(collect(_messages(source), _parse), data, source.path)


def _messages(source: Source) -> Iterator[Message | Rejection]:
    if is_json(source):
        return messages.json_messages(source)
    if not messages.is_xml(source) and (header := find_header(source, _CSV_COLUMNS)):
        return messages.csv_messages(source, header)
    return _kvn_or_xml(source)


def _kvn_or_xml(source: Source) -> Iterator[Message | Rejection]:
    unlisted: dict[str, int] = {}
    for message in messages.messages(source, "OMM", once=("OBJECT_NAME", "EPOCH")):
        if isinstance(message, Message):
            for key in sorted(message.by_key.keys() - OMM.uses.keys()):
                unlisted.setdefault(key, message.line_of(key))
        yield message
    unlisted.pop("EPOCH_MICROSECONDS", None)
    OMM.warn_of_unknown(unlisted, source.path)


def _parse(message: Message) -> Row:
    object_id = object_identifier(message.text("NORAD_CAT_ID") or message.text("OBJECT_ID"))
    if not object_id or object_id.upper() == "UNKNOWN":
        raise message.refusal("NORAD_CAT_ID", "NORAD_CAT_ID is missing.")
    try:
        return {"object_id": object_id, **_element_set(message)}
    except InputError as error:
        # A JSON download is a single line, so the line alone would not find the record.
        raise InputError(f"object {object_id}: {error.reason}", line=error.line) from None


def _element_set(message: Message) -> Row:
    for key, spellings in _SUPPORTED.items():
        if (value := message.text(key, spellings[0])).upper() not in spellings:
            raise message.refusal(key, f'{key} is "{value}", but only {spellings[0]} is supported.')
    _refuse_other_meanings(message)
    return {
        "line": message.line,
        "object_name": message.text("OBJECT_NAME") or None,
        "epoch": message.time("EPOCH"),
        "created": message.optional("CREATION_DATE", parse_time),
        "half_mean_motion_dot_rev_day2": message.optional_number("MEAN_MOTION_DOT"),
        "ephemeris_type": _ephemeris_type(message),
        **{column: message.number(key) for column, key in _ELEMENTS.items()},
    }


def _refuse_other_meanings(message: Message) -> None:
    for key in ("BTERM", "AGOM"):
        if key in message.by_key and message.number(key):
            raise message.refusal(key, f"{key} belongs to SGP4-XP, and only SGP4 is run.")
    key = "REF_FRAME_EPOCH"
    if key in message.by_key and message.time(key) != message.time("EPOCH"):
        raise message.refusal(key, f"{key} is not EPOCH, but SGP4's elements are in TEME of date.")
    for key in ("MEAN_MOTION", "INCLINATION"):
        if key in message.by_key and (unit := message.unit(key)).startswith("rad"):
            raise message.refusal(key, f"{key} is in {unit}, but an OMM has rev/day and degrees.")


def _ephemeris_type(message: Message) -> float:
    plain = message.text("EPHEMERIS_TYPE", "SGP4").upper() == "SGP4"
    return 0.0 if plain else message.number("EPHEMERIS_TYPE")
