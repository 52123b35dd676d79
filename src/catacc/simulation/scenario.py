"""What a scenario says. The defaults are in ``data/default.toml``."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from catacc.classes.labels import MIXES
from catacc.section import Section
from catacc.simulation.sensors import Fence, Radar, Sensor, Share, Telescope

_ByEdrGroup = Field(min_length=5, max_length=5)
_Wander = Annotated[float, Field(ge=0, le=1)]


def _in_utc(time: datetime) -> datetime:
    if not 1973 <= time.year < 2099:
        raise ValueError("it must lie between 1973 and 2098")
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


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


class CatalogSection(Section):
    element_sets: Path | None = None
    objects: int | None = Field(default=None, ge=1, le=1_000_000)
    leo_shares: Annotated[tuple[NonNegativeFloat, ...], _ByEdrGroup]
    heo_shares: Annotated[tuple[NonNegativeFloat, ...], _ByEdrGroup]
    meo_share: NonNegativeFloat
    geo_share: NonNegativeFloat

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


class TruthSection(Section):
    unknown_forces: bool
    density_error: _Wander
    ballistic_wander: _Wander
    srp_wander: _Wander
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
    every_h: float = Field(ge=1, le=24 * 30)
    min_tracks: int = Field(ge=1)
    iterate: bool


class Scenario(Section):
    """A sensor network, a catalog, and how one tracks the other. Get one from ``load_scenario``."""

    name: str
    start: Annotated[datetime, AfterValidator(_in_utc)] | None = None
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

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        return (*self.radar, *self.telescope, *self.fence)

    @property
    def tracked_d(self) -> float:
        """Tracking begins early enough for the first fits to have their whole span."""
        return max(self.fits.span_d) + self.days
