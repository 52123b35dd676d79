"""The formats that catacc reads. A new one is a module and a line in FORMATS."""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple, Protocol, TypeAlias

import pandas as pd

from catacc.columns import STATE
from catacc.exceptions import InputError
from catacc.formats._foreign import ORIENTATION, WEATHER, binary_nature, text_nature
from catacc.formats.cards import b3, iod
from catacc.formats.ccsds import cdm, messages, ocm, oem, omm, opm, tdm
from catacc.formats.ccsds.ocm_trajectories import Trajectories
from catacc.formats.element_sets import in_cells, tle
from catacc.formats.ephemerides import cpf, itc
from catacc.formats.ephemerides.records import AsTruth, AsVectors, IssueReader
from catacc.formats.geodesy import crd, sinex, sp3
from catacc.formats.io.cells import column_names
from catacc.formats.io.found import Found, Rejection, joined
from catacc.formats.io.json import json_parts, json_rows
from catacc.formats.io.opening import Source
from catacc.formats.stk import reader as stk
from catacc.formats.tables import aliases, errors, objects, observations, sensors, truth, vectors
from catacc.formats.vcm import reader as vcm
from catacc.orbits import DataSettings

Holds: TypeAlias = Literal[
    "vectors", "truth", "observations", "sensors", "errors", "objects", "aliases"
]


class Reader(Protocol):
    """What a format's module defines."""

    def recognises(self, source: Source, /) -> bool: ...
    def read(self, source: Source, data: DataSettings | None, /) -> Found: ...


class Format(NamedTuple):
    """``description`` and ``signatures`` serve to tell a user who gave the file for something else.

    A table's ``signatures`` are sets of columns, any one of which shows what the table is.
    """

    name: str
    holds: Holds
    reader: Reader
    description: str
    signatures: Sequence[Collection[str]] = ()


def _ephemeris(name: str, module: IssueReader, description: str) -> tuple[Format, Format]:
    return (
        Format(name, "vectors", AsVectors(module), description),
        Format(name, "truth", AsTruth(module), description),
    )


# In the order tried where a file does not declare its format: an OMM may quote its set's two lines.
FORMATS = (
    Format("SP3", "truth", sp3, "an SP3 precise orbit, which serves as truth"),
    *_ephemeris("OEM", oem, "an OEM ephemeris"),
    *_ephemeris("Modified ITC", itc, "a Modified ITC ephemeris"),
    *_ephemeris("STK", stk, "an STK ephemeris (.e)"),
    *_ephemeris("CPF", cpf, "an ILRS prediction (CPF)"),
    Format("TDM", "observations", tdm, "a TDM, which holds tracking observations and no orbit"),
    Format("CRD", "observations", crd, "a CRD file, which holds laser ranges and no orbit"),
    Format("B3", "observations", b3, "a B3 file, which holds tracking observations and no orbit"),
    Format(
        "IOD", "observations", iod, "an IOD file, which holds optical observations and no orbit"
    ),
    Format("SINEX", "sensors", sinex, "a SINEX file, which holds stations"),
    Format("CDM", "vectors", cdm, "a CDM, which holds vectors"),
    Format("OCM", "vectors", ocm, "an OCM, which holds vectors"),
    Format("OCM", "vectors", AsVectors(Trajectories(beside_vector=True)), "an OCM"),
    Format("OCM", "truth", AsTruth(Trajectories(beside_vector=False)), "an OCM"),
    Format("OPM", "vectors", opm, "an OPM, which holds vectors"),
    Format("OMM", "vectors", omm, "an OMM, which holds vectors"),
    Format("VCM", "vectors", vcm, "a file of element sets or VCMs"),
    Format("a table of TLE lines", "vectors", in_cells, "a table of element sets"),
    Format("TLE", "vectors", tle, "a file of element sets or VCMs"),
    Format(
        f"a table with {', '.join(errors.REQUIRED)}",
        "errors",
        errors,
        "an error table",
        [errors.TELLING],
    ),
    Format(
        "a truth table",
        "truth",
        truth,
        "a table of precise orbits, which serves as truth",
        [("arc_start", "time")],
    ),
    Format(
        "an observation table",
        "observations",
        observations,
        "an observation table, which holds no orbit",
        [("object_id", "time", "sensor")],
    ),
    Format(
        "a sensor table",
        "sensors",
        sensors,
        "a sensor table",
        [("sensor", "lat_deg"), ("sensor", "x_m")],
    ),
    Format("a vector table", "vectors", vectors, "a vector table", [STATE, ("epoch", "x_km")]),
    Format(
        "a SATCAT, or a table with object_id and labels",
        "objects",
        objects,
        "a SATCAT, which holds no orbit",
        [("norad_cat_id", "ops_status_code"), ("norad_cat_id", "satname")],
    ),
    Format(
        "a table with id and number",
        "aliases",
        aliases,
        "a table of aliases",
        [tuple(aliases.ALIAS_COLUMNS)],
    ),
)

