"""Options and inputs of the commands that fit orbits to observations."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from catacc import InputError

if TYPE_CHECKING:
    import pandas as pd

    from catacc.orbits import DataSettings

ESTIMATORS = "least-squares, filter, l1, central, projective, projective-l1, combined"

Sensors = Annotated[
    list[Path], typer.Option(metavar="PATH", help="Sensor tables, or SINEX stations.")
]
Guess = Annotated[
    list[Path], typer.Option(metavar="PATH", help="Element sets or vectors to start from.")
]
Every = Annotated[str, typer.Option(metavar="1d", help="The time between updates.")]


def read_tables(
    paths: list[Path], sensors: list[Path], guesses: list[Path], data: "DataSettings"
) -> tuple["pd.DataFrame", "pd.DataFrame", "pd.DataFrame"]:
    import pandas as pd

    from catacc.cli._files import report_rejected
    from catacc.formats import read_observations, read_sensors, read_vectors

    # Of "--sensors a b", the parser gives b to the observations.
    strays = [path for path in paths[1:] if _holds_only_sensors(path, sensors, data)]
    observed = read_observations([path for path in paths if path not in strays], data)
    placed = read_sensors([*sensors, *strays])
    guessed = [read_vectors(guesses, data)] if guesses else []
    for reading in (observed, placed, *guessed):
        report_rejected(reading.rejected)
    return observed.records, placed.records, guessed[0].records if guessed else pd.DataFrame()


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


def span_days(text: str) -> float | None:
    return None if text.strip().lower() == "auto" else days(text)


def days(text: str) -> float:
    from catacc.units import parse_hours

    return parse_hours(text) / 24
