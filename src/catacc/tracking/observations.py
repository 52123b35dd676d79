"""Observations, their computed values and their residuals.

All that does not depend on the orbit is worked out once, in ``prepare``, so that fits iterate fast.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, utc_times
from catacc.columns import MEASURED, OBSERVATION_COLUMNS, SENSOR_COLUMNS, conform
from catacc.exceptions import InputError
from catacc.formats.dataframes import checked_observations, checked_sensors
from catacc.orbits import DataSettings
from catacc.tracking._models import LIGHT_M_S, MODELS, LineOfSight, downlink
from catacc.tracking._settings import CENTRE_OF_MASS_M, MeasurementSettings
from catacc.tracking._sites import NO_SENSOR, Sites, geodetic, in_orbit, locate, sensor_rows
from catacc.tracking._troposphere import Troposphere, Weather, is_optical, troposphere_above
from catacc.tracking.tracks import number_tracks

RANGE, RANGE_RATE, AZIMUTH, ELEVATION, RA, DEC, COS_EAST, COS_NORTH = range(8)
"""The kinds of value: indices into ``MEASURED``."""

SIGMAS = ["range_sigma_m", "range_rate_sigma_m_s", *["angle_sigma_deg"] * 4, *["cosine_sigma"] * 2]
BOUNDS = [name.replace("sigma", "bound") for name in SIGMAS]
BIASES = [
    "range_bias_m",
    "range_rate_bias_m_s",
    "azimuth_bias_deg",
    "elevation_bias_deg",
    "ra_bias_deg",
    "dec_bias_deg",
    "cos_east_bias",
    "cos_north_bias",
]
"""The sensor table's columns for each kind of value."""

_WRAPS = np.isin(np.arange(len(MEASURED)), [AZIMUTH, RA])
_ROWS_AT_ONCE, _PREPARED_AT_ONCE = 8192, 65536
_UNIFORM_BOUND_SIGMAS = 3**0.5


class Values(NamedTuple):
    """Single values, by observation and then by kind: the order of ``np.nonzero``."""

    sample: IntArray
    """An index into the rows that were asked for."""
    kind: IntArray
    values: FloatArray
    partials: FloatArray
    """(m, 6): of the computed value, by the GCRF state at the observation's time."""


@dataclass(frozen=True, eq=False)
class Observations:
    """One row for each observation. Make them with ``prepare``."""

    object_ids: pd.Series
    times: TimeArray
    observed: FloatArray
    """(n, 8), in the order of ``MEASURED``; NaN where not measured."""
    sigmas: FloatArray
    """(n, 8), from the sensor or else the settings, times ``angle_scale_factors``."""
    bounds: FloatArray
    """(n, 8): the largest errors, widened likewise; NaN where the sensor gives none."""
    track: IntArray
    sensors: pd.DataFrame
    sensor_row: IntArray
    sites: Sites
    troposphere: Troposphere
    aberration: FloatArray
    range_offset_m: FloatArray
    time_offset_s: FloatArray
    biases: FloatArray
    """(len(sensors), 8)."""

    def take(self, rows: IntArray) -> "Observations":
        """Some rows, which may repeat. Each keeps the number of its track."""
        shared = ("sensors", "biases")
        own = {name: _take(part, rows) for name, part in vars(self).items() if name not in shared}
        return replace(self, **own)

    def residuals(self, rows: IntArray, states: FloatArray) -> Values:
        """Observed minus computed, for each value of observations ``rows``, which may repeat."""
        observed = self.observed[rows]
        measured = np.isfinite(observed)
        computed = self.compute(rows, states, measured)
        residuals = observed[measured] - computed.values
        wraps = _WRAPS[computed.kind]
        residuals[wraps] = (residuals[wraps] + 180) % 360 - 180
        return computed._replace(values=residuals)

    def compute(self, rows: IntArray, states: FloatArray, wanted: BoolArray) -> Values:
        """The ``wanted`` (len(rows), 8) values, of GCRF ``states`` at the times of ``rows``."""
        sample, kind = np.nonzero(wanted)
        values, partials = np.empty(len(kind)), np.empty((len(kind), 6))
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            first, last = np.searchsorted(sample, [part.start, part.stop])
            kinds, samples = kind[first:last], None
            for number in np.flatnonzero(np.bincount(kinds)):
                places = first + np.flatnonzero(kinds == number)
                if samples is None or not np.array_equal(samples, sample[places]):
                    samples = sample[places]
                    sight = self._line_of_sight(rows[samples], states[samples])
                values[places], partials[places, :3], partials[places, 3:] = MODELS[number](sight)
        own = rows[sample]
        values += self.biases[self.sensor_row[own], kind]
        values += np.where(kind == RANGE, self.range_offset_m[own], 0.0)
        values[_WRAPS[kind]] %= 360
        return Values(sample, kind, values, partials)

    def _line_of_sight(self, rows: IntArray, states: FloatArray) -> LineOfSight:
        site_m, site_m_s, horizon = (part.take(rows, axis=0) for part in self.sites[:3])
        # Time offsets are under a microsecond, so shifting the site by the relative motion will do.
        site_m -= (states[:, 3:] - site_m_s) * self.time_offset_s[rows, np.newaxis]
        troposphere = Troposphere._make(part.take(rows, axis=0) for part in self.troposphere)
        shift = self.aberration.take(rows, axis=0)
        return LineOfSight(*downlink(states, site_m), site_m_s, horizon, shift, troposphere)


