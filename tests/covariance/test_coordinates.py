import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catacc import InputError
from catacc.columns import COVARIANCE, STATE
from catacc.formats import read_vectors
from catacc.orbits import from_coordinates, to_coordinates, to_gcrf, transform_covariance
from catacc.orbits.covariance import from_triangles
from experiments.covariance import four_cases, seen_from_the_ground
from tests.orbits.orbit_builder import EPOCH, MU, POINT_MASS, RADIUS_M, orbit, propagate_all

NAMES = ["cartesian", "rtn", "ntw", "curvilinear", "equinoctial", "keplerian", "aer"]
PLACE = {"site": (30.6, -86.2, 35.0), "times": EPOCH}
ROOT = np.random.default_rng(0).normal(size=(6, 6)) * np.repeat([10.0, 0.01], 3)[:, np.newaxis]
SMALL = ROOT @ ROOT.T


def correlation_error(found, expected):
    sigmas = np.sqrt(np.diag(expected))
    return abs((found - expected) / np.outer(sigmas, sigmas)).max()


@given(
    name=st.sampled_from(NAMES),
    apogee_km=st.floats(500, 40000),
    inclination_deg=st.floats(1, 170),
    anomaly_deg=st.floats(0, 360),
)
def test_coordinates_lead_back_to_the_state(name, apogee_km, inclination_deg, anomaly_deg):
    origin = orbit(400, apogee_km, inclination_deg, anomaly_deg)
    state = orbit(410, apogee_km, inclination_deg + 0.1, anomaly_deg + 5)
    values = to_coordinates(state, name, origin=origin, **PLACE)
    found = from_coordinates(values, name, origin=origin, **PLACE)
    np.testing.assert_allclose(found[0], state, rtol=0, atol=1e-4)


def test_elements_are_those_that_built_the_orbit():
    axis_m, e = RADIUS_M + 2500e3, 2000e3 / (RADIUS_M + 2500e3)
    state = orbit(500, 4500, inclination_deg=51, anomaly_deg=180, node_deg=20)
    keplerian = [axis_m, e, *np.radians([51, 20, 70, 180])]
    np.testing.assert_allclose(to_coordinates(state, "keplerian")[0], keplerian)
    tilt = np.tan(np.radians(25.5)) * np.array([np.sin(np.radians(20)), np.cos(np.radians(20))])
    equinoctial = [0, e, np.radians(270), np.sqrt(MU / axis_m**3), *tilt]
    np.testing.assert_allclose(to_coordinates(state, "equinoctial")[0], equinoctial, atol=1e-12)


def test_a_point_of_the_same_ellipse_is_only_along_track_by_the_length_of_the_arc():
    origin = orbit(400, 20000, anomaly_deg=300)
    path = propagate_all(origin, np.linspace(0, 2000, 2001), forces=POINT_MASS).states
    arc_m = np.trapezoid(np.linalg.norm(path[:, 3:], axis=1))
    found = to_coordinates(path[-1], "curvilinear", origin=origin)[0]
    np.testing.assert_allclose(found, [0, arc_m, 0, 0, 0, 0], atol=1.0)


def test_local_axes_point_outward_forward_and_across():
    origin, state = [7e6, 0, 0, 3000, 4000, 0], [7e6 + 5, 0, 2, 3000, 4000, 0]
    np.testing.assert_allclose(to_coordinates(state, "rtn", origin=origin)[0, :3], [5, 0, 2])
    np.testing.assert_allclose(to_coordinates(state, "ntw", origin=origin)[0, :3], [4, 3, 2])


def test_an_object_to_the_east_and_above_has_that_azimuth_and_elevation():
    state = to_gcrf([RADIUS_M + 500e3, 500e3, 0, 100, 100, 0], EPOCH, "ITRF")
    found = to_coordinates(state, "aer", site=(0, 0, 0), times=EPOCH)[0]
    expected = [np.pi / 2, np.pi / 4, 500e3 * np.sqrt(2), 0, 0, 100 * np.sqrt(2)]
    np.testing.assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("unscented", [False, True])
def test_a_small_covariance_is_that_of_its_samples(name, unscented):
    state = orbit(600, 3000)
    # The rows of a square root, with both signs, have exactly its covariance.
    values = to_coordinates(state + np.r_[ROOT.T, -ROOT.T], name, origin=state, **PLACE)
    found = transform_covariance(state, SMALL, "cartesian", name, unscented=unscented, **PLACE)
    assert correlation_error(found.covariance[0], 6 * np.cov(values.T, bias=True)) < 1e-4


