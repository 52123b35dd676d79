"""Observation tables, sensor tables and SINEX; and telling one kind of record from another."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

from catacc import DataWarning, InputError
from catacc.cli._app import app
from catacc.cli._rows import write_rows
from catacc.columns import POSITION
from catacc.formats import read_observations, read_records, read_sensors, read_vectors
from tests.formats.samples import CDM, SP3, TRUTH_TABLE, content_of, tle, utc
from tests.formats.tracking_samples import (
    CRD,
    ECCENTRICITIES,
    OBSERVATION_TABLE,
    SENSOR_TABLE,
    STATIONS,
    TDM,
)

EQUATORIAL_M, POLAR_M = 6378137.0, 6356752.3142


def test_an_observation_table_keeps_what_a_microsecond_cannot(observations):
    records = observations(OBSERVATION_TABLE).records
    assert records["object_id"].tolist() == ["22", "22"]
    assert records["time"][0] == utc("2026-04-03T12:00")
    assert records["time_offset_s"].tolist() == [4e-7, 0]


@pytest.mark.parametrize(
    ("others", "months"),
    [(["23/04/2026"], [4, 4]), (["04/23/2026"], [3, 4]), (["23/04/2026", "04/23/2026"], [4, 4])],
)
def test_a_columns_other_dates_settle_day_and_month_unless_they_disagree(
    observations, others, months
):
    rows = [f"22,{day} 12:00,A,1e6" for day in ["03/04/2026", *others]]
    records, rejected = observations("\n".join(["object_id,time,sensor,range_m", *rows]))
    assert records["time"].dt.month.tolist() == months
    assert rejected["line"].tolist() == [2] * (len(others) - 1)


def test_km_must_be_named_in_the_header(observations):
    in_km = OBSERVATION_TABLE.replace("1500000.5", "38000.5")
    assert "km given as metres" in observations(in_km).rejected["reason"].item()
    assert observations(in_km.replace("range_m", "Range (km)")).records["range_m"][0] == 38000500


def test_sensors_stand_on_the_wgs_84_ellipsoid(saved):
    records = read_sensors(saved(SENSOR_TABLE)).records
    expected_m = [[0, EQUATORIAL_M + 100, 0], [0, 0, POLAR_M]]
    np.testing.assert_allclose(records[POSITION], expected_m, rtol=0, atol=1e-4)
    np.testing.assert_array_equal(records["range_sigma_m"], [20, np.nan])


def test_a_sensor_table_may_use_other_units_and_itrf(saved):
    rows = "A,6378.137,0,0,3.6\nB,6378137,0,0,1\nA,0,6378,0,1"
    records, rejected = read_sensors(saved(f"sensor,x_km,y_km,z_km,angle_sigma_arcsec\n{rows}"))
    assert records[["x_m", "angle_sigma_deg"]].to_numpy() == pytest.approx(
        np.array([[EQUATORIAL_M, 1e-3]])
    )
    assert rejected["reason"].str.extract("(ground|twice)")[0].tolist() == ["ground", "twice"]


@pytest.mark.parametrize("order", [1, -1])
def test_eccentricities_divide_a_stations_period_and_move_it(saved, order):
    records, rejected = read_sensors([saved(STATIONS, "a"), saved(ECCENTRICITIES, "b")][::order])
    assert rejected.empty
    # At 90 degrees east on the equator, up is y, north is z and east is -x.
    offsets_m = records[POSITION] - [0, EQUATORIAL_M, 0]
    np.testing.assert_allclose(offsets_m, [[1, -200, -300], [-1, 3, 2]], atol=1e-8)
    assert records["valid_from"].tolist() == [utc("1999-01-01"), utc("2010-01-01")]
    assert records["valid_to"].tolist() == [utc("2009-12-31T23:59:59"), pd.NaT]
    assert set(records["position_epoch"]) == {utc("2015-01-01")}
    np.testing.assert_allclose(records["vx_m_s"], -1e-9)
    assert records["range_sigma_m"].isna().all()


def test_either_half_of_a_sinex_pair_asks_for_the_other(saved):
    with pytest.warns(DataWarning, match="no eccentricities"):
        assert read_sensors(saved(STATIONS)).records["y_m"].item() == EQUATORIAL_M
    with pytest.raises(InputError, match="no positions"):
        read_sensors(saved(ECCENTRICITIES))


@pytest.mark.parametrize(
    ("read", "content", "way_out"),
    [
        (read_vectors, OBSERVATION_TABLE, "observation table.*`determine`"),
        (read_observations, tle(), "element sets.*`assess`"),
        (read_observations, SENSOR_TABLE, "--sensors"),
        (read_observations, STATIONS, "--sensors"),
        (read_sensors, OBSERVATION_TABLE, "observation table"),
        (read_vectors, TRUTH_TABLE, "--truth"),
    ],
    ids=range(6),
)
def test_a_file_of_another_kind_is_sent_to_its_command(saved, read, content, way_out):
    with pytest.raises(InputError, match=way_out):
        read(saved(content))


def test_a_mixed_folder_gives_vectors_unless_told_otherwise(saved):
    folder = saved(tle(), "a").parent
    saved(CRD, "b")
    saved(SP3, "sp3/c")
    assert read_records(folder).records["source"].tolist() == ["a"]
    records, rejected = read_records(folder, kind="observations")
    assert (set(records["source"]), len(rejected)) == ({"b"}, 2)


@pytest.mark.parametrize("name", ["rows.csv.gz", "rows.json", "rows.parquet"])
@pytest.mark.parametrize("text", [CDM, CRD, SENSOR_TABLE], ids=["vectors", "CRD", "sensors"])
def test_written_rows_read_back_exactly(saved, tmp_path, text, name):
    first = read_records(saved(text))
    write_rows(first.records, None, tmp_path / name)
    assert_frame_equal(
        content_of(read_records(tmp_path / name)), content_of(first), check_exact=True
    )


@settings(max_examples=10)
@given(
    sensor=st.text('aØ1 ,;"|.', min_size=1).map(str.strip).filter(bool),
    range_m=st.floats(1e5, 1e9),
    microseconds=st.integers(0, 2 * 10**15),
)
def test_any_written_observation_reads_back_exactly(tmp_path, sensor, range_m, microseconds):
    time = utc("1980-01-01") + pd.Timedelta(microseconds=microseconds)
    row = {"object_id": "22", "time": time, "sensor": sensor, "range_m": range_m}
    write_rows(pd.DataFrame([row]), None, tmp_path / "rows.csv")
    assert read_observations(tmp_path / "rows.csv").records[list(row)].to_dict("records") == [row]


@settings(max_examples=10)
@given(place=st.tuples(st.floats(-90, 90), st.floats(-180, 180), st.floats(-400, 5000)))
def test_any_written_sensor_reads_back_exactly(saved, tmp_path, place):
    first = read_sensors(saved("sensor,lat_deg,lon_deg,height_m\nA,{},{},{}".format(*place)))
    write_rows(first.records, None, tmp_path / "rows.csv")
    assert_frame_equal(read_sensors(tmp_path / "rows.csv").records, first.records, check_exact=True)


def test_convert_prints_the_measurements_that_a_file_has(saved):
    header, _, row = CliRunner().invoke(app, ["convert", str(saved(TDM))]).stdout.splitlines()
    assert header.split()[3:] == ["range_m", "range_rate_m_s", "azimuth_deg", "elevation_deg"]
    assert row.split() == [
        "22",
        "2026-04-03T12:00:00.000000Z",
        "RADAR",
        "1500000",
        "-2500",
        "30",
        "0",
    ]
