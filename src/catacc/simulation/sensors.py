"""The sensors of a scenario, and the sensor table that describes them to a fit."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, StringConstraints, model_validator

from catacc.section import Section

KINDS = ("radar", "telescope", "fence")
"""In the order of the vectors' columns: range, angles, interferometer."""

Share = Annotated[float, Field(ge=0, le=1)]


class Sensor(Section):
    """What all kinds share. A bias is calibrated: it is in the data, and in the sensor table."""

    kind: ClassVar[str]
    sigmas: ClassVar[dict[str, str]]
    """For each quantity that the kind can measure, the setting that holds its noise."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    lat_deg: float = Field(ge=-90, le=90)
    lon_deg: float = Field(ge=-180, le=360)
    height_m: float = Field(default=0, ge=-500, le=9000)
    min_elevation_deg: float = Field(default=5, ge=0, lt=90)
    min_range_km: NonNegativeFloat = 0
    max_range_km: PositiveFloat = 1e6
    capacity_tracks_day: NonNegativeFloat = 1e9
    tasking_scale: NonNegativeFloat = 1

    @model_validator(mode="after")
    def _has_reach(self) -> Self:
        if self.min_range_km >= self.max_range_km:
            raise ValueError("min_range_km must be below max_range_km")
        return self


class Pointed(Sensor):
    """A sensor that follows an object for a while, within a sector of the sky."""

    azimuth_deg: float = Field(default=0, ge=0, le=360)
    azimuth_width_deg: float = Field(default=360, gt=0, le=360)
    observations_per_track: int = Field(default=3, ge=1, le=1000)
    track_s: float = Field(default=60, ge=1, lt=1200)


class Radar(Pointed):
    kind = "radar"
    sigmas: ClassVar[dict[str, str]] = {
        "range_m": "range_sigma_m",
        "range_rate_m_s": "range_rate_sigma_m_s",
        "azimuth_deg": "angle_sigma_deg",
        "elevation_deg": "angle_sigma_deg",
    }

    max_range_km: PositiveFloat = 5000
    range_sigma_m: PositiveFloat = 30
    range_rate_sigma_m_s: PositiveFloat | None = None
    angle_sigma_deg: PositiveFloat = 0.02
    range_bias_m: float = 0
    range_rate_bias_m_s: float = 0
    azimuth_bias_deg: float = 0
    elevation_bias_deg: float = 0
    systematic_range_m: float = 0
    """An error in every range that the fit is not told of."""


class Telescope(Pointed):
    kind = "telescope"
    sigmas: ClassVar[dict[str, str]] = dict.fromkeys(["ra_deg", "dec_deg"], "angle_sigma_deg")

    min_elevation_deg: float = Field(default=15, ge=0, lt=90)
    min_range_km: NonNegativeFloat = 8000
    track_s: float = Field(default=120, ge=1, lt=1200)
    sun_below_deg: float = Field(default=12, ge=0, le=90)
    clear_share: Share = 0.7
    angle_sigma_deg: PositiveFloat = 0.0008
    ra_bias_deg: float = 0
    dec_bias_deg: float = 0


class Fence(Sensor):
    """An interferometer. It sees an object once, as it crosses a fan from east to west."""

    kind = "fence"
    sigmas: ClassVar[dict[str, str]] = dict.fromkeys(["cos_east", "cos_north"], "cosine_sigma")

    max_range_km: PositiveFloat = 24000
    cosine_sigma: PositiveFloat = 2e-4
    cos_east_bias: float = 0
    cos_north_bias: float = 0
