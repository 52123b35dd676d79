"""What a catalog's keeper asks of it: the ``[[requirements]]`` of the settings."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from catacc.accuracy.scales import FEWEST_TO_JUDGE, worst_scale
from catacc.arrays import FloatArray
from catacc.classes.groups import parse_height, parse_object_type
from catacc.classes.labels import parse_behaviour, parse_edr_group, parse_mix, parse_regime
from catacc.columns import OBJECT_COLUMNS
from catacc.formats.io.delimited import column_name
from catacc.section import Section
from catacc.units import format_length

_KIND = ["series", "theory", "reference"]
_OF_VECTORS = ("series", "regime", "edr_group", "mix", "behaviour")
_OF_OBJECTS = ("object_type", "constellation", "height", "owner", "size")
_PREFIXES = {
    **dict.fromkeys(["series", "regime", "behaviour", "object_type", "constellation"], ""),
    "edr_group": "EDR ",
}


def _labels(given: dict[str, str | int | bool]) -> dict[str, str | int | bool]:
    """With their names as an object table's columns get them."""
    labels = {column_name(name): value for name, value in given.items()}
    if built_in := sorted(set(labels) & set(OBJECT_COLUMNS)):
        raise ValueError(f"{built_in[0]} is not a label of your own. Write it outside labels")
    return labels


class Requirement(Section):
    """A limit on a percentile of the errors at one horizon, or on the covariances up to it.

    A key left out takes in all values.
    """

    series: str | None = None
    regime: Annotated[str, BeforeValidator(lambda value: parse_regime(str(value)))] | None = None
    edr_group: Annotated[str, BeforeValidator(lambda value: parse_edr_group(str(value)))] | None = (
        None
    )
    mix: Annotated[int, BeforeValidator(lambda value: parse_mix(str(value)))] | None = None
    horizon_h: float = Field(ge=0)
    percentile: float = Field(default=50, gt=0, lt=100)
    limit_m: PositiveFloat | None = None
    last_days: float | None = Field(default=None, gt=0, le=36500)
    """Judge only the vectors of so many days before the newest."""
    behaviour: Annotated[str, AfterValidator(parse_behaviour)] | None = None
    object_type: Annotated[str, AfterValidator(parse_object_type)] | None = None
    constellation: str | None = None
    height: Annotated[str, BeforeValidator(lambda value: parse_height(str(value)))] | None = None
    owner: str | None = None
    size: str | None = None
    labels: Annotated[dict[str, str | int | bool], AfterValidator(_labels)] | None = None
    """The value that each of some columns of an object table must have."""
    include_manoeuvres: bool = True
    """Whether errors across a manoeuvre count, as they do for the catalog's users."""
    scale_within: float | None = Field(default=None, gt=1)
    """In place of ``limit_m``: the factor by which the sigmas may be too small or too large, in
    each direction and at each age up to the horizon."""

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if (self.limit_m is None) == (self.scale_within is None):
            raise ValueError("a requirement needs limit_m or scale_within, and not both")
        return self

    @property
    def selection(self) -> dict[str, str | int]:
        """The columns, and their values, that pick the class."""
        return {**self.vector_selection, **self.object_selection}

    @property
    def vector_selection(self) -> dict[str, str | int]:
        """The part of ``selection`` that names columns of the table ``errors``."""
        return self.model_dump(include=set(_OF_VECTORS), exclude_none=True)

    @property
    def object_selection(self) -> dict[str, str]:
        """The part of ``selection`` that names columns of the table ``objects``."""
        built_in = self.model_dump(include=set(_OF_OBJECTS), exclude_none=True)
        return built_in | {name: str(value) for name, value in (self.labels or {}).items()}

    @property
    def label(self) -> str:
        """The requirement in words, such as "LEO: 50 % within 100 m at 18 h"."""
        which = ", ".join(
            f"{_PREFIXES.get(name, name + ' ')}{value}" for name, value in self.selection.items()
        )
        limit = (
            f"{self.percentile:g} % within {format_length(self.limit_m)} at"
            if self.limit_m
            else f"sigmas right within a factor of {self.scale_within:g} up to"
        )
        when = f", last {self.last_days:g} d" if self.last_days else ""
        when += "" if self.include_manoeuvres else ", without manoeuvres"
        return f"{which or 'All objects'}{when}: {limit} {self.horizon_h:g} h"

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
        for name, value in self.vector_selection.items():
            covered &= rows[name] == value
        for name, text in self.object_selection.items():
            covered &= is_named(rows[name], text)
        return covered


