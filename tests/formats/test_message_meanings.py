"""Units, manoeuvres, thrust and frame epochs in messages: what each does to the result."""

import json
import re

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from catacc import InputError
from catacc.exceptions import DataWarning
from tests.formats.samples import (
    CDM,
    OCM,
    OPM,
    OPM_AXES,
    STATE_M,
    VCM,
    as_xml,
    changed,
    content_of,
    covariance_kvn,
    covariance_of,
    state_of,
    utc,
    with_state,
)
from tests.formats.tracking_samples import TDM

pytestmark = pytest.mark.filterwarnings("error::catacc.exceptions.DataWarning")

OCM_STATE = "60.0 0.0 7000.0 0.0 0.0 0.0 7.5"
VARIANCES = np.diag([1.0, 4, 9, 1e-6, 4e-6, 9e-6])


def ocm_covariance(*lines, scale=1.0):
    numbers = " ".join(map(str, scale * VARIANCES[np.tril_indices(6)]))
    return "\n".join([f"{OCM}COV_START", *lines, f"60.0 {numbers}", "COV_STOP", ""])


def flat_cdm(**more):
    state = dict(zip(OPM_AXES, [0, 7000, 0, 0, 0, 7.5], strict=True))
    own = {"OBJECT_DESIGNATOR": "5", "REF_FRAME": "GCRF", **state}
    both = {f"SAT{n}_{key}": value for n in (1, 2) for key, value in own.items()}
    return json.dumps([{"TCA": "2026-04-06 01:02:03", **both, **more}])


@pytest.mark.parametrize(
    ("standard", "other"),
    [
        (OPM, with_state(OPM, ["0 [m]", "7e6 [m]", "0 [m]", 0, 0, 7.5])),
        (OPM, as_xml(with_state(OPM, [0, 7000, 0, "0 [m/s]", "0 [m/s]", "7500 [m/s]"]), "opm")),
        (OPM, changed(OPM, MASS="0.5 [t]", DRAG_AREA="1e5 [cm^2]")),
        (CDM, changed(CDM, CT_T="4e-6 [km**2]", ACTUAL_OD_SPAN="84 [h]", SEDR="0.12 [mW/kg]")),
        (CDM, changed(CDM, CD_AREA_OVER_MASS="0.44 [cm2/g]")),
        (
            OCM,
            changed(OCM, TRAJ_TYPE="CARTPV\nTRAJ_UNITS = [m,m,m,m/s,m/s,m/s]").replace(
                OCM_STATE, "60.0 0 7e6 0 0 0 7500"
            ),
        ),
        (ocm_covariance(), ocm_covariance("COV_UNITS = [m**2, m**2/s, m**2/s**2]", scale=1e6)),
        (VCM, VCM.replace("COEF (M2/KG):  0.440000E-01", "COEF (CM2/G):  0.44")),
        (
            flat_cdm(),
            flat_cdm(SAT1_Z_DOT=7500, **{f"SAT1_{axis}_DOT_UNIT": "m/s" for axis in "XYZ"}),
        ),
    ],
    ids=range(9),
)
def test_a_number_is_in_the_unit_that_the_message_gives(vectors, standard, other):
    assert_frame_equal(content_of(vectors(other)), content_of(vectors(standard)), atol=1e-12)


def test_an_opms_covariance_may_be_in_metres(vector):
    lines = covariance_kvn(OPM_AXES, VARIANCES).splitlines()
    text = "".join(f"{line} [m**2{('', '/s', '/s**2')[line.count('DOT')]}]\n" for line in lines)
    np.testing.assert_allclose(covariance_of(vector(OPM + text)), VARIANCES)


def test_a_state_in_an_unknown_unit_is_refused(vectors):
    with pytest.raises(InputError, match='line 12: X_DOT is in "mph"'):
        vectors(with_state(OPM, [0, 7000, 0, "0 [mph]", "0 [mph]", "7.5 [mph]"]))


def test_a_vcms_epoch_in_another_time_scale_is_refused(vectors):
    with pytest.raises(InputError, match="line 5: EPOCH TIME is in TAI"):
        vectors(VCM.replace("EPOCH TIME (UTC)", "EPOCH TIME (TAI)"))


