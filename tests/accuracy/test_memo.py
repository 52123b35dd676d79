"""A longer history computes only what is new, and gives what a fresh evaluation gives."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from catacc.accuracy import evaluate
from catacc.accuracy.memo import Memo, keys_of_spans, remembering
from catacc.accuracy.reissues import CONTENT, by_content
from catacc.columns import RECORD_COLUMNS, conform
from catacc.warehouse.memos import read_memo, write_memo
from experiments import catalogs


class CountingMemo(Memo):
    def __init__(self, known):
        super().__init__(known)
        self.computed = Counter()

    def recall(self, kind, keys, width, compute):
        def counted(rows):
            self.computed[kind] += len(rows)
            return compute(rows)

        return super().recall(kind, keys, width, counted)


def sets_of(days):
    ahead_deg = np.random.default_rng(0).normal(0, 1e-3, 180)
    return catalogs.element_sets(np.arange(180), ahead_deg)[-days:]


def with_memo_of(before, records):
    with remembering(first := Memo({})):
        evaluate(before)
    with remembering(second := CountingMemo(first.used())):
        return evaluate(records), second.computed


@pytest.mark.slow
def test_a_day_added_to_a_longer_history_computes_no_more():
    short, long = (with_memo_of(sets[:-1], sets)[1] for sets in (sets_of(40), sets_of(180)))
    assert set(long) == {"sgp4", "nodes", "smoothed", "states"}
    assert long == short


@pytest.mark.parametrize("late", [0, 17])
def test_a_set_that_comes_late_gives_the_tables_of_a_fresh_evaluation(late):
    sets = sets_of(36)
    recalled, _ = with_memo_of(sets.drop(sets.index[late]), sets)
    for found, expected in zip(recalled, evaluate(sets), strict=True):
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_the_key_of_a_span_rests_on_its_own_values_and_their_order_alone():
    values = np.random.default_rng(0).normal(size=(8, 3))

    def key(rows, first=2, last=6):
        return keys_of_spans(np.ascontiguousarray(rows), np.array([first]), np.array([last]))[0]

    assert key(values[2:7], 0, 4) == key(values)
    for row, column in np.ndindex(values.shape):
        changed = values.copy()
        changed[row, column] *= -1
        assert (key(changed) != key(values)) == (2 <= row <= 6)
    assert key(values[[0, 1, 2, 4, 3, 5, 6, 7]]) != key(values) != key(values[:, ::-1])


def test_a_stored_memo_comes_back_whole_under_its_own_physics_alone(tmp_path):
    memo, path = Memo({}), tmp_path / "memo.parquet"
    values, keys = np.random.default_rng(0).normal(size=(3000, 100)), np.arange(3000, dtype="u8")
    memo.recall("wide", keys, 100, lambda rows: values[rows])
    write_memo(path, memo, "ours")
    for physics, expected in {"ours": values, "other": np.zeros_like(values)}.items():
        found = read_memo(path, physics).recall("wide", keys[::-1], 100, lambda _rows: 0.0)
        np.testing.assert_array_equal(found, expected[::-1])


@pytest.mark.parametrize("seed", range(3))
def test_records_are_ordered_as_by_all_of_their_columns(seed):
    random = np.random.default_rng(seed)
    rows = catalogs.vectors(random.integers(0, 30, 80), random.integers(0, 2, 80)).assign(
        object_id=random.choice(["1", "2"], 80),
        created=catalogs.times(random.choice([1, 2, np.nan], 80)),
        line=random.permutation(80),
    )
    rows, order = conform(rows, RECORD_COLUMNS)[::-1], [*CONTENT, "line"]
    expected = rows.sort_values(order, ascending=[name != "created" for name in order])
    pd.testing.assert_frame_equal(by_content(rows, ["line"], ["created"]), expected)
