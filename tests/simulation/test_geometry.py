"""Passes are found on mean elements over a spherical Earth. These tests hold them to exact ones."""

import erfa
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catacc.classes.settings import ClassSettings
from catacc.columns import STATE
from catacc.orbits import add_elapsed, from_gcrf, propagate, to_gcrf
from catacc.simulation import load_scenario
from catacc.simulation._observations import sensor_table
from catacc.simulation.catalog import make_catalog
from catacc.simulation.passes import (
    Orbits,
    find_passes,
    mean_elements,
    passes_per_day,
    positions_km,
    site_m,
)
from catacc.simulation.scenario import Fence, Radar
from catacc.simulation.tasking import tracks_per_day
from catacc.tracking import MeasurementSettings, measure

SCENARIO = load_scenario(catalog={"objects": 32})
OBJECTS, START = make_catalog(SCENARIO, ClassSettings())
HALF_DAY_S = 43200.0
EARTH_M = 6378e3


def orbits_of(states, seconds):
    return Orbits(
        mean_elements(states[:, np.newaxis], np.array([START]), None), START, seconds, None
    )


def propagated(owner, seconds):
    times = add_elapsed(START, seconds)
    return times, propagate(OBJECTS[STATE], np.full(len(OBJECTS), START), owner, times).states


def seen_by(sensors, owner, seconds):
    times, states = propagated(owner, seconds)
    rows = pd.DataFrame({"object_id": "1", "time": times, "sensor": sensors})
    vacuum = MeasurementSettings(atmosphere=False)
    return measure(rows, sensor_table(SCENARIO), states, settings=vacuum)


def test_mean_elements_stay_within_half_a_degree_of_exact_orbits_for_a_leg():
    seconds = np.linspace(0, HALF_DAY_S, 40)
    rough_m = 1e3 * positions_km(orbits_of(OBJECTS[STATE].to_numpy(), 1).legs, seconds)
    times, states = propagated(
        np.repeat(np.arange(len(OBJECTS)), 40), np.tile(seconds, len(OBJECTS))
    )
    exact_m = from_gcrf(states, times, "ITRF")[:, :3]
    misses_m = np.linalg.norm(rough_m.reshape(3, -1).T - exact_m, axis=1)
    angles_deg = np.degrees(misses_m / np.linalg.norm(exact_m, axis=1))
    assert np.percentile(angles_deg, 95) < 0.5


def test_a_polar_orbit_passes_once_a_turn_over_the_pole_and_crosses_a_fence_there_once_too():
    radius_m = 7200e3
    speed_m_s = np.sqrt(3.986004415e14 / radius_m)
    state = to_gcrf([[radius_m, 0, 0, 0, 0, speed_m_s]], START, "TOD")
    place = {"name": "Pole", "lat_deg": 90, "lon_deg": 0}
    radar, fence = passes_per_day(orbits_of(state, 20 * 86400), [Radar(**place), Fence(**place)])[0]
    turns_a_day = 86400 * speed_m_s / (2 * np.pi * radius_m)
    assert radar == pytest.approx(turns_a_day, rel=0.005)
    # The fan turns with the Earth, and lies along the track twice a day.
    assert fence == pytest.approx(turns_a_day, rel=0.1)


def test_passes_cover_the_time_in_which_a_sector_radar_sees_each_object_and_no_more():
    radar, step_s = SCENARIO.radar[0], 30.0
    seconds = np.arange(0, HALF_DAY_S, step_s)
    owner, times_s = np.repeat(np.arange(16), len(seconds)), np.tile(seconds, 16)
    exact = seen_by(radar.name, owner, times_s)
    in_view = (
        (exact["elevation_deg"] > radar.min_elevation_deg)
        & (exact["range_m"] < 1e3 * radar.max_range_km)
        & (abs(exact["azimuth_deg"] - radar.azimuth_deg) < radar.azimuth_width_deg / 2)
    ).to_numpy()
    passes = find_passes(orbits_of(OBJECTS[STATE].to_numpy()[:16], HALF_DAY_S), [radar])
    own = owner[:, np.newaxis] == passes.owner
    outside_s = np.maximum(passes.start_s - times_s[:, None], times_s[:, None] - passes.end_s)
    assert in_view.sum() > 100
    assert in_view[(own & (outside_s <= 0)).any(axis=1)].mean() > 0.97
    assert (own & (outside_s <= 90)).any(axis=1)[in_view].mean() > 0.93


def test_a_fence_sees_objects_as_they_cross_its_fan():
    fence = SCENARIO.fence[0]
    passes = find_passes(orbits_of(OBJECTS[STATE].to_numpy(), HALF_DAY_S), [fence])
    exact = seen_by(fence.name, passes.owner, passes.start_s)
    assert len(exact) > 10
    assert abs(exact["cos_north"]).median() < 0.02
    assert exact["cos_east"].std() > 0.3


def test_a_telescope_needs_the_night_and_a_sunlit_target():
    telescopes = [one.model_copy(update={"min_range_km": 0}) for one in SCENARIO.telescope]
    orbits = orbits_of(OBJECTS[STATE].to_numpy(), 2 * HALF_DAY_S)
    passes = find_passes(orbits, telescopes)
    times, states = propagated(passes.owner, (passes.start_s + passes.end_s) / 2)
    days = (times - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "D")
    sun = erfa.pn(-erfa.epv00(2451545.0, days)[0]["p"])[1]
    site = np.array([[*site_m(one), 0, 0, 0] for one in telescopes])[passes.sensor]
    up = erfa.pn(to_gcrf(site, times, "ITRF")[:, :3])[1]
    assert np.degrees(np.arcsin(erfa.pdp(up, sun))).max() < -telescopes[0].sun_below_deg + 0.3
    behind = erfa.pdp(states[:, :3], sun) < 0
    assert (OBJECTS["regime"].to_numpy()[passes.owner[behind]] == "LEO").any()
    assert erfa.pm(erfa.pxp(states[behind, :3], sun[behind])).min() > EARTH_M - 50e3


@given(scale=st.floats(0, 20), capacity=st.floats(0, 50), seed=st.integers(0, 1000))
def test_tasking_keeps_within_passes_weather_and_capacity(scale, capacity, seed):
    changes = {
        "radar": tuple(
            one.model_copy(update={"capacity_tracks_day": capacity}) for one in SCENARIO.radar
        ),
        "tasking": SCENARIO.tasking.model_copy(update={"scale": scale}),
    }
    scenario = SCENARIO.model_copy(update=changes)
    passes = np.random.default_rng(seed).poisson(2, (len(OBJECTS), 25)).astype(float)
    tracks = tracks_per_day(scenario, OBJECTS, passes)
    clear = np.array([getattr(one, "clear_share", 1) for one in scenario.sensors])
    assert ((tracks >= 0) & (tracks <= passes * clear)).all()
    assert (tracks[:, :12].sum(axis=0) <= capacity * (1 + 1e-12) + 1e-300).all()
