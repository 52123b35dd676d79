"""A warehouse of format 1 reads as it is, and its next write brings all of it up to date."""

import errno
import itertools
import json
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

from catacc import CataccError, files
from catacc.cli import main
from catacc.dashboards import draw_dashboard
from catacc.dashboards.overview import overview_markdown
from catacc.warehouse import FORMAT_VERSION, Warehouse, commit, migrations
from catacc.warehouse.plans import read_plan, save_plan
from catacc.warehouse.warehouse import current_snapshot
from experiments.catalogs import catalog, error_table, saved, two_body
from experiments.warehouses import assert_same_results, assess_here, fit_here, watch_here

pytestmark = pytest.mark.usefixtures("no_dashboard")

HISTORIES = ["runs", "inputs", "accuracy_history", "requirements"]
KEPT = ["records", "truth", "aliases", "rejected", *HISTORIES]


@pytest.fixture
def old(tmp_path):
    """The archive holds the first half of the simulated history. Never make it again."""
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path / "old")
    return tmp_path / "old"


def stored_bytes(warehouse):
    paths = [warehouse / "warehouse.json", *(warehouse / "snapshots" / "000001").rglob("*.parquet")]
    return {path: path.read_bytes() for path in paths}


def part(warehouse, table, name="all"):
    return warehouse / "snapshots" / "000001" / table / f"{name}.parquet"


def add_imported_errors(warehouse):
    """As a `fit` of format 1 stored them, in that format's own columns."""
    errors = pd.read_parquet(part(warehouse, "errors").parent).assign(series="theirs")
    errors.to_parquet(part(warehouse, "errors", "imported-0-000"), index=False)
    tallies = pd.read_parquet(part(warehouse, "_tallies").parent)
    tallies = tallies.assign(series="theirs", part="imported-0-000")
    tallies.to_parquet(part(warehouse, "_tallies", "imported-0-000"), index=False)
    return errors


def test_reading_shows_what_was_stored_and_changes_nothing(old, tmp_path):
    def everything():
        return {path: path.is_file() and path.read_bytes() for path in old.rglob("*")}

    before, tables = everything(), Warehouse(old)
    folders = sorted((old / "snapshots" / "000001").glob("[!_]*"))
    assert tables.tables() == [folder.name for folder in folders]
    for folder in folders:
        assert_frame_equal(tables.read(folder.name), pd.read_parquet(folder))
    assert list(tables.sql("FROM errors")) == pq.read_schema(part(old, "errors")).names
    assert "96 vectors" in overview_markdown(old)
    with pytest.raises(SystemExit, match="0"):
        main(["sql", "FROM accuracy", "-w", str(old)])
    assert everything() == before
    stored = stored_bytes(old)
    draw_dashboard(old)
    assert stored_bytes(old) == stored


def test_catacc_itself_finds_nulls_for_what_format_1_lacks(old):
    snapshot = current_snapshot(old)
    accuracy = snapshot.read("accuracy")
    assert accuracy["error_p50_m"].notna().all()
    assert accuracy["with_manoeuvres_p50_m"].isna().all()
    counts = snapshot.query(
        "SELECT count(*), count(fallback), (SELECT count(*) FROM growth) FROM errors"
    )
    assert counts.iloc[0].tolist() == [288, 0, 0]