def measure(
    observations: pd.DataFrame,
    sensors: pd.DataFrame,
    states: ArrayLike,
    *,
    settings: MeasurementSettings | None = None,
    data: DataSettings | None = None,
) -> pd.DataFrame:
    """Compute what sensors would measure of given states, with their biases and no noise.

    Parameters
    ----------
    observations
        A table with ``object_id``, ``sensor`` and ``time``, the UTC time of reception.
    sensors
        A table as `catacc.formats.read_sensors` gives it.
    states
        (n, 6): each object's GCRF state at its observation's time, in m and m/s.
    settings
        Which corrections to model.
    data
        An Earth-orientation file to use in place of the installed one.

    Returns
    -------
    DataFrame
        With the index of ``observations``, even below the horizon: ``range_m``, ``range_rate_m_s``,
        ``azimuth_deg``, ``elevation_deg``, ``ra_deg``, ``dec_deg``, ``cos_east`` and ``cos_north``.

    Examples
    --------
    An object 800 km above a radar at the North Pole:

    >>> radar = pd.DataFrame([{"sensor": "A", "lat_deg": 90, "lon_deg": 0, "height_m": 0}])
    >>> time = pd.Timestamp("2000-01-01", tz="UTC")
    >>> rows = pd.DataFrame([{"object_id": "1", "sensor": "A", "time": time}])
    >>> values = measure(rows, radar, [[0, 0, 7156752, 7460, 0, 0]])
    >>> round(values["range_m"][0] / 1000), round(values["elevation_deg"][0])
    (800, 90)
    """
    states = np.asarray(states, dtype=np.float64)
    if states.shape != (len(observations), 6):
        raise InputError(
            f"{len(observations)} observations need as many states of six columns, "
            f"but their shape is {states.shape}."
        )
    observations, sensors = checked_observations(observations, data), checked_sensors(sensors)
    values = np.empty((len(states), len(MEASURED)))
    for start in range(0, len(states), _PREPARED_AT_ONCE):
        part = slice(start, start + _PREPARED_AT_ONCE)
        prepared = prepare(observations.iloc[part], sensors, settings, data)
        everything = np.ones(prepared.observed.shape, dtype=bool)
        computed = prepared.compute(np.arange(len(everything)), states[part], everything)
        values[part] = computed.values.reshape(everything.shape)
    return pd.DataFrame(values, columns=MEASURED, index=observations.index)


def prepare(
    observations: pd.DataFrame,
    sensors: pd.DataFrame,
    settings: MeasurementSettings | None = None,
    data: DataSettings | None = None,
) -> Observations:
    """Sites, weights and corrections, row by row. Every observation needs a sensor."""
    settings = settings or MeasurementSettings()
    observations = conform(observations, OBSERVATION_COLUMNS)
    sensors = conform(sensors, SENSOR_COLUMNS)
    rows, times = sensor_rows(observations, sensors), utc_times(observations["time"])
    if (rows == NO_SENSOR).any():
        raise InputError(missing_sensor_errors(observations, sensors).iloc[0])
    if np.isnat(times).any():
        raise InputError("An observation has no time.")
    sites = locate(sensors, rows, times, settings.station_tides, data)
    observed = np.ascontiguousarray(observations[MEASURED].to_numpy())
    bounds = sensors[BOUNDS].to_numpy()
    return Observations(
        object_ids=observations["object_id"],
        times=times,
        observed=observed,
        sigmas=_sigmas(observations, sensors, rows, settings) * angle_scale_factors(observed),
        bounds=np.where(bounds > 0, bounds, np.nan)[rows] * angle_scale_factors(observed),
        track=number_tracks(observations),
        sensors=sensors,
        sensor_row=rows,
        sites=sites,
        troposphere=_troposphere(observations, sensors, rows, settings),
        aberration=_aberration(sites, settings),
        range_offset_m=_range_offsets_m(observations, settings),
        time_offset_s=np.nan_to_num(observations["time_offset_s"].to_numpy()),
        biases=np.nan_to_num(sensors[BIASES].to_numpy()),
    )


