"""What must hold for any input: round trips, and no failure but InputError."""

import csv
import gzip
import io
import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from catacc import InputError
from catacc.classes.labels import EDR_GROUPS
from catacc.cli._rows import write_rows
from catacc.columns import STATE
from catacc.formats import (
    read_errors,
    read_observations,
    read_sensors,
    read_truth,
    read_vectors,
    write_oem,
)
from tests.formats import samples, tracking_samples

pytestmark = pytest.mark.filterwarnings("ignore::catacc.DataWarning", "error::RuntimeWarning")

_TABLE = pd.read_csv(io.StringIO(samples.VECTOR_TABLE)).assign(frame="TEME", fit_end="2026-04-23")
FILES = {
    "TLE": (read_vectors, "NAME\n" + samples.tle() * 2),
    "OMM": (read_vectors, samples.OMM),
    "OPM": (read_vectors, samples.OPM),
    "OCM": (read_vectors, samples.OCM + "COV_START\nCOV_TYPE = CARTP\n60 1 0 1 0 0 1\nCOV_STOP\n"),
    "CDM": (read_vectors, samples.CDM),
    "XML": (read_vectors, samples.as_xml(samples.CDM, "cdm")),
    "VCM": (read_vectors, samples.VCM),
    "CSV": (read_vectors, _TABLE.to_csv()),
    "JSON": (read_vectors, _TABLE.to_json(orient="records")),
    "Parquet": (read_vectors, _TABLE.to_parquet()),
    "gzip": (read_vectors, gzip.compress(samples.OPM.encode(), mtime=0)),
    "errors": (read_errors, samples.ERROR_TABLE),
    "zip": (read_vectors, samples.zipped({"a": samples.tle(), "b": samples.tle()})),
    "workbook": (read_errors, samples.workbook(a=csv.reader(samples.ERROR_TABLE.splitlines()))),
    "CRD": (read_observations, tracking_samples.CRD),
    "TDM": (read_observations, tracking_samples.TDM),
    "observations": (read_observations, tracking_samples.OBSERVATION_TABLE),
    "SINEX": (read_sensors, tracking_samples.STATIONS + tracking_samples.ECCENTRICITIES),
    "sensors": (read_sensors, tracking_samples.SENSOR_TABLE),
    "SP3": (read_truth, samples.SP3),
    "OEM": (read_truth, samples.OEM),
    "truth": (read_truth, samples.TRUTH_TABLE),
    "TDM in XML": (read_observations, tracking_samples.TDM_XML),
}
ODD = [
    b"",
    b"\n",
    b"0",
    b"-1",
    b"1e308",
    b"1e-320",
    b"nan",
    b"9" * 30,
    b'"',
    b",",
    b"=",
    b"[",
    b"<",
]

DAMAGE = st.lists(
    st.tuples(st.randoms(use_true_random=True), st.sampled_from(ODD) | st.binary(max_size=3)),
    min_size=1,
    max_size=4,
)
VECTORS = st.lists(
    st.tuples(
        st.sampled_from(["22", "100001", "2020-001A", "Ørsted 1"]),
        st.datetimes(
            datetime(1980, 1, 1),  # noqa: DTZ001 - Hypothesis takes naive bounds
            datetime(2040, 1, 1),  # noqa: DTZ001
            timezones=st.just(UTC),
        ),
        st.floats(7e6, 4e7),
        st.floats(-1e7, 1e7),
        st.floats(-1e7, 1e7),
        st.floats(-1e3, 1e3),
        st.floats(-1e3, 1e3),
        st.floats(1e3, 3e3),
    ),
    min_size=1,
    max_size=5,
    unique_by=lambda row: row[:2],
).map(lambda rows: pd.DataFrame(sorted(rows), columns=["object_id", "epoch", *STATE]))


def damaged(content, damage):
    """With some words, or the file's end, replaced."""
    for random, replacement in damage:
        words = list(re.finditer(rb"[\w.+-]+|\n", content))
        start, stop = random.choice(words).span() if words else (0, 0)
        content = content[:start] + replacement + (content[stop:] if random.random() < 0.9 else b"")
    return content


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=8)
@given(damage=DAMAGE)
def test_damage_raises_nothing_but_input_error(saved, name, damage):
    read, content = FILES[name]
    with suppress(InputError):
        content = content.encode() if isinstance(content, str) else content
        records = read(saved(damaged(content, damage))).records
        assert records.iloc[:, 0].notna().all()
        assert np.isfinite(records.filter(STATE[:3])).all(axis=None)


@settings(max_examples=10)
@given(rows=VECTORS)
def test_a_csv_table_reads_back_exactly(vectors, rows):
    records = vectors(rows.to_csv(index=False)).records
    assert records[rows.columns].to_numpy().tolist() == rows.to_numpy().tolist()


@settings(max_examples=10)
@given(
    group=st.sampled_from(EDR_GROUPS),
    error_m=st.floats(0, 1e9),
    name=st.sampled_from(["errors.csv", "errors.json", "errors.parquet"]),
)
def test_written_errors_read_back_exactly(saved, tmp_path, group, error_m, name):
    rows = read_errors(saved(samples.ERROR_TABLE)).records
    rows = rows.assign(edr_group=group, error_m=error_m)
    write_rows(rows, None, tmp_path / name)
    assert_frame_equal(read_errors(tmp_path / name).records, rows, check_exact=True)


@settings(max_examples=10)
@given(rows=VECTORS)
def test_a_written_oem_reads_back(truth, rows):
    records = truth(write_oem(rows.assign(time=rows["epoch"]))).records
    assert records["object_id"].tolist() == rows["object_id"].tolist()
    assert records["time"].tolist() == records["arc_start"].tolist() == rows["epoch"].tolist()
    np.testing.assert_allclose(records[STATE], rows[STATE], rtol=0, atol=1e-6)
