"""Sizes, sensitivity and telescopes in orbit, held to closed forms."""

import erfa
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from catacc.classes.settings import ClassSettings
from catacc.columns import POSITION, STATE
from catacc.estimation import determine
from catacc.exceptions import DataWarning, InputError
from catacc.formats import read_observations, read_sensors
from catacc.orbits import add_elapsed, from_gcrf, propagate, to_gcrf
from catacc.simulation import load_scenario, simulate
from catacc.simulation._visibility import visual_magnitude
from catacc.simulation.catalog import make_catalog
from catacc.simulation.passes import Orbits, find_passes, mean_elements, sensor_states
from catacc.simulation.run import kept_by_size
from catacc.simulation.scenario import Fence, Radar, SpaceTelescope, Telescope
from catacc.simulation.sizes import Sizes, with_sizes
from catacc.tracking import MeasurementSettings, measure, orbiting

MU, EARTH_M = 3.986004415e14, 6378136.3
START = np.datetime64("2025-09-01", "us")
POLE = {"name": "Pole", "lat_deg": 90, "lon_deg": 0}
DAWN = {"name": "Dawn", "altitude_km": 630, "inclination_deg": 97.9, "node_deg": 70}


def circles(radius_m, inclination_deg, longitudes_deg):
    lon, tilt = np.radians(longitudes_deg), np.radians(inclination_deg)
    out = np.c_[np.cos(lon), np.sin(lon), 0 * lon]
    ahead = np.c_[-np.sin(lon) * np.cos(tilt), np.cos(lon) * np.cos(tilt), np.sin(tilt) + 0 * lon]
    return np.c_[radius_m * out, np.sqrt(MU / radius_m) * ahead]


def passes(states, sensor, size_m=1.0, rcs_m2=1.0, start=START):
    legs = mean_elements(states[:, np.newaxis], np.array([start]), None)
    sizes = Sizes(*(np.broadcast_to(each, len(states)) for each in (size_m, rcs_m2)))
    return find_passes(Orbits(legs, start, 86400.0, None, sizes), [sensor])


def angles_deg(first, second):
    return np.degrees(erfa.sepp(first, second))


@pytest.mark.parametrize("kind", [Radar, Fence])
def test_sixteen_times_the_cross_section_doubles_the_reach(kind):
    states = circles(8400e3, 90, np.zeros(2))  # 2,040 km above the pole.
    sensor = kind(**POLE, reference_rcs_m2=0.1, reference_range_km=1500)
    found = passes(states, sensor, rcs_m2=[0.1, 1.6])
    alike = passes(states[:1], kind(**POLE, max_range_km=3000))
    assert set(found.owner) == {1}
    assert np.array_equal(found[2:], alike[2:])


def test_a_sensitivity_needs_both_references():
    with pytest.raises(InputError, match="give both reference_rcs_m2 and reference_range_km"):
        load_scenario(radar=[{"name": "Alder", "reference_rcs_m2": 1}])


@pytest.mark.parametrize("phase_deg", [0, 45, 90, 140])
def test_the_magnitude_is_that_of_a_sphere_summed_facet_by_facet(phase_deg):
    steps = (np.arange(400) + 0.5) / 400 * np.pi - np.pi / 2
    lon, lat = np.meshgrid(steps, steps)
    lit = (np.cos(lat) * np.cos(lon - np.radians(phase_deg))).clip(0)
    area_m2 = 1.5**2 * np.cos(lat) * (np.pi / 400) ** 2
    flux = (0.175 / np.pi * lit * np.cos(lat) * np.cos(lon) * area_m2).sum() / 36e6**2
    found = visual_magnitude(3.0, 36e6, np.radians(phase_deg))
    assert found == pytest.approx(-26.74 - 2.5 * np.log10(flux), abs=1e-3)


def test_a_telescope_sees_a_faint_object_only_near_full_phase():
    # From 35,786 km, a full sphere of 1 m has magnitude 14.9, and one of 0.8 m has 15.4.
    states = to_gcrf(np.tile([42164e3, 0, 0, 0, 0, 0], (3, 1)), START, "ITRF")
    sensor = Telescope(name="Under", lat_deg=0, lon_deg=0, limiting_magnitude=15.2)
    found = passes(states, sensor, size_m=[0.8, 1, 10], start=START)
    hours = np.bincount(found.owner, found.end_s - found.start_s, 3) / 3600
    assert hours[0] == 0
    assert 3 < hours[1] < 6.2  # It fades 0.3 by a phase of 45 degrees, 3 hours from midnight.
    assert hours[2] > 9


