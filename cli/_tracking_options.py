"""The options and input that ``determine`` and ``thin`` share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from catacc import InputError
from catacc.units import parse_hours

if TYPE_CHECKING:
    import pandas as pd

    from catacc.orbits import DataSettings

Sensors = Annotated[
    list[Path], typer.Option(metavar="PATH", help="Sensor tables, or SINEX stations.")
]
Guess = Annotated[
    list[Path] | None,
    typer.Option(metavar="PATH", help="Element sets or vectors; by default, orbits are found."),
]
Every = Annotated[str, typer.Option(metavar="1d", help="The time between updates.")]


def read_tables(
    paths: list[Path], sensors: list[Path], guesses: list[Path], data: "DataSettings"
) -> tuple["pd.DataFrame", "pd.DataFrame", "pd.DataFrame"]:
    import pandas as pd

    from catacc.cli._rows import report_rejected
    from catacc.formats import read_observations, read_sensors, read_vectors

    observed, placed = read_observations(paths, data), read_sensors(sensors)
    guessed = [read_vectors(guesses, data)] if guesses else []
    for reading in (observed, placed, *guessed):
        report_rejected(reading.rejected)
    return observed.records, placed.records, guessed[0].records if guessed else pd.DataFrame()


def sort_paths(
    paths: list[Path], sensors: list[Path], data: "DataSettings"
) -> tuple[list[Path], list[Path]]:
    """The paths of observations and of sensors. Of ``--sensors a b``, the parser misplaces b."""
    strays = [path for path in paths[1:] if _holds_only_sensors(path, sensors, data)]
    return [path for path in paths if path not in strays], [*sensors, *strays]


def _holds_only_sensors(path: Path, sensors: list[Path], data: "DataSettings") -> bool:
    from catacc.formats import read_observations, read_sensors

    def readable(read: Callable[[], object]) -> bool:
        try:
            read()
        except InputError:
            return False
        return True

    return not readable(lambda: read_observations(path, data)) and readable(
        lambda: read_sensors([*sensors, path])
    )


def parse_span_days(text: str) -> float | None:
    return None if text.strip().lower() == "auto" else parse_days(text)


def parse_days(text: str) -> float:
    return parse_hours(text) / 24
