import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from catacc import DataWarning, InputError
from catacc.columns import STATE
from catacc.formats import read_errors, read_vectors
from tests.formats.samples import (
    CDM,
    ERROR_TABLE,
    FRAME_TOLERANCE_M,
    OCM,
    OMM,
    STATE_M,
    VALLADO,
    VALLADO_GCRF_M,
    VALLADO_UTC,
    VCM,
    VECTOR_TABLE,
    content_of,
    state_of,
    tle,
    utc,
)

IN_KM = ["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"]
WRITERS = {
    "CSV": lambda table: table.to_csv(index=False),
    "JSON": lambda t: t.to_json(
        orient="records", date_format="iso", date_unit="us", double_precision=15
    ),
    "Parquet": lambda table: table.to_parquet(),
}


def table_with(**columns):
    return pd.read_csv(io.StringIO(VECTOR_TABLE)).assign(**columns).to_csv(index=False)


def test_a_table_needs_only_object_epoch_and_state(vector):
    row = vector(f"object_id,epoch,{','.join(STATE)}\n00022,2026-04-03,0,7e6,0,0,0,7500")
    assert (row.object_id, row.epoch, row.theory, row.series) == ("22", utc("2026-04-03"), "sp", "")
    assert state_of(row).tolist() == STATE_M


def test_each_row_may_have_its_own_frame_and_be_in_km(vectors):
    table = pd.DataFrame(VALLADO.values(), columns=IN_KM)
    table = table.assign(object_id="A", epoch=VALLADO_UTC, frame=list(VALLADO), series="ours")
    records = vectors(table.to_csv()).records
    assert records["series"].tolist() == ["ours"] * 3
    np.testing.assert_allclose(records[STATE], [VALLADO_GCRF_M] * 3, rtol=0, atol=FRAME_TOLERANCE_M)


def test_a_time_system_column_is_honoured(vectors):
    records = vectors(table_with(time_system=["GPS", "utc"], fit_end="2026-04-20T00:00:18")).records
    assert records["epoch"].tolist() == [utc("2026-04-23T11:59:42"), utc("2026-04-24T06:30:15")]
    assert records["fit_end"].tolist() == [utc("2026-04-20"), utc("2026-04-20T00:00:18")]


@pytest.mark.parametrize("writer", WRITERS)
def test_what_was_read_can_be_saved_and_read_again(saved, writer):
    texts = [tle(), CDM, OMM, OCM, VCM, table_with(series="ours", tracks_range=4)]
    first = read_vectors([saved(text, f"{n}.txt") for n, text in enumerate(texts)]).records
    again, rejected = read_vectors(saved(WRITERS[writer](first)))
    assert rejected.empty
    moved = ["file", "line"]
    assert_frame_equal(again.drop(columns=moved), first.drop(columns=moved), rtol=1e-14, atol=0)


def test_a_stand_in_for_tracks_is_not_read_as_tracks(vectors):
    classes = {"regime": "LEO", "edr_bin": 3, "edr_group": "2-4", "mix": 1}
    records = vectors(table_with(density_source=["tracks", "updates"], **classes)).records
    np.testing.assert_array_equal(records["tracks"], [30, np.nan])


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"y_m": [7000, 7.1e6], "vz_m_s": [7.5, 7400]}, "km given as metres"),
        ({"vz_m_s": [7.5, 7400]}, "km/s given as m/s"),
        ({"x_m": ["", 0]}, "x_m is empty"),
        ({"x_m": ["inf", 0]}, "not a number"),
        ({"epoch": ["03/04/2026", "2026-04-23"]}, "3 April or 4 March"),
        ({"frame": ["MCI", "J2000"]}, '"MCI"'),
        ({"time_system": ["MET", "UTC"]}, '"MET"'),
        ({"theory": ["dsst", "sp"]}, '"dsst"'),
        ({"theory": ["sgp4", "sp"]}, "mean_motion_rev_day is not given"),
    ],
)
def test_a_bad_row_is_rejected_with_line_and_cause(vectors, columns, cause):
    records, rejected = vectors(table_with(**columns))
    assert records["object_id"].tolist() == ["777"]
    assert rejected["line"].tolist() == [2]
    assert cause in rejected["reason"][0]


@pytest.mark.parametrize("tracks", ["many", -1])
def test_a_bad_optional_cell_is_left_empty_with_a_warning(vectors, tracks):
    with pytest.warns(DataWarning, match="line 3: tracks.* 1 of 2 rows"):
        records = vectors(table_with(tracks=[30, tracks])).records
    np.testing.assert_array_equal(records["tracks"], [30, np.nan])


