"""The readers of OPM, OCM, CDM, TDM and VCM against the register of fields."""

import re
from functools import cache

import numpy as np
import pytest

from catacc.formats import read_observations, read_vectors
from catacc.formats.fields import ccsds, vcm
from tests.formats import samples, tracking_samples
from tests.formats.field_checks import check_field, check_ignored, outcome
from tests.formats.samples import OPM_AXES, changed, covariance_kvn

REGISTER = {
    each.format_name: each for each in (ccsds.OPM, ccsds.OCM, ccsds.CDM, ccsds.TDM, vcm.VCM)
}
MATRIX = np.eye(6) + 0.01
EARLIER = "2026-04-02T00:00:00"
BURN = "MAN_EPOCH_IGNITION = 2026-04-03T11:00:00\nMAN_DURATION = 60\nMAN_DV_1 = 0.001\n"
OPM = (
    changed(samples.OPM, REF_FRAME="TOD\nREF_FRAME_EPOCH = 2026-01-01T00:00:00")
    + f"COV_REF_FRAME = RTN\n{covariance_kvn(OPM_AXES, MATRIX)}{BURN}"
)
OCM = f"""{changed(samples.OCM, TRAJ_REF_FRAME="TOD")}COV_START
COV_REF_FRAME = TOD
COV_TYPE = CARTPV
COV_ORDERING = LTMWCC
60.0 {" ".join(map(str, (MATRIX + np.tri(6) / 100).ravel()))}
COV_STOP
MAN_START
MAN_COMPOSITION = TIME_RELATIVE, DELTA_MASS
90.0 1.0
MAN_STOP
"""
KEPLERIAN = changed(samples.OCM, TRAJ_TYPE="KEPLERIAN").replace(
    "60.0 0.0 7000.0 0.0 0.0 0.0 7.5", "60.0 7000 0 0 0 0 90"
)
CDM = re.sub(r"(?m)^(C[RTN](DOT)?_\w+ =) 0.0$", r"\1 1e-8", samples.CDM)
NO_COVARIANCE = re.sub(r"(?m)^C[RTN](DOT)?_[RTN](DOT)? =.*\n", "", CDM)
XYZ = covariance_kvn(["X", "Y", "Z", "XDOT", "YDOT", "ZDOT"], MATRIX)
ALTERNATIVE = f"{NO_COVARIANCE}ALT_COV_REF_FRAME = GCRF\n{XYZ}"


def force_rows(*axes):
    names = [*axes, "DRG", "SRP"]
    keys = [(names[row], column) for row in (6, 7) for column in names[: row + 1]]
    return "".join(f"C{row}_{column} = {1e-4 if row == column else 1e-9}\n" for row, column in keys)


RTN_FORCES = force_rows("R", "T", "N", "RDOT", "TDOT", "NDOT")
XYZ_FORCES = force_rows("X", "Y", "Z", "XDOT", "YDOT", "ZDOT")
DCP = """DENSITY_FORECAST_UNCERTAINTY = 0.2
DCP_SENSITIVITY_VECTOR_POSITION = 1 1 1
DCP_SENSITIVITY_VECTOR_VELOCITY = 0.001 0.001 0.001
"""
TDM = changed(
    tracking_samples.TDM,
    MODE="SEQUENTIAL\nCORRECTIONS_APPLIED = NO\nINTEGRATION_INTERVAL = 1\nINTEGRATION_REF = END",
    PRESSURE="""2026-04-03T11:50:00 990
TEMPERATURE = 2026-04-03T11:50:00 280
RHUMIDITY = 2026-04-03T11:50:00 40
DOPPLER_INTEGRATED = 2026-04-03T12:00:05 -2.4""",
)
VCM = f"""{samples.VCM.replace("THRUST: OFF", "THRUST:  ON").replace("0.000000E+00", "0.1E-08")}\
<> THRUST ACCEL (M/S2):  0.100000E-05  C.M. OFFSET (M):  0.000000E+00
<> COVARIANCE MATRIX (EQUINOCTIAL ELS): ( 6x 6) WTD RMS:  0.11498E+01
<> {" ".join(map(str, 1e-12 * MATRIX[np.tril_indices(6)]))}
"""
OF_EPHEMERIDES = {"OCM": ("INTERPOLATION", "INTERPOLATION_DEGREE")}  # See test_ephemerides.py.

