"""The sections of the settings that decide classes, reference orbits and errors."""

from typing import Literal

from pydantic import Field, PositiveFloat

from catacc.classes.settings import ClassSettings
from catacc.orbits import DataSettings, ForceSettings
from catacc.section import Horizons, Section


class ReferenceSettings(Section):
    """The ``[reference]`` section: how reference orbits are built."""

    method: Literal["refit", "overlap"] = "refit"
    """For element sets. Precision vectors always have ``overlap``."""
    refit_window_d: float = Field(default=6, ge=0.5, le=60)
    """How far the refit looks either side of a set in low orbit, at least, in days."""
    refit_deep_space_window_d: float = Field(default=60, ge=0.5, le=120)
    """The same in the other regimes."""
    refit_poor_above: PositiveFloat = 1.7
    """A set's RMS about its cleaned orbit, over a generous limit, above which it is not used."""
    element_set_reach_d: PositiveFloat = 3
    """How far either side of its epoch an element set may serve as the reference."""
    manoeuvre_ratio: float = Field(default=5, gt=1)
    """How many times the object's usual jump in energy a manoeuvre must exceed."""
    ephemeris_reach_h: PositiveFloat = 24
    """How long after its start an issue of an ephemeris may serve as the reference, in hours."""


class ErrorSettings(Section):
    """The ``[errors]`` section: where errors are measured."""

    horizons_h: Horizons = Field(default=(0.0, 18.0, 72.0), min_length=1)
    """Prediction times, in hours after each vector's epoch."""
    weather: Literal["known", "observed"] = "known"
    """The space weather that precision vectors are predicted with: a forecast from the days before
    each one's epoch, or what was observed afterwards, which is hindsight."""


class EvaluationSettings(Section):
    """All that decides a vector's class and its errors."""

    classes: ClassSettings = ClassSettings()
    reference: ReferenceSettings = ReferenceSettings()
    errors: ErrorSettings = ErrorSettings()
    forces: ForceSettings = ForceSettings()
    data: DataSettings = DataSettings()
