"""The sections of the settings that decide classes, reference orbits and errors."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PositiveFloat

from catacc._section import Section
from catacc.orbits import DataSettings, ForceSettings


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(low >= high for low, high in pairwise(values)):
        raise ValueError("each value must be above the one before")
    return values


def _in_order(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(set(values)))


_Edges = Annotated[
    tuple[PositiveFloat, ...], Field(min_length=10, max_length=10), AfterValidator(_rising)
]
_Spans = Annotated[tuple[PositiveFloat, ...], Field(min_length=11, max_length=11)]
_Horizon = Annotated[float, Field(ge=0, le=24 * 90)]


class ClassSettings(Section):
    """Regimes after Hejduk et al. (AAS 13-240); EDR bins and fit spans as NASA CARA has them."""

    leo_period_below_min: PositiveFloat = 225
    heo_eccentricity_from: float = Field(default=0.25, gt=0, lt=1)
    geo_period_from_min: PositiveFloat = 1300
    geo_period_to_min: PositiveFloat = 1800
    geo_inclination_below_deg: PositiveFloat = 15
    edr_edges_w_kg: _Edges = (1e-7, 6e-4, 1e-3, 1.5e-3, 2e-3, 3e-3, 6e-3, 9e-3, 0.015, 0.05)
    """The upper edges, inclusive, of bins 0 to 9."""
    shortest_span_d: _Spans = (14, 3.5, 1.5, 1.5, 1.5, 1.5, 1.25, 1.25, 1.25, 1.25, 1.25)
    longest_span_d: _Spans = (30, 18, 17, 15, 14, 12, 11, 10, 8, 8, 7)
    """By bin. Bin 0's is a limit on a span that grows with the period."""


class ReferenceSettings(Section):
    method: Literal["refit", "overlap"] = "refit"
    """For element sets. Precision vectors always have ``overlap``."""
    refit_window_d: float = Field(default=6, ge=0.5, le=60)
    refit_deep_space_window_d: float = Field(default=60, ge=0.5, le=120)
    refit_poor_above: PositiveFloat = 1.7
    """A refit's RMS residual, in units of SGP4's usual error, above which it is not used."""
    element_set_reach_d: PositiveFloat = 3
    """How far either side of its epoch an element set may serve as the reference."""
    manoeuvre_ratio: float = Field(default=5, gt=1)
    """How many times the object's usual jump in energy a manoeuvre must exceed."""


class ErrorSettings(Section):
    horizons_h: Annotated[tuple[_Horizon, ...], Field(min_length=1), AfterValidator(_in_order)] = (
        0.0,
        18.0,
        72.0,
    )


class EvaluationSettings(Section):
    """All that decides a vector's class and its errors."""

    classes: ClassSettings = ClassSettings()
    reference: ReferenceSettings = ReferenceSettings()
    errors: ErrorSettings = ErrorSettings()
    forces: ForceSettings = ForceSettings()
    data: DataSettings = DataSettings()
