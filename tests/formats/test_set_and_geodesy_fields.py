"""Holds the readers of TLE, OMM, CRD, SP3 and SINEX to the register of fields."""

import re

import pytest

from catacc import DataWarning
from catacc.formats import read_observations, read_sensors, read_truth, read_vectors
from catacc.formats.fields import element_sets, geodesy
from tests.formats.field_checks import check_field, check_ignored
from tests.formats.samples import OMM, tle
from tests.formats.tracking_samples import ECCENTRICITIES, STATIONS

# A case is: text, what replaces it, and for a flagged field what the reader calls it.
TLE = "NAME\n" + "".join(line[:68] + "\n" for line in tle().splitlines())
TLE_CASES = {
    "name": ("NAME", "OTHER"),
    "catalog_number": (r"(?m)(?<=^\d )12345", "12346"),
    "epoch": ("26093", "26094"),
    "mean_motion_dot": (".00001000", ".00002000"),
    "bstar": ("12345-3", "12345-4"),
    "inclination": ("51.6", "52.6"),
    "ascending_node": (" 120.0", " 121.0"),
    "eccentricity": ("0012000", "0013000"),
    "perigee_argument": (" 80.0", " 81.0"),
    "mean_anomaly": ("280.0", "281.0"),
    "mean_motion": (r"15\.1", "15.2"),
    "classification": ("U ", "S "),
    "designator": ("20001A", "21002B"),
    "element_set_number": (" 999", " 998"),
    "revolution_number": (" 1234\n", " 4321\n"),
    "mean_motion_ddot": ("00000-0", "12345-5"),
    "ephemeris_type": (" 0  99", " 2  99", "ephemeris type 2"),
    "checksum": ("999\n", f"999{(int(tle()[68]) + 1) % 10}\n", "checksum"),
}