_ADVICE = {
    "vectors": "Give it to `assess` as a PATH, or to `determine` with --guess.",
    "truth": "Give it to `assess` with --truth.",
    "observations": "Give it to `determine`, `thin` or `screen` as a PATH.",
    "sensors": "Give it to `determine` or `thin` with --sensors.",
    "errors": "Give it to `fit`.",
    "objects": "Give it to `assess` with --objects.",
    "aliases": "Give it to `assess` or `thin` with --alias.",
}
_OTHER_TABLES = {
    ("offset_h", "time"): "a table of propagated states. Give the vectors that it came from.",
    ("cdm_id", "sat_1_id"): "a list of conjunctions with no states. Fetch the full CDMs.",
    ("mean_motion", "mean_anomaly"): f"a table of element sets. {_ADVICE['vectors']}",
    ("bsrn", "kp1"): WEATHER,
    ("f10_7_obs", "ap_avg"): WEATHER,
    ("mjd", "ut1_utc"): ORIENTATION,
    ("mjd", "x_pole"): ORIENTATION,
}
_OTHER_MESSAGES = {
    "AEM": "attitude ephemeris message",
    "APM": "attitude parameter message",
    "ACM": "attitude comprehensive message",
    "RDM": "re-entry data message",
}


def formats_in(source: Source, holds: Holds) -> list[Format]:
    """Each that a CCSDS file declares, for it may combine several; else the first that fits."""
    if binary_nature(source.content):
        return []
    wanted = [each for each in FORMATS if each.holds == holds]
    if declared := messages.declared_kinds(source):
        return [each for each in wanted if each.name in declared]
    return next(([each] for each in wanted if each.reader.recognises(source)), [])


def find_records(source: Source, holds: Holds, data: DataSettings | None = None) -> Found:
    """A file's records of one kind. If it has none, InputError says what it is instead."""
    of_each_kind = [source] if binary_nature(source.content) else json_parts(source)
    if len(of_each_kind) > 1 and any(formats_in(part, holds) for part in of_each_kind):
        return _from_mixed_json(of_each_kind, holds, data)
    if not (formats := formats_in(source, holds)):
        *names, last = dict.fromkeys(each.name for each in FORMATS if each.holds == holds)
        raise InputError(_why_unusable(source, f"{', '.join(names)} or {last}" if names else last))
    try:
        parts = [each.reader.read(source, data) for each in formats]
    except InputError:
        _refuse_lookalike(source)
        raise
    if all(part.rows.empty for part in parts):
        _refuse_lookalike(source)
    return parts[0] if len(parts) == 1 else joined(parts)


def _from_mixed_json(parts: list[Source], holds: Holds, data: DataSettings | None) -> Found:
    """The records that are wanted, and one rejection for those of each other kind."""
    found = []
    for part in parts:
        if formats := formats_in(part, holds):
            found.append(formats[0].reader.read(part, data))
            continue
        lines = [row.line for row in json_rows(part) if not isinstance(row, Rejection)]
        reason = f"records that are not {holds} were passed over: {len(lines):,}, from here on."
        found.append(Found(pd.DataFrame(), [Rejection(lines[0], reason)]))
    rows, rejections = joined(found)
    # Each part reports the same damage.
    return Found(rows, list({id(one): one for one in rejections}.values()))


def _refuse_lookalike(source: Source) -> None:
    """A reader that found nothing may have been misled by a line of another format."""
    if not messages.declared_kinds(source) and (nature := text_nature(source)):
        raise InputError(f"this is {nature}") from None


def _why_unusable(source: Source, expected: str) -> str:
    if nature := binary_nature(source.content):
        return f"this is {nature}"
    if not (source.is_parquet or source.head):
        return "the file is empty."
    if nature := _describe_text(source) or _describe_table(source):
        return f"this is {nature}"
    first_line = source.head.partition("\n")[0][:60]
    begins = f' (it begins "{first_line}")' if first_line and first_line.isprintable() else ""
    return f"the format is not known{begins}. Expected {expected}."


def _describe_text(source: Source) -> str | None:
    if kinds := messages.declared_kinds(source):
        name = f" ({_OTHER_MESSAGES[kinds[0]]})" if kinds[0] in _OTHER_MESSAGES else ""
        unknown = f"a CCSDS {kinds[0]}{name}, which catacc does not read."
        return next((_advice(each) for each in FORMATS if each.name == kinds[0]), unknown)
    if nature := text_nature(source):
        return nature
    # A message with no version line is known only by its keywords, which a table may share.
    certain = (each for each in FORMATS if not (each.signatures or messages.is_kind(each.name)))
    return next((_advice(each) for each in certain if each.reader.recognises(source)), None)


def _describe_table(source: Source) -> str | None:
    known = {tuple(columns): _advice(each) for each in FORMATS for columns in each.signatures}
    tables = _OTHER_TABLES | known
    names = {*column_names(source, [name for columns in tables for name in columns])}
    return next((text for columns, text in tables.items() if names.issuperset(columns)), None)


def _advice(found: Format) -> str:
    return f"{found.description}. {_ADVICE[found.holds]}"