def is_named(values: pd.Series, name: str) -> pd.Series:
    """Which values are ``name``, whatever their case."""
    return values.astype("str").str.casefold() == name.strip().casefold()


def check_requirement(
    requirement: Requirement, kinds: Iterable[tuple[Mapping[str, str], FloatArray, FloatArray]]
) -> list[dict[str, object]]:
    """A verdict for each series, which is that of its worst kind of data; or else no data.

    A kind is given as its keys, its errors in m, and its errors across a manoeuvre.
    """
    found = ((keys, _verdict(requirement, *errors_m)) for keys, *errors_m in kinds)
    return _by_series(requirement, found)


def check_realism(requirement: Requirement, normalised: pd.DataFrame) -> list[dict[str, object]]:
    """As ``check_requirement``, for one on covariances and the normalised errors of its class."""
    rows = normalised[normalised["horizon_h"] <= requirement.horizon_h]
    rows = rows if requirement.include_manoeuvres else rows[~rows["across_manoeuvre"]]
    kinds = rows.groupby(_KIND, observed=True)
    found = (
        ({name: own[name].iloc[0] for name in _KIND}, _realism_verdict(requirement, own))
        for _, own in kinds
    )
    return _by_series(requirement, sorted(found, key=lambda one: tuple(one[0].values())))


def _realism_verdict(requirement: Requirement, rows: pd.DataFrame) -> dict[str, Any]:
    """The figures of one kind of data; none if too few of its errors reach the horizon."""
    if (rows["horizon_h"] == requirement.horizon_h).sum() < FEWEST_TO_JUDGE:
        return {}
    worst = worst_scale(rows)
    worst["badness"] = max(worst["scale"], 1 / worst["scale"])
    return {"status": "met" if worst["badness"] <= requirement.scale_within else "missed", **worst}


def _by_series(
    requirement: Requirement, found: Iterable[tuple[Mapping[str, str], dict[str, Any]]]
) -> list[dict[str, object]]:
    by_series = defaultdict(list)
    for keys, verdict in found:
        if verdict:
            by_series[keys["series"]].append({**keys, **verdict})
    verdicts = []
    for own in by_series.values():
        missed = [f"{one['theory']}, {one['reference']}" for one in own if one["status"] != "met"]
        worst = max(own, key=lambda one: one["error_m" if requirement.limit_m else "badness"])
        verdicts.append({**worst, "missed_by": "; ".join(missed) or None})
    stated = {"requirement": requirement.label, **requirement.model_dump(exclude={"series"})}
    stated["labels"] = json.dumps(requirement.labels) if requirement.labels else None
    stated["percentile"] = requirement.percentile if requirement.limit_m else None
    return [verdict | stated for verdict in verdicts or [{"vectors": 0, "status": "no_data"}]]


def _verdict(requirement: Requirement, ok_m: FloatArray, across_m: FloatArray) -> dict[str, Any]:
    """The figures of one kind of data; none if it has no error that counts."""

    def percentile_m(errors_m: FloatArray) -> float:
        return float(np.percentile(errors_m, requirement.percentile)) if len(errors_m) else np.nan

    all_m = np.concatenate([ok_m, across_m]) if len(across_m) else ok_m
    judged_m = all_m if requirement.include_manoeuvres else ok_m
    if not len(judged_m) or requirement.limit_m is None:
        return {}
    without_m = percentile_m(ok_m)
    with_m = percentile_m(all_m) if len(across_m) else without_m
    error_m = with_m if requirement.include_manoeuvres else without_m
    return {
        "status": "met" if error_m <= requirement.limit_m else "missed",
        "vectors": len(judged_m),
        "error_m": error_m,
        "share_within": np.mean(judged_m <= requirement.limit_m),
        "manoeuvre_vectors": len(across_m),
        "with_manoeuvres_m": with_m,
        "without_manoeuvres_m": without_m,
    }


def finding(check: pd.Series) -> str:
    """What a row of the table ``requirements`` found, in words."""
    if pd.isna(scale := check.get("scale")):
        return format_length(check["error_m"])
    return f"a scale of {scale:.3g} ({check['scale_direction']}, {check['scale_age_h']:g} h)"