# The first pass is full-rate and still holds its system delay. The second has no catalog number.
CRD = """H1 CRD 2 2026 4 4 1
H2 TEST 7090 5 13 3 ILRS
H3 lageos1 7603901 1155 8820 0 1 1
H4 0 2026 4 3 10 0 0 2026 4 3 10 9 0 0 0 0 0 0 0 2 0
C0 0 532.000 green laser
C0 0 1064.000 red laser
20 36000.0 1000.0 280.0 40 0
20 36200.0 1004.0 284.0 44 0
40 36001.0 0 green 100 100 -1.000 114600.0 0.0 20.0 na na na 2 2 0 1 na
40 36201.0 0 green 100 100 -1.000 114800.0 0.0 20.0 na na na 2 2 0 2 na
40 36002.0 0 red 100 100 -1.000 9000.0 0.0 20.0 na na na 2 2 0 1 na
10 36060.0 0.048 green 2 2 0 0 na na
H8
H1 CRD 2 2026 4 4 1
H2 TEST 7090 5 13 3 ILRS
H3 lageos1 7603901 1155 -1 0 1 1
H4 1 2026 4 3 12 0 0 2026 4 3 12 9 0 0 0 0 0 1 0 2 0
11 43260.0 0.049 green 2 120 10 50 na na na na 0 na
H8
"""
OTHER_CRD_RECORDS = {
    "H5": "1 26 040300 HTS 9301",
    "00": "a remark",
    "90": "a station's own record",
    "C1": "0 laser Nd-Yag 1064.00 10.00 100.00 40.0 0.00 1",
    "C2": "0 mcp MCP 532.000 10.1 -1.0 -1.0 na -1.0 0.30 50.0 -1.0 none",
    "C3": "0 timer GPS GPS counter na 0.4",
    "C4": "0 clock 0.000 0.00 1234.5 0.00 0.0 0 0 0",
    "C5": "0 software tracker 1.0 filter 2.0",
    "C6": "0 weather maker model 1 maker model 2 maker model 3",
    "C7": "0 target pier 150.42 0.3 0.0 1.0 filter 2.0",
    "60": "green 5 2",
    "41": "36000.0 0 green 100 100 -1.000 99.0 0.0 20.0 na na na 2 2 0 1 na",
    "42": "36000.0 -0.00000000078 green pier 18.612 3 3 2 0 0 4 na na",
    "50": "green 72.7 1.494 -0.536 -32.4 0",
    "12": "36060.0 green 20735.0 1601.0 0.00 0.0 0.0",
    "21": "36060.0 3.1 45 none 20 na 3 10 na",
    "30": "36060.0 297.2990 38.6340 0 2 1 na na",
}
FLAGS = r"(?<=12 9 0 )0 0 0 0 1 0 2 0"
CRD_CASES = {
    "H2.pad": ("7090", "7091"),
    "H3.catalog_number": ("8820", "8821"),
    "H3.name": ("8821 1 1155", "8822 1 1155"),
    "H3.ilrs_id": ("7603901 1155 -1", "1 1155 -1"),
    "H4.start": ("H4 0 2026 4 3", "H4 0 2026 4 2"),
    "H4.end": ("4 3 12 9 0", "4 4 11 0 0"),
    "H4.troposphere_applied": (FLAGS, "0 1 0 0 1 0 2 0"),
    "H4.centre_of_mass_applied": (FLAGS, "0 0 1 0 1 0 2 0"),
    "C0.wavelength": ("532.000", "423.000"),
    "C0.system": ("532.000 green", "532.000 blue"),
    "range.seconds": ("43260", "43261"),
    "range.time_of_flight": ("0.049", "0.047"),
    "range.system": ("0.049 green", "0.049 red"),
    "range.epoch_event": ("0.049 green 2", "0.049 green 1"),
    "10.filter_flag": ("green 2 2", "green 2 1"),
    "20.seconds": ("36200", "36300"),
    "20.pressure": ("1004", "1005"),
    "20.temperature": ("284", "285"),
    "20.humidity": (" 44 ", " 45 "),
    "40.seconds": ("36201", "36301"),
    "40.type": ("36201.0 0", "36201.0 3"),
    "40.system": ("36201.0 0 green", "36201.0 0 red"),
    "40.system_delay": ("114600", "114000"),
    "H1": ("CRD 2 2026 4 4", "CRD 1 2026 5 5"),
    "H2.name": ("TEST", "NAME"),
    "H2.system": ("7090 5", "7090 6"),
    "H2.occupancy": (" 13 ", " 14 "),
    "H2.network": ("ILRS", "NASA"),
    "H3.sic": ("1155", "1156"),
    "H3.location": ("8820 0 1 1", "8820 0 1 0"),
    "H3.time_scale": ("-1 0 1 1", "-1 1 1 1"),
    "H4.data_type": ("H4 1", "H4 2"),
    "H4.release": ("10 9 0 0", "10 9 0 1"),
    "H4.amplitude_applied": (FLAGS, "0 0 0 1 1 0 2 0"),
    "C0.components": ("green laser", "green other"),
    "10.statistics": ("2 2 0 0 na na", "2 2 1 1 50 60"),
    "11.statistics": ("120 10 50", "30 20 60"),
    "20.origin": ("280.0 40 0", "280.0 40 1"),
    "40.statistics": ("100 100 -1.000 114600.0 0.0", "90 80 150.4 114600.0 9.0"),
    **{key: ("10 36060", f"{key} {rest}\n10 36060") for key, rest in OTHER_CRD_RECORDS.items()},
    "H2.time_scale": ("13 3", "13 6", "time scale 6"),
    "H4.range_type": (FLAGS, "0 0 0 0 1 0 7 0", "range type 7"),
    "H3.target_class": ("-1 0 1 1", "-1 0 4 1", "asynchronous transponder"),
    "H4.spacecraft_delay_applied": ("1 1 2 0", "1 0 2 0", "delay is not applied"),
    "H4.system_delay_applied": (FLAGS, "0 0 0 0 0 0 2 0", "system delay"),
    "H4.quality_alert": (FLAGS, "0 0 0 0 1 0 2 2", "quality alert"),
}

