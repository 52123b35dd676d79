"""Small made-up files of every format, and the means to vary them."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd

from catacc.columns import COVARIANCE, STATE

# At this state the radial, in-track and cross-track directions are y, z and x.
STATE_M = [0.0, 7000e3, 0.0, 0.0, 0.0, 7500.0]
STATE_KVN = """X = 0.0 [km]
Y = 7000.0 [km]
Z = 0.0 [km]
X_DOT = 0.0 [km/s]
Y_DOT = 0.0 [km/s]
Z_DOT = 7.5 [km/s]
"""

# Vallado's worked example of frame conversion: one state in several frames, in km and km/s.
VALLADO_UTC = "2004-04-06T07:51:28.386009"
VALLADO = {
    "ITRF": [-1033.4793830, 7901.2952754, 6380.3565958, -3.225636520, -2.872451450, 5.531924446],
    "TEME": [5094.1801621, 6127.6446595, 6380.3445327, -4.746131487, 0.785818041, 5.531931288],
    "GCRF": [5102.5089579, 6123.0114007, 6378.1369282, -4.743220157, 0.790536497, 5.533755727],
}
VALLADO_GCRF_M = np.array(VALLADO["GCRF"]) * 1e3
# The example's UT1 is half a millisecond from the installed table's, which makes 0.3 m.
FRAME_TOLERANCE_M = 0.4


def utc(text):
    return pd.Timestamp(text, tz="UTC")


def state_of(row):
    return row[STATE].to_numpy(dtype=float)


def covariance_of(row):
    matrix = np.zeros((6, 6))
    lower = np.tril_indices(6)
    matrix[lower] = matrix[lower[::-1]] = row[COVARIANCE].to_numpy(dtype=float)
    return matrix


def content_of(reading):
    """The records but for where they came from."""
    return reading.records.drop(columns=["source", "file", "line"], errors="ignore")


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def workbook(**sheets):
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def changed(kvn, **values):
    """The message with the first line of each keyword given another value, or removed for None."""
    for key, value in values.items():
        line = "" if value is None else f"{key} = {value}\n"
        kvn, count = re.subn(rf"^{key} *=.*\n", line, kvn, count=1, flags=re.MULTILINE)
        assert count, key
    return kvn


def with_state(kvn, state):
    return changed(kvn, **dict(zip(["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"], state, strict=True)))


def covariance_kvn(axes, matrix):
    return "".join(
        f"C{axes[row]}_{axes[column]} = {matrix[row][column]}\n"
        for row in range(6)
        for column in range(row + 1)
    )


def as_xml(kvn, tag):
    """A message of plain keywords as XML, an element on each line."""
    pairs = re.findall(r"^(\w+) *= *(.*?)(?: \[(.*)\])?$", kvn, flags=re.MULTILINE)
    body = "".join(f'<{key} units="{unit}">{value}</{key}>\n' for key, value, unit in pairs[1:])
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<{tag} version="2.0">\n{body}</{tag}>\n'


def with_checksum(line):
    return line + str((sum(map(int, re.findall(r"\d", line))) + line.count("-")) % 10)


def tle(number="12345", epoch="26093.50000000", designator="20001A", motion="15.10000000"):
    first = f"1 {number}U {designator:8} {epoch}  .00001000  00000-0  12345-3 0  999"
    second = f"2 {number}  51.6000 120.0000 0012000  80.0000 280.0000 {motion} 1234"
    return f"{with_checksum(first)}\n{with_checksum(second)}\n"


OMM = """CCSDS_OMM_VERS = 2.0
CREATION_DATE = 2026-04-03T15:00:00
OBJECT_NAME = TESTSAT
OBJECT_ID = 2020-001A
CENTER_NAME = EARTH
REF_FRAME = TEME
TIME_SYSTEM = UTC
MEAN_ELEMENT_THEORY = SGP4
EPOCH = 2026-04-03T12:00:00
MEAN_MOTION = 15.1 [rev/day]
ECCENTRICITY = 0.0012
INCLINATION = 51.6 [deg]
RA_OF_ASC_NODE = 120.0 [deg]
ARG_OF_PERICENTER = 80.0 [deg]
MEAN_ANOMALY = 280.0 [deg]
NORAD_CAT_ID = 12345
BSTAR = 0.00012345
MEAN_MOTION_DOT = 0.00001
"""

OPM_AXES = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]
OPM = f"""CCSDS_OPM_VERS = 2.0
CREATION_DATE = 2026-04-03T15:00:00
OBJECT_NAME = TESTSAT
OBJECT_ID = 2020-001A
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
EPOCH = 2026-04-03T12:00:00
{STATE_KVN}MASS = 500 [kg]
SOLAR_RAD_AREA = 5 [m**2]
SOLAR_RAD_COEFF = 1.3
DRAG_AREA = 10 [m**2]
DRAG_COEFF = 2.2
"""

RTN_VARIANCES = [1.0, 4.0, 9.0, 1e-6, 4e-6, 9e-6]
_CDM_OBJECT = f"""OBJECT = OBJECT{{}}
OBJECT_DESIGNATOR = {{}}
OBJECT_NAME = TESTSAT
COVARIANCE_METHOD = CALCULATED
REF_FRAME = GCRF
TIME_LASTOB_START = 2026-04-02T14:00:00
TIME_LASTOB_END = 2026-04-03T14:00:00
RECOMMENDED_OD_SPAN = 5.0 [d]
ACTUAL_OD_SPAN = 3.5 [d]
OBS_AVAILABLE = 130
OBS_USED = 120
TRACKS_AVAILABLE = 33
TRACKS_USED = 30
CD_AREA_OVER_MASS = 0.044 [m**2/kg]
CR_AREA_OVER_MASS = 0.013 [m**2/kg]
SEDR = 1.2E-04 [W/kg]
{STATE_KVN}{covariance_kvn(["R", "T", "N", "RDOT", "TDOT", "NDOT"], np.diag(RTN_VARIANCES))}"""
CDM = f"""CCSDS_CDM_VERS = 1.0
CREATION_DATE = 2026-04-03T15:00:00
TCA = 2026-04-06T01:02:03.456
{_CDM_OBJECT.format(1, "000012345")}{_CDM_OBJECT.format(2, "00777")}"""

OCM = """CCSDS_OCM_VERS = 3.0
CREATION_DATE = 2026-04-03T15:00:00
META_START
OBJECT_NAME = TESTSAT
OBJECT_DESIGNATOR = 12345
TIME_SYSTEM = UTC
EPOCH_TZERO = 2026-04-03T11:59:00
META_STOP
TRAJ_START
CENTER_NAME = EARTH
TRAJ_REF_FRAME = GCRF
TRAJ_TYPE = CARTPV
0.0 0.0 6985.4 -449.7 0.0 0.488 7.484
60.0 0.0 7000.0 0.0 0.0 0.0 7.5
2026-04-03T12:01:00 0.0 6985.4 449.7 0.0 -0.488 7.484
TRAJ_STOP
PHYS_START
DRAG_CONST_AREA = 10 [m**2]
DRAG_COEFF_NOM = 2.2
WET_MASS = 500 [kg]
SRP_CONST_AREA = 5 [m**2]
SOLAR_RAD_COEFF = 1.3
PHYS_STOP
OD_START
OD_EPOCH = 2026-04-03T12:00:00
DAYS_SINCE_FIRST_OBS = 4.0 [d]
DAYS_SINCE_LAST_OBS = 0.5 [d]
OBS_USED = 120
TRACKS_USED = 30
SEDR = 1.2E-04 [W/kg]
OD_STOP
"""


def _vcm_state(label, frame):
    position, velocity = (" ".join(map(str, VALLADO[frame][n : n + 3])) for n in (0, 3))
    return f"<> {label} POS (KM):  {position}\n<> {label} VEL (KM/S):  {velocity}"


VCM = f"""<> SP VECTOR/COVARIANCE MESSAGE - V2.0
<> MESSAGE TIME (UTC): 2004 097 (06 APR)  9:00: 0.000  CENTER: TEST
<> SATELLITE NUMBER: 00777                    INT. DES.: 2000-001A
<> COMMON NAME: TESTSAT
<> EPOCH TIME (UTC): 2004 097 (06 APR)  7:51:28.386009  EPOCH REV: 100
{_vcm_state("J2K", "GCRF")}
{_vcm_state("ECI", "TEME")}
<> GEOPOTENTIAL: EGM-96 36Z,36T  DRAG: JBH09  LUNAR/SOLAR:  ON
<> SOLAR RAD PRESS:  ON  SOLID EARTH TIDES:  ON  IN-TRACK THRUST: OFF
<> BALLISTIC COEF (M2/KG):  0.440000E-01 BDOT (M2/KG-S): 0.000000E+00
<> SOLAR RAD PRESS COEFF (M2/KG):  0.130000E-01  EDR(W/KG):  0.12E-03
"""

VECTOR_TABLE = """object_id,epoch,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,tracks,object_name
12345,2026-04-23T12:00:00,0.0,7000000.0,0.0,0.0,0.0,7500.0,30,Ørsted
777,2026-04-24T06:30:15,1200.25,7100000.5,-300.75,10.5,-2.25,7400.5,12,Türksat
"""

ERROR_TABLE = """object_id,regime,edr_group,mix,tracks,horizon_h,error_m
12345,LEO,2-4,1,30,18,120.5
777,GEO,0,3,12,72,2400.25
"""

TRUTH_TABLE = """object_id,time,x_m,y_m,z_m,arc_start
22,2026-04-03T12:00:00,7000000,0,0,2026-04-03T12:00:00
"""

OEM_SEGMENT = """META_START
OBJECT_NAME = TESTSAT
OBJECT_ID = 00777
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
META_STOP
2026-04-03T11:59:00 0.0 6985.4 -449.7 0.0 0.488 7.484
2026-04-03T12:00:00 0.0 7000.0 0.0 0.0 0.0 7.5
2026-093T12:01:00 0.0 6985.4 449.7 0.0 -0.488 7.484 0.0 -0.008 -0.0005
"""
OEM = f"CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2026-04-03T15:00:00\n{OEM_SEGMENT}"


def sp3_record(kind, satellite, values, flags=""):
    line = f"{kind}{satellite}" + "".join(f"{value:14.6f}" for value in (*values, 999999.999999))
    return f"{line:78}{flags}".rstrip()


def sp3(epochs, version="c", frame="IGS20", scale="UTC"):
    """An SP3 file from a mapping of times to record lines."""
    lines = [
        f"#{version}P2004  4  6  0  0  0.00000000 {len(epochs):7} ORBIT {frame:5} FIT TEST",
        f"%c M  cc {scale} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "/* made up",
    ]
    for text, records in epochs.items():
        t = pd.Timestamp(text)
        seconds = t.second + t.microsecond / 1e6
        lines += [f"*  {t.year} {t.month:2} {t.day:2} {t.hour:2} {t.minute:2} {seconds:11.8f}"]
        lines += records
    return "\n".join([*lines, "EOF", ""])


SP3_POSITION = sp3_record("P", "L51", VALLADO["ITRF"][:3])
SP3_VELOCITY = sp3_record("V", "L51", np.array(VALLADO["ITRF"][3:]) * 1e4)
_SECOND_LATER = sp3_record("P", "L51", np.add(VALLADO["ITRF"][:3], VALLADO["ITRF"][3:]))
SP3 = sp3(
    {VALLADO_UTC: [SP3_POSITION, SP3_VELOCITY], "2004-04-06T07:51:29.386009": [_SECOND_LATER]}
)
