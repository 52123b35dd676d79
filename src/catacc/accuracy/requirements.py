"""What a catalog's keeper asks of it: the ``[[requirements]]`` of the settings."""

from collections.abc import Iterable, Mapping
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, PositiveFloat

from catacc.arrays import FloatArray
from catacc.classes.labels import parse_edr_group, parse_mix, parse_regime
from catacc.section import Section
from catacc.units import format_length

_CLASS_LABELS = {"series": "{}", "regime": "{}", "edr_group": "EDR {}", "mix": "mix {}"}


class Requirement(Section):
    """A limit on a percentile of the errors at one horizon. A key left out takes in all values."""

    series: str | None = None
    regime: Annotated[str, BeforeValidator(lambda value: parse_regime(str(value)))] | None = None
    edr_group: Annotated[str, BeforeValidator(lambda value: parse_edr_group(str(value)))] | None = (
        None
    )
    mix: Annotated[int, BeforeValidator(lambda value: parse_mix(str(value)))] | None = None
    horizon_h: float = Field(ge=0)
    percentile: float = Field(default=50, gt=0, lt=100)
    limit_m: PositiveFloat
    last_days: float | None = Field(default=None, gt=0, le=36500)
    """Judge only the vectors of so many days before the newest."""

    @property
    def selection(self) -> dict[str, str | int]:
        """The columns, and their values, that pick the class."""
        return self.model_dump(include=set(_CLASS_LABELS), exclude_none=True)

    @property
    def label(self) -> str:
        """The requirement in words, such as "LEO: 50 % within 100 m at 18 h"."""
        which = ", ".join(
            _CLASS_LABELS[name].format(value) for name, value in self.selection.items()
        )
        limit = f"{self.percentile:g} % within {format_length(self.limit_m)}"
        when = f", last {self.last_days:g} d" if self.last_days else ""
        return f"{which or 'All objects'}{when}: {limit} at {self.horizon_h:g} h"

    def covers(self, rows: pd.DataFrame) -> pd.Series:
        """Tell which rows are of the requirement's class.

        Parameters
        ----------
        rows
            A table with the columns that ``selection`` names.

        Returns
        -------
        Series
            True for each row that the requirement covers.
        """
        covered = pd.Series(True, index=rows.index)
        for name, value in self.selection.items():
            covered &= rows[name] == value
        return covered


def check_requirement(
    requirement: Requirement, kinds: Iterable[tuple[Mapping[str, str], FloatArray]]
) -> list[dict[str, object]]:
    """A verdict for each kind of data, given as its keys and its errors in m; or else no data."""
    verdicts: list[dict[str, object]] = []
    for keys, errors_m in kinds:
        error_m = np.percentile(errors_m, requirement.percentile)
        status = "met" if error_m <= requirement.limit_m else "missed"
        share = np.mean(errors_m <= requirement.limit_m)
        figures = {"vectors": len(errors_m), "error_m": error_m, "share_within": share}
        verdicts.append({**keys, **figures, "status": status})
    stated = {"requirement": requirement.label, **requirement.model_dump(exclude={"series"})}
    return [verdict | stated for verdict in verdicts or [{"vectors": 0, "status": "no_data"}]]
