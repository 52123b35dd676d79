import numpy as np
import pytest

from catacc.columns import COVARIANCE, FORCE_COVARIANCE, FULL_COVARIANCE, STATE
from catacc.exceptions import DataWarning
from catacc.formats import read_vectors
from catacc.formats.dataframes import checked_vectors
from tests.formats.samples import (
    CDM,
    OCM,
    OPM,
    OPM_AXES,
    STATE_M,
    VCM,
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


FORCE_ROWS = """CDRG_T = 0.01 [m**3/kg]
CDRG_RDOT = 2e-6 [m**3/(kg*s)]
CDRG_DRG = 1e-4 [m**4/kg**2]
CSRP_N = 3e-6 [km*m**2/kg]
CSRP_DRG = 5e-6 [m**4/kg**2]
CSRP_SRP = 4e-6 [m**4/kg**2]
"""
DCP = """COMMENT DCP Density Forecast Uncertainty = 2.0E-01
COMMENT DCP Sensitivity Vector RTN Pos = -1.0 5.0  0.0 [m]
COMMENT DCP Sensitivity Vector RTN Vel = -2e-3 0 0 [m/sec]
"""


def first_object_with(lines):
    return CDM.replace("CR_R =", f"{lines}CR_R =", 1)


def force_terms(row):
    terms = row[FORCE_COVARIANCE].dropna()
    return terms[terms != 0].to_dict()


def test_a_cdms_drag_and_radiation_rows_are_absolute_and_turn_with_the_state(vector):
    assert force_terms(vector(first_object_with(FORCE_ROWS))) == pytest.approx(
        {
            "cov_ballistic_z": 0.01,
            "cov_ballistic_vy": 2e-6,
            "cov_ballistic_ballistic": 1e-4,
            "cov_srp_x": 3e-3,
            "cov_srp_ballistic": 5e-6,
            "cov_srp_srp": 4e-6,
        }
    )


@pytest.mark.parametrize("change", [{"CDRG_T": 1}, {"CDRG_DRG": -1}, {"CSRP_DRG": 1}])
def test_the_states_part_outlives_impossible_force_rows(vector, change):
    row = vector(first_object_with(changed(FORCE_ROWS, **change)))
    assert row[COVARIANCE].notna().all()
    assert row[FORCE_COVARIANCE].isna().all()


def test_a_dynamic_consider_parameter_becomes_the_drag_row_and_stands_for_the_setting(vector):
    row = vector(first_object_with(DCP))
    assert force_terms(row) == pytest.approx(
        {
            "cov_ballistic_y": -1 * 0.04 * 0.044,
            "cov_ballistic_z": 5 * 0.04 * 0.044,
            "cov_ballistic_vy": -2e-3 * 0.04 * 0.044,
            "cov_ballistic_ballistic": (0.2 * 0.044) ** 2,
        }
    )
    assert row.density_sigma == 0
    assert row[COVARIANCE].equals(vector(CDM)[COVARIANCE])


@pytest.mark.parametrize("damage", ["500.0", "five", ""])
def test_a_consider_parameter_that_the_covariance_cannot_hold_is_named(vector, damage):
    with pytest.warns(DataWarning, match="line 26: DENSITY_FORECAST_UNCERTAINTY .* left out"):
        row = vector(first_object_with(DCP.replace("5.0", damage)))
    assert row[[*FORCE_COVARIANCE, "density_sigma"]].isna().all()


def test_space_tracks_forms_all_state_the_consider_parameter(data):
    vectors = read_vectors(data / "messages/cdm-space-track").records
    relative = vectors["cov_ballistic_ballistic"] ** 0.5 / vectors["ballistic_m2_kg"]
    assert sorted(relative.round(5)) == [0.22781, 0.22788, 0.22909, 0.22912]


def test_a_vcms_force_rows_are_relative_and_skip_bdot(vector):
    matrix = np.diag([1e-12] * 6 + [0.01, 7.0, 0.04])
    matrix[8, 6] = 0.005
    row = vector(
        f"{VCM}<> COVARIANCE MATRIX (EQUINOCTIAL ELS): ( 9x 9) WTD RMS:  0.20000E+01\n"
        f"<> {' '.join(map(str, matrix[np.tril_indices(9)]))}\n"
    )
    assert force_terms(row) == pytest.approx(
        {
            "cov_ballistic_ballistic": (2 * 0.1 * 0.044) ** 2,
            "cov_srp_ballistic": 4 * 0.005 * 0.044 * 0.013,
            "cov_srp_srp": (2 * 0.2 * 0.013) ** 2,
        }
    )


def test_an_ocms_uncertainties_are_per_cent_of_its_coefficients(vector):
    ocm = changed(OCM, WET_MASS="500\nDRAG_UNCERTAINTY = 10 [%]\nSOLAR_RAD_UNCERTAINTY = 20")
    numbers = " ".join(map(str, FULL[np.tril_indices(6)] / 1e6))
    assert force_terms(vector(f"{ocm}COV_START\n60 {numbers}\nCOV_STOP")) == pytest.approx(
        {"cov_ballistic_ballistic": 0.0044**2, "cov_srp_srp": 0.0026**2}
    )


def test_a_tables_force_rows_turn_with_its_frame(vector):
    row = vector(first_object_with(FORCE_ROWS))
    table = row[["object_id", "epoch", *STATE, *FULL_COVARIANCE]].to_frame().T.infer_objects()
    table = table.assign(frame="TEME")
    for turned in (vector(table.to_csv(index=False)), checked_vectors(table).iloc[0]):
        along = turned[FORCE_COVARIANCE[:3]].to_numpy(float)
        np.testing.assert_allclose(along, 0.01 * state_of(turned)[3:] / 7500, atol=1e-9)
        assert abs(along[0]) > 1e-5