BASES = {"OPM": OPM, "OCM": OCM, "CDM": CDM, "TDM": TDM, "VCM": VCM}
OPENINGS = r"(?m)^(OBJECT = OBJECT1|META_START|TRAJ_START|COV_START|MAN_START|MAN_DURATION =.*)\n"


def given(text, key, value):
    """The message with the keyword set: where it stands, or else in each of its sections."""
    if re.search(rf"(?m)^{key} =", text):
        return changed(text, **{key: value})
    return re.sub(OPENINGS, rf"\g<0>{key} = {value}\n", text)


def nudged(text, key):
    """The message with the last number of a keyword's line raised by 1, or by a tenth if small."""
    found = re.search(rf"(?m)^{key} = (?:\S+T\S+ )?(\S+)", text)
    value = float(found[1])
    value = value + 1 if abs(value) >= 10 else value * 1.1 or 0.1
    return f"{text[: found.start(1)]}{value}{text[found.end(1) :]}"


def on_path(key):
    n = int(key[-1])
    other = n % 5 + 1
    text = re.sub(r"PARTICIPANT.*\n", "", TDM)
    return changed(text, PATH=f"{n},{other},{n}\nPARTICIPANT_{n} = A\nPARTICIPANT_{other} = 22")


TIMES = ["CREATION_DATE", "EPOCH", "REF_FRAME_EPOCH", "TRAJ_FRAME_EPOCH", "COV_FRAME_EPOCH", "TCA"]
VALUES = {
    **dict.fromkeys([*TIMES, "TIME_LASTOB_START", "TIME_LASTOB_END", "OD_EPOCH"], EARLIER),
    **dict.fromkeys(["OBJECT_NAME", "OBJECT_ID", "OBJECT_DESIGNATOR"], "OTHER"),
    **dict.fromkeys(["INTERNATIONAL_DESIGNATOR", "CENTER_NAME", "ORBIT_CENTER"], "MOON"),
    **dict.fromkeys(["REF_FRAME", "TRAJ_REF_FRAME", "COV_REF_FRAME"], "MOD"),
    **dict.fromkeys(["ALT_COV_REF_FRAME", "REFERENCE_FRAME"], "MOD"),
    **dict.fromkeys(["INTRACK_THRUST", "CORRECTIONS_APPLIED"], "YES"),
    **dict.fromkeys(["ALT_COV_TYPE", "COV_TYPE"], "SIG3EIGVEC3"),
    "TRAJ_UNITS": "[km, km, km, km/min, km/min, km/min]",
    "COV_UNITS": "[km, km, km, m/s, m/s, m/s]",
    **dict.fromkeys(["PATH", "PATH_1", "PATH_2"], "2,1,2"),
    **{f"PARTICIPANT_{n}": "OTHER" for n in range(1, 6)},
    **{f"{end}_DELAY_{n}": 1e-6 for n in range(1, 6) for end in ("TRANSMIT", "RECEIVE")},
    "EPOCH": "2026-04-04T00:00:00",
    "TIME_SYSTEM": "TAI",
    "MAN_EPOCH_IGNITION": "2026-04-03T13:00:00",
    "MAN_DURATION": 7200,
    "MAN_COMPOSITION": "TIME_RELATIVE, DV_X",
    "EPOCH_TZERO": "2026-04-03T11:59:01",
    "USEABLE_START_TIME": "2026-04-03T12:00:30",
    "USEABLE_STOP_TIME": "2026-04-03T11:59:30",
    "TRAJ_TYPE": "KEPLERIANMEAN",
    "COV_ORDERING": "UTMWCC",
    "ORB_AVERAGING": "BROUWER",
    "GM": 398600.8,
    "COVARIANCE_METHOD": "DEFAULT",
    "TIMETAG_REF": "TRANSMIT",
    "INTEGRATION_REF": "START",
    "RANGE_UNITS": "m",
    "ANGLE_TYPE": "XEYN",
    "MODE": "SINGLE_DIFF",
    "RANGE_MODE": "ONE_WAY",
    "DATA_QUALITY": "DEGRADED",
}
# Where a keyword counts only in the absence or the presence of another.
OWN_BASES = {
    "OCM INTERNATIONAL_DESIGNATOR": changed(OCM, OBJECT_DESIGNATOR=None),
    "OCM DRY_MASS": changed(OCM, WET_MASS=None),
    "OCM ACTUAL_OD_SPAN": changed(OCM, DAYS_SINCE_FIRST_OBS=None),
    "OCM TRAJ_TYPE": KEPLERIAN.replace("7000 0 ", "7000 0.01 "),
    "OCM GM": KEPLERIAN,
    "OCM ORB_AVERAGING": KEPLERIAN,
    "CDM INTERNATIONAL_DESIGNATOR": changed(CDM, OBJECT_DESIGNATOR="UNKNOWN"),
    "CDM TIME_LASTOB_START": changed(CDM, TIME_LASTOB_END=None),
    "CDM TIME_LASTOB_START_FRACTION": changed(CDM, TIME_LASTOB_END=None),
    "CDM OD_EPOCH": changed(CDM, TIME_LASTOB_END=None, TIME_LASTOB_START=None),
    "CDM TCA_FRACTION": changed(CDM, TCA="2026-04-06 01:02:03"),
    "CDM ALT_COV_TYPE": NO_COVARIANCE,
    "CDM CSIG3EIGVEC3": NO_COVARIANCE,
    **{f"CDM {key}": ALTERNATIVE for key in ["ALT_COV_REF_FRAME", *re.findall(r"C\w+", XYZ)]},
    **{f"CDM {key}": ALTERNATIVE + XYZ_FORCES for key in re.findall(r"C\w+", XYZ_FORCES)},
    **{f"CDM {key}": CDM + RTN_FORCES for key in re.findall(r"C\w+", RTN_FORCES)},
    **{f"CDM {key}": CDM + DCP for key in re.findall(r"D\w+", DCP)},
    **{f"TDM {key}": on_path(key) for key in VALUES if re.match("PARTICIPANT|.*DELAY", key)},
    "TDM RANGE_UNITS": TDM.replace("1500.0", "150000.0"),
    "TDM PATH_1": changed(TDM, PATH=None),
    "TDM PATH_2": changed(TDM, PATH=None),
    "TDM REFERENCE_FRAME": changed(TDM, ANGLE_TYPE="RADEC\nREFERENCE_FRAME = GCRF"),
    "TDM CORRECTIONS_APPLIED": given(TDM, "CORRECTION_RANGE", 1),
}
UNREAD_DATA = ccsds.TDM.flagged["These data are not read."].split()


