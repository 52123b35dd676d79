import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from catacc import InputError
from catacc.columns import DATASET_KEYS
from catacc.curves import CurveSettings, catalog_bias, fit_curves, summarise_residuals
from experiments.curves import population, table


@pytest.fixture(scope="module")
def errors():
    rng = np.random.default_rng(0)
    samples = [
        population(rng, 300, 5)[0].assign(regime="MEO"),
        population(rng, 50, 20)[0].assign(horizon_h=18.0),
        population(rng, 5, 20)[0].assign(mix=2),
    ]
    return pd.concat(samples, ignore_index=True)


@pytest.fixture(scope="module")
def tables(errors):
    return fit_curves(errors)


def assert_same(tables, others):
    for ours, theirs in zip(tables, others, strict=True):
        pd.testing.assert_frame_equal(ours, theirs.reset_index(drop=True), check_exact=True)


def test_tables_start_with_the_keys_and_are_sorted_by_them(tables):
    for rows in tables:
        assert list(rows.columns[: len(DATASET_KEYS)]) == DATASET_KEYS
        assert pd.MultiIndex.from_frame(rows[DATASET_KEYS]).is_monotonic_increasing
        assert rows.iloc[0, :4].tolist() == ["", "sp", "tracks", "given"]


def test_empty_tables_have_the_same_columns_and_types(errors, tables):
    empty = fit_curves(errors.iloc[:0])
    assert_same(empty, [rows.iloc[:0] for rows in tables])
    assert_same(
        [catalog_bias(empty.bias), summarise_residuals(empty.curves)],
        [catalog_bias(tables.bias).iloc[:0], summarise_residuals(tables.curves).iloc[:0]],
    )


def test_the_order_of_rows_changes_nothing(errors, tables):
    assert_same(fit_curves(errors.sample(frac=1, random_state=1)), tables)


def test_other_samples_change_nothing(errors, tables):
    alone = fit_curves(errors[errors["horizon_h"] == 18])
    assert_same(alone, [rows[rows["horizon_h"] == 18] for rows in tables])


@pytest.mark.parametrize(
    "types",
    [
        {"regime": "category", "object_id": "category", "mix": "category"},
        {"edr_group": int, "object_id": int, "mix": float, "horizon_h": int, "tracks": "Int64"},
        {"edr_group": float, "regime": object, "mix": str, "error_m": "Float64"},
    ],
)
def test_the_types_of_the_columns_change_nothing(errors, tables, types):
    assert_same(fit_curves(errors.astype(types).assign(series=None)), tables)


def test_rows_that_are_not_ok_or_of_unknown_density_enter_no_curve(errors, tables):
    known = errors[errors["regime"] == "MEO"].assign(error_m=1e9, object_id="other")
    mixed = [
        known.assign(status="manoeuvre"),
        known.assign(status="no_reference", error_m=np.nan, regime=None),
        known.assign(status="ok", tracks=np.nan),
        errors.assign(status="ok"),
    ]
    assert_same(fit_curves(pd.concat(mixed)), tables)


def test_a_dataset_with_too_few_points_is_listed_with_the_numbers():
    tables = fit_curves(table(np.repeat(np.arange(1.0, 16), 10), np.ones(150)))

    assert set(tables.curves["percentile"]) == {50}
    assert tables.unfitted["percentile"].item() == 95
    assert tables.unfitted["reason"].item() == (
        "3 points where 15 are needed: it has 150 vectors at 15 densities, and a point takes 40"
    )


def test_a_sample_of_unknown_density_is_listed_as_such():
    unfitted = fit_curves(table(np.full(1200, np.nan), np.ones(1200))).unfitted
    assert unfitted["reason"].tolist() == ["no tracking density is known for its 1,200 vectors"] * 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"error_m": -1.0}, "row 0: error_m is negative"),
        ({"error_m": np.nan}, "error_m must be a finite number"),
        ({"tracks": np.inf}, "tracks must be a finite number"),
        ({"tracks": "many"}, 'tracks: "many" is not a number'),
        ({"mix": 1.5}, 'mix must be a whole number, not "1.5"'),
        ({"horizon_h": "18h"}, 'horizon_h: "18h" is not a number'),
        ({"regime": None}, "regime is empty"),
        ({"object_id": None}, "object_id is empty"),
    ],
)
def test_an_impossible_value_is_refused_by_name(errors, change, message):
    with pytest.raises(InputError, match=message):
        fit_curves(errors.assign(**change))


def test_a_missing_column_is_refused_by_name(errors):
    with pytest.raises(InputError, match="no column mix, tracks"):
        fit_curves(errors.drop(columns=["tracks", "mix"]))


@pytest.mark.parametrize(
    "settings",
    [
        {"percentiles": (50, 50)},
        {"percentiles": (100,)},
        {"power_exponent_bounds": (1, -1)},
        {"min_points": 30, "max_points": 20},
    ],
)
def test_impossible_settings_are_refused(settings):
    with pytest.raises(ValidationError, match=next(iter(settings))):
        CurveSettings(**settings)
