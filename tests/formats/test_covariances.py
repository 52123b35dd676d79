import numpy as np
import pytest

from catacc.columns import COVARIANCE
from tests.formats.samples import (
    CDM,
    OCM,
    OPM,
    OPM_AXES,
    STATE_M,
    changed,
    covariance_kvn,
    covariance_of,
    state_of,
    with_state,
)

_ROOT = np.random.default_rng(1).normal(size=(6, 6)) * np.array([[10] * 3 + [0.01] * 3]).T
FULL = _ROOT @ _ROOT.T
_SIGMAS = np.sqrt(np.diag(FULL))
CORRELATIONS = FULL / np.outer(_SIGMAS, _SIGMAS)


def opm_with(matrix_m, frame, opm=OPM):
    return f"{opm}COV_REF_FRAME = {frame}\n{covariance_kvn(OPM_AXES, matrix_m / 1e6)}"


def test_a_cdms_rtn_variances_land_on_the_right_axes(vector):
    expected = np.diag([9, 1, 4, 9e-6, 1e-6, 4e-6])
    np.testing.assert_allclose(covariance_of(vector(CDM)), expected, atol=1e-15)


@pytest.mark.parametrize(
    ("frame", "axes"),
    [
        ("GCRF", [[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
        ("RTN", [[0, 1, 0], [0, 0, 1], [1, 0, 0]]),
        ("RSW_INERTIAL", [[0, 1, 0], [0, 0, 1], [1, 0, 0]]),
        ("TNW", [[0, 0, 1], [0, -1, 0], [1, 0, 0]]),
        ("NTW", [[0, 1, 0], [0, 0, 1], [1, 0, 0]]),
        ("VNC", [[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
    ],
)
def test_a_covariance_is_turned_from_its_frames_axes(vector, frame, axes):
    into_frame = np.kron(np.eye(2), axes)
    row = vector(opm_with(into_frame @ FULL @ into_frame.T, frame))
    np.testing.assert_allclose(covariance_of(row), FULL, rtol=1e-12)


def test_tnw_follows_the_velocity_where_rtn_follows_the_horizon(vector):
    climbing = changed(OPM, Y_DOT=4.5, Z_DOT=6.0)
    along = vector(opm_with(np.diag([25.0, 0, 0, 1, 1, 1]), "TNW", climbing))
    level = vector(opm_with(np.diag([0, 25.0, 0, 1, 1, 1]), "RTN", climbing))
    assert np.diag(covariance_of(along))[:3] == pytest.approx([0, 9, 16])
    assert np.diag(covariance_of(level))[:3] == pytest.approx([0, 0, 25])


@pytest.mark.parametrize(("frame", "axis"), [("RSW_ROTATING", 1), ("TNW_ROTATING", 0)])
def test_a_fixed_lead_on_a_circular_orbit_is_a_velocity_error_towards_the_earth(
    vector, frame, axis
):
    speed_km_s = np.sqrt(398600.4415 / 7000)
    variances = np.eye(6)[axis] + 1e-20
    row = vector(opm_with(np.diag(variances), frame, changed(OPM, Z_DOT=speed_km_s)))
    assert row.cov_vy_z == pytest.approx(-speed_km_s / 7000)


def test_an_earth_fixed_covariance_takes_on_the_earths_spin(vector):
    geostationary = changed(with_state(OPM, [42164, 0, 0, 0, 0, 0]), REF_FRAME="ITRF")
    matrix = covariance_of(vector(opm_with(np.diag([1, *[1e-20] * 5]), "ITRF", geostationary)))
    assert np.trace(matrix[:3, :3]) == pytest.approx(1)
    assert np.trace(matrix[3:, 3:]) == pytest.approx(7.292115e-5**2, rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        changed(CDM, CT_R="1.0E [m**2]"),
        changed(CDM, CT_T=-4),
        changed(CDM, CT_R=50),
        changed(CDM, CR_R=0, CT_T=0, CN_N=0),
        opm_with(FULL, "SC_BODY"),
    ],
    ids=["no number", "negative variance", "correlation over 1", "zero", "unknown frame"],
)
def test_a_useless_covariance_is_left_out_and_the_state_kept(vector, text):
    row = vector(text)
    assert row[COVARIANCE].isna().all()
    assert state_of(row).tolist() == STATE_M


def test_the_position_part_outlives_a_damaged_velocity_part(vector):
    row = vector(changed(CDM, CTDOT_T=None))
    assert row[COVARIANCE[:6]].tolist() == [9, 0, 1, 0, 0, 4]
    assert row[COVARIANCE[6:]].isna().all()


@pytest.mark.parametrize(
    ("ordering", "values"),
    [
        ("LTM", FULL[np.tril_indices(6)] / 1e6),
        ("UTM", FULL[np.triu_indices(6)] / 1e6),
        ("FULL", FULL / 1e6),
        ("LTMWCC", np.tril(FULL) / 1e6 + np.triu(CORRELATIONS, 1)),
        ("UTMWCC", np.triu(FULL) / 1e6 + np.tril(CORRELATIONS, -1)),
    ],
)
def test_an_ocms_covariance_at_the_states_time_is_read_in_any_ordering(vector, ordering, values):
    lines = [f"{t} {' '.join(map(str, values.ravel() * k))}" for t, k in ((0, 2), (60, 1))]
    section = [
        "COV_START",
        "COV_REF_FRAME = GCRF",
        f"COV_ORDERING = {ordering}",
        *lines,
        "COV_STOP",
    ]
    np.testing.assert_allclose(covariance_of(vector(OCM + "\n".join(section))), FULL, rtol=1e-12)
