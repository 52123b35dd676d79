"""Scenario files, each of which may say only how it differs from another."""

import difflib
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, get_args

from pydantic import BaseModel, ValidationError

from catacc.exceptions import DataWarning, InputError
from catacc.formats.io.opening import open_source
from catacc.formats.io.toml import parse_toml
from catacc.simulation.scenario import SENSOR_TABLES, Scenario

DEFAULT = "default"
DEFAULT_FILE = Path(__file__).parent / "data" / "default.toml"
_BUILT_IN = {name: DEFAULT_FILE.with_stem(name) for name in (DEFAULT, "surveillance-network")}
_NO_NETWORK = "none"
"""As a ``base``: the default scenario without its sensors."""
_TABLES = {"catalog", "tasking", "truth", "noise", "fits"}
_CATALOG_FILES = ("element_sets", "object_table")
_EDITS = ("base", "remove")

ScenarioArgument: TypeAlias = Scenario | str | PathLike[str]


class _File(NamedTuple):
    path: Path | None
    text: str
    own_network: bool = False
    """It has no ``base`` or "none", and takes all but the network from the default."""

    def fault(self, reason: str, *names: str) -> InputError:
        """An error at the line of the last of ``names``, each sought after the one before it."""
        place, line = 0, None
        for name in names:
            pattern = re.compile(rf"^[^#\n]*?(?<![\w-])({re.escape(name)})(?![\w-])", re.MULTILINE)
            if found := pattern.search(self.text, place):
                place, line = found.start(), self.text.count("\n", 0, found.start()) + 1
        return InputError(reason, self.path, line)


def load_scenario(path: str | PathLike[str] | None = None, **changes: object) -> Scenario:
    """Load a scenario from a TOML file, or the default one, and apply changes to it.

    Parameters
    ----------
    path
        The scenario file, or the name of a built-in one: "surveillance-network", or "default",
        which None also gives.
    **changes
        Settings as a further file would give them. A dictionary changes part of a table, and
        ``remove`` lists the names of sensors to drop.

    Returns
    -------
    Scenario
        The checked scenario. A mistake raises ``InputError``, with its file and line.

    Examples
    --------
    >>> halved = load_scenario(remove=["Alder"], tasking={"scale": 0.5})
    >>> len(halved.sensors), halved.tasking.scale
    (24, 0.5)
    """
    content = _read(_located(path or DEFAULT, Path()), ())
    scenario = Scenario.model_validate(_changed(content, changes, _File(None, "")))
    names = {one.name for one in scenario.sensors}
    lost = {one.name: one for one in scenario.lost if one.name not in names}
    kept = tuple(lost.values()) if scenario.tasking.make_up else ()
    return scenario.model_copy(update={"lost": kept})


def as_scenario(given: ScenarioArgument) -> Scenario:
    return given if isinstance(given, Scenario) else load_scenario(given)


def scenario_files(name: str, folder: Path = Path()) -> list[Path]:
    """What a sound scenario is read from: its file, its bases, and their catalogs' files."""
    path = _located(name, folder)
    if path == DEFAULT_FILE:
        return [path]
    content = parse_toml(open_source(path).text, path)
    named = filter(None, map(content.get("catalog", {}).get, _CATALOG_FILES))
    own = [path, *(path.parent / Path(each).expanduser() for each in named)]
    parent = path.resolve().parent
    return [*own, *scenario_files(_base_name(content, parent), parent)]


def _located(name: str | PathLike[str], folder: Path) -> Path:
    path = folder / Path(name).expanduser()
    return path if path.is_file() or not isinstance(name, str) else _BUILT_IN.get(name, path)


def _base_name(content: Mapping[str, Any], folder: Path) -> Any:
    name = content.get("base", DEFAULT)
    return DEFAULT if name == _NO_NETWORK and not (folder / name).is_file() else name


def _read(path: Path, derived: tuple[Path, ...]) -> dict[str, Any]:
    """A file's content merged over its base. ``derived`` holds the files based on this one."""
    text = open_source(path).text
    content = parse_toml(text, path)
    implied = bool(content.keys() & SENSOR_TABLES and not content.keys() & _EDITS)
    declared = content.get("base", DEFAULT) != _base_name(content, path.resolve().parent)
    file = _File(path, text, implied or declared)
    catalog = content.get("catalog")
    for key in _CATALOG_FILES:
        if isinstance(catalog, dict) and isinstance(catalog.get(key), str):
            catalog[key] = (path.parent / Path(catalog[key]).expanduser()).absolute()
    base = {} if path == DEFAULT_FILE else _base(content, file, (*derived, path.resolve()))
    content.pop("base", None)
    merged = _changed(base, {"name": path.name.partition(".")[0], **content}, file)
    if implied and not content.keys() >= _TABLES:
        _warn_of_own_network(path, sum(len(merged[table]) for table in SENSOR_TABLES))
    return merged


def _warn_of_own_network(path: Path, sensors: int) -> None:
    its = "its one sensor is" if sensors == 1 else f"its {sensors} sensors are"
    message = (
        f'{path} has no base, so {its} the whole network. Start it with base = "{DEFAULT}" to '
        f'add to that network, or with base = "{_NO_NETWORK}" if this is meant.'
    )
    warnings.warn(message, DataWarning, stacklevel=4)


