"""The schema of a scenario and its sensors. ``data/default.toml`` explains each setting."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import (
    AfterValidator,
    Field,
    InstanceOf,
    NonNegativeFloat,
    PositiveFloat,
    StringConstraints,
    model_validator,
)

from catacc.arrays import FloatArray
from catacc.classes.labels import MIXES
from catacc.section import Section

KINDS = ("radar", "telescope", "fence")
"""In the order of the vectors' columns: range, angles, interferometer."""
SENSOR_TABLES = (*KINDS, "space_telescope")
"""The tables of a scenario that list sensors. One in orbit is of the kind ``telescope``."""


def _in_utc(time: datetime) -> datetime:
    if not 1973 <= time.year < 2099:
        raise ValueError("it must lie between 1973 and 2098")
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


Share = Annotated[float, Field(ge=0, le=1)]
_Time = Annotated[datetime, AfterValidator(_in_utc)]


class Sensor(Section):
    """What all kinds of sensor share. A bias is calibrated: the sensor table states it."""

    kind: ClassVar[str]
    sigmas: ClassVar[dict[str, str]]
    """For each quantity that the kind can measure, the setting that holds its noise."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    min_range_km: NonNegativeFloat = 0
    max_range_km: PositiveFloat = 1e6
    capacity_tracks_day: NonNegativeFloat = 1e9
    tasking_scale: NonNegativeFloat = 1

    @property
    def has_sensitivity(self) -> bool:
        """Whether what it detects depends on an object's size."""
        limits = ("reference_rcs_m2", "limiting_magnitude")
        return any(getattr(self, name, None) is not None for name in limits)

    @model_validator(mode="after")
    def _has_reach(self) -> Self:
        if self.min_range_km >= self.max_range_km:
            raise ValueError("min_range_km must be below max_range_km")
        return self


class OnGround(Sensor):
    """A sensor at a site."""

    lat_deg: float = Field(ge=-90, le=90)
    lon_deg: float = Field(ge=-180, le=360)
    height_m: float = Field(default=0, ge=-500, le=9000)
    min_elevation_deg: float = Field(default=5, ge=0, lt=90)


class Pointed(Sensor):
    """A sensor that follows an object for a while."""

    observations_per_track: int = Field(default=3, ge=1, le=1000)
    track_s: float = Field(default=60, ge=1, lt=1200)


class Steered(Pointed, OnGround):
    """A sensor on the ground that points within a sector of the sky."""

    azimuth_deg: float = Field(default=0, ge=0, le=360)
    azimuth_width_deg: float = Field(default=360, gt=0, le=360)


class Radio(OnGround):
    """A sensor that just detects the reference cross-section at the reference range, if given."""

    reference_rcs_m2: PositiveFloat | None = None
    reference_range_km: PositiveFloat | None = None

    @model_validator(mode="after")
    def _has_both_references(self) -> Self:
        if (self.reference_rcs_m2 is None) != (self.reference_range_km is None):
            raise ValueError("give both reference_rcs_m2 and reference_range_km, or neither")
        return self


class Optical(Pointed):
    """A sensor of sunlit objects, down to its limiting magnitude if it has one."""

    kind = "telescope"
    sigmas: ClassVar[dict[str, str]] = dict.fromkeys(["ra_deg", "dec_deg"], "angle_sigma_deg")

    track_s: float = Field(default=120, ge=1, lt=1200)
    limiting_magnitude: float | None = Field(default=None, ge=-5, le=30)
    angle_sigma_deg: PositiveFloat = 0.0008
    ra_bias_deg: float = 0
    dec_bias_deg: float = 0


class Radar(Steered, Radio):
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


class Telescope(Optical, Steered):
    min_elevation_deg: float = Field(default=15, ge=0, lt=90)
    min_range_km: NonNegativeFloat = 8000
    sun_below_deg: float = Field(default=12, ge=0, le=90)
    clear_share: Share = 0.7


class SpaceTelescope(Optical):
    """A telescope in a circular orbit, whose angles are in the GCRF at ``epoch``."""

    altitude_km: float = Field(ge=200, le=100_000)
    inclination_deg: float = Field(ge=0, le=180)
    node_deg: float = Field(default=0, ge=-180, le=360)
    argument_of_latitude_deg: float = Field(default=0, ge=-180, le=360)
    epoch: _Time = datetime(2025, 9, 1, tzinfo=UTC)
    min_range_km: NonNegativeFloat = 8000
    sun_exclusion_deg: float = Field(default=50, ge=0, lt=180)
    moon_exclusion_deg: float = Field(default=10, ge=0, lt=180)
    limb_exclusion_deg: float = Field(default=10, ge=0, le=90)


class Fence(Radio):
    """An interferometer. It sees an object once, as it crosses a fan that lies east to west."""

    kind = "fence"
    sigmas: ClassVar[dict[str, str]] = dict.fromkeys(["cos_east", "cos_north"], "cosine_sigma")

    max_range_km: PositiveFloat = 24000
    cosine_sigma: PositiveFloat = 2e-4
    cos_east_bias: float = 0
    cos_north_bias: float = 0


