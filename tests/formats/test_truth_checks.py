"""Implausible precise orbits, from each reader. Sound ones are circles and Kepler's ellipses."""

import warnings

import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning, InputError
from catacc.accuracy.truth import true_positions_m
from catacc.columns import POSITION, STATE
from catacc.formats.dataframes import checked_truth
from catacc.formats.fields.oem import OEM as FIELDS
from tests.formats.field_checks import check_field, check_ignored
from tests.formats.samples import OEM, OPM_AXES, changed, sp3, sp3_record

MU, START = 3.986004418e14, pd.Timestamp("2026-04-03")


def ellipse(count=40, step_s=60, axis_m=7e6, e=0.0):
    seconds, rate = np.arange(count) * step_s, np.sqrt(MU / axis_m**3)
    anomaly = mean = rate * seconds - 0.5
    for _ in range(200):
        anomaly = mean + e * np.sin(anomaly)
    cos, sin, minor, zero = np.cos(anomaly), np.sin(anomaly), np.sqrt(1 - e**2), 0 * anomaly
    speed = rate / (1 - e * cos)
    states = axis_m * np.c_[cos - e, minor * sin, zero, -speed * sin, speed * minor * cos, zero]
    times = START + pd.to_timedelta(seconds, unit="s")
    return pd.DataFrame(states, columns=STATE).assign(object_id="5", time=times, arc_start=START)


def as_oem(rows):
    lines = (
        f"{time.isoformat()} {' '.join(map(str, state / 1e3))}\n"
        for time, state in zip(rows["time"], rows[STATE].to_numpy(), strict=True)
    )
    return OEM.partition("2026-04-03T11:59")[0] + "".join(lines)


def as_sp3(rows):
    records = ([sp3_record("P", "L51", position / 1e3)] for position in rows[POSITION].to_numpy())
    return sp3(dict(zip(rows["time"], records, strict=True)), frame="GCRF")


def as_table(rows):
    return rows.to_csv(index=False)


def as_positions(rows):
    return as_table(rows.drop(columns=STATE[3:]))


LINE_OF = {as_oem: (10, 1), as_sp3: (5, 2), as_table: (2, 1), as_positions: (2, 1)}
each_form = pytest.mark.parametrize("form", LINE_OF)