def vcm_change(name):
    label, text = name.replace("_", " "), VCM
    if name[:3] in ("ECI", "EFG"):
        text = re.sub("<> J2K.*\n", "", VCM).replace("ECI", name[:3]).replace("-4.746", "-2.746")
    if name in ("DRAG", "SOLAR_RAD_PRESS", "IN-TRACK_THRUST", "COMMON_NAME"):
        return text, re.sub(rf"({label}:) +\S+", r"\1 OFF", text)
    # The first digit that is not 0 is raised; of a time, the last of its year.
    digit = rf"({label}[^:]*:[ (0.-]*(?:200)?)([1-8])"
    return text, re.sub(digit, lambda m: f"{m[1]}{int(m[2]) + 1}", text, count=1)


def change(kind, name):
    if kind == "VCM":
        return vcm_change(name)
    text = OWN_BASES.get(f"{kind} {name}", BASES[kind])
    if kind == "TDM" and name in UNREAD_DATA:
        return text, text.replace("DATA_STOP", f"{name} = {EARLIER} 1.0\nDATA_STOP")
    if name not in VALUES and re.search(rf"(?m)^{name} =", text):
        return text, nudged(text, name)
    return text, given(text, name, VALUES.get(name, 7))


@pytest.fixture(scope="module")
def readers(tmp_path_factory):
    path = tmp_path_factory.mktemp("fields") / "input"

    def reader(read):
        return cache(lambda text: (path.write_text(text), read(path))[1])

    return dict.fromkeys(REGISTER, reader(read_vectors)) | {"TDM": reader(read_observations)}