SP3 = """#cV2026  4  3  0  0  0.00000000       2 ORBIT IGS20 FIT TEST
## 2412 432000.00000000     1.00000000 61133 0.0000000000000
+    1   L51  0  0
++         5  0  0
%c L  cc UTC ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc
%f  1.2500000  1.025000000  0.00000000000  0.000000000000000
/* made up
*  2026  4  3  0  0  0.00000000
PL51   7000.000000      0.000000      0.000000     11.000000 18 18 18 219.......
VL51      0.000000  70000.000000      0.000000     22.000000
*  2026  4  3  0  0  1.00000000
PL51   7000.000000      7.000000      0.000000     33.000000 17 17 17 218.......
EOF
""".replace("." * 7, " " * 7)
SP3_CASES = {
    "coordinate_system": ("IGS20", "J2000"),
    "time_system": ("UTC", "TAI"),
    "epoch": (r"\*  2026  4  3", "*  2026  4  4"),
    "satellite": ("L51", "L52"),
    "position": (" 7000.0", " 7001.0"),
    "velocity": ("70000.0", "70001.0"),
    "bad_position": ("      7.000000", " 999999.999999"),
    "bad_velocity": ("70000.000000", "    0.000000"),
    "manoeuvre_flag": ("218 {7}", "218     M "),
    "version": ("#c", "#d"),
    "mode": ("V2026", "P2026"),
    "start": ("(?<=[PV])2026  4", "2026  3"),
    "epoch_count": (" 2 ORBIT", " 9 ORBIT"),
    "data_used": ("ORBIT", "  SLR"),
    "agency": ("TEST", "NSGF"),
    "week_line": ("2412", "2411"),
    "satellite_list": ("L51  0", "L51L52"),
    "file_type": ("%c L", "%c M"),
    "comment": ("made up", "a remark"),
    "accuracy_list": ("  5  0", "  9  0"),
    "bases": ("1.25", "1.50"),
    "standard_deviations": ("18 18 18", "19 19 19"),
    "EP": ("VL51", "EP    55   55   55     222\nVL51"),
    "EV": ("22.000000\n", "22.000000\nEV    22   22   22     111\n"),
    "clock": ("11.0", "12.0"),
    "clock_rate": ("22.0", "23.0"),
    "clock_event_flag": ("219  ", "219 E"),
    "clock_prediction_flag": ("218   ", "218  P"),
    "orbit_type": ("FIT", "EXT", "predicted"),
    "orbit_prediction_flag": ("218 {7}", "218      P", "predicted"),
}

SINEX = STATIONS + ECCENTRICITIES
END = "-SOLUTION/ESTIMATE"


def estimate(kind, unit):
    return END, f"     7 {kind:6} 7090  A    1 15:001:00000 {unit:4} 2 0.5E-01 0.1E-02\n{END}"


SINEX_CASES = {
    "site_code": ("7090", "7091"),
    "point_code": (" A    1 L", " B    1 L"),
    "solution_id": ("1 C 99", "2 C 99"),
    "reference_epoch": ("15:001", "16:001"),
    **{
        name: (rf"({name} .* 2 )\S+", r"\g<1>6378000.0" if name == "STAY" else r"\g<1>0.5")
        for name in ("STAX", "STAY", "STAZ", "VELX", "VELY", "VELZ")
    },
    "data_start": ("99:001", "98:001"),
    "data_end": ("99:001:00000 00:000", "99:001:00000 20:001"),
    "eccentricity": (r"3\.0000", "4.0000"),
    "eccentricity_start": ("L 10:001", "L 11:001"),
    "eccentricity_end": ("09:365", "08:365"),
    "header": ("2.02 TST", "2.01 NEW"),
    "index": ("1 STAX", "9 STAX"),
    "technique": (" C 99", " L 99"),
    "mean_epoch": ("10:001:00000\n", "11:001:00000\n"),
    "constraint": ("m    2", "m    1"),
    "standard_deviation": ("0.10000E-02", "0.20000E-02"),
    "other_parameters": estimate("RBIAS", "m"),
    **{
        block: (END, f"{END}\n+{block}\n{estimate('STAX', 'm')[1].removesuffix(END)}-{block}")
        for block in geodesy.SINEX.uses
        if "/" in block
    },
    "unit": ("m/y ", "m   ", "unit"),
    "eccentricity_axes": ("UNE", "NEU", "NEU"),
    **{
        name: (*estimate(f"{name}_E", "m"), "post-seismic deformation of station 7090")
        for name in ("ALOG", "TLOG", "AEXP", "TEXP")
    },
}

