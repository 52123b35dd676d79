"""The ``[estimation.filter]`` section of the settings."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator

from catacc.columns import MEASURED
from catacc.section import Section

Remedy = Literal["relax", "inflate", "restart"]
_SHORTEST_HALF_LIFE_H = 0.25


class SequenceSettings(Section):
    """A quantity that wanders about a long-term value. Sigmas are shares of a coefficient."""

    model: Literal["vasicek", "gauss-markov"] = "vasicek"
    """``vasicek`` estimates the long-term value, and ``gauss-markov`` holds it as it was given."""
    half_life_h: float = Field(default=24, ge=_SHORTEST_HALF_LIFE_H)
    sigma: NonNegativeFloat = 0.2
    """Of the wandering, in the steady state."""
    long_term_sigma: NonNegativeFloat | None = None
    """By default, what ``[estimation]`` allows a batch fit."""


class RadiationSettings(SequenceSettings):
    half_life_h: float = Field(default=48, ge=_SHORTEST_HALF_LIFE_H)
    sigma: NonNegativeFloat = 0.05


class BiasSettings(SequenceSettings):
    """For each sensor and quantity. Sigmas are multiples of the sensor's noise."""

    sigma: NonNegativeFloat = 0


class FilterSettings(Section):
    """Process noise, editing, and what to do when the filter stops taking observations."""

    drag: SequenceSettings = SequenceSettings()
    radiation: RadiationSettings = RadiationSettings()
    bias: BiasSettings = BiasSettings()
    empirical_half_life_h: float = Field(default=24, ge=_SHORTEST_HALF_LIFE_H)
    gravity_noise: NonNegativeFloat = 1
    """A factor on the sigmas of what the gravity field leaves out or has wrong."""
    shape_noise: NonNegativeFloat = 0.03
    """The share of radiation pressure that acts in any direction, as the object is no sphere."""

    first_observation_factor: float = Field(default=1, ge=1)
    """On the sigmas of each track's first observation."""
    underweighting: NonNegativeFloat = 1
    """A factor on the second-order error that is added to each value's noise."""
    min_elevation_deg: float = Field(default=-90, ge=-90, le=90)
    residual_limits: dict[str, PositiveFloat] = Field(default_factory=dict)
    """By quantity, such as ``range_m``: a larger residual is rejected, whatever its ratio."""

    start: Literal["covariance", "batch"] = "covariance"
    """``covariance``: the guess, with its own covariance or else that of its regime."""
    start_sigmas_m: tuple[PositiveFloat, PositiveFloat, PositiveFloat] | None = None
    """Radial, in-track and cross-track, in place of those of the regime."""
    batch_tracks: int = Field(default=5, ge=1)
    """In the short fit that starts or restarts the filter."""

    divergence_tracks: int = Field(default=3, ge=1)
    divergence_sensors: int = Field(default=2, ge=1)
    """So many tracks rejected in a row, of so many sensors. From fewer, it takes twice as many."""
    divergence_wait_h: NonNegativeFloat | None = None
    """How long to wait for a cross-tag to end. By default 36 h near GEO, and 0 elsewhere."""
    recovery: tuple[Remedy, ...] = ("inflate", "restart")
    """Tried in this order."""

    @field_validator("residual_limits")
    @classmethod
    def _name_quantities(cls, limits: dict[str, float]) -> dict[str, float]:
        if not set(limits) <= set(MEASURED):
            raise ValueError(f"the quantities are {', '.join(MEASURED)}")
        return limits
