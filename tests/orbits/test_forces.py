"""Each force against a formula or a model that shares no code with the kernel."""

from importlib.resources import files

import erfa
import numpy as np
import pandas as pd
import pymsis
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import sph_harm_y_all

from catacc.orbits import (
    ForceSettings,
    add_elapsed,
    from_gcrf,
    from_utc,
    gcrf_transform,
    propagate,
    to_gcrf,
)
from tests.orbits.orbit_builder import (
    DAY_S,
    EPOCH,
    MU,
    POINT_MASS,
    distance_m,
    orbit,
    propagate_all,
)

FIELD_RADIUS_M = 6378136.3
MU_SUN, MU_MOON = 1.32712440041e20, 4.9028e12
EARTH_SPIN_RAD_S = 7.292115e-5
DENSITY_BIAS = 0.005
"""The figure of docs/methods/propagator.md."""


def added_acceleration(state, epoch=EPOCH, forces=None, **options):
    """What some options add to a point mass's pull, from velocities just around the epoch."""
    instant_s, fine = 0.05, {**POINT_MASS, "step_scale": 0.05}
    offsets_s = [-instant_s, instant_s]
    plain = propagate_all(state, offsets_s, epoch, forces=fine).states
    change = (
        propagate_all(state, offsets_s, epoch, forces=fine | (forces or {}), **options).states
        - plain
    )
    return (change[1, 3:] - change[0, 3:]) / (2 * instant_s)


def gradient(potential, position, step_m=10.0):
    steps = step_m * np.eye(3)
    return np.array([potential(position + d) - potential(position - d) for d in steps]) / 2 / step_m


def sun_and_moon(utc):
    days = (from_utc(utc, "TT") - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "D")
    sun, moon = -erfa.epv00(erfa.DJ00, days)[0]["p"], erfa.moon98(erfa.DJ00, days)["p"]
    return sun * erfa.DAU, moon * erfa.DAU


@pytest.fixture(scope="module")
def egm2008():
    return pd.read_csv(files("catacc.orbits") / "data" / "egm2008-70.csv")


@pytest.fixture(scope="module")
def weather():
    path = files("ssapy_data") / "data/environment/space_weather/SW-All.csv"
    return pd.read_csv(path, index_col="DATE")


def test_shipped_field_is_the_published_one(data, egm2008):
    pd.testing.assert_frame_equal(egm2008, pd.read_csv(data / "propagation" / "egm2008-70.csv"))


@pytest.mark.parametrize("degree", [2, 8, 9, 36, 70])
@pytest.mark.parametrize(
    ("state", "epoch"),
    [
        (orbit(200, 200), "1985-02-03T23:59:50"),
        (orbit(300, 300, 90, anomaly_deg=19.5), "2016-12-31T23:59:59"),
        (orbit(20200, 20200), "2024-10-10T12:00"),
    ],
    ids=["low", "polar", "high"],
)
def test_harmonics_are_the_gradient_of_the_potential(egm2008, degree, state, epoch):
    n, m, c, s = (column.to_numpy() for _, column in egm2008[egm2008.n <= degree].items())
    to_itrf = gcrf_transform(epoch, "ITRF")[:3, :3].T

    def potential(position):
        x, y, z = to_itrf @ position
        radius = np.linalg.norm(position)
        harmonics = sph_harm_y_all(70, 70, np.arctan2(np.hypot(x, y), z), np.arctan2(y, x))[n, m]
        geodesy = (-1.0) ** m * np.sqrt(4 * np.pi * np.where(m, 2, 1)) * harmonics
        return MU / radius * np.sum((FIELD_RADIUS_M / radius) ** n * (geodesy * (c - 1j * s)).real)

    found = added_acceleration(state, np.datetime64(epoch), {"gravity_degree": degree})
    np.testing.assert_allclose(found, gradient(potential, state[:3]), rtol=0, atol=5e-10)


@given(days=st.floats(-12000, 2000))
def test_sun_and_moon_pull_as_point_masses(days):
    state, epoch = orbit(35786, 35786), add_elapsed(EPOCH, days * DAY_S)
    expected = np.zeros(3)
    for body, mu in zip(sun_and_moon(epoch), (MU_SUN, MU_MOON), strict=True):
        towards = body - state[:3]
        expected += mu * (towards / np.linalg.norm(towards) ** 3 - body / np.linalg.norm(body) ** 3)
    found = added_acceleration(state, epoch, {"sun_moon": True})
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


