"""The ``[classes]`` section of the settings."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field, PositiveFloat

from catacc.section import Section


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(low >= high for low, high in pairwise(values)):
        raise ValueError("each value must be above the one before")
    return values


_Edges = Annotated[
    tuple[PositiveFloat, ...], Field(min_length=10, max_length=10), AfterValidator(_rising)
]
_Spans = Annotated[tuple[PositiveFloat, ...], Field(min_length=11, max_length=11)]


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