@given(st.floats(0, 0.9), st.floats(-1, 1), st.floats(-2e4, 2e4))
def test_without_j2_a_sensor_follows_the_integrated_two_body_orbit(e, climb, seconds):
    state = np.array([7e6, 0, 1e6, 500 * climb, 7400 * np.sqrt(1 + e), 900])

    def gravity(_, y):
        return np.r_[y[3:], -MU * y[:3] / np.linalg.norm(y[:3]) ** 3]

    exact = solve_ivp(gravity, (0, seconds or 1e-9), state, "DOP853", rtol=1e-11, atol=1e-6).y
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(orbiting, "J2", 0.0)
        found = orbiting.secular_states(state[np.newaxis], np.array([seconds]))[0]
    assert found[:3] == pytest.approx(exact[:3, -1], abs=1)
    assert found[3:] == pytest.approx(exact[3:, -1], abs=1e-3)


def test_a_sun_synchronous_orbit_turns_its_node_with_the_sun():
    landsat = SpaceTelescope(name="L", altitude_km=705, inclination_deg=98.2, node_deg=30)
    times = add_elapsed(START, np.array([0, 30 * 86400.0]))
    states = to_gcrf(sensor_states(landsat, times, None), times, "ITRF")
    normal = np.cross(states[:, :3], states[:, 3:])
    node_deg = np.degrees(np.arctan2(normal[:, 0], -normal[:, 1]))
    assert node_deg == pytest.approx([30, 30 + 30 * 360 / 365.2422], abs=0.1)
    assert np.linalg.norm(states[:, :3], axis=1) == pytest.approx(EARTH_M + 705e3, abs=1)


def test_passes_from_orbit_reach_each_exclusion_angle_and_do_not_cross_it():
    sensor = SpaceTelescope(**DAWN, sun_exclusion_deg=60, moon_exclusion_deg=30)
    states = circles(42164e3, 5, np.arange(0, 360, 30.0))
    found = passes(states, sensor)
    owner, times = np.tile(found.owner, 2), add_elapsed(START, np.r_[found.start_s, found.end_s])
    target_m = propagate(states, np.full(len(states), START), owner, times).states[:, :3]
    place_m = to_gcrf(sensor_states(sensor, times, None), times, "ITRF")[:, :3]
    days = (times - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "D")
    sun, moon = -erfa.epv00(2451545.0, days)[0]["p"], erfa.moon98(2451545.0, days)["p"]
    limb_deg = np.degrees(np.arcsin(EARTH_M / (EARTH_M + 630e3)))
    for towards, limit_deg in [
        (sun, 60),
        (moon * erfa.DAU - place_m, 30),
        (-place_m, limb_deg + 10),
    ]:
        assert angles_deg(target_m - place_m, towards).min() == pytest.approx(limit_deg, abs=0.5)


def test_an_observer_in_orbit_measures_the_line_between_the_two():
    place = circles(7e6, 98, np.zeros(1))
    time = pd.Timestamp(START, tz="UTC")
    sensors = pd.DataFrame(from_gcrf(place, START, "ITRF"), columns=STATE)
    sensors = sensors.assign(sensor="S", position_epoch=time)
    rows = pd.DataFrame({"object_id": ["1"], "sensor": "S", "time": time})
    target = [[17e6, 10e6, np.sqrt(2) * 10e6, 0, 0, 0]]
    found = measure(rows, sensors, target, settings=MeasurementSettings(ra_dec="corrected"))
    assert found[["ra_deg", "dec_deg"]].iloc[0].tolist() == pytest.approx([45, 45], abs=1e-6)
    with pytest.raises(InputError, match="position_epoch"):
        measure(rows, sensors.drop(columns="position_epoch"), target)


