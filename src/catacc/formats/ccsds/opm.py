"""CCSDS orbit parameter messages (502.0-B), as KVN and XML."""

from functools import partial

from catacc.columns import COVARIANCE
from catacc.formats.ccsds import messages
from catacc.formats.ccsds import orbit_keywords as keywords
from catacc.formats.ccsds.messages import Message
from catacc.formats.conversion.states import as_vectors
from catacc.formats.io.found import Found, Row, collect
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_time
from catacc.orbits import DataSettings

_COVARIANCE_KEYS = dict(zip(COVARIANCE, keywords.triangle_keys(keywords.STATE_KEYS), strict=True))


def recognises(source: Source) -> bool:
    return messages.has_keywords(source, "EPOCH", "X_DOT")


def read(source: Source, data: DataSettings | None) -> Found:
    found = messages.messages(source, "OPM", once=("CREATION_DATE", "OBJECT_NAME", "EPOCH"))
    return as_vectors(collect(found, partial(_parse, data=data)), data)


def _parse(message: Message, data: DataSettings | None) -> Row:
    frame = keywords.earth_frame(message, "REF_FRAME", "CENTER_NAME")
    clock = keywords.Clock.of(message, data)
    mass_kg = message.optional_number("MASS")
    return {
        "line": message.line,
        "object_id": keywords.required_identifier(message, "OBJECT_ID", "OBJECT_NAME"),
        "object_name": message.text("OBJECT_NAME") or None,
        "created": message.optional("CREATION_DATE", parse_time),
        "epoch": message.required("EPOCH", clock.utc),
        "frame": frame,
        "frame_epoch": message.optional("REF_FRAME_EPOCH", clock.utc),
        **keywords.state(message),
        "ballistic_m2_kg": keywords.area_over_mass(message, "DRAG_COEFF", "DRAG_AREA", mass_kg),
        "srp_m2_kg": keywords.area_over_mass(message, "SOLAR_RAD_COEFF", "SOLAR_RAD_AREA", mass_kg),
        "covariance_frame": message.text("COV_REF_FRAME", frame),
        **{name: message.optional_number(key) * 1e6 for name, key in _COVARIANCE_KEYS.items()},
    }
