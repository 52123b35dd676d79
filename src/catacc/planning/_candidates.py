"""The sensors that could be bought: one at each site of a grid over land, or a user's list."""

import difflib
import statistics
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from pydantic import ValidationError

from catacc.exceptions import DataWarning, InputError
from catacc.formats.io.cells import all_column_names
from catacc.formats.io.opening import open_source
from catacc.formats.tables.table import Table
from catacc.planning.land import land_grid
from catacc.simulation.scenario import Radar, Scenario, Steered, Telescope

MODELS: dict[str, type[Steered]] = {"radar": Radar, "telescope": Telescope}
_SPACING_DEG = 12
_PLACE = ("name", "lat_deg", "lon_deg", "height_m")
_REFERENCES = ("reference_range_km", "reference_rcs_m2")
_SETTINGS = list(dict.fromkeys(name for model in MODELS.values() for name in model.model_fields))
_COLUMNS = [*_SETTINGS, "kind", "cost"]


class Candidate(NamedTuple):
    sensor: Steered
    cost: float | None
    properties: str
    """Where the sensor's settings come from, in words."""


def on_grid(scenario: Scenario, kinds: list[str]) -> list[Candidate]:
    """A typical sensor of each kind at each site of the grid."""
    return [
        _candidate(scenario, kind, {"name": _name(kind, lat, lon), "lat_deg": lat, "lon_deg": lon})
        for kind in kinds
        for lat, lon in land_grid(_SPACING_DEG)
    ]


def from_list(
    path: str | PathLike[str], scenario: Scenario, kinds: list[str], *, need_cost: bool
) -> list[Candidate]:
    """The sensors of these kinds in a table. A bad row is refused: it might have been the best."""
    path, candidates = Path(path), []
    names = {sensor.name for sensor in scenario.sensors}
    for row in _read_rows(path, need_cost):
        line, cost = row.pop("line"), row.pop("cost", None)
        kind = row.pop("kind", kinds[0] if len(kinds) == 1 else "").lower()
        if kind not in MODELS:
            raise InputError(f'kind is "{kind}". Write radar or telescope.', path, line)
        if kind not in kinds:
            continue
        row.setdefault("name", _name(kind, row["lat_deg"], row["lon_deg"]))
        if row["name"] in names:
            reason = f'the scenario or the list has a sensor "{row["name"]}" already. Rename this.'
            raise InputError(reason, path, line)
        names.add(row["name"])
        try:
            candidates.append(_candidate(scenario, kind, row)._replace(cost=cost))
        except ValidationError as error:
            raise InputError(_explained(error, kind), path, line) from None
    if not candidates:
        raise InputError(f"it lists no {' or '.join(kinds)}.", path)
    return candidates


def typical_settings(scenario: Scenario, kind: str) -> dict[str, Any]:
    """The lower median of each setting among a scenario's sensors of one kind, but for biases."""
    sensors = [one.model_dump() for one in scenario.sensors if type(one) is MODELS[kind]]
    typical = {}
    for name in MODELS[kind].model_fields:
        if name in (*_PLACE, "azimuth_deg") or "bias" in name or "systematic" in name:
            continue
        values = [one[name] for one in sensors if one[name] is not None]
        if 2 * len(values) > len(sensors):
            typical[name] = statistics.median_low(values)
    if "reference_range_km" in typical:
        # The two references mean something only as a pair.
        pairs = [{name: one[name] for name in _REFERENCES} for one in sensors]
        pairs = sorted((one for one in pairs if one["reference_range_km"]), key=_sensitivity)
        typical |= pairs[(len(pairs) - 1) // 2]
    return typical


def _sensitivity(references: Mapping[str, float]) -> float:
    return references["reference_range_km"] ** 4 / references["reference_rcs_m2"]


def _candidate(scenario: Scenario, kind: str, given: Mapping[str, Any]) -> Candidate:
    """A sensor with the settings given, and otherwise typical. A sector faces the equator."""
    typical = typical_settings(scenario, kind)
    facing = {"azimuth_deg": 180 if given["lat_deg"] > 0 else 0}
    origin = f"typical of the scenario's {kind}s" if typical else f"the defaults of a {kind}"
    if listed := [name for name in given if name not in _PLACE]:
        origin = f"{', '.join(listed)} from the list, and the rest {origin}"
    return Candidate(MODELS[kind].model_validate({**typical, **facing, **given}), None, origin)


def _name(kind: str, lat_deg: float, lon_deg: float) -> str:
    north, east = "NS"[lat_deg < 0], "EW"[lon_deg < 0]
    return f"{kind.capitalize()} {abs(lat_deg):g}{north} {abs(lon_deg):g}{east}"


def _read_rows(path: Path, need_cost: bool) -> list[dict[str, Any]]:
    """Each row's ``line`` and the cells that are not empty."""
    source = open_source(path)
    required = ["lat_deg", "lon_deg", *(["cost"] if need_cost else [])]
    headings = all_column_names(source, _COLUMNS)
    if not set(required) <= set(headings):
        raise InputError(f"a list of sites needs the columns {', '.join(required)}.", path)
    for name in (name for name in headings if name and name not in _COLUMNS):
        meant = difflib.get_close_matches(name, _COLUMNS, n=1)
        hint = f" Should it be {meant[0]}?" if meant else ""
        warnings.warn(f"{path}: the column {name} is not read.{hint}", DataWarning, stacklevel=4)
    try:
        table = Table.of(source, _COLUMNS)
        columns = {
            name: (table.texts if name in ("name", "kind") else table.numbers)(
                name, name in required
            )
            for name in _COLUMNS
            if name in table
        }
    except InputError as error:
        raise InputError(error.reason, path, error.line) from None
    if "cost" in columns:
        table.reject(columns["cost"] <= 0, "cost must be above 0.")
    rows, rejections = table.found(columns)
    if rejections:
        first = min(rejections, key=lambda one: one.line or 0)
        raise InputError(first.reason, path, first.line)
    return [
        {str(name): value for name, value in row.items() if pd.notna(value)}
        for row in rows.to_dict("records")
    ]


def _explained(error: ValidationError, kind: str) -> str:
    fault = error.errors()[0]
    cause = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        return f"a {kind} has no {fault['loc'][0]}. Leave that cell empty."
    if not fault["loc"]:
        return f"{cause}."
    return f"{fault['loc'][0]} cannot be {fault['input']!r}: {cause[0].lower()}{cause[1:]}."
