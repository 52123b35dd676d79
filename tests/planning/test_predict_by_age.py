"""``predict`` with no tracks, from warehouses whose errors grow by a known law."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning, InputError
from catacc.planning import predict, require
from catacc.warehouse import Warehouse
from experiments import catalogs
from experiments.warehouses import assess_here, fit_here
from tests.planning.known import LEO, median_m

DRIFT_M_DAY = 240.0


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    """Daily vectors of an object that gains on their circle at a steady rate, and element sets."""
    folder, days = tmp_path_factory.mktemp("growth"), np.arange(12)
    catalogs.saved(catalogs.vectors(days, DRIFT_M_DAY * days, span_d=2), folder / "in" / "sp.csv")
    sets = catalogs.as_omm(catalogs.element_sets(days[:7], object_id="2"))
    catalogs.saved(sets, folder / "in" / "sets.csv")
    assess_here(folder / "in", folder / "warehouse", catalogs.two_body())
    return Warehouse(folder / "warehouse")


def test_an_assessed_class_grows_as_its_object_drifts(assessed):
    asked = {"theory": "sp", "horizon_h": [96, 168, 336], "percentile": 50}
    answers = predict(assessed, asked)
    # The reference at any time is the next day's vector, so the error rises in daily steps.
    ages = assessed.read("growth").query("theory == 'sp'")
    steps_m = DRIFT_M_DAY * (ages["horizon_h"].to_numpy() // 24 + 1)
    assert ages["measured_m"].to_numpy() == pytest.approx(steps_m, rel=1e-4)
    assert answers["error_m"][:2].tolist() == pytest.approx([1200, 1920], rel=0.1)
    assert answers["extrapolated"].tolist() == [False, False, True]
    assert answers["low_m"].isna().all()
    assert (answers["objects"] == 1).all()


def test_the_range_of_the_true_median_is_that_of_the_table_accuracy(assessed):
    row = assessed.read("accuracy").query("theory == 'sp' and horizon_h == 72").iloc[0]
    median, outer = predict(assessed, {"theory": "sp", "horizon_h": 72}).to_dict("records")
    for edge in ("trusted_from_m", "trusted_to_m"):
        assert median[edge] / median["error_m"] == pytest.approx(row[edge] / row["error_p50_m"])
        assert np.isnan(outer[edge])


def test_a_week_of_element_sets_answers_by_age_and_says_what_a_curve_needs(assessed):
    asked = {"theory": "sgp4", "horizon_h": 18, "percentile": 50}
    assert predict(assessed, asked)["vectors"].item() > 0
    # An orbit of 111 minutes with no drag has a fit span of 14.009 + 0.0098 x 111 days.
    with pytest.raises(InputError, match=r"15 days here, where there are 6\.0.*1\.0 sets a day"):
        predict(assessed, {**asked, "tracks": 5})


def test_a_class_with_no_curve_shows_its_points(warehouse):
    shown = f"density 8: {median_m(8):.0f} m, from 41 vectors.*\n.*density 9.*\n.*2 of the 15"
    with pytest.raises(InputError, match=shown):
        require(Warehouse(warehouse), {**LEO, "mix": 4, "percentile": 50, "error_m": 100})


def test_imported_errors_grow_through_their_own_horizons(tmp_path):
    tables = [
        pd.DataFrame({**LEO, "object_id": range(1, 10), "tracks": 5, "horizon_h": hours}).assign(
            error_m=100.0 + hours**2
        )
        for hours in (-6, 0, 18, 72)
    ]
    fit_here(catalogs.saved(pd.concat(tables), tmp_path / "errors.csv"), tmp_path / "w")
    answers = predict(Warehouse(tmp_path / "w"), {"horizon_h": [40, 100], "percentile": 50})
    assert answers["error_m"].tolist() == pytest.approx([1700, 10100], rel=0.03)
    assert answers["extrapolated"].tolist() == [False, True]


def test_each_query_gets_a_row_for_each_class_that_it_matches(warehouse):
    queries = pd.DataFrame({"regime": [None, "leo"], "horizon_h": [18, 1]}, index=["all", "one"])
    answers = predict(Warehouse(warehouse), queries.assign(percentile=50))
    assert list(answers["regime"].items()) == [("all", "GEO"), ("all", "LEO"), ("one", "LEO")]
    errors = Warehouse(warehouse).read("errors").groupby("regime")["error_m"].median()
    assert answers["error_m"]["all"].tolist() == pytest.approx(errors.tolist())
    assert answers["low_m"].isna().tolist() == answers["extrapolated"].tolist() == [0, 0, 1]
    assert list(predict(Warehouse(warehouse), queries[:0])) == list(answers)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"regime": "MEO", "horizon_h": 1}, "(?s)No error was measured .*GEO 0, LEO 1"),
        ({"percentile": 68, "horizon_h": 1}, "percentile 50, 95"),
        ({"horizon_h": -1}, "horizon_h must be 0 or more"),
        ({"regime": "LEO"}, "needs horizon_h"),
    ],
)
def test_nothing_is_substituted_for_what_was_not_measured(warehouse, asked, message):
    with pytest.raises(InputError, match=message):
        predict(Warehouse(warehouse), asked)


def test_a_mix_is_not_ignored_in_silence(warehouse):
    with pytest.warns(DataWarning, match="all mixes"):
        predict(Warehouse(warehouse), LEO)


def test_the_command_says_that_it_extrapolates(run):
    code, out, said = run("predict --horizon 3d --format json")
    assert (code, [row["regime"] for row in json.loads(out)]) == (0, ["GEO", "LEO"])
    assert "extrapolation" in said
    assert "extrapolation" not in run("predict --horizon 18h")[2]


def test_a_warehouse_of_format_1_says_what_to_run(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "warehouse" / "format-1.zip", tmp_path)
    with pytest.raises(InputError, match="Run `catacc assess`"):
        predict(Warehouse(tmp_path), {"horizon_h": 18})
