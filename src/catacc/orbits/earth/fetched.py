"""Where ``catacc fetch`` keeps CelesTrak's space weather and Earth orientation."""

import os
from pathlib import Path

from platformdirs import user_data_path

SPACE_WEATHER_FILE = "SW-All.csv"
EARTH_ORIENTATION_FILE = "EOP-All.csv"


def fetched_folder() -> Path:
    """The folder that ``CATACC_HOME`` names, or else the user's data folder. It may not exist."""
    if home := os.environ.get("CATACC_HOME"):
        return Path(home).expanduser().absolute()
    return user_data_path("catacc", appauthor=False)