OMM_VALUES = {
    "CREATION_DATE": "2026-04-03T16:00:00",
    "EPOCH": "2026-04-03T13:00:00",
    "REF_FRAME_EPOCH": "2000-01-01T12:00:00",
    "EPOCH_MICROSECONDS": "5",
    "MEAN_MOTION": "15.2",
    "NORAD_CAT_ID": "7",
    "EPHEMERIS_TYPE": "4",
    "CCSDS_OMM_VERS": "3.0",
}


def omm_case(name):
    """Whichever line gives the keyword, or else a new one at the end."""
    pattern = rf"(?m)^{name} = .*\n" if f"{name} =" in re.findall(r"(?m)^\w+ =", OMM) else r"\Z"
    named = "ephemeris type" if name == "EPHEMERIS_TYPE" else name
    return pattern, f"{name} = {OMM_VALUES.get(name, '0.002')}\n", named


# What a file must be like for these fields to count.
CONTEXTS = {
    "OBJECT_ID": ("NORAD_CAT_ID = 12345\n", ""),
    "H3.name": ("lageos1 7603901 1155 -1", "8821 1 1155 -1"),
    "H3.ilrs_id": (r"\Z", CRD.replace("7603901", "1").replace("8820", "8821")),
    "10.filter_flag": ("1155 -1", "1155 8820"),
    "H4.end": ("43260.0", "36000.0"),
    "H4.spacecraft_delay_applied": ("(?s)-1 0 1 1(.*) 1 0 2 0", r"-1 0 3 1\1 1 1 2 0"),
}
FORMATS = {
    "TLE": (element_sets.TLE, read_vectors, TLE, TLE_CASES),
    "OMM": (element_sets.OMM, read_vectors, OMM, {n: omm_case(n) for n in element_sets.OMM.uses}),
    "CRD": (geodesy.CRD, read_observations, CRD, CRD_CASES),
    "SP3": (geodesy.SP3, read_truth, SP3, SP3_CASES),
    "SINEX": (geodesy.SINEX, read_sensors, SINEX, SINEX_CASES),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_every_field_is_listed_once_and_has_a_case(kind):
    fields, _, _, cases = FORMATS[kind]
    assert sorted(name for name, _ in fields.listed()) == sorted(cases)


@pytest.mark.parametrize("kind", FORMATS)
def test_ignored_fields_change_nothing(saved, kind):
    fields, read, before, cases = FORMATS[kind]
    after = before
    for name in (name for name, use in fields.listed() if use == "ignored"):
        after, count = re.subn(*cases[name][:2], after)
        assert count, name
    check_ignored(fields, lambda text: read(saved(text)), before, after)


@pytest.mark.slow
@pytest.mark.parametrize("kind", FORMATS)
def test_used_fields_change_the_result(saved, kind):
    check_each(saved, kind, "used")


@pytest.mark.parametrize("kind", FORMATS)
def test_flagged_fields_are_named(saved, kind):
    check_each(saved, kind, "flagged")


def test_an_unknown_omm_keyword_that_looks_like_part_of_a_time_is_named(vectors):
    with pytest.warns(DataWarning, match="line 19: EPOCH_TZ"):
        vectors(f"{OMM}EPOCH_TZ = +02\n")


def check_each(saved, kind, wanted):
    fields, read, sound, cases = FORMATS[kind]
    for name in (name for name, use in fields.listed() if use == wanted):
        before = re.sub(*CONTEXTS[name], sound) if name in CONTEXTS else sound
        pattern, replacement, *named_as = cases[name]
        after = re.sub(pattern, replacement, before)
        check_field(fields, name, lambda text: read(saved(text)), before, after, *named_as)