def rejected_rows(reading, form):
    first, stride = LINE_OF[form]
    return ((reading.rejected["line"] - first) // stride).tolist()


def arc_sizes(records):
    return records.groupby("arc_start").size().tolist()


@pytest.mark.parametrize("form", [as_oem, as_table])
@pytest.mark.parametrize(
    ("columns", "scale", "words"),
    [
        (STATE, 1e3, "metres given as km"),
        (STATE, 1e-3, "km given as metres"),
        (POSITION, 1e-3, "inside the Earth"),
        (STATE[3:], 1e3, "m/s given as km/s"),
        (STATE[3:], 1e-3, "km/s given as m/s"),
        (STATE[3:], 0.9, "disagree with the velocities"),
    ],
)
def test_a_file_or_dataframe_in_the_wrong_unit_is_refused(truth, form, columns, scale, words):
    rows = ellipse()
    rows[columns] *= scale
    with pytest.raises(InputError, match=words):
        truth(form(rows))
    with pytest.raises(InputError, match=f"row 0: .*{words}"):
        checked_truth(rows)


@each_form
@pytest.mark.parametrize(("row", "off_m"), [(20, 300), (20, 2e6), (1, 5e4), (0, 5e4), (39, 5e4)])
def test_a_spike_alone_is_rejected_by_its_line(truth, form, row, off_m):
    rows = ellipse()
    rows.loc[row, "z_m"] += off_m
    reading = truth(form(rows))
    assert rejected_rows(reading, form) == [row]
    assert arc_sizes(reading.records) == [size for size in (row, 39 - row) if size]


def test_a_dataframe_loses_its_spike_with_a_warning():
    rows = ellipse().rename(index=lambda n: n + 100)
    rows.loc[120, "z_m"] += 5e3
    with pytest.warns(DataWarning, match="row 120: .*1 of 40"):
        assert arc_sizes(checked_truth(rows)) == [20, 19]


@each_form
@pytest.mark.parametrize("burn_s", [30, 90, 200, 1200, 1217, 2200, 2310])
def test_a_manoeuvre_is_no_spike(truth, form, burn_s):
    rows, rate = ellipse(), np.sqrt(MU / 7e6**3)
    since_s = (np.arange(40) * 60 - burn_s).clip(0)
    rows["z_m"], rows["vz_m_s"] = 8 / rate * np.sin(rate * since_s), 8 * np.cos(rate * since_s)
    rows.loc[since_s == 0, "vz_m_s"] = 0
    sizes = arc_sizes(truth(form(rows)).records)
    assert sum(sizes) == 40
    assert len(sizes) == (2 if form is as_oem else 1)  # An ephemeris ends its stretch at a burn.


@pytest.mark.parametrize("step_s", [60, 300, 900, 3600])
@pytest.mark.parametrize("form", [as_table, as_positions])
def test_a_transfer_orbit_passes_at_any_step(truth, form, step_s):
    assert arc_sizes(truth(form(ellipse(300, step_s, 2.44e7, 0.73))).records) == [300]


@each_form
def test_nothing_is_interpolated_across_a_gap(truth, form):
    records = truth(form(ellipse().drop(index=range(18, 23)))).records
    times = np.array(["2026-04-03T00:10:30", "2026-04-03T00:20"], "M8[us]")
    found_m = true_positions_m(records, records["object_id"][:2], times)
    assert np.isnan(found_m[:, 0]).tolist() == [False, True]


@each_form
def test_an_orbit_that_has_come_down_stays_down(truth, form):
    rows = ellipse(60, axis_m=7e6, e=0.095)
    first = int((np.linalg.norm(rows[POSITION], axis=1) < 6378137).argmax())
    reading = truth(form(rows))
    assert first > 0
    assert rejected_rows(reading, form) == list(range(first, 60))
    assert reading.rejected["reason"].str.contains("come down").all()


def test_velocities_of_zero_are_absent(truth):
    records = truth(as_oem(ellipse().assign(vx_m_s=0.0, vy_m_s=0.0))).records
    assert records[STATE].count().tolist() == [40] * 3 + [0] * 3


def test_earth_fixed_positions_that_are_called_inertial_are_warned_of(truth):
    rows = ellipse()
    turned = (rows["x_m"] + 1j * rows["y_m"]).to_numpy() * np.exp(-7.292e-5j * 60 * np.arange(40))
    rows = rows.assign(x_m=turned.real, y_m=turned.imag)
    with pytest.warns(DataWarning, match="another frame"):
        truth(as_positions(rows))
    with warnings.catch_warnings(action="error"):
        truth(as_positions(rows.assign(frame="ITRF")))


def in_metadata(text, **values):
    lines = "".join(f"{key} = {value}\n" for key, value in values.items())
    return text.replace("META_STOP", f"{lines}META_STOP")


def xml(**values):
    metadata = {"OBJECT_ID": "5", "REF_FRAME": "GCRF"}
    state = dict(zip(["EPOCH", *OPM_AXES], ["2026-04-03", 0, 7000, 0, 0, 0, 7.5], strict=True))
    head, body = (
        "".join(f"<{key}>{value}</{key}>" for key, value in each.items())
        for each in (metadata, state | values)
    )
    return f"<oem><segment>{head}<stateVector>{body}</stateVector></segment></oem>"


OF_DATE = changed(OEM, REF_FRAME="TOD")
CASES = {
    "OBJECT_NAME": (OEM, changed(OEM, OBJECT_NAME="OTHER")),
    "OBJECT_ID": (OEM, changed(OEM, OBJECT_ID="778")),
    "CENTER_NAME": (OEM, changed(OEM, CENTER_NAME="MOON"), "MOON"),
    "REF_FRAME": (OEM, OF_DATE),
    "REF_FRAME_EPOCH": (OF_DATE, in_metadata(OF_DATE, REF_FRAME_EPOCH="2020-01-01")),
    "TIME_SYSTEM": (OEM, changed(OEM, TIME_SYSTEM="TAI")),
    "USEABLE_START_TIME": (OEM, in_metadata(OEM, USEABLE_START_TIME="2026-04-03T12:00")),
    "USEABLE_STOP_TIME": (OEM, in_metadata(OEM, USEABLE_STOP_TIME="2026-04-03T12:00")),
    "EPOCH": (xml(), xml(EPOCH="2026-04-04")),
    **{key: (xml(), xml(**{key: 7100 if key == "Y" else 1})) for key in OPM_AXES},
}


# The fields that only an ephemeris uses are in test_ephemerides.py.
@pytest.mark.parametrize("name", CASES)
def test_each_oem_field_is_used_or_flagged_as_registered(truth, name):
    check_field(FIELDS, name, truth, *CASES[name])


def test_the_other_oem_fields_change_nothing(truth):
    ignored = {name: "1" for name, use in FIELDS.listed() if use == "ignored"}
    header = {"CCSDS_OEM_VERS": ignored.pop("CCSDS_OEM_VERS")}
    check_ignored(FIELDS, truth, OEM, in_metadata(changed(OEM, **header), **ignored))
    check_ignored(FIELDS, truth, xml(), xml(X_DDOT=1, Y_DDOT=1, Z_DDOT=1))


@pytest.mark.parametrize("key", ["REF_FRAME_EPOCH", "USEABLE_START_TIME", "USEABLE_STOP_TIME"])
def test_a_damaged_time_in_the_metadata_is_refused(truth, key):
    with pytest.raises(InputError, match=f"line 9: {key}"):
        truth(in_metadata(OF_DATE, **{key: "soon"}))


def test_an_unknown_keyword_that_looks_like_a_unit_is_named(truth):
    with pytest.warns(DataWarning, match="line 9: DISTANCE_UNITS looks like part of a unit"):
        truth(in_metadata(OEM, DISTANCE_UNITS="m"))