def test_solid_tides_follow_from_love_s_potential():
    def potential(position):
        total, radius = 0.0, np.linalg.norm(position)
        for body, mu in zip(sun_and_moon(EPOCH), (MU_SUN, MU_MOON), strict=True):
            distance = np.linalg.norm(body)
            legendre = 1.5 * (position @ body / radius / distance) ** 2 - 0.5
            total += 0.30 * mu * FIELD_RADIUS_M**5 / (radius * distance) ** 3 * legendre
        return total

    state = orbit(800, 800)
    found = added_acceleration(state, forces={"solid_tides": True})
    np.testing.assert_allclose(found, gradient(potential, state[:3]), rtol=0, atol=1e-10)


@pytest.mark.parametrize(("from_midnight_deg", "light"), [(180, 1), (80, 1), (40, 0), (0, 0)])
def test_radiation_pressure_acts_except_in_the_shadow(from_midnight_deg, light):
    sun, _ = sun_and_moon(EPOCH)
    night, aside = -sun / np.linalg.norm(sun), np.cross(sun, [0, 0, 1]) / np.hypot(*sun[:2])
    cos, sin = np.cos(np.radians(from_midnight_deg)), np.sin(np.radians(from_midnight_deg))
    state = np.r_[7e6 * (cos * night + sin * aside), 7546 * (cos * aside - sin * night)]
    away = state[:3] - sun
    expected = light * 10 * 4.56e-6 * erfa.DAU**2 * away / np.linalg.norm(away) ** 3
    np.testing.assert_allclose(added_acceleration(state, srp=10), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("state", "epoch", "ballistic", "share"),
    [
        (orbit(180, 200, 28), "1996-05-05T01:00", 0.002, DENSITY_BIAS),
        (orbit(400, 420, 142), "2001-12-20T09:00", 0.02, DENSITY_BIAS),
        # The scatter of the fit does not average out in a storm (2.0 % here), or over
        # the few places where an eccentric orbit meets drag (1.5 %).
        (orbit(780, 800, 98), "2024-05-11T03:00", 0.2, 0.022),
        (orbit(250, 2500, 65), "2009-06-20T20:00", 0.02, 0.017),
    ],
)
def test_drag_matches_an_integration_through_nrlmsise(weather, state, epoch, ballistic, share):
    epoch, span_s = np.datetime64(epoch, "us"), 6 * 3600

    def drag(elapsed_s, position, velocity):
        utc = add_elapsed(epoch, elapsed_s)
        day = utc.astype("datetime64[D]")
        today, flux = weather.loc[str(day)], weather.loc[str(day - 1), "F10.7_OBS"]
        lon, lat, height = erfa.gc2gd(1, from_gcrf(np.r_[position, velocity], utc, "ITRF")[:3])
        place = np.degrees(lon), np.degrees(lat), height / 1e3
        indices = flux, today["F10.7_OBS_CENTER81"], [[today["AP_AVG"]] * 7]
        density = pymsis.calculate(utc, *place, *indices, version=0).flat[0]
        wind = velocity - np.cross([0, 0, EARTH_SPIN_RAD_S], position)
        return -0.5 * density * ballistic * np.linalg.norm(wind) * wind

    def rates(elapsed_s, values):
        position, velocity = values[:3], values[3:6]
        braking = drag(elapsed_s, position, velocity)
        pull = -MU * position / np.linalg.norm(position) ** 3
        return np.r_[velocity, pull + braking, -braking @ velocity]

    end = solve_ivp(rates, (0, span_s), [*state, 0], "DOP853", rtol=1e-10, atol=1e-3).y[:, -1]
    found = propagate_all(state, span_s, epoch, ballistic, forces=POINT_MASS)
    effect_m = distance_m(propagate_all(state, span_s, epoch, forces=POINT_MASS).states, end[:6])
    assert distance_m(found.states, end[:6]) < share * effect_m
    assert found.drag_work_j_kg[0] == pytest.approx(end[6], rel=share)


