"""The settings of curve fitting."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from catacc.section import Section

Percentile = Annotated[float, Field(gt=0, lt=100)]
PowerExponent = Annotated[float, Field(ge=-10, le=10)]
EFoldings = Annotated[float, Field(gt=0, le=50)]


class CurveSettings(Section):
    """Settings for turning errors into points, and points into curves.

    Parameters
    ----------
    percentiles
        The percentiles of the errors to fit. Each gives one dataset for each sample.
    min_vectors
        Vectors needed for a point at a percentile between 10 and 90.
    min_vectors_extreme
        Vectors needed for a point at any other percentile, such as the 95th.
    min_points
        Points needed to fit a dataset; 15 in Hejduk (2008).
    max_points
        A dataset that would have more points is merged further, most of all in its tail.
    power_exponent_bounds
        The least and greatest exponent of the power forms.
    max_decay_e_foldings
        How far an exponential term may fall from the first point to the third, in e-foldings.
    max_growth_e_foldings
        How far an exponential term may rise from the first point to the last, in e-foldings.
    resamples
        Bootstrap resamples behind each confidence band.
    confidence
        The level of the bands and of the bias tests.
    seed
        Seeds the resampling, together with each dataset's keys.

    Examples
    --------
    >>> CurveSettings(percentiles=[50, 68]).percentiles
    (50.0, 68.0)
    """

    percentiles: tuple[Percentile, ...] = Field(default=(50.0, 95.0), min_length=1)
    min_vectors: int = Field(default=10, ge=1)
    min_vectors_extreme: int = Field(default=40, ge=1)
    min_points: int = Field(default=15, ge=6)
    max_points: int = Field(default=500, ge=6)
    power_exponent_bounds: tuple[PowerExponent, PowerExponent] = (-4.0, 2.0)
    max_decay_e_foldings: EFoldings = 6.0
    max_growth_e_foldings: EFoldings = 5.0
    resamples: int = Field(default=200, ge=20)
    confidence: float = Field(default=0.95, gt=0, lt=1)
    seed: int = Field(default=0, ge=0)

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if len(set(self.percentiles)) < len(self.percentiles):
            raise ValueError("percentiles must differ from each other")
        if self.power_exponent_bounds[0] >= self.power_exponent_bounds[1]:
            raise ValueError("power_exponent_bounds must be the lower bound, then the higher")
        if self.max_points < self.min_points:
            raise ValueError("max_points must be at least min_points")
        return self


def vectors_needed(settings: CurveSettings, percentile: float) -> int:
    """Vectors that a point needs: more far from the median, where few of them decide it."""
    return settings.min_vectors if 10 < percentile < 90 else settings.min_vectors_extreme
