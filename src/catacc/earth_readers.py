"""How ``orbits`` gets files of Earth data read, though ``formats`` lies above it.

The package's root passes the readers in. Each gives a table with a row for each day.
"""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd

READERS: dict[Literal["space_weather", "orientation"], Callable[[Path], "pd.DataFrame"]] = {}
