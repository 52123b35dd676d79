"""What is written as an OEM is read back by ccsds-ndm, which shares no code with catacc."""

import re

import numpy as np
import pandas as pd
from ccsds_ndm.ndm_io import NdmIo
from hypothesis import given, settings
from hypothesis import strategies as st

from catacc.columns import COVARIANCE, STATE
from catacc.formats import write_oem
from catacc.formats._oem_writer import Segment, message
from catacc.formats.oem_files import oem_file_name
from experiments.catalogs import vectors
from tests.oem_peer import covariances_of, states_of


def test_another_parser_reads_back_the_states_and_a_thin_covariance():
    rows = vectors([0, 0.25, 0.5])[["object_id", "epoch", *STATE]]
    rows = rows.assign(time=rows["epoch"], epoch=rows["epoch"].iloc[0])
    axes, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))
    matrix = axes @ np.diag([1e10, 1e4, 1e2, 1, 1e-2, 1e-3]) @ axes.T
    rows[COVARIANCE] = np.outer([1, np.nan, 4], matrix[np.tril_indices(6)])

    (segment,) = NdmIo().from_string(write_oem(rows[::-1])).body.segment

    times, states = states_of(segment)
    assert times.equals(pd.DatetimeIndex(rows["time"]))
    np.testing.assert_allclose(states, rows[STATE], rtol=0, atol=1e-6)
    covariance_times, matrices = covariances_of(segment)
    assert covariance_times.equals(times[[0, 2]])
    np.testing.assert_allclose(matrices, [matrix, 4 * matrix], rtol=1e-12)
    assert np.linalg.eigvalsh(matrices).min() > 0


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.text("aA1._-/~ é\n", max_size=4) | st.text(min_size=70), unique=True))
def test_each_id_has_a_plain_file_name_of_its_own(ids):
    names = [oem_file_name(one) for one in ids]
    assert len(set(names)) == len(ids)
    assert all(re.fullmatch(r"[\w~][\w~-]{0,80}\.oem", name, re.ASCII) for name in names)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.floats(-2e9, 2e9), min_size=12, max_size=12))
def test_numbers_of_any_size_and_sign_are_written_to_the_millimetre(values):
    times, states = np.array(["2026-01-01", "2026-01-02"], "M8[us]"), np.reshape(values, (2, 6))
    text = message([Segment("1", "1", [], times, states, times[:0], np.empty((0, 21)))])
    words = np.array([line.split(" ")[1:] for line in text.splitlines()[-2:]])
    assert all(re.fullmatch(r"-?(0|[1-9]\d*)\.\d{6,9}", word) for word in words.ravel())
    assert (abs(words.astype(float) * 1e3 - states) <= [5.1e-4] * 3 + [2e-6] * 3).all()