def cases():
    """The used fields, which other tests cover too, are slow cases. So are numbered repeats."""
    for kind, fields in REGISTER.items():
        for name, use in fields.listed():
            slow = use == "used" or name[-1] in "2345"
            if use != "ignored" and name not in OF_EPHEMERIDES.get(kind, ()):
                yield pytest.param(kind, name, marks=[pytest.mark.slow] if slow else [])


@pytest.mark.parametrize(("kind", "name"), list(cases()))
def test_a_used_field_changes_the_result_and_a_flagged_one_is_named(readers, kind, name):
    named_as = re.sub(r"_\d$", "", name) if name in UNREAD_DATA else name
    check_field(REGISTER[kind], name, readers[kind], *change(kind, name), named_as)


@pytest.mark.parametrize("kind", REGISTER)
def test_ignored_fields_change_nothing(readers, kind):
    before = after = BASES[kind]
    for name in (name for name, use in REGISTER[kind].listed() if use == "ignored"):
        if kind == "VCM":
            after += f"<> {name.replace('_', ' ')}: 7\n"
        elif kind == "TDM" and name in ("MAG", "RCS", "CARRIER_POWER", "PC_N0", "PR_N0"):
            after = after.replace("DATA_STOP", f"{name} = {EARLIER} 7\nDATA_STOP")
        else:
            after = given(after, name, 7)
    check_ignored(REGISTER[kind], readers[kind], before, after)


@pytest.mark.parametrize("fields", REGISTER.values(), ids=REGISTER)
def test_no_field_is_listed_twice(fields):
    assert len(fields.listed()) == len(fields.uses)


@pytest.mark.parametrize("kind", REGISTER)
@pytest.mark.parametrize(
    ("name", "part"), [("EPOCH_MICROSECONDS", "time"), ("STATE_UNITS", "unit"), ("FRAME", "frame")]
)
def test_an_unknown_keyword_that_may_change_the_meaning_is_named(readers, kind, name, part):
    if kind == "VCM":
        text = f"{VCM}<> {name.replace('_', ' ')}: 7\n<> COLOUR: 7\n"
    else:
        text = given(given(BASES[kind], name, 7), "COLOUR", 7)
    records, said = outcome(readers[kind], text)
    line = text[: re.search(rf"(?m)^(<> )?{name.replace('_', '.')}", text).start()].count("\n") + 1
    assert len(records)
    assert f"line {line}: {name} looks like part of a {part}" in said
    assert "COLOUR" not in said


@pytest.mark.parametrize("kind", ["OPM", "OCM", "CDM", "TDM"])
def test_every_keyword_of_the_real_files_is_listed(data, kind):
    paths = [*(data / "formats" / kind.lower()).iterdir()]
    paths += (data / "messages").glob(f"{kind.lower()}-*/*")
    text = "\n".join(path.read_text("latin-1") for path in paths)
    found = re.findall(
        r'(?m)(?:^ *|<|")(?:SAT[12]_)?([A-Z][A-Z\d_]*?)(?:_UNIT)?(?: *=|>| units|":)', text
    )
    names = {name for name in found if not name.startswith(("COMMENT", "USER_DEFINED"))}
    assert len(names) > 30
    assert names - REGISTER[kind].uses.keys() <= ({"EPOCH"} if kind == "TDM" else set())


@pytest.mark.slow
def test_real_messages_earn_no_warning(data):
    assert not outcome(read_vectors, [*(data / "messages").glob("[cv][dc]m*")])[1]