@pytest.mark.parametrize("day", ["1996-05-05", "2001-12-20", "2009-06-20", "2024-05-11"])
def test_the_density_table_is_unbiased(weather, day):
    """The density is read from the drag work of a hundredth of a second, at random places."""
    random, count, span_s, wind_m_s = np.random.default_rng(0), 3000, 0.01, 7500
    utc = add_elapsed(day, random.uniform(600, DAY_S - 600, count))
    lon, lat = random.uniform(0, 2 * np.pi, count), np.arcsin(random.uniform(-1, 1, count))
    height_m = random.uniform(200e3, 1000e3, count)
    position_m, east = erfa.gd2gc(1, lon, lat, height_m), erfa.s2c(lon + np.pi / 2, 0)
    states = to_gcrf(np.c_[position_m, wind_m_s * east], utc, "ITRF")
    ends, forces = add_elapsed(utc, span_s), ForceSettings(**POINT_MASS, step_scale=0.05)
    found = propagate(states, utc, range(count), ends, ballistic_m2_kg=1, forces=forces, threads=1)
    speed_m_s = wind_m_s + EARTH_SPIN_RAD_S * np.hypot(*position_m.T[:2])
    density = found.drag_work_j_kg / (0.5 * wind_m_s**2 * speed_m_s * span_s)

    today, flux = weather.loc[day], weather.loc[str(np.datetime64(day) - 1), "F10.7_OBS"]
    indices = np.tile([flux, today["F10.7_OBS_CENTER81"], *[today["AP_AVG"]] * 7], (count, 1))
    place = np.degrees(lon), np.degrees(lat), height_m / 1e3
    model = pymsis.calculate(utc, *place, indices[:, 0], indices[:, 1], indices[:, 2:], version=0)
    assert np.mean(density / model[:, 0]) == pytest.approx(1, abs=DENSITY_BIAS)


@pytest.mark.parametrize("state", [orbit(300, 320), orbit(170, 30000)], ids=["round", "transfer"])
def test_drag_work_is_the_energy_lost(state):
    found = propagate_all(state, [0, -DAY_S, DAY_S], ballistic=0.02, forces=POINT_MASS)
    radius, speed = np.linalg.norm(found.states.reshape(-1, 2, 3), axis=2).T
    energy = speed**2 / 2 - MU / radius
    assert found.drag_work_j_kg[1] < 0 < found.drag_work_j_kg[2]
    np.testing.assert_allclose(found.drag_work_j_kg, energy[0] - energy, rtol=1e-4)


def test_coefficients_of_nan_are_off_and_negative_ones_act_in_reverse():
    state = orbit(600, 620)
    off, unknown, plus, minus = (
        propagate_all(state, DAY_S, ballistic=value, srp=value).states
        for value in (0, np.nan, 0.02, -0.02)
    )
    np.testing.assert_array_equal(off, unknown)
    assert distance_m(plus - off, off - minus) < 1e-3 * distance_m(plus, off)


def test_empirical_accelerations_act_along_the_orbit_s_own_axes():
    state = orbit(700, 2000)
    radial, normal = state[:3], np.cross(state[:3], state[3:])
    axes = [axis / np.linalg.norm(axis) for axis in (radial, np.cross(normal, radial), normal)]
    found = added_acceleration(state, empirical=[1e-5, 2e-5, -3e-5, 0, 0, 0])
    np.testing.assert_allclose(np.dot(axes, found), [1e-5, 2e-5, -3e-5], rtol=1e-4)


def test_a_growing_in_track_acceleration_adds_the_energy_that_it_should():
    state, rate_m_s3 = orbit(700, 700), 1e-11
    end = propagate_all(
        state, DAY_S, forces=POINT_MASS, empirical=[0, 0, 0, 0, rate_m_s3, 0]
    ).states[0]
    before, after = (s[3:] @ s[3:] / 2 - MU / np.linalg.norm(s[:3]) for s in (state, end))
    work = np.linalg.norm(state[3:]) * rate_m_s3 * DAY_S**2 / 2
    assert after - before == pytest.approx(work, rel=1e-4)
