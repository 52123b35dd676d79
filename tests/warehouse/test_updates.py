"""However the input arrives, the tables are those of one run on all of it."""

import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import catacc
from catacc import InputError
from catacc.accuracy import isolation
from catacc.formats import read_vectors
from catacc.tasks import _fingerprints
from catacc.warehouse import Warehouse, shards
from experiments.catalogs import as_omm, catalog, element_sets, saved, two_body
from experiments.warehouses import assert_same_results, assess_here, last_run, results

pytestmark = pytest.mark.usefixtures("no_dashboard")


def test_a_run_accounts_for_its_input_and_records_where_it_came_from(whole, history):
    run = last_run(whole)
    assert run[["records", "added", "rejected", "vectors", "objects"]].tolist() == [
        192,
        192,
        0,
        192,
        12,
    ]
    (read,) = json.loads(run["inputs"])
    assert read["sha256"] == hashlib.sha256(history.read_bytes()).hexdigest()
    assert json.loads(run["settings"])["forces"]["gravity_degree"] == 0
    assert len(pd.read_parquet(whole / "tables" / "errors")) == 3 * 192


def test_the_same_input_again_adds_nothing_and_computes_nothing(
    warehouse, whole, history, tmp_path
):
    for path in (history, saved(catalog()[::-1], tmp_path / "reversed.parquet")):
        summary = assess_here(path, warehouse, two_body())
        assert (summary.added, summary.already_stored, summary.rejected) == (0, 192, 0)
        assert last_run(warehouse)["shards_evaluated"] == 0
    assert_same_results(warehouse, whole)


def test_the_order_of_rows_and_files_makes_no_difference(whole, tmp_path):
    shuffled = catalog().sample(frac=1, random_state=1)
    paths = [saved(shuffled[first::3], tmp_path / f"{9 - first}.parquet") for first in range(3)]
    assess_here(paths, tmp_path / "w", two_body())
    assert_same_results(tmp_path / "w", whole)


def test_a_history_fed_in_instalments_and_late_gives_the_same_tables(whole, tmp_path):
    vectors = catalog()
    day = (vectors["epoch"] - vectors["epoch"].min()).dt.days
    for number, days in enumerate([range(0, 5), range(8, 14), [14], [15], range(5, 8)]):
        path = saved(vectors[day.isin(days)], tmp_path / f"{number}.parquet")
        assess_here(path, tmp_path / "w", two_body())
    assert_same_results(tmp_path / "w", whole)


@pytest.mark.slow
def test_real_element_sets_fed_day_by_day_give_the_same_errors(data, tmp_path):
    sets = read_vectors(data / "element-sets" / "debris-2026-08.tle.gz").records
    sets = sets[sets["object_id"].isin(sets["object_id"].value_counts().index[:120:20])]
    sets = sets.drop(columns=["file", "line"])
    assess_here(saved(sets, tmp_path / "all.parquet"), tmp_path / "whole")
    day = (
        sets["epoch"].dt.floor("D").clip(lower=sets["epoch"].max().floor("D") - pd.Timedelta("3D"))
    )
    for date, rows in sets.groupby(day):
        assess_here(saved(rows, tmp_path / f"{date:%m%d}.parquet"), tmp_path / "fed")
    assert "refit" in set(results(tmp_path / "fed", ["errors"])["errors"]["reference"])
    assert_same_results(tmp_path / "fed", tmp_path / "whole", ["errors"])


@pytest.mark.slow
def test_shards_that_split_as_the_warehouse_grows_lose_nothing(whole, tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "_RECORDS_WORTH_A_TASK", 30)
    vectors = catalog()
    early = vectors["epoch"].dt.day < 4
    for name, rows in {"early": vectors[early], "late": vectors[~early]}.items():
        assess_here(saved(rows, tmp_path / f"{name}.parquet"), tmp_path / "w", two_body())
    assert Warehouse(tmp_path / "w").read("runs")["shards"].tolist() == [2, 8]
    assert_same_results(tmp_path / "w", whole)


def test_changed_curve_settings_refit_the_curves_alone(warehouse, history, tmp_path):
    settings = two_body(curves={"percentiles": [68]})
    (note,) = assess_here(history, warehouse, settings).warnings
    assert "curves.percentiles from [50.0, 95.0] to [68.0]" in note
    assert last_run(warehouse)["shards_evaluated"] == 0
    assert set(Warehouse(warehouse).read("points")["percentile"]) == {68}


