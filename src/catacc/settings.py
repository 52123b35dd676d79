"""All settings, and the TOML file that holds them."""

import difflib
import os
import re
import sys
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field, PositiveFloat, ValidationError

from catacc.accuracy import ThinningSettings
from catacc.accuracy.requirements import Requirement
from catacc.curves import CurveSettings
from catacc.exceptions import InputError
from catacc.files import WAREHOUSE_SETTINGS
from catacc.formats.io.opening import open_source
from catacc.formats.io.toml import parse_toml
from catacc.section import Section

__all__ = ["Requirement", "Settings", "load_settings"]

_DATA_FILES = ("earth_orientation", "space_weather")


def _block_names(given: object) -> list[str]:
    names = [str(name) for name in (given if isinstance(given, list | tuple) else [given])]
    if not all(re.fullmatch(r"[a-z0-9-]+/[a-z0-9-]+", name) for name in names):
        raise ValueError(
            'name a block, like "slack-webhook/ops". An address belongs in CATACC_WEBHOOK_URL'
        )
    return list(dict.fromkeys(names))


class AlarmSettings(Section):
    """When a scheduled run raises an alarm, and who hears of it."""

    notify: Annotated[tuple[str, ...], BeforeValidator(_block_names)] = ()
    """Prefect notification blocks, each as ``type/name``."""
    max_age_h: PositiveFloat | None = None
    """A run fails if the newest epoch is older."""
    worse_ratio: float = Field(default=1.5, ge=1)
    """A class is worse if its errors have grown by significantly more than this factor."""
    recent_d: float = Field(default=3, gt=0, le=365)
    baseline_d: float = Field(default=14, gt=0, le=3650)


class RetentionSettings(Section):
    """The ``[retention]`` section: how long a warehouse keeps its vectors."""

    keep_d: float | None = Field(default=None, ge=14, le=36525)
    """Days of vectors to keep, back from the newest. None keeps all. Daily summaries stay."""


class Settings(ThinningSettings):
    """One attribute for each section of the file. ``Settings()`` has the defaults."""

    curves: CurveSettings = CurveSettings()
    retention: RetentionSettings = RetentionSettings()
    requirements: tuple[Requirement, ...] = ()
    alarms: AlarmSettings = AlarmSettings()


def load_settings(
    path: str | PathLike[str] | None = None, **overrides: Mapping[str, object]
) -> Settings:
    """Read a settings file, or take the defaults, and replace some values.

    Parameters
    ----------
    path
        A TOML file. None gives the defaults.
    **overrides
        For each section named, the values that replace the file's.

    Returns
    -------
    Settings
        Checked and frozen. A bad value raises InputError with its line.

    Examples
    --------
    >>> load_settings(errors={"horizons_h": [0, 24]}).errors.horizons_h
    (0.0, 24.0)
    """
    text = open_source(path).text if path else ""
    sections = parse_toml(text, path)
    if path and isinstance(files := sections.get("data"), dict):
        files |= {name: _beside(Path(path), files[name]) for name in _DATA_FILES if name in files}
    settings = _validated(sections, path, text)
    return _validated(_merged(sections, overrides), None, "") if overrides else settings


def warehouse_settings(
    warehouse: str | PathLike[str] | None,
    config: str | PathLike[str] | None = None,
    **overrides: Mapping[str, object],
) -> Settings:
    """As ``load_settings``, but with no ``config`` it names and reads the warehouse's file."""
    if not config and warehouse and os.path.lexists(own := Path(warehouse, WAREHOUSE_SETTINGS)):
        print(f"Using the settings in {own}", file=sys.stderr, flush=True)
        config = own
    return load_settings(config, **overrides)


def _merged(sections: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    return dict(sections) | {
        name: _merged(sections.get(name, {}), value) if isinstance(value, Mapping) else value
        for name, value in changes.items()
    }


def _beside(settings_file: Path, file: object) -> object:
    if not isinstance(file, str):
        return file
    return (settings_file.parent / Path(file).expanduser()).absolute()


def _validated(sections: dict[str, Any], path: str | PathLike[str] | None, text: str) -> Settings:
    try:
        return Settings.model_validate(sections)
    except ValidationError as error:
        fault = error.errors()[0]
    names = [part for part in fault["loc"] if isinstance(part, str)]
    if fault["type"] == "extra_forbidden":
        reason = f"there is no setting {'.'.join(names)}. {_suggestion(names)}"
    elif fault["type"] == "missing":
        reason = f"each of [[{names[0]}]] needs {names[-1]}."
    else:
        cause = fault["msg"].removeprefix("Value error, ")
        given = "that" if names[-1] == "notify" else repr(fault["input"])  # It may be a secret.
        reason = f"{'.'.join(names)} cannot be {given}: {cause[0].lower()}{cause[1:]}"
        reason = f"{reason.rstrip('.')}."
    raise InputError(reason, path, _line_of(names[-1], text))


def _suggestion(names: list[str]) -> str:
    known = _places()
    if names[0] == "requirements":
        known = {name: f"{name} under [[requirements]]" for name in Requirement.model_fields}
    (nearest,) = difflib.get_close_matches(names[-1].lower(), known, n=1, cutoff=0)
    own = f' For a label of your own, write labels = {{ {names[-1]} = "..." }}.'
    return f"The nearest is {known[nearest]}.{own * (names[0] == 'requirements')}"


def _places() -> dict[str, str]:
    """How to write each name. Where two sections share one, the less deeply nested has it."""
    places: dict[str, str] = {}
    sections: list[tuple[type[BaseModel], str]] = [(Settings, "")]
    for section, within in sections:
        for name, field in section.model_fields.items():
            path = f"{within}.{name}".lstrip(".")
            if is_section := isinstance(field.default, BaseModel):
                sections.append((type(field.default), path))
            plain = within and not is_section
            places.setdefault(name, f"{name} under [{within}]" if plain else f"[{path}]")
    return places


def _line_of(name: str, text: str) -> int | None:
    found = re.search(rf"^[ \t]*\[?(\w+\.)?{re.escape(name)}\s*[=\]]", text, re.MULTILINE)
    return text.count("\n", 0, found.start()) + 1 if found else None