def test_a_linear_transform_does_not_depend_on_the_way_taken():
    state, covariance = orbit(600, 3000), SMALL
    for source, target in itertools.pairwise([*NAMES, "cartesian"]):
        covariance = transform_covariance(state, covariance, source, target, **PLACE).covariance
    assert correlation_error(covariance[0], SMALL) < 1e-9


def test_the_unscented_mean_leaves_the_orbit_by_the_sagitta():
    state, radius_m, along_m = orbit(622, 622), RADIUS_M + 622e3, 100e3
    curved = np.diag([10, along_m, 10, 0, 0, 0]) ** 2
    mean, covariance = transform_covariance(state, curved, "curvilinear", "ntw", unscented=True)
    assert mean[0, 0] == pytest.approx(-(along_m**2) / (2 * radius_m), rel=1e-3)
    assert covariance[0, 0, 0] == pytest.approx(2 * mean[0, 0] ** 2, rel=1e-3)


def test_the_unscented_transform_wraps_angles():
    state = from_coordinates([7.5e6, 0.1, 1, 1e-9, 1, 1e-9], "keplerian")
    linear, unscented = (
        transform_covariance(state, SMALL, "cartesian", "keplerian", unscented=kind).covariance[0]
        for kind in (False, True)
    )
    assert correlation_error(unscented, linear) < 1e-4


def test_what_cannot_be_transformed_is_nan_and_spares_the_rest():
    states = [orbit(600, 900), orbit(600, 600), [7e6, 0, 0, 0, 2e4, 0], np.full(6, np.nan)]
    found = transform_covariance(states, SMALL, "cartesian", "keplerian").covariance
    assert np.isfinite(found).all(axis=(1, 2)).tolist() == [True, False, False, False]
    assert np.isnan(
        transform_covariance(states[0], -SMALL, "ntw", "rtn", unscented=True).mean
    ).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda state: to_coordinates(state, "polar"), "not known. Use cartesian"),
        (lambda state: to_coordinates(state, "ntw"), "as origin"),
        (lambda state: to_coordinates(state, "aer"), "need a site and times"),
        (lambda state: transform_covariance(state, np.eye(3), "rtn", "ntw"), r"\(1, 6, 6\)"),
    ],
)
def test_a_wrong_call_says_what_is_needed(call, words):
    with pytest.raises(InputError, match=words):
        call(orbit(600, 900))


def test_a_vcms_covariance_has_the_sigmas_that_it_prints(data):
    vectors = read_vectors(data / "messages/vcm.txt").records
    matrices = from_triangles(vectors[COVARIANCE].to_numpy())
    local = transform_covariance(vectors[STATE], matrices, "cartesian", "rtn").covariance[0]
    assert np.sqrt(np.diag(local))[:3].round(1).tolist() == [8.4, 40.2, 7.4]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" 0.10230E-11", ""),
        ("0.10230E-11", "0.1O230E-11"),
        (" 0.20458E-11", "-0.20458E-11"),
        ("( 7x 7)", "( 0x 0)"),
        ("0.11498E+01", "0.11498E+300"),
    ],
)
def test_a_vcm_with_a_damaged_covariance_keeps_its_state(data, tmp_path, old, new):
    (tmp_path / "vcm").write_text((data / "messages/vcm.txt").read_text().replace(old, new))
    vectors = read_vectors(tmp_path / "vcm").records
    assert vectors[STATE].notna().all(axis=None)
    assert vectors[COVARIANCE].isna().all(axis=None)


def test_only_the_curvilinear_volume_both_holds_its_samples_and_stays_small():
    # Drag varies more than in Woodburn and Tanygin, section 2.1, to reach 300 km sooner.
    cases = four_cases(np.random.default_rng(1), samples=320, daily_sigma_m2_kg=0.1)
    np.testing.assert_allclose(cases["along_km"], [1, 10, 100, 300], rtol=0.05)
    assert cases["curvilinear_share"].between(0.92, 0.98).all()
    large = cases.iloc[2:]
    assert (large["linear_share"] < 0.5).all()
    assert (large["unscented_km3"] > 10 * large["curvilinear_km3"]).all()


@pytest.mark.slow
def test_a_gate_in_angles_and_range_loses_samples_that_a_curvilinear_gate_keeps():
    # Woodburn and Tanygin, section 2.2: alike at 1 km, and plainly bent by 100 km.
    cases = seen_from_the_ground(np.random.default_rng(1), samples=320, daily_sigma_m2_kg=0.1)
    assert cases["elevation_deg"].between(38, 42).all()
    assert cases["converted_share"].between(0.92, 0.98).all()
    assert (cases.query("along_km < 2")["linear_share"] > 0.9).all()
    large = cases.query("along_km > 90")
    assert (large["linear_share"] < 0.5).all()
    assert (large["unscented_share"] > large["linear_share"]).all()