def test_changed_horizons_give_the_tables_of_a_fresh_run(warehouse, history, tmp_path):
    settings = two_body(errors={"horizons_h": [0, 24]})
    for folder in (warehouse, tmp_path / "fresh"):
        assess_here(history, folder, settings)
    assert set(Warehouse(warehouse).read("errors")["horizon_h"]) == {0, 24}
    assert_same_results(warehouse, tmp_path / "fresh")


@pytest.mark.slow
def test_changed_forces_reuse_no_earlier_propagation(warehouse, history, tmp_path):
    for folder in (warehouse, tmp_path / "fresh"):
        assess_here(history, folder)
    assert_same_results(warehouse, tmp_path / "fresh")


def test_bad_records_are_listed_and_the_run_goes_on(tmp_path):
    path = saved(catalog(objects=2), tmp_path / "vectors.csv")
    lines = path.read_text().splitlines()
    lines[4] = "many" + lines[4][lines[4].index(",") :]
    path.write_text("\n".join(lines))
    summary = assess_here(path, tmp_path / "w", two_body())
    assert (summary.records, summary.added, summary.rejected) == (32, 31, 1)
    ((file, line, reason),) = (
        Warehouse(tmp_path / "w").read("rejected")[["file", "line", "reason"]].values
    )
    assert (file, line) == (str(path), 5)
    assert "many" in reason


def test_a_file_with_nothing_usable_changes_nothing(warehouse, history, tmp_path):
    (page := tmp_path / "download.tle").write_text("<html><body>Please log in</body></html>")
    before = sorted(warehouse.rglob("*"))
    for folder in (warehouse, tmp_path / "new"):
        with pytest.raises(InputError, match=r"download\.tle"):
            assess_here([history, page], folder)
    assert sorted(warehouse.rglob("*")) == before
    assert not (tmp_path / "new").exists()


@pytest.mark.slow
def test_an_object_that_raises_is_reported_by_every_run_until_it_is_cured(
    whole, history, tmp_path, monkeypatch
):
    evaluate = isolation.evaluate_records

    def failing(records, *arguments):
        if (records["object_id"] == "105").any():
            raise ZeroDivisionError("no luck")
        return evaluate(records, *arguments)

    monkeypatch.setattr(isolation, "evaluate_records", failing)
    for _ in range(2):
        summary = assess_here(history, tmp_path, two_body())
        assert summary.failed == 1
        assert any("105" in note and "no luck" in note for note in summary.warnings)
    errors, expected = (results(folder, ["errors"])["errors"] for folder in (tmp_path, whole))
    others = expected[expected["object_id"] != "105"].reset_index(drop=True)
    pd.testing.assert_frame_equal(
        errors[errors["object_id"] != "105"].reset_index(drop=True), others
    )
    monkeypatch.setattr(isolation, "evaluate_records", evaluate)
    summary = assess_here(history, tmp_path, two_body())
    assert (summary.failed, summary.rejected, summary.warnings) == (0, 0, ())
    assert Warehouse(tmp_path).read("rejected").empty
    assert_same_results(tmp_path, whole)


def test_results_are_computed_again_when_the_code_changes_but_not_when_it_moves(
    warehouse, history, tmp_path, monkeypatch
):
    evaluated = []
    for place, change in {"moved": "", "mended": "# A mended bug\n"}.items():
        code = shutil.copytree(Path(catacc.__file__).parent, tmp_path / place)
        with (code / "accuracy" / "evaluation.py").open("a") as source:
            source.write(change)
        monkeypatch.setattr(_fingerprints, "_PACKAGE", code)
        assess_here(history, warehouse, two_body())
        evaluated.append(last_run(warehouse)["shards_evaluated"])
    assert evaluated == [0, 2]


def test_element_sets_and_precision_vectors_are_never_pooled(warehouse, tmp_path):
    sets = saved(as_omm(element_sets(range(10), object_id="100")), tmp_path / "sets.csv")
    assess_here(sets, warehouse, two_body(reference={"method": "overlap"}))
    accuracy = Warehouse(warehouse).read("accuracy").query("horizon_h == 0").set_index("theory")
    assert accuracy["objects"].to_dict() == {"sgp4": 1, "sp": 12}