def test_a_fit_migrates_to_what_a_fresh_warehouse_holds_and_loses_nothing(old, tmp_path):
    theirs = add_imported_errors(old)
    save_plan(old, plan := pd.DataFrame({"network": ["a"]}))
    before, bytes_before = {name: Warehouse(old).read(name) for name in KEPT}, stored_bytes(old)
    table = saved(error_table(3).assign(series="new")[:30], tmp_path / "errors.csv")
    summary = fit_here(table, old)
    assert "upgraded from format 1 to 2" in summary.warnings[0]
    assert json.loads((old / "warehouse.json").read_text())["format_version"] == FORMAT_VERSION == 2
    for name, rows in before.items():
        assert_frame_equal(Warehouse(old).read(name)[list(rows)][: len(rows)], rows, obj=name)
    assert_frame_equal(read_plan(old)[0], plan)
    del bytes_before[old / "warehouse.json"]
    assert bytes_before.items() < stored_bytes(old).items()

    for folder in (old / "tables").iterdir():
        schemas = [pq.ParquetFile(path).schema for path in folder.glob("*.parquet")]
        assert all(schema.equals(schemas[0]) for schema in schemas), folder.name
    errors = pd.read_parquet(old / "tables" / "errors")
    kept = errors.query("series == 'theirs'")[list(theirs)].reset_index(drop=True)
    assert_frame_equal(kept, theirs)
    counted = duckdb.sql(f"SELECT count(behaviour) FROM '{old}/tables/errors/*.parquet'")
    assert counted.fetchall() == [(288,)]

    fresh = tmp_path / "fresh"
    assess_here(saved(before["records"], tmp_path / "records.parquet"), fresh, two_body())
    fit_here([table, saved(theirs, tmp_path / "theirs.parquet")], fresh)
    assert Warehouse(old).tables() == Warehouse(fresh).tables()
    assert_same_results(old, fresh, sorted({*Warehouse(fresh).tables()} - {*KEPT}))


def test_a_fit_that_cannot_assess_again_leaves_that_to_the_next_assess(old, whole, tmp_path):
    runs = pd.read_parquet(part(old, "runs"))
    settings = json.loads(runs["settings"][0]) | {"data": {"space_weather": "gone.csv"}}
    runs.assign(settings=json.dumps(settings)).to_parquet(part(old, "runs"))
    before = Warehouse(old).read("accuracy")
    summary = fit_here(saved(error_table(3).assign(series="new")[:30], tmp_path / "e.csv"), old)
    assert "until the next assess" in summary.warnings[0]
    assert "gone.csv" in summary.warnings[0]
    assert_frame_equal(Warehouse(old).read("accuracy").query("series == ''")[list(before)], before)
    vectors = catalog()
    assess_here(
        saved(vectors[vectors["epoch"].dt.day >= 9], tmp_path / "v.parquet"), old, two_body()
    )
    query = "SELECT object_id, epoch, horizon_h, error_m, behaviour FROM errors WHERE series = ''"
    query += " ORDER BY ALL"
    assert_frame_equal(Warehouse(old).sql(query), Warehouse(whole).sql(query), atol=0.01)


def test_a_run_with_no_input_migrates_too_unless_it_fails(old, tmp_path, monkeypatch):
    (empty := tmp_path / "empty").mkdir()
    (config := tmp_path / "settings.toml").write_text("[forces]\ngravity_degree = 0\n")
    before, flush, flushed = stored_bytes(old), files.flush_to_disk, itertools.count()

    def interrupted(*_arguments):
        raise KeyboardInterrupt

    def filling(path):
        if "migrated" in path.parts and next(flushed) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        flush(path)

    for module, name, fault in [
        (files, "flush_to_disk", filling),
        (commit, "write_manifest", interrupted),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(module, name, fault)
            with pytest.raises((KeyboardInterrupt, OSError, CataccError)):
                watch_here(empty, old, config)
        assert stored_bytes(old) == before
        assert len(Warehouse(old).read("errors")) == 288
    watch_here(empty, old, config)
    assert list(Warehouse(old).read("errors")["behaviour"].notna()) == [True] * 288


def test_a_damaged_part_is_named_where_it_is_stored(old, history):
    path = part(old, "errors", "shard-0000-of-0002")
    path.write_bytes(path.read_bytes()[:200] + bytes(900) + path.read_bytes()[1100:])
    with pytest.raises(CataccError, match=f"000001/errors/{path.name} is damaged"):
        assess_here(history, old, two_body())


def test_every_older_format_has_its_step():
    assert list(migrations._STEPS) == list(range(1, FORMAT_VERSION))
