"""The ``[screening]`` section of the settings."""

from typing import Literal

from pydantic import Field, PositiveFloat, field_validator

from catacc.section import Section


class ScreeningSettings(Section):
    """What is fitted to raw ranges and range rates, and which residuals are too large.

    Attributes
    ----------
    basis
        ``auto`` is ``harmonics`` for a geosynchronous object, and ``powers`` of time for passes.
        ``components`` come from simulated orbits. ``baseline`` is the classic polynomial editing.
    window_h
        The span of a fit. By default it follows the orbit's angular rate and the data's density.
    terms
        The size of the basis. By default it follows the span. A sparse window has fewer.
    squared
        Fit the square of range, and range rate times range: both are smooth over a low pass.
    threshold
        A residual is flagged if it is as improbable as so many sigmas of Gaussian noise.
    range_floor_m, range_rate_floor_m_s
        No smaller residual is flagged.
    range_limits_m, largest_range_rate_m_s
        Constraints that the fit must keep to throughout each window.
    baseline_points
        The size of the baseline's groups. With fewer than 14, residuals cannot reach 2.5 sigmas.
    """

    basis: Literal["auto", "powers", "harmonics", "components", "baseline"] = "auto"
    window_h: float | None = Field(default=None, ge=1e-3, le=24 * 30)
    terms: int | None = Field(default=None, ge=1, le=30)
    squared: bool = True
    threshold: float = Field(default=4, ge=2, le=8)
    range_floor_m: PositiveFloat = 1
    range_rate_floor_m_s: PositiveFloat = 0.01
    range_limits_m: tuple[PositiveFloat, PositiveFloat] | None = None
    largest_range_rate_m_s: PositiveFloat | None = None
    baseline_points: int = Field(default=20, ge=14, le=10_000)

    @field_validator("range_limits_m")
    @classmethod
    def _in_order(cls, limits: tuple[float, float] | None) -> tuple[float, float] | None:
        if limits and limits[0] >= limits[1]:
            raise ValueError("Give the lowest range and then the highest")
        return limits
