"""The ``[screening]`` section of the settings."""

from typing import Literal

from pydantic import Field, PositiveFloat, field_validator

from catacc.section import Section


class ScreeningSettings(Section):
    """What is fitted to raw ranges and range rates, and which residuals are too large."""

    basis: Literal["auto", "powers", "harmonics", "components", "baseline"] = "auto"
    """``auto`` is ``harmonics`` for a geosynchronous object, and ``powers`` of time for passes.
    ``components`` come from simulated orbits. ``baseline`` is the classic polynomial editing."""
    window_h: float | None = Field(default=None, ge=1e-3, le=24 * 30)
    """By default it follows the orbit's pace and the density of the data."""
    terms: int | None = Field(default=None, ge=1, le=30)
    """By default they follow the window's span. A window with too few values has fewer."""
    squared: bool = True
    """Fit the square of range, and range rate times range: both are smooth over a low pass."""

    threshold: float = Field(default=4, ge=2, le=8)
    """A residual is flagged if it is as improbable as so many sigmas of Gaussian noise."""
    range_floor_m: PositiveFloat = 1
    range_rate_floor_m_s: PositiveFloat = 0.01
    """No smaller residual is flagged."""

    range_limits_m: tuple[PositiveFloat, PositiveFloat] | None = None
    largest_range_rate_m_s: PositiveFloat | None = None
    """Constraints that the fit must keep to throughout each window."""

    baseline_points: int = Field(default=20, ge=14, le=10_000)
    """In each of the baseline's groups. With fewer than 14, residuals cannot reach 2.5 sigmas."""

    @field_validator("range_limits_m")
    @classmethod
    def _in_order(cls, limits: tuple[float, float] | None) -> tuple[float, float] | None:
        if limits and limits[0] >= limits[1]:
            raise ValueError("Give the lowest range and then the highest")
        return limits