_ByEdrGroup = Field(min_length=5, max_length=5)
_RelativeSigma = Annotated[float, Field(ge=0, le=1)]


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("the least must come first")
    return ends


def _of_mixes(shares: dict[int, float]) -> dict[int, float]:
    if not (shares.keys() <= MIXES.keys() - {0} and any(shares.values())):
        raise ValueError(f"give shares by mix, from 1 to {max(MIXES)}, like {{ 1 = 70, 4 = 30 }}")
    return shares


_Interval = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_in_order)]
_Mixes = Annotated[dict[int, NonNegativeFloat], AfterValidator(_of_mixes)]


@dataclass(frozen=True, eq=False)
class GivenObjects:
    """Objects from outside a scenario, with their names, ``edr_w_kg`` and states at ``start``."""

    objects: pd.DataFrame
    start: np.datetime64


class CatalogSection(Section):
    _given: GivenObjects | None = None
    from_warehouse: Literal[True, False, "auto"] = False
    element_sets: Path | None = None
    object_table: Path | None = None
    objects: int | None = Field(default=None, ge=1, le=1_000_000)
    leo_shares: Annotated[tuple[NonNegativeFloat, ...], _ByEdrGroup]
    heo_shares: Annotated[tuple[NonNegativeFloat, ...], _ByEdrGroup]
    meo_share: NonNegativeFloat
    geo_share: NonNegativeFloat

    @property
    def given(self) -> GivenObjects | None:
        return self._given

    @property
    def shares(self) -> tuple[float, ...]:
        return (*self.leo_shares, *self.heo_shares, self.meo_share, self.geo_share)

    @model_validator(mode="after")
    def _has_objects(self) -> Self:
        if not any(self.shares):
            raise ValueError("at least one share must be above 0")
        return self


class TaskingSection(Section):
    scale: NonNegativeFloat
    tracks_per_day: _Interval
    leo_mixes: _Mixes
    heo_mixes: _Mixes
    meo_mixes: _Mixes
    geo_mixes: _Mixes
    make_up: bool = False


class TruthSection(Section):
    unknown_forces: bool
    density_error: _RelativeSigma
    ballistic_wander: _RelativeSigma
    srp_wander: _RelativeSigma
    half_life_d: PositiveFloat
    manoeuvres_per_year: float = Field(ge=0, le=365)
    manoeuvre_m_s: _Interval
    ephemeris: Literal["continuous", "scored"]


class NoiseSection(Section):
    distribution: Literal["gaussian", "uniform", "triangular", "truncated"]
    outlier_share: Share
    outlier_sigmas: _Interval


class FitSection(Section):
    span_d: Annotated[tuple[Annotated[float, Field(ge=0.25, le=60)], ...], _ByEdrGroup]
    dynamic_span: bool = False
    every_h: float = Field(ge=1, le=24 * 30)
    min_tracks: int = Field(ge=1)
    iterate: bool


class Scenario(Section):
    """A sensor network, a catalog, and how one tracks the other. Get one from ``load_scenario``.

    Attributes
    ----------
    name
        Names the simulated series, and the scenario's rows in a plan.
    start
        When tracking starts, in UTC. If None, 2025-09-01, or the element sets' median epoch.
    days
        The length of the period in which orbits are fitted.
    seed
        Seeds the catalog, the truth, the weather and the noise.
    catalog, tasking, truth, noise, fits
        The tables of these names in a scenario file.
    radar, telescope, fence, space_telescope
        The sensors of each kind.
    lost
        The sensors that ``remove`` took away, if ``tasking.make_up`` has the others stand in.
    """

    name: str
    start: _Time | None = None
    days: float = Field(ge=1, le=730)
    seed: int = Field(ge=0)
    catalog: CatalogSection
    tasking: TaskingSection
    truth: TruthSection
    noise: NoiseSection
    fits: FitSection
    radar: tuple[Radar, ...] = ()
    telescope: tuple[Telescope, ...] = ()
    fence: tuple[Fence, ...] = ()
    space_telescope: tuple[SpaceTelescope, ...] = ()
    lost: tuple[InstanceOf[Sensor], ...] = Field(default=(), exclude=True)

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        """All sensors: radars, telescopes, fences, and then telescopes in orbit."""
        return (*self.radar, *self.telescope, *self.fence, *self.space_telescope)

    @property
    def tasked_sensors(self) -> tuple[Sensor, ...]:
        """Those whose passes tasking must know: ``sensors``, and then ``lost``."""
        return (*self.sensors, *self.lost)

    @property
    def update_days(self) -> FloatArray:
        """When orbits are fitted, in days from the start of tracking."""
        every_d = self.fits.every_h / 24
        return self.tracked_d - every_d * np.arange(np.ceil(self.days / every_d))[::-1]

    @property
    def tracked_d(self) -> float:
        """Days of tracking: ``days``, after a lead-in of the longest of ``fits.span_d``."""
        return max(self.fits.span_d) + self.days


def with_objects(scenario: Scenario, given: GivenObjects) -> Scenario:
    """The scenario with these objects as its catalog."""
    catalog = scenario.catalog.model_copy()
    catalog._given = given
    return scenario.model_copy(update={"catalog": catalog})
