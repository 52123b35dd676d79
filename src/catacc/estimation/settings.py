"""The ``[estimation]`` section of the settings. An estimator may have a sub-section in it."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from catacc.classes.settings import ClassSettings
from catacc.estimation.filter_settings import FilterSettings
from catacc.orbits import DataSettings, ForceSettings
from catacc.section import Horizons, Section
from catacc.tracking import MeasurementSettings, ScreeningSettings


class EditingSettings(Section):
    """``[estimation.editing]``: how outliers are told."""

    method: Literal["ratio", "rms", "none"] = "ratio"
    """``ratio``: a residual over its own standard deviation, on a robust scale. ``rms``: over the
    RMS of all, which the outlier itself inflates."""
    threshold: float = Field(default=4, gt=1)


class BoundSettings(Section):
    """``[estimation.bounds]``: for the estimators that take errors to be bounded."""

    sigmas: PositiveFloat | None = None
    """The bound, in sigmas, wherever the sensor table gives none."""
    prior_sigmas: PositiveFloat = 3
    """How far a coefficient, an acceleration or a bias may be from its prior, in its sigmas."""
    horizons_h: Horizons = (0.0, 18.0, 72.0)
    """Where the position's intervals are found."""
    drop_blamed: bool = False
    """Where no orbit fits, reject the values to blame, and not the window."""


class EstimationSettings(Section):
    """What is estimated besides the state, and when a fit has failed."""

    ballistic_sigma_m2_kg: NonNegativeFloat | None = None
    srp_sigma_m2_kg: NonNegativeFloat | None = None
    """How far a coefficient may be from the guess's. 0 holds it; by default it follows its size."""
    empirical: Literal["none", "constant", "linear"] = "none"
    """Radial, in-track and cross-track accelerations."""
    empirical_sigma_m_s2: PositiveFloat = 1e-5
    empirical_rate_sigma_m_s3: PositiveFloat = 1e-9
    biases: bool = False
    """A constant for each sensor and quantity in each window, beyond the bias that is given."""
    bias_sigmas: PositiveFloat = 100
    """How large such a bias may be, in sigmas of the sensor's noise."""
    editing: EditingSettings = EditingSettings()
    bounds: BoundSettings = BoundSettings()
    filter: FilterSettings = FilterSettings()

    enough_tracks: int = Field(default=30, ge=1)
    """A span that is not given is shortened for as long as it holds this many tracks."""
    iterations: int = Field(default=20, ge=1, le=1000)
    largest_rms: PositiveFloat = 100
    """Of the accepted residuals, in sigmas."""
    largest_position_sigma_m: float = Field(default=100e3, gt=0, le=300e3)


class DeterminationSettings(Section):
    """All that decides a fit."""

    measurements: MeasurementSettings = MeasurementSettings()
    screening: ScreeningSettings = ScreeningSettings()
    estimation: EstimationSettings = EstimationSettings()
    classes: ClassSettings = ClassSettings()
    forces: ForceSettings = ForceSettings()
    data: DataSettings = DataSettings()
