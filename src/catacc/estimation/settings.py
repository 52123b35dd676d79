"""The ``[estimation]`` section of the settings, with a sub-section for some estimators."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from catacc.classes.settings import ClassSettings
from catacc.columns import MEASURED
from catacc.orbits import DataSettings, ForceSettings
from catacc.section import Horizons, Section
from catacc.tracking import MeasurementSettings, ScreeningSettings

Remedy = Literal["relax", "inflate", "restart"]
_SHORTEST_HALF_LIFE_H = 0.25


class GaussMarkovSettings(Section):
    """A parameter that varies about a long-term value, as a first-order Gauss-Markov process.

    Parameters
    ----------
    model
        ``vasicek`` estimates the long-term value, and ``gauss-markov`` holds it as it was given.
    half_life_h
        Hours in which a departure from the long-term value halves.
    sigma
        The steady-state sigma of that departure, as a share of the coefficient.
    long_term_sigma
        The a priori sigma of the long-term value, as a share of the coefficient. By default, what
        ``[estimation]`` allows a batch fit.
    """

    model: Literal["vasicek", "gauss-markov"] = "vasicek"
    half_life_h: float = Field(default=24, ge=_SHORTEST_HALF_LIFE_H)
    sigma: NonNegativeFloat = 0.2
    long_term_sigma: NonNegativeFloat | None = None


class RadiationSettings(GaussMarkovSettings):
    """For the radiation-pressure coefficient, which is steadier than the ballistic one."""

    half_life_h: float = Field(default=48, ge=_SHORTEST_HALF_LIFE_H)
    sigma: NonNegativeFloat = 0.05


class BiasSettings(GaussMarkovSettings):
    """For the bias of each sensor and quantity. Sigmas are multiples of the sensor's noise."""

    sigma: NonNegativeFloat = 0


class FilterSettings(Section):
    """``[estimation.filter]``: process noise, editing, the a priori, and recovery from divergence.

    Parameters
    ----------
    drag
        The Gauss-Markov model of the ballistic coefficient: ``model`` (``vasicek`` or
        ``gauss-markov``), ``half_life_h`` in hours, and ``sigma`` and ``long_term_sigma`` as shares
        of the coefficient.
    radiation
        The same for the radiation-pressure coefficient.
    bias
        The same for the bias of each sensor and quantity, with sigmas as multiples of its noise.
    empirical_half_life_h
        The half-life of empirical accelerations, in hours.
    gravity_noise
        A factor on the sigmas of the process noise for errors of the gravity field.
    shape_noise
        The share of radiation pressure that acts in any direction, as the object is no sphere.
    adaptive
        Whether the process noise of drag, radiation pressure and gravity is an upper limit, below
        which the observations choose. Editing and the smoother always have the whole of it.
    first_observation_factor
        A factor on the sigmas of each track's first observation.
    underweighting
        A factor on the second-order error that is added to each value's noise.
    min_elevation_deg
        Observations below this elevation, in degrees, are rejected.
    residual_limits
        By quantity, such as ``range_m``, and in its unit: a larger prefit residual is rejected,
        whatever its ratio to its sigma.
    start
        ``covariance`` starts at the guess, with its own covariance or else that of its regime.
        ``batch`` starts at a short least-squares fit.
    start_sigmas_m
        Radial, in-track and cross-track a priori sigmas in metres, in place of those of the regime.
    batch_tracks
        The number of tracks in the short fit that starts or restarts the filter.
    divergence_tracks
        The number of tracks that have to be rejected in a row to declare divergence.
    divergence_sensors
        The number of sensors that those have to come from. From fewer, it takes twice the tracks.
    divergence_wait_h
        Hours to wait for a cross-tag to end. By default 36 near GEO, and 0 elsewhere.
    recovery
        The remedies for divergence, in the order to try them: ``relax`` the editing threshold,
        ``inflate`` the covariance by a delta-v, or ``restart`` from a short fit.

    Examples
    --------
    >>> FilterSettings(drag={"half_life_h": 6}, recovery=["restart"]).drag.half_life_h
    6.0
    """

    drag: GaussMarkovSettings = GaussMarkovSettings()
    radiation: RadiationSettings = RadiationSettings()
    bias: BiasSettings = BiasSettings()
    empirical_half_life_h: float = Field(default=24, ge=_SHORTEST_HALF_LIFE_H)
    gravity_noise: NonNegativeFloat = 1
    shape_noise: NonNegativeFloat = 0.03
    adaptive: bool = True

    first_observation_factor: float = Field(default=1, ge=1)
    underweighting: NonNegativeFloat = 1
    min_elevation_deg: float = Field(default=-90, ge=-90, le=90)
    residual_limits: dict[str, PositiveFloat] = Field(default_factory=dict)

    start: Literal["covariance", "batch"] = "covariance"
    start_sigmas_m: tuple[PositiveFloat, PositiveFloat, PositiveFloat] | None = None
    batch_tracks: int = Field(default=5, ge=1)

    divergence_tracks: int = Field(default=3, ge=1)
    divergence_sensors: int = Field(default=2, ge=1)
    divergence_wait_h: NonNegativeFloat | None = None
    recovery: tuple[Remedy, ...] = ("inflate", "restart")

    @field_validator("residual_limits")
    @classmethod
    def _name_quantities(cls, limits: dict[str, float]) -> dict[str, float]:
        if not set(limits) <= set(MEASURED):
            raise ValueError(f"the quantities are {', '.join(MEASURED)}")
        return limits


