"""CCSDS orbit mean-elements messages, as KVN and XML, and as CelesTrak's and Space-Track's JSON
and CSV."""

from collections.abc import Callable, Iterator

import numpy as np

from catacc.exceptions import InputError
from catacc.formats.ccsds import messages
from catacc.formats.ccsds.messages import Message
from catacc.formats.ccsds.tabular import is_table, table_messages
from catacc.formats.element_sets import in_cells
from catacc.formats.element_sets.mean_elements import as_vectors
from catacc.formats.fields.element_sets import OMM
from catacc.formats.io.cells import column_names
from catacc.formats.io.found import Found, Rejection, Row, collect
from catacc.formats.io.json import is_json
from catacc.formats.io.opening import Source
from catacc.formats.io.values import object_identifier, parse_number, parse_time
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
_OPTIONAL_CELLS: dict[str, Callable[[str], object]] = {
    "CREATION_DATE": parse_time,
    "MEAN_MOTION_DOT": messages.without_unit,
}
_KEYWORDS = ("epoch_microseconds", *map(str.lower, OMM.uses))


def recognises(source: Source) -> bool:
    if not (source.is_parquet or is_json(source)) and messages.has_keywords(source, "MEAN_MOTION"):
        return True
    names = set(column_names(source, _KEYWORDS))
    if len(names.intersection(_CSV_COLUMNS)) < (1 if is_json(source) else 2):
        return False
    # Where some elements are absent or under other names, the set's own lines serve.
    needed = {"epoch", *map(str.lower, _ELEMENTS.values())}
    complete = names >= needed and not names.isdisjoint(("norad_cat_id", "object_id"))
    return complete or not (in_cells.recognises(source) or names & {"x_m", "x_km"})


def read(source: Source, data: DataSettings | None) -> Found:
    return as_vectors(collect(_messages(source), _parse), data, source.path)


def _messages(source: Source) -> Iterator[Message | Rejection]:
    if is_json(source) or is_table(source, _CSV_COLUMNS):
        return table_messages(source, _CSV_COLUMNS, _KEYWORDS, _OPTIONAL_CELLS, name_unread=True)
    return _kvn_or_xml(source)


def _kvn_or_xml(source: Source) -> Iterator[Message | Rejection]:
    unlisted: dict[str, int] = {}
    for message in messages.messages(source, "OMM", once=("OBJECT_NAME", "EPOCH")):
        if isinstance(message, Message):
            for key in sorted(message.by_key.keys() - OMM.uses.keys()):
                unlisted.setdefault(key, message.line_of(key))
        yield message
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
        "epoch": _epoch(message),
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


def _epoch(message: Message) -> np.datetime64:
    """Space-Track's ``tle`` class gives whole seconds in EPOCH, and the rest in another column."""
    epoch, key = message.time("EPOCH"), "EPOCH_MICROSECONDS"
    if key not in message.by_key:
        return epoch
    rest_us = message.required(key, parse_number)
    if not 0 <= rest_us < 1e6:
        raise message.refusal(key, f"{key} is {rest_us:.0f}, outside 0 to 999999.")
    whole = epoch.astype("datetime64[s]")
    exact: np.datetime64 = whole + np.timedelta64(round(rest_us), "us")
    # A spreadsheet keeps an epoch to the millisecond.
    if epoch != whole and abs(exact - epoch) >= np.timedelta64(1, "ms"):
        raise message.refusal(key, f"EPOCH and {key} give different fractions of a second.")
    return exact
