"""Saying what a file is, when it is not what was asked for."""

import re

from catacc.columns import STATE
from catacc.formats.ccsds import messages
from catacc.formats.element_sets import tle
from catacc.formats.geodesy import crd, sinex, sp3
from catacc.formats.io.cells import column_names
from catacc.formats.io.opening import Source
from catacc.formats.vcm import reader

_TRUTH = "Give it to `assess` with --truth."
_VECTORS = "Give it to `assess` as a PATH, or to `determine` with --guess."
_OBSERVATIONS = "Give it to `determine`, `thin` or `screen` as a PATH."
_SENSORS = "Give it to `determine` or `thin` with --sensors."
_MESSAGES = {
    "OEM": f"an OEM ephemeris, which serves as truth. {_TRUTH}",
    "TDM": f"a TDM, which holds tracking observations and no orbit. {_OBSERVATIONS}",
    **{kind: f"an {kind}, which holds vectors. {_VECTORS}" for kind in ("OMM", "OPM", "OCM")},
    "CDM": f"a CDM, which holds vectors. {_VECTORS}",
}
_TABLES = (
    (("horizon_h", "error_m"), "an error table. Give it to `fit`."),
    (("arc_start", "time"), f"a table of precise orbits, which serves as truth. {_TRUTH}"),
    (("offset_h", "time"), "a table of propagated states. Give the vectors that it came from."),
    (
        ("object_id", "time", "sensor"),
        f"an observation table, which holds no orbit. {_OBSERVATIONS}",
    ),
    (("sensor", "lat_deg"), f"a sensor table. {_SENSORS}"),
    (("sensor", "x_m"), f"a sensor table. {_SENSORS}"),
    (("cdm_id", "sat_1_id"), "a list of conjunctions with no states. Fetch the full CDMs."),
    (STATE, f"a vector table. {_VECTORS}"),
    (("epoch", "x_km"), f"a vector table. {_VECTORS}"),
    (("mean_motion", "mean_anomaly"), f"a table of element sets. {_VECTORS}"),
)
_STARTS = {
    b"\x1f\x9d": "packed with Unix compress (.Z). Unpack it with `gzip -d`.",
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook. Save its sheet as .xlsx or CSV.",
}


def describe_unusable(source: Source, expected: str) -> str:
    """Why a file in none of the ``expected`` formats is of no use."""
    if packed := _packed_as(source):
        return f"this is {packed}"
    if not (source.is_parquet or source.head):
        return "the file is empty."
    if nature := _text_format(source) or _table_kind(source):
        return f"this is {nature}"
    first_line = source.head.partition("\n")[0][:60]
    begins = f' (it begins "{first_line}")' if first_line and first_line.isprintable() else ""
    return f"the format is not known{begins}. Expected {expected}."


def _table_kind(source: Source) -> str | None:
    """What a table is, to judge by its columns."""
    names = {*column_names(source, [name for telling, _ in _TABLES for name in telling])}
    return next((nature for telling, nature in _TABLES if names.issuperset(telling)), None)


def _packed_as(source: Source) -> str | None:
    return next((text for start, text in _STARTS.items() if source.content.startswith(start)), None)


def _text_format(source: Source) -> str | None:
    if re.search(r"<html|<!doctype html", source.head[:512], re.IGNORECASE):
        return "a web page, probably from a download that failed. Fetch the file again."
    if kinds := messages.declared_kinds(source):
        return _MESSAGES.get(kinds[0], f"a CCSDS {kinds[0]}, which catacc does not read.")
    if sp3.recognises(source):
        return f"an SP3 precise orbit, which serves as truth. {_TRUTH}"
    if crd.recognises(source):
        return f"a CRD file, which holds laser ranges and no orbit. {_OBSERVATIONS}"
    if sinex.recognises(source):
        return f"a SINEX file, which holds stations. {_SENSORS}"
    if tle.recognises(source) or reader.recognises(source):
        return f"a file of element sets or VCMs. {_VECTORS}"
    return None