def test_a_sensor_off_the_ground_needs_an_orbit_and_its_epoch(tmp_path):
    (path := tmp_path / "sensors.csv").write_text(
        "sensor,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,position_epoch\n"
        "Good,7e6,0,0,0,-510,7546,2025-09-01\n"
        "Timeless,7e6,0,0,0,-510,7546,\n"
        "Slow,7e6,0,0,0,-0.51,7.546,2025-09-01\n"
    )
    records, rejected = read_sensors(path)
    assert records["sensor"].tolist() == ["Good"]
    assert "position_epoch" in rejected["reason"][0]
    assert "velocity" in rejected["reason"][1]


def sized(tmp_path, text, names):
    (path := tmp_path / "objects.csv").write_text(text)
    (file := tmp_path / "ours.toml").write_text(f'[catalog]\nobject_table = "{path.name}"')
    objects = pd.DataFrame({"object_id": ["1", "2", "3"], "object_name": names})
    return with_sizes(objects, load_scenario(file))


def test_sizes_come_from_a_satcat_or_else_from_the_type(tmp_path):
    text = "NORAD_CAT_ID,OBJECT_TYPE,RCS,LAUNCH_SITE\n1,DEB,3.14159,X\n2,R/B,,X\n"
    with pytest.warns(DataWarning, match="1 of 3 objects are not in it"):
        objects = sized(tmp_path, text, ["A", "B DEB", "C DEB"])
    assert objects.loc[0, ["size_m", "rcs_m2"]].tolist() == pytest.approx([2, 3.14159], abs=1e-5)
    assert objects["size_m"][1] >= 1.5
    assert objects["size_m"][2] <= 0.5


def test_space_tracks_classes_bound_the_cross_section(tmp_path):
    text = "NORAD_CAT_ID,RCS_SIZE\n1,SMALL\n2,MEDIUM\n3,LARGE\n"
    assert np.digitize(sized(tmp_path, text, "A")["rcs_m2"], [0.1, 1]).tolist() == [0, 1, 2]


def test_a_users_sizes_are_kept_and_a_bad_one_is_refused(tmp_path):
    text = "object_id,size_m,rcs_m2\n1,2,0.5\n2,2,\n3,1,1\n"
    objects = sized(tmp_path, text, "A")
    assert objects["size_m"].tolist() == [2, 2, 1]
    assert objects["rcs_m2"].tolist() == pytest.approx([0.5, np.pi, 1])
    with pytest.raises(InputError, match=r"objects.csv, line 4: size_m must be above 0"):
        sized(tmp_path, text.replace("3,1", "3,-1"), "A")


def test_the_share_kept_counts_objects_with_no_recent_vector_as_lost():
    scenario = load_scenario(catalog={"objects": 40})
    objects, start = make_catalog(scenario, ClassSettings())
    age_d = np.where(objects["size_m"] >= 1, 0.5, 40)
    epochs = pd.to_datetime(add_elapsed(start, (scenario.tracked_d - age_d) * 86400), utc=True)
    kept = kept_by_size(scenario, objects[["object_id"]].assign(epoch=epochs))
    assert kept["objects"].sum() == 40
    assert kept["share_kept"].tolist() == [0, 0, 1, 1]


@pytest.mark.slow
def test_tracks_from_orbit_are_fitted_as_angles_here_and_from_the_files(tmp_path):
    scenario = load_scenario(
        remove=[sensor.name for sensor in load_scenario().sensors],
        space_telescope=[DAWN],
        days=2,
        catalog={"objects": 4, "leo_shares": [0] * 5, "heo_shares": [0] * 5},
        tasking={"tracks_per_day": [4, 4], "meo_mixes": {3: 1}, "geo_mixes": {3: 1}},
        fits={"span_d": [5] * 5},
    )
    result = simulate(scenario)
    files = result.write(tmp_path)
    observations = read_observations(files["observations"]).records
    again = determine(observations, read_sensors(files["sensors"]).records).vectors
    for vectors in (result.vectors, again):
        assert vectors["object_id"].nunique() == 4
        assert (vectors["tracks_angles"] == vectors["tracks"]).all()
        assert vectors["residual_rms"].median() == pytest.approx(1, abs=0.2)
    both = result.vectors.merge(again, on=["object_id", "epoch"], suffixes=("", "_again"))
    apart_m = both[POSITION].to_numpy() - both[[f"{name}_again" for name in POSITION]].to_numpy()
    # One observation is good to 500 m at this range.
    assert np.median(np.linalg.norm(apart_m, axis=1)) < 500