def missing_sensor_errors(observations: pd.DataFrame, sensors: pd.DataFrame) -> pd.Series:
    """An error message for each observation whose sensor has no position, by its index."""
    names = observations["sensor"][sensor_rows(observations, sensors) == NO_SENSOR].fillna("")
    causes = np.where(
        names.isin(sensors["sensor"]),
        " has no position for the time of the observation. Extend its period, or give another.",
        " is not among the sensors. Add its position to them.",
    )
    return pd.Series("Sensor " + names + causes, dtype="str")


def angle_scale_factors(values: FloatArray) -> FloatArray:
    """Factors (n, 8) that turn sigmas and bounds of angles from arcs on the sky into coordinates.

    They are 1 / cos(elevation) for azimuth, 1 / cos(declination) for right ascension, or else 1.
    """
    factors = np.ones_like(values)
    latitudes_rad = np.radians(np.nan_to_num(values[:, [ELEVATION, DEC]]))
    factors[:, [AZIMUTH, RA]] = 1 / np.cos(latitudes_rad).clip(1e-6)
    return factors


def _sigmas(
    observations: pd.DataFrame, sensors: pd.DataFrame, rows: IntArray, settings: MeasurementSettings
) -> FloatArray:
    """The sensor's sigma, or else the one that its bound implies, or else the default."""
    pairs = [settings.azimuth_elevation_sigma_deg, settings.ra_dec_sigma_deg, settings.cosine_sigma]
    defaults = np.r_[settings.range_sigma_m, settings.range_rate_sigma_m_s, np.repeat(pairs, 2)]
    given = sensors[SIGMAS].to_numpy()
    given = np.where(given > 0, given, sensors[BOUNDS].to_numpy() / _UNIFORM_BOUND_SIGMAS)
    sigmas = np.where(given > 0, given, defaults)[rows]
    laser = is_optical(observations["wavelength_nm"].to_numpy()) & ~(given[rows, RANGE] > 0)
    sigmas[laser, RANGE] = settings.laser_sigma_m
    return sigmas


def _troposphere(
    observations: pd.DataFrame, sensors: pd.DataFrame, rows: IntArray, settings: MeasurementSettings
) -> Troposphere:
    _, latitude_rad, height_m = (part[rows] for part in geodetic(sensors))
    weather = Weather._make(observations[list(Weather._fields)].to_numpy().T).or_standard(height_m)
    troposphere = troposphere_above(
        latitude_rad, height_m, weather, observations["wavelength_nm"].to_numpy()
    )
    present = ~_flag(observations["atmosphere_removed"]) & settings.atmosphere
    present &= ~in_orbit(sensors)[rows]
    return Troposphere(
        troposphere.zenith_delay_m * present,
        troposphere.refractivity * present,
        troposphere.mapping_coefficients,
    )


def _aberration(sites: Sites, settings: MeasurementSettings) -> FloatArray:
    """What aberration adds to the unit vector of a right ascension and declination.

    An object shares the Earth's motion, and the stars do not. Measuring it against their catalog
    places takes their annual and diurnal aberration off it, though it had only the diurnal.
    """
    if settings.ra_dec == "astrometric":
        return -sites.earth_velocity_m_s / LIGHT_M_S
    return sites.velocity_m_s * ((settings.ra_dec == "apparent") / LIGHT_M_S)


def _range_offsets_m(observations: pd.DataFrame, settings: MeasurementSettings) -> FloatArray:
    def by_object(values_m: dict[str, float]) -> FloatArray:
        return np.array([values_m.get(name, 0.0) for name in names])[codes]

    codes, names = pd.factorize(observations["object_id"], use_na_sentinel=False)
    centre_m = by_object(CENTRE_OF_MASS_M | settings.centre_of_mass_m)
    centre_m[_flag(observations["centre_of_mass_applied"])] = 0.0
    return by_object(settings.transponder_m) - centre_m


def _take(part: Any, rows: IntArray) -> Any:
    if isinstance(part, Sites | Troposphere):
        return type(part)(*(field[rows] for field in part))
    return part.take(rows, axis=0)


def _flag(column: pd.Series) -> BoolArray:
    return column.to_numpy(dtype=bool, na_value=False)
