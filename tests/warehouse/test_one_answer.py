"""Fallbacks count with the refit, and errors across manoeuvres are shown with and without."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from catacc import DataWarning
from catacc.curves import CurveSettings, fit_curves
from catacc.formats import read_errors
from catacc.settings import Settings
from catacc.warehouse import Warehouse
from experiments.catalogs import saved
from experiments.warehouses import fit_here

pytestmark = pytest.mark.usefixtures("no_dashboard")

NO_FITS = CurveSettings(percentiles=[50], min_points=100)
KEYS = {"theory": "sgp4", "edr_group": "0", "mix": 0, "horizon_h": 18.0}


def exported(count=900):
    """LEO has rows of all sorts, MEO only thrusts, and all of GEO is across manoeuvres."""
    rng = np.random.default_rng(12)
    number, distance_m = rng.integers(30, size=count), rng.lognormal(6, 1, count)
    regime = np.select([number < 26, number < 28], ["LEO", "MEO"], "GEO")
    status = rng.choice(["ok", "manoeuvre", "no_reference"], count, p=[0.7, 0.2, 0.1])
    status[(regime == "GEO") | (number == 0)] = "manoeuvre"
    fallback = (rng.random(count) < 0.3) & (status != "no_reference")
    distance_m *= np.where(fallback, 10, 1) * np.where(number == 0, 1000, 1)
    across = (status == "manoeuvre") & (rng.random(count) < 0.8)
    return pd.DataFrame(
        {
            **KEYS,
            "object_id": (number + 1).astype(str),
            "epoch": pd.Timestamp("2026-05-01", tz="UTC") + pd.to_timedelta(number % 3, "D"),
            "regime": regime,
            "reference": np.where(fallback, "overlap", "refit"),
            "fallback": fallback,
            "behaviour": np.where((regime == "MEO") | (number < 5), "thrusting", "passive"),
            "tracks": rng.integers(1, 6, count),
            "status": status,
            "error_m": np.where(status == "ok", distance_m, np.nan),
            "manoeuvre_error_m": np.where(across, distance_m, np.nan),
            "true_error_m": np.where(number % 2, 500.0, np.nan),
            "ratio_low": 0.5,
            "ratio_high": 2.0,
        }
    )


ROWS = exported()
SUFFERED = ROWS.assign(suffered_m=ROWS["error_m"].fillna(ROWS["manoeuvre_error_m"]))


def fitted(rows, folder, name="errors.csv"):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("catacc.flows._fit.publish", lambda _warehouse: None)
        fit_here(saved(rows, folder / name), folder / "w", Settings(curves=NO_FITS))
    return Warehouse(folder / "w")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return fitted(ROWS, tmp_path_factory.mktemp("one-answer"))


def test_only_the_errors_themselves_tell_a_fallback_apart(stored):
    errors = stored.read("errors")
    assert errors["fallback"].dtype == "boolean"
    assert errors["fallback"].sum() == ROWS["fallback"].sum()
    assert (errors["fallback"] == (errors["reference"] == "overlap")).all()
    for table in (
        "statuses",
        "accuracy",
        "daily_accuracy",
        "worst_objects",
        "calibration",
        "points",
    ):
        assert set(stored.read(table)["reference"]) == {"refit"}, table


def test_a_class_has_its_figures_with_and_without_manoeuvres(stored):
    accuracy, classes = stored.read("accuracy").set_index("regime"), SUFFERED.groupby("regime")
    ok = ROWS.query("status == 'ok'")
    expected = {
        "vectors": classes["error_m"].count(),
        "error_p95_m": classes["error_m"].quantile(0.95),
        "trusted_from_m": classes["error_m"].median() / 2,
        "manoeuvre_vectors": classes["manoeuvre_error_m"].count(),
        "with_manoeuvres_p50_m": classes["suffered_m"].median(),
        "fallback_vectors": (ROWS["fallback"] & ROWS["error_m"].notna()).groupby(ROWS.regime).sum(),
        "true_rows_error_p50_m": ok.query("true_error_m > 0").groupby("regime")["error_m"].median(),
    }
    assert_frame_equal(
        accuracy[list(expected)].astype(float), pd.DataFrame(expected).astype(float), rtol=1e-12
    )
    assert accuracy.loc["GEO", "vectors"] == 0


def test_each_day_has_them_too(stored):
    daily, days = stored.read("daily_accuracy"), SUFFERED.groupby(["regime", "epoch"])
    assert list(daily["vectors"]) == list(days["error_m"].count())
    assert list(daily["with_manoeuvres_p95_m"]) == pytest.approx(
        list(days["suffered_m"].quantile(0.95))
    )


def test_the_worst_object_may_have_no_error_but_across_manoeuvres(stored):
    worst = stored.read("worst_objects").query("regime == 'LEO'")
    medians_m = SUFFERED.query("regime == 'LEO'").groupby("object_id")["suffered_m"].median()
    assert list(worst["object_id"]) == list(medians_m.nlargest(20).index)
    assert worst.iloc[0][["object_id", "behaviour", "vectors"]].tolist() == ["1", "thrusting", 0]


def test_curves_take_in_fallbacks_and_leave_out_thrust(stored):
    tables = fit_curves(ROWS.sample(frac=1, random_state=0), NO_FITS)
    passive = ROWS.query("status == 'ok' and behaviour == 'passive'")
    expected_m = passive.groupby("tracks")["error_m"].median()
    assert list(tables.points["error_m"]) == pytest.approx(list(expected_m))
    reasons = tables.unfitted.set_index("regime")["reason"]
    count = len(ROWS.query("status == 'ok' and regime == 'MEO'"))
    assert reasons["MEO"] == (
        f"thrusting objects enter no curve, which leaves out {count} vectors, all that it has"
    )
    assert "5 points where 100 are needed" in reasons["LEO"]
    assert "thrusting" in reasons["LEO"]
    assert_frame_equal(stored.read("points"), tables.points)
    assert_frame_equal(stored.read("unfitted").drop(columns="needs"), tables.unfitted)


def test_a_class_given_again_replaces_its_fallbacks_too(tmp_path):
    first = ROWS.query("regime == 'MEO'")
    fitted(pd.concat([first, first.assign(mix=1)]), tmp_path, "first.parquet")
    again = first.query("not fallback").assign(behaviour=None)
    errors = fitted(again, tmp_path, "second.parquet").read("errors")
    assert errors["mix"].value_counts().to_dict() == {0: len(again), 1: len(first)}


@pytest.mark.parametrize("column", ["behaviour", "fallback"])
def test_a_column_of_the_users_own_under_a_new_name_loses_no_row(tmp_path, column):
    path = saved(ROWS[:5].assign(**{column: "odd"}), tmp_path / "errors.csv")
    with pytest.warns(DataWarning, match=rf'errors\.csv, line 2: {column}: "odd" is n'):
        records = read_errors(path).records
    assert list(records[column].isna()) == [True] * 5


@pytest.mark.parametrize("column", ["manoeuvre_error_m", "ratio_low"])
def test_an_impossible_number_in_a_new_column_is_rejected(tmp_path, column):
    rows = ROWS[:3].assign(**{column: [1, -1, 1]})
    (rejected,) = read_errors(saved(rows, tmp_path / "errors.csv")).rejected.itertuples()
    assert (rejected.line, rejected.reason.split()[0]) == (3, column)