def _base(content: Mapping[str, Any], file: _File, derived: tuple[Path, ...]) -> dict[str, Any]:
    name = _base_name(content, derived[-1].parent)
    if not isinstance(name, str):
        raise file.fault(f'base cannot be {name!r}: name a scenario file, or "{DEFAULT}".', "base")
    path = _located(name, derived[-1].parent)
    if path.resolve() in derived:
        raise file.fault(f"{name} is itself based on this scenario.", "base")
    if not path.is_file():
        built_in = " or ".join(f'"{one}"' for one in _BUILT_IN)
        raise file.fault(f"there is no file {path}. Name one, or {built_in}.", "base")
    base = _read(path, derived)
    return {
        key: value for key, value in base.items() if not (file.own_network and key in SENSOR_TABLES)
    }


def _changed(base: Mapping[str, Any], changes: Mapping[str, Any], file: _File) -> dict[str, Any]:
    if "lost" in changes:
        raise file.fault('there is no setting lost. Write remove = ["Name"].', "lost")
    content = _without(base, changes.get("remove", []), file)
    for key, value in changes.items():
        if key in SENSOR_TABLES:
            content[key] = _with_sensors(content.get(key, []), value, key, file)
        elif isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            fixed = {"dynamic_span": False} if key == "fits" and "span_d" in value else {}
            content[key] = {**base[key], **fixed, **value}
        elif key != "remove":
            content[key] = value
    _check(content, file)
    return content


def _without(base: Mapping[str, Any], names: object, file: _File) -> dict[str, Any]:
    known = [sensor["name"] for kind in SENSOR_TABLES for sensor in base.get(kind, [])]
    removed = names if isinstance(names, list | tuple) else [names]
    if unknown := [name for name in removed if name not in known]:
        reason = f'there is no sensor "{unknown[0]}" to remove.{_nearest(str(unknown[0]), known)}'
        raise file.fault(reason, "remove")
    kept = {
        k: [one for one in base.get(k, []) if one["name"] not in removed] for k in SENSOR_TABLES
    }
    sensors = Scenario.model_validate(base).sensors if removed else ()
    lost = (*base.get("lost", ()), *(one for one in sensors if one.name in removed))
    return {**base, **kept, "lost": lost}


def _with_sensors(
    known: Sequence[Mapping[str, Any]], given: object, kind: str, file: _File
) -> list[Mapping[str, Any]]:
    """The sensors of one kind: a given one changes the known one of its name, or else is added."""
    if not isinstance(given, list | tuple) or not all(isinstance(one, Mapping) for one in given):
        raise file.fault(f"write each {kind} under [[{kind}]], with two brackets.", kind)
    sensors, seen = {one["name"]: one for one in known}, set()
    for one in given:
        if not isinstance(name := one.get("name"), str):
            raise file.fault(f'each {kind} needs a name, such as name = "North".', kind)
        if name in seen:
            raise file.fault(f'two sensors are named "{name}".', name)
        seen.add(name)
        sensors[name] = {**sensors.get(name, {}), **one}
    return list(sensors.values())


def _check(content: Mapping[str, Any], file: _File) -> None:
    try:
        scenario = Scenario.model_validate(content)
    except ValidationError as error:
        # A misspelt name also leaves the right one missing, and is the better thing to report.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise _explained(fault, content, file) from None
    names = [sensor.name for sensor in scenario.sensors]
    if not names:
        raise file.fault("the scenario has no sensor. Add a [[radar]], [[telescope]] or [[fence]].")
    if twice := [name for name in names if names.count(name) > 1]:
        raise file.fault(f'two sensors are named "{twice[0]}".', twice[0])


def _explained(fault: Mapping[str, Any], content: Mapping[str, Any], file: _File) -> InputError:
    """A validation error of pydantic's, restated with the setting's name, line and remedy."""
    place = fault["loc"]
    names = [part for part in place if isinstance(part, str)]
    setting, marks = ".".join(names), names
    if place[0] in SENSOR_TABLES and len(place) > 1:
        sensor = content[place[0]][place[1]]["name"]
        setting = " of ".join([*names[1:], f'the {place[0]} "{sensor}"'])
        marks = [sensor, *names[1:]]
    cause = fault["msg"].removeprefix("Value error, ")
    cause = f"{cause[0].lower()}{cause[1:]}"
    if fault["type"] == "extra_forbidden":
        reason = f"there is no setting {setting}.{_suggestion(names)}"
    elif fault["type"] == "missing":
        reason = f"{setting} is not given{'' if isinstance(place[-1], str) else ' in full'}."
        if place[0] in SENSOR_TABLES and file.own_network:
            reason += f' To change a sensor of another scenario, start with base = "{DEFAULT}".'
    elif isinstance(fault["input"], Mapping):
        reason = f"{setting}: {cause}."
    else:
        reason = f"{setting} cannot be {fault['input']!r}: {cause}."
    return file.fault(reason, *marks)


def _suggestion(names: Sequence[str]) -> str:
    """The nearest name in the same table, unless the name is right and its table is wrong."""
    model: type[BaseModel] = Scenario
    for name in names[:-1]:
        model = _sections(model)[name]
    if names[-1] in (*_EDITS, *Scenario.model_fields):
        return " It belongs at the top of the file, before any table."
    if names[0] not in SENSOR_TABLES or len(names) == 1:
        for section, other in _sections(Scenario).items():
            if names[-1] in other.model_fields and section not in SENSOR_TABLES:
                return f" It belongs under [{section}]."
    return _nearest(names[-1].lower(), [*model.model_fields, *(_EDITS if len(names) == 1 else ())])


def _sections(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    return {
        name: kind
        for name, field in model.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if isinstance(kind, type) and issubclass(kind, BaseModel)
    }


def _nearest(name: str, known: Iterable[str]) -> str:
    matches = difflib.get_close_matches(name, known, n=1, cutoff=0)
    return f" The nearest is {matches[0]}." if matches else ""
