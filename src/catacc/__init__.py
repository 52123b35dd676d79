"""How accurate is a space-object catalog, and how accurate would it be with other tracking?

The public interface is what each package lists in ``__all__``. All else is internal, and a module
whose name starts with an underscore is not even imported by another package.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from catacc.earth_readers import READERS
from catacc.exceptions import CataccError, DataWarning, InputError

if TYPE_CHECKING:
    import pandas as pd

__version__ = "0.1.0"
__all__ = ["CataccError", "DataWarning", "InputError", "__version__"]


def _read_space_weather(path: Path) -> "pd.DataFrame":
    from catacc.formats.earth import space_weather

    return space_weather.read(path)


def _read_orientation(path: Path) -> "pd.DataFrame":
    from catacc.formats.earth import orientation

    return orientation.read(path)


READERS["space_weather"] = _read_space_weather
READERS["orientation"] = _read_orientation