def test_a_damaged_frame_epoch_refuses_only_a_frame_of_date(vectors, vector):
    text = f"{OPM}REF_FRAME_EPOCH = soon\n"
    assert state_of(vector(text)).tolist() == STATE_M
    with pytest.raises(InputError, match="REF_FRAME_EPOCH"):
        vectors(changed(text, REF_FRAME="TOD"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (changed(OPM, Y="7000 [m]"), 'line 10: Y is marked "m", but is taken in km'),
        (changed(OPM, DRAG_AREA="10 [kg]"), 'DRAG_AREA is marked "kg"'),
        (changed(OPM, DRAG_COEFF="2,2"), "DRAG_COEFF is not a number"),
        (f"{OPM}COV_REF_FRAME = BODY\n", 'COV_REF_FRAME is "BODY"'),
        (ocm_covariance("COV_ORDERING = DIAGONAL"), 'COV_ORDERING is "DIAGONAL"'),
        (
            f"{OPM}MAN_EPOCH_IGNITION = 2026-001T00:00\nMAN_EPOCH_IGNITION = 2026-200T00:00\n",
            "21: a m",
        ),
        (
            f"{OCM}MAN_START\nMAN_COMPOSITION = TIME_RELATIVE,MAN_DURA,ACC_X\n0 90 1e-6\nMAN_STOP",
            "a manoeuvre",
        ),
        (VCM.replace("THRUST: OFF", "THRUST:  ON"), "no THRUST ACCEL"),
        (f"{VCM}<> COVARIANCE MATRIX (CARTESIAN): ( 6x 6)\n", "not of equinoctial"),
    ],
    ids=range(9),
)
def test_what_cannot_be_honoured_is_named_and_the_state_kept(vector, text, said):
    with pytest.warns(DataWarning, match=re.escape(said)):
        assert np.isfinite(state_of(vector(text))).all()


def test_a_manoeuvre_that_is_over_by_the_epoch_earns_no_warning(vector):
    vector(f"{OCM}MAN_START\nMAN_COMPOSITION = TIME_RELATIVE,MAN_DURA,ACC_X\n0 30 1e-6\nMAN_STOP")


def test_a_cdms_thrust_is_read(vector):
    text = changed(CDM, SEDR="1e-4\nINTRACK_THRUST = YES\nTHRUST_ACCELERATION = -2e-6 [m/s**2]")
    assert vector(text).thrust_m_s2 == -2e-6
    with pytest.warns(DataWarning, match="INTRACK_THRUST is NO"):
        assert vector(changed(text, INTRACK_THRUST="NO")).thrust_m_s2 == -2e-6


def test_a_vcms_drag_rate_is_read_unless_drag_is_off(vector):
    text = VCM.replace("(M2/KG-S): 0.000000E+00", "(M2/KG-S):-0.250000E-08")
    assert vector(text).ballistic_rate_m2_kg_s == -2.5e-9
    assert vector(text.replace("JBH09", "OFF")).ballistic_rate_m2_kg_s == 0


def test_space_tracks_fraction_of_a_time_is_its_milliseconds(vector):
    assert vector(flat_cdm(TCA_FRACTION="23")).epoch == utc("2026-04-06T01:02:03.023")
    whole = flat_cdm(TCA="2026-04-06T01:02:03.023", TCA_FRACTION="23")
    assert vector(whole).epoch == utc("2026-04-06T01:02:03.023")


def test_a_cdm_may_give_its_covariance_in_xyz_alone(vector):
    axes = ["X", "Y", "Z", "XDOT", "YDOT", "ZDOT"]
    pairs = re.findall(r"(\w+) = (\S+)", covariance_kvn(axes, VARIANCES))
    text = flat_cdm(SAT1_ALT_COV_REF_FRAME="GCRF", **{f"SAT1_{key}": value for key, value in pairs})
    np.testing.assert_allclose(covariance_of(vector(text)), VARIANCES)


def test_an_ocms_elements_go_with_its_own_gm(vector):
    text = changed(OCM, TRAJ_TYPE="KEPLERIAN").replace(OCM_STATE, "60.0 7000 0 0 0 0 90")
    row = vector(f"{text}PERT_START\nGM = 398600.8 [km**3/s**2]\nPERT_STOP\n")
    assert row.vx_m_s == pytest.approx(-np.sqrt(3.986008e14 / 7e6), abs=1e-6)


def test_a_covariance_has_its_own_frame_epoch(vector):
    """The mean frame of 2000 is the GCRF to 0.02 arcseconds; that of 2026 is 0.36 degrees off."""
    row = vector(ocm_covariance("COV_REF_FRAME = MOD", "COV_FRAME_EPOCH = 2000-01-01T12:00:00"))
    np.testing.assert_allclose(covariance_of(row)[:3, :3] / 1e6, VARIANCES[:3, :3], atol=1e-5)


def test_a_tdms_numbers_are_in_the_units_that_it_gives(observations):
    def corrected(correction):
        return changed(TDM, MODE=f"SEQUENTIAL\nCORRECTIONS_APPLIED = NO\n{correction}")

    standard, other = corrected("CORRECTION_RANGE = 0.02"), corrected("CORRECTION_RANGE = 20 [m]")
    other = other.replace("1500.0", "1.5e6 [m]").replace(" 30.0", f" {np.pi / 6} [rad]")
    other = other.replace("-2.5", "-2500 [m/s]")
    assert_frame_equal(content_of(observations(other)), content_of(observations(standard)))
    rejected = observations(TDM.replace("1500.0", "0.01 [s]")).rejected
    assert 'RANGE is marked "s"' in rejected["reason"].item()