class EditingSettings(Section):
    """``[estimation.editing]``: how outliers are found and rejected.

    Parameters
    ----------
    method
        ``ratio`` divides a residual by its own standard deviation, on a robust scale. ``rms``
        divides it by the RMS of all, which the outlier itself inflates. ``none`` rejects nothing.
    threshold
        A value is rejected where that quotient is larger than this.

    Examples
    --------
    >>> EditingSettings(method="rms", threshold=3)
    EditingSettings(method='rms', threshold=3.0)
    """

    method: Literal["ratio", "rms", "none"] = "ratio"
    threshold: float = Field(default=4, gt=1)


class DragSegmentSettings(Section):
    """``[estimation.drag_segments]``: for the estimators ``least-squares`` and ``l1``.

    Parameters
    ----------
    enabled
        Whether each segment of the span has its own ballistic coefficient.
    shortest_h
        The least length of a segment, in hours. A span has 12 segments at most.
    sigma
        The a priori sigma of a segment's departure from the long-term coefficient, as a share.
    half_life_h
        Hours in which a departure halves, from segment to segment and in predictions.
    """

    enabled: bool = True
    shortest_h: float = Field(default=6, ge=1, le=24 * 30)
    sigma: float = Field(default=0.12, gt=0, le=10)
    half_life_h: float = Field(default=24, ge=_SHORTEST_HALF_LIFE_H, le=24 * 365)


class BoundSettings(Section):
    """``[estimation.bounds]``: for the estimators that take errors to be bounded.

    Parameters
    ----------
    sigmas
        The error bound, in sigmas, wherever the sensor table gives none.
    prior_sigmas
        How far a coefficient, an acceleration or a bias may be from its a priori value, in sigmas.
    horizons_h
        Hours after the epoch at which the position's guaranteed intervals are found.
    drop_blamed
        Where no orbit fits the bounds, reject the values that violate them, and keep the window.

    Examples
    --------
    >>> BoundSettings(sigmas=3, horizons_h=[24, 0]).horizons_h
    (0.0, 24.0)
    """

    sigmas: PositiveFloat | None = None
    prior_sigmas: PositiveFloat = 3
    horizons_h: Horizons = (0.0, 18.0, 72.0)
    drop_blamed: bool = False


