"""Where ``catacc fetch`` keeps CelesTrak's space weather and Earth orientation, and their use."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np
from platformdirs import user_data_path

from catacc.exceptions import EarthDataError
from catacc.orbits.earth._data_files import load

SPACE_WEATHER_FILE = "SW-All.csv"
EARTH_ORIENTATION_FILE = "EOP-All.csv"


class _Daily(Protocol):
    @property
    def last_measured(self) -> np.datetime64: ...


_Table = TypeVar("_Table", bound=_Daily)


def fetched_folder() -> Path:
    """The folder that ``CATACC_HOME`` names, or else the user's data folder. It may not exist."""
    if home := os.environ.get("CATACC_HOME"):
        return Path(home).expanduser().absolute()
    return user_data_path("catacc", appauthor=False)


def newest(installed: Path, fetched_name: str, read: Callable[[Path], _Table]) -> _Table:
    """The fetched file's table, unless the installed one is measured to a later day."""
    shipped, path = load(installed, read), fetched_folder() / fetched_name
    if not os.path.lexists(path):
        return shipped
    try:
        fetched = load(path, read)
    except EarthDataError as error:
        remedy = "This fetched file is damaged: delete it, and run `catacc fetch weather` again."
        raise EarthDataError(f"{error.reason} {remedy}", path, error.line) from None
    return fetched if fetched.last_measured >= shipped.last_measured else shipped