def test_parquet_text_that_is_not_utf8_is_named_as_damage(vectors):
    content = pd.read_csv(io.StringIO(VECTOR_TABLE)).to_parquet(compression=None)
    with pytest.raises(InputError, match="Parquet file is damaged"):
        vectors(content.replace(b"rsted", b"\xffsted"))


def test_parquet_may_hold_text_as_bytes_but_not_a_time_before_spaceflight(vectors):
    epochs = pd.to_datetime(["1900-01-01", "2026-04-03"])
    table = pd.read_csv(io.StringIO(VECTOR_TABLE)).assign(object_id=[b"1", b"02"], epoch=epochs)
    records, rejected = vectors(table.to_parquet())
    assert records["object_id"].tolist() == ["2"]
    assert "not between 1957" in rejected["reason"].item()


def test_missing_columns_are_named(vectors):
    with pytest.raises(InputError, match="line 1: the table has no vz_km_s"):
        vectors(f"object_id,epoch,{','.join(IN_KM[:5])}\n1,2026-04-03,0,7000,0,0,0")


@pytest.mark.parametrize(
    "text",
    [
        VECTOR_TABLE.replace(",", ";").replace(".", ","),
        VECTOR_TABLE.replace(",", "\t"),
        "Orbits, April\n\n" + VECTOR_TABLE.replace("\n", "\n,,,\n"),
        VECTOR_TABLE.replace("object_id,epoch,x_m", "Object ID, EPOCH ,x (m)"),
        VECTOR_TABLE.replace("2026-04-23T12:00:00", "23.04.2026 14:00+02:00"),
        VECTOR_TABLE.replace("2026-04-23T12:00:00", "4/23/2026 12:00:00 PM"),
        VECTOR_TABLE.replace("2026-04-23T12:00:00", "23 Apr 2026 12:00:00.000"),
        VECTOR_TABLE.replace("2026-04-23T12:00:00", '"April 23, 2026 12:00"'),
        VECTOR_TABLE.replace("2026-04-23T12:00:00", "20260423T120000Z"),
        VECTOR_TABLE.replace("2026-04-23T12:00:00", '"Thu, 23 Apr 2026 14:00:00 UTC+2"'),
        VECTOR_TABLE.replace("object_id", "ObjectId").replace("Ørsted", '"Ørsted\n"'),
        VECTOR_TABLE.replace("7100000.5", '"7,100,000.5"'),
    ],
    ids=range(12),
)
def test_a_table_reads_the_same_however_it_was_saved(vectors, text):
    reading = vectors(text)
    assert reading.rejected.empty
    assert_frame_equal(content_of(reading), content_of(vectors(VECTOR_TABLE)))


@pytest.mark.parametrize(
    ("cells", "errors_m"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234", "0,5"], [1234, 0.5]),
        (["1.234", "5"], [1.234, 5]),
        (["1,234", "5"], [5]),
        (["13 468,956", "0,5"], [13468.956, 0.5]),
        (["1.234.567,5", "1 234,5"], [1234567.5, 1234.5]),
    ],
)
def test_a_tables_other_numbers_settle_what_a_separator_means(saved, cells, errors_m):
    rows = ["object_id;regime;edr_group;mix;tracks;horizon_h;error_m"]
    rows += [f"1;LEO;1;1;30;18;{cell}" for cell in cells]
    assert read_errors(saved("\n".join(rows))).records["error_m"].tolist() == errors_m


@pytest.mark.parametrize("writer", WRITERS)
def test_an_error_table_gives_its_rows_and_the_defaults(saved, writer):
    table = pd.read_csv(io.StringIO(ERROR_TABLE))
    records = read_errors(saved(WRITERS[writer](table))).records
    assert records[table.columns].to_numpy().tolist() == [
        ["12345", "LEO", "2-4", 1, 30, 18, 120.5],
        ["777", "GEO", "0", 3, 12, 72, 2400.25],
    ]
    assert records.loc[0, ["theory", "density_source", "status"]].tolist() == ["sp", "tracks", "ok"]


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ("2-4", "04-Feb", "spreadsheet"),
        ("LEO", "LOW", "not a regime"),
        ("120.5", "-1", "negative"),
        ("120.5", "", "error_m is empty"),
        (",120.5", "", "6 cells"),
    ],
)
def test_a_bad_error_row_is_rejected(saved, good, bad, cause):
    records, rejected = read_errors(saved(ERROR_TABLE.replace(good, bad)))
    assert records["object_id"].tolist() == ["777"]
    assert rejected["line"].tolist() == [2]
    assert cause in rejected["reason"][0]