class EstimationSettings(Section):
    """``[estimation]``: what is estimated besides the state, and when a fit has failed.

    Parameters
    ----------
    ballistic_sigma_m2_kg, srp_sigma_m2_kg
        A priori sigmas of the ballistic and radiation-pressure coefficients, in m^2/kg. 0 holds a
        coefficient at that of the guess. By default the sigma follows the coefficient's size.
    empirical
        Whether to estimate radial, in-track and cross-track accelerations: ``none``, ``constant``
        or ``linear`` in time.
    empirical_sigma_m_s2, empirical_rate_sigma_m_s3
        A priori sigmas of those accelerations in m/s^2, and of their rates in m/s^3.
    biases
        Whether to estimate a constant for each sensor and quantity in each window, beyond the bias
        that is given.
    bias_sigmas
        The a priori sigma of such a bias, as a multiple of the sensor's noise.
    drag_segments
        The sub-section for segmented drag: ``enabled``, ``shortest_h``, ``sigma``, ``half_life_h``.
    editing, bounds, filter
        The sub-sections: ``EditingSettings``, ``BoundSettings`` and ``FilterSettings``.
    auto_span
        How a batch fit chooses a span that is not given: ``dynamic`` from the tracking and the
        residuals, or ``tracks`` by ``enough_tracks`` alone. Giving ``enough_tracks`` selects that.
    cut_at_manoeuvres
        Whether ``determine`` looks for manoeuvres, and starts a batch span after the last in it.
    enough_tracks
        By ``tracks``, a span is shortened for as long as it holds this many tracks.
    iterations
        The most Gauss-Newton iterations of a fit.
    largest_rms
        A fit fails if the RMS of its accepted residuals is larger than this, in sigmas.
    largest_position_sigma_m
        A fit fails if the sigma of its position is larger than this, in metres.

    Examples
    --------
    >>> EstimationSettings(biases=True, editing={"method": "none"}).editing.method
    'none'
    """

    ballistic_sigma_m2_kg: NonNegativeFloat | None = None
    srp_sigma_m2_kg: NonNegativeFloat | None = None
    empirical: Literal["none", "constant", "linear"] = "none"
    empirical_sigma_m_s2: PositiveFloat = 1e-5
    empirical_rate_sigma_m_s3: PositiveFloat = 1e-9
    biases: bool = False
    bias_sigmas: PositiveFloat = 100
    drag_segments: DragSegmentSettings = DragSegmentSettings()
    editing: EditingSettings = EditingSettings()
    bounds: BoundSettings = BoundSettings()
    filter: FilterSettings = FilterSettings()

    auto_span: Literal["dynamic", "tracks"] = "dynamic"
    cut_at_manoeuvres: bool = True
    enough_tracks: int = Field(default=30, ge=1)
    iterations: int = Field(default=20, ge=1, le=1000)
    largest_rms: PositiveFloat = 100
    largest_position_sigma_m: float = Field(default=100e3, gt=0, le=300e3)

    @model_validator(mode="before")
    @classmethod
    def _count_tracks_if_told_how_many(cls, given: object) -> object:
        if isinstance(given, dict) and "enough_tracks" in given:
            return {"auto_span": "tracks", **given}
        return given


class DeterminationSettings(Section):
    """The sections of the settings that orbit determination reads.

    Parameters
    ----------
    measurements
        The measurement models and their corrections.
    screening
        How outliers are found within a track, if screening is asked for.
    estimation
        What is estimated, and how.
    classes
        The regimes and EDR bins, which set the default fit span.
    forces
        The force model.
    data
        Where Earth orientation and space weather come from.

    Examples
    --------
    >>> DeterminationSettings(forces={"gravity_degree": 8}).forces.gravity_degree
    8
    """

    measurements: MeasurementSettings = MeasurementSettings()
    screening: ScreeningSettings = ScreeningSettings()
    estimation: EstimationSettings = EstimationSettings()
    classes: ClassSettings = ClassSettings()
    forces: ForceSettings = ForceSettings()
    data: DataSettings = DataSettings()
