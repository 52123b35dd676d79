"""Noisy observations of the true orbits during the tracks that were taken."""

from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray, duration, utc_times
from catacc.columns import MEASURED, POSITION, SENSOR_COLUMNS, STATE, conform
from catacc.orbits.constants import SECONDS_PER_DAY
from catacc.simulation._noise import DISTRIBUTIONS, log_interpolate
from catacc.simulation._truth import Truth
from catacc.simulation.passes import Passes, ranks_within, sensor_states, site_m
from catacc.simulation.scenario import OnGround, Pointed, Radar, Scenario, Sensor, SpaceTelescope
from catacc.tracking import MeasurementSettings, measure

_LONGITUDES = [MEASURED.index("azimuth_deg"), MEASURED.index("ra_deg")]
_LATITUDES = [MEASURED.index("elevation_deg"), MEASURED.index("dec_deg")]
_LARGEST = {"elevation_deg": 90, "dec_deg": 90, "cos_east": 1, "cos_north": 1}


class Observed(NamedTuple):
    """Observations in order of object and time, with each one's object and its true state."""

    table: pd.DataFrame
    """An observation table, with ``blunder`` to mark the outliers that were put in."""
    owner: IntArray
    states: FloatArray


def sensor_table(scenario: Scenario) -> pd.DataFrame:
    """The sensor table given to the fits. The bound on range includes the systematic error."""
    rows = pd.DataFrame([sensor.model_dump() | _place(sensor) for sensor in scenario.sensors])
    table = conform(rows.assign(sensor=rows["name"]), SENSOR_COLUMNS)
    bound = DISTRIBUTIONS[scenario.noise.distribution].bound
    for name in (name for name in SENSOR_COLUMNS if "sigma" in name):
        table[name.replace("sigma", "bound")] = bound * table[name]
    table["range_bound_m"] += abs(_systematic_m(scenario))
    return table


def _place(sensor: Sensor) -> dict[str, object]:
    """A site's position, or an orbit's state and epoch."""
    if isinstance(sensor, OnGround):
        return dict(zip(POSITION, site_m(sensor), strict=True))
    epoch = cast(SpaceTelescope, sensor).epoch
    state = sensor_states(sensor, utc_times(pd.Series([epoch])), None)[0]
    return dict(zip(STATE, state, strict=True), position_epoch=epoch)


def observe(
    scenario: Scenario,
    tracks: Passes,
    truth: Truth,
    object_ids: pd.Series,
    measurements: MeasurementSettings,
    random: np.random.Generator,
) -> Observed:
    """The observations of the tracks, with noise and outliers added."""
    table = sensor_table(scenario)
    owner, sensor, seconds = _observation_times(scenario, tracks)
    times = (
        (truth.starts[0] + duration(seconds / SECONDS_PER_DAY)).astype("M8[ms]").astype("M8[us]")
    )
    rows = pd.DataFrame(
        {
            "object_id": object_ids.array[owner],
            "time": pd.to_datetime(times, utc=True),
            "sensor": table["sensor"].array[sensor],
        }
    )
    states = truth.states(owner, times)
    exact = measure(rows, table, states, settings=measurements, data=truth.settings.data)
    errors, blunder = _errors(scenario, sensor, exact.to_numpy(), random)
    measured = exact + errors
    measured.iloc[:, _LONGITUDES] %= 360
    for name, largest in _LARGEST.items():
        measured[name] = measured[name].clip(-largest, largest)
    # Passes were predicted from mean elements, so a few begin just below the limit.
    lowest_deg = np.fmin(exact["elevation_deg"], measured["elevation_deg"])
    seen = lowest_deg >= table["min_elevation_deg"].fillna(-90).to_numpy()[sensor]
    rows = pd.concat([rows, measured], axis=1).assign(blunder=blunder)
    return Observed(rows[seen].reset_index(drop=True), owner[seen], states[seen])


def _observation_times(scenario: Scenario, tracks: Passes) -> tuple[IntArray, IntArray, FloatArray]:
    """Object, sensor and time of each observation, in order of object and time."""
    each = [
        one.observations_per_track if isinstance(one, Pointed) else 1 for one in scenario.sensors
    ]
    counts = np.array(each)[tracks.sensor]
    track = np.repeat(np.arange(len(counts)), counts)
    share = ranks_within(counts) / np.maximum(counts - 1, 1)[track]
    seconds = tracks.start_s[track] + share * (tracks.end_s - tracks.start_s)[track]
    order = np.lexsort((seconds, tracks.owner[track]))
    return tracks.owner[track[order]], tracks.sensor[track[order]], seconds[order]


def _errors(
    scenario: Scenario, sensor: IntArray, exact: FloatArray, random: np.random.Generator
) -> tuple[FloatArray, BoolArray]:
    """The error added to each value (NaN if it is not measured), and which rows are outliers."""
    noise = scenario.noise
    in_sigmas = DISTRIBUTIONS[noise.distribution].draw(random, exact.size).reshape(exact.shape)
    blunder = random.random(len(exact)) < noise.outlier_share
    shape = in_sigmas[blunder].shape
    in_sigmas[blunder] = log_interpolate(noise.outlier_sigmas, random.random(shape))
    in_sigmas[blunder] *= random.choice([-1, 1], shape)
    errors = in_sigmas * np.array([_sigmas(one) for one in scenario.sensors])[sensor]
    errors[:, _LONGITUDES] /= np.cos(np.radians(exact[:, _LATITUDES]))
    errors[:, MEASURED.index("range_m")] += _systematic_m(scenario)[sensor]
    return errors, blunder


def _sigmas(sensor: Sensor) -> list[float]:
    given = {name: getattr(sensor, setting) for name, setting in sensor.sigmas.items()}
    return [given.get(name) or np.nan for name in MEASURED]


def _systematic_m(scenario: Scenario) -> FloatArray:
    sensors = scenario.sensors
    return np.array([one.systematic_range_m if isinstance(one, Radar) else 0.0 for one in sensors])
