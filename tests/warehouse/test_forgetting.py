"""A warehouse that forgot records is held against one that never had them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from catacc import InputError
from catacc.cli import main
from catacc.formats import read_vectors
from catacc.tasks.bans import identities
from catacc.warehouse import Warehouse
from experiments.catalogs import (
    START,
    STATE,
    as_omm,
    catalog,
    element_sets,
    error_table,
    on_circle,
    saved,
    two_body,
)
from experiments.warehouses import (
    RESULTS,
    assert_same_results,
    assess_here,
    fit_here,
    forget_here,
    last_run,
    results,
    watch_here,
)
from tests.flows.processes import TWO_BODY

SETTINGS = two_body(errors={"horizons_h": [18]}, curves={"resamples": 20})
TABLES = (*RESULTS, "daily_accuracy", "worst_objects", "statuses", "growth", "unfitted")
slow = pytest.mark.slow


def day(number):
    return START + pd.Timedelta(days=number)


@pytest.fixture(scope="module")
def history():
    rows = catalog(objects=3, days=12)
    return rows.assign(series=rows["object_id"].map({"100": "other"}).fillna("own"))


@pytest.fixture(scope="module")
def stored(history, tmp_path_factory):
    """Two runs, of files that share three days, and the first of which has a bad line."""
    folder = tmp_path_factory.mktemp("stored")
    early = history[history["epoch"] < day(7)]
    saved(pd.concat([early, early[:1].assign(x_m="?")]), folder / "early.csv")
    saved(history[history["epoch"] >= day(4)], folder / "late.csv")
    for name in ("early.csv", "late.csv"):
        assess_here(folder / name, folder / "w", SETTINGS)
    return folder


@pytest.fixture
def warehouse(stored, tmp_path):
    return shutil.copytree(stored / "w", tmp_path / "w", symlinks=True)


@pytest.fixture(autouse=True)
def without_dashboards(request, monkeypatch):
    """Only the tests that empty a warehouse draw it."""
    if "ban" not in request.node.name:
        for flow in ("_assess", "_fit", "_forget"):
            monkeypatch.setattr(f"catacc.flows.{flow}.publish", lambda _: None)


def count(warehouse, table="records"):
    return len(Warehouse(warehouse).read(table))


@pytest.mark.slow
def test_a_record_that_came_in_two_files_outlasts_the_first(stored, warehouse, tmp_path):
    forget_here(warehouse, files="early.csv")
    assess_here(stored / "late.csv", tmp_path / "never", SETTINGS)
    assert_same_results(warehouse, tmp_path / "never", (*TABLES, "records", "rejected"))


@slow
def test_a_date_an_object_and_a_series_go_as_if_they_had_never_come(history, warehouse, tmp_path):
    forget_here(warehouse, before=day(5).date(), objects="00101")
    forget_here(warehouse, series="other")
    gone = (history["object_id"] == "101") & (history["epoch"] < day(5))
    rest = saved(history[~gone & (history["series"] == "own")], tmp_path / "rest.csv")
    assess_here(rest, tmp_path / "never", SETTINGS)
    assert_same_results(warehouse, tmp_path / "never", TABLES)


@slow
def test_forgetting_a_reissue_brings_back_what_it_replaced(history, stored, warehouse, tmp_path):
    again = history[5:8].assign(x_m=history["x_m"] + 500, created=day(20))
    assess_here(saved(again, tmp_path / "again.csv"), warehouse, SETTINGS)
    assert not results(warehouse)["errors"].equals(results(stored / "w")["errors"])
    forget_here(warehouse, files=tmp_path / "again.csv")
    assert_same_results(warehouse, stored / "w", (*TABLES, "records", "rejected"))


@slow
def test_an_identical_file_keeps_the_records_until_it_goes_too(stored, warehouse, tmp_path):
    assess_here(shutil.copy(stored / "early.csv", tmp_path / "twin.csv"), warehouse, SETTINGS)
    forget_here(warehouse, files="early.csv")
    assert count(warehouse) == count(stored / "w")
    assert list(Warehouse(warehouse).read("rejected")["file"]) == [str(tmp_path / "twin.csv")]
    forget_here(warehouse, files="twin.csv")
    assert Warehouse(warehouse).read("records")["epoch"].min() >= day(4)


@slow
def test_a_watched_file_stays_out_until_the_ban_is_lifted(history, tmp_path, monkeypatch):
    monkeypatch.setattr("catacc.tasks.ingest._QUIET_S", 0)
    (watch := tmp_path / "in").mkdir()
    (config := tmp_path / "c.toml").write_text(TWO_BODY)
    feed, warehouse = saved(history[:4], watch / "feed.csv"), tmp_path / "w"
    watch_here(watch, warehouse, config)
    forget_here(warehouse, files=feed)
    assert count(warehouse) == count(warehouse, "errors") == count(warehouse, "accuracy") == 0

    saved(history[:6], feed)
    watch_here(watch, warehouse, config)
    assert count(warehouse) == 2
    assert "Left out as forgotten: 4 " in last_run(warehouse)["warnings"]

    # A later version reads the file again, and its readers give slightly other values.
    for module in ("ingest", "record_run", "bans"):
        monkeypatch.setattr(f"catacc.tasks.{module}.code_version", lambda: "later")
    saved(pd.concat([history[:4].assign(x_m=history["x_m"] + 0.01), history[4:6]]), feed)
    watch_here(watch, warehouse, config)
    assert count(warehouse) == 2

    forget_here(warehouse, undo=2)
    watch_here(watch, warehouse, config)
    assert count(warehouse) == 6


def test_an_element_set_is_known_again_under_newer_earth_orientation(tmp_path):
    sets = read_vectors(saved(as_omm(element_sets([0], [0.0])), tmp_path / "sets.csv")).records
    assert identities(sets) == identities(sets.assign(x_m=sets["x_m"] + 0.1))
    assert identities(sets) != identities(sets.assign(eccentricity=0.01))


@slow
def test_an_assess_of_the_same_file_says_that_it_is_banned(stored, warehouse):
    forget_here(warehouse, before="2030-01-01")
    summary = assess_here(stored / "late.csv", warehouse, SETTINGS)
    assert (summary.vectors, summary.already_stored) == (0, 0)
    assert any("--undo" in note for note in summary.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say what to forget"),
        ({"before": "2001-01-01"}, "that old"),
        ({"before": "soon"}, "not a time"),
        ({"objects": [100, 999]}, 'object "999"'),
        ({"series": "own", "objects": 100}, "Nothing of"),
        ({"files": "arly.csv"}, "no run has read"),
        ({"undo": 1}, "no ban"),
    ],
)
def test_a_request_that_matches_nothing_changes_nothing(stored, options, message):
    with pytest.raises(InputError, match=message):
        forget_here(stored / "w", **options)
    assert last_run(stored / "w")["run"] == 2


def test_a_dry_run_counts_and_changes_nothing(history, stored, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["forget", "--file", "early.csv", "--dry-run", "-w", str(stored / "w")])
    assert f"would forget {(history['epoch'] < day(4)).sum()} records" in capsys.readouterr().out
    assert last_run(stored / "w")["run"] == 2


@slow
def test_a_failure_half_way_leaves_neither_a_loss_nor_a_ban(stored, warehouse, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left")

    monkeypatch.setattr("catacc.flows._forget.record_run", full_disk)
    with pytest.raises(OSError, match="No space"):
        forget_here(warehouse, objects=101)
    assess_here(stored / "late.csv", warehouse, SETTINGS)
    assert_same_results(warehouse, stored / "w", (*TABLES, "records", "forgotten"))


@slow
def test_imported_errors_go_by_object_and_by_file(tmp_path):
    errors = error_table(61)
    first = errors["object_id"].iloc[0]
    fit_here(saved(errors, tmp_path / "a.csv"), tmp_path / "w", SETTINGS)
    fit_here(saved(errors.assign(series="b"), tmp_path / "b.csv"), tmp_path / "w", SETTINGS)
    forget_here(tmp_path / "w", objects=str(first))
    forget_here(tmp_path / "w", files="b.csv")
    rest = saved(errors[errors["object_id"] != first], tmp_path / "rest.csv")
    fit_here(rest, tmp_path / "never", SETTINGS)
    assert_same_results(tmp_path / "w", tmp_path / "never", TABLES)


@slow
def test_precise_orbits_go_by_file(stored, warehouse, tmp_path):
    times = pd.date_range(day(3), day(4), freq="2min")
    states = pd.DataFrame(on_circle((times - START) / pd.Timedelta(days=1)), columns=STATE)
    truth = saved(
        states.assign(object_id="101", time=times, arc_start=day(3)), tmp_path / "truth.parquet"
    )
    assess_here(stored / "late.csv", warehouse, SETTINGS, truth=truth)
    assert Warehouse(warehouse).read("errors")["true_error_m"].notna().any()
    forget_here(warehouse, files=truth)
    assess_here(stored / "late.csv", warehouse, SETTINGS, truth=truth)
    assert_same_results(warehouse, stored / "w", (*TABLES, "truth"))


@slow
def test_a_warehouse_of_format_1_forgets(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path)
    before = Warehouse(tmp_path).read("records")["object_id"]
    forget_here(tmp_path, objects=before[0])
    for table in ("records", "vectors"):
        assert set(Warehouse(tmp_path).read(table)["object_id"]) == set(before) - {before[0]}


@slow
def test_retention_drops_vectors_and_keeps_the_days_as_they_were(tmp_path):
    history = catalog(objects=1, days=44)
    keeping = two_body(errors={"horizons_h": [18]}, retention={"keep_d": 20})
    for number, rows in history.groupby(history["epoch"] >= day(32)):
        summary = assess_here(saved(rows, tmp_path / f"{number}.csv"), tmp_path / "w", keeping)
        assert summary.added == len(rows)
    assess_here(saved(history, tmp_path / "all.csv"), tmp_path / "all", SETTINGS)
    assess_here(tmp_path / "all.csv", tmp_path / "w", keeping)

    cutoff = (history["epoch"].max() - pd.Timedelta(days=20)).floor("D")
    assert count(tmp_path / "w") == (history["epoch"] >= cutoff).sum()
    found, whole = (Warehouse(tmp_path / name).read("daily_accuracy") for name in ("w", "all"))
    assert_frame_equal(found, whole)
    forget_here(tmp_path / "w", before=day(10))
    assert Warehouse(tmp_path / "w").read("daily_accuracy")["day"].min() == day(10)
