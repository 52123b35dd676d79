"""CCSDS orbit parameter messages (502.0-B), as KVN and XML."""

from functools import partial

import numpy as np

from catacc.formats.ccsds import messages
from catacc.formats.ccsds import orbit_keywords as keywords
from catacc.formats.ccsds.messages import Message
from catacc.formats.ccsds.quantities import Remarks, quantity
from catacc.formats.ccsds.tabular import table_messages
from catacc.formats.conversion.states import as_vectors
from catacc.formats.fields.ccsds import OPM
from catacc.formats.io.cells import column_names
from catacc.formats.io.found import Found, Row, collect
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_time
from catacc.orbits import DataSettings

_COVARIANCE_KEYS = keywords.triangle_keys(keywords.STATE_KEYS)
_COLUMNS = ("epoch", *map(str.lower, keywords.STATE_KEYS))


def recognises(source: Source) -> bool:
    return messages.has_keywords(source, "EPOCH", "X_DOT") or _is_table(source)


def read(source: Source, data: DataSettings | None) -> Found:
    found = (
        table_messages(source, _COLUMNS, [key.lower() for key in OPM.uses])
        if _is_table(source)
        else messages.messages(source, "OPM", once=("CREATION_DATE", "OBJECT_NAME", "EPOCH"))
    )
    parse = partial(_parse, remarks=Remarks(source.path, OPM), data=data)
    return as_vectors(collect(found, parse), data)


def _is_table(source: Source) -> bool:
    """Whether an OPM's keywords are the columns of a table, or the keys of JSON."""
    return not messages.is_xml(source) and set(_COLUMNS) <= set(column_names(source, _COLUMNS))


def _parse(message: Message, remarks: Remarks, data: DataSettings | None) -> Row:
    remarks.check_keywords(message)
    frame = keywords.earth_frame(message, "REF_FRAME", "CENTER_NAME")
    clock = keywords.Clock.of(message, data)
    epoch, mass_kg = message.required("EPOCH", clock.utc), quantity(message, "MASS", "kg", remarks)
    coefficient = partial(keywords.area_over_mass, message, mass_kg=mass_kg, remarks=remarks)
    _warn_of_manoeuvres(message, clock, epoch, remarks)
    return {
        "line": message.line,
        "object_id": keywords.required_identifier(message, "OBJECT_ID", "OBJECT_NAME"),
        "object_name": message.text("OBJECT_NAME") or None,
        "created": message.optional("CREATION_DATE", parse_time),
        "epoch": epoch,
        "frame": frame,
        "frame_epoch": keywords.frame_epoch(message, "REF_FRAME_EPOCH", frame, clock.utc),
        **keywords.state(message, remarks),
        "ballistic_m2_kg": coefficient("DRAG_COEFF", "DRAG_AREA"),
        "srp_m2_kg": coefficient("SOLAR_RAD_COEFF", "SOLAR_RAD_AREA"),
        "covariance_frame": keywords.covariance_frame(message, "COV_REF_FRAME", frame, remarks),
        **keywords.covariance(message, _COVARIANCE_KEYS, "km", remarks),
    }


def _warn_of_manoeuvres(
    message: Message, clock: keywords.Clock, epoch: np.datetime64, remarks: Remarks
) -> None:
    """The state holds those that are over by its epoch."""
    entries = (entry for entry in message.entries if entry.key.startswith("MAN_") and entry.value)
    for burn in messages.split(entries, once=("MAN_EPOCH_IGNITION",)):
        ignition = burn.optional("MAN_EPOCH_IGNITION", clock.utc)
        duration_s = np.nan_to_num(quantity(burn, "MAN_DURATION", "s", remarks))
        if ignition is None or (epoch - ignition) / np.timedelta64(1, "s") <= duration_s:
            keywords.warn_of_manoeuvre(burn.line, "MAN_EPOCH_IGNITION, MAN_DURATION", remarks)
