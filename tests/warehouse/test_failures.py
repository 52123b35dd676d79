"""A run that fails leaves the warehouse as it was, and the next one finishes its work."""

import errno
import itertools
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from catacc import CataccError, InputError, files
from catacc.flows import _assess
from catacc.flows.runtime import stages
from catacc.warehouse import Warehouse
from catacc.warehouse import commit as _commit
from catacc.warehouse.reservation import reserved
from experiments.catalogs import catalog, saved, two_body
from experiments.warehouses import assert_same_results, assess_here, last_run

pytestmark = pytest.mark.usefixtures("no_dashboard")


@pytest.fixture(scope="module")
def halves(tmp_path_factory):
    """A warehouse of the history's first half, and a file of the second."""
    folder, vectors = tmp_path_factory.mktemp("halves"), catalog()
    early = vectors["epoch"].dt.day < 9
    assess_here(saved(vectors[early], folder / "early.parquet"), folder / "w", two_body())
    return folder / "w", saved(vectors[~early], folder / "late.parquet")


def _failing(*_arguments, **_options):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("module", "step", "resumed"),
    [
        (_assess, "read_batch", 0),
        (_assess, "adopt_shards", 2),
        (stages, "store_summaries", 2),
        (_commit, "write_manifest", 2),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_run_after_an_interrupted_one_takes_up_its_shards(
    halves, whole, tmp_path, module, step, resumed
):
    warehouse = shutil.copytree(halves[0], tmp_path / "w", symlinks=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, step, _failing)
        with pytest.raises(KeyboardInterrupt):
            assess_here(halves[1], warehouse, two_body())
    assert_same_results(warehouse, halves[0])
    assess_here(halves[1], warehouse, two_body())
    assert last_run(warehouse)[["run", "shards_resumed"]].tolist() == [2, resumed]
    assert_same_results(warehouse, whole)


@pytest.mark.slow
def test_a_disk_that_fills_at_any_point_loses_nothing(halves, whole, tmp_path, monkeypatch):
    warehouse = shutil.copytree(halves[0], tmp_path / "w", symlinks=True)
    flush = files.flush_to_disk
    for room in (0, 3, 9, 20):
        written = itertools.count()

        def filling(path, room=room, written=written):
            if next(written) >= room:
                path.write_bytes(path.read_bytes()[:40])
                raise OSError(errno.ENOSPC, "No space left on device")
            flush(path)

        monkeypatch.setattr(files, "flush_to_disk", filling)
        with pytest.raises(OSError, match="No space"):
            assess_here(halves[1], warehouse, two_body())
        assert_same_results(warehouse, halves[0], ["errors", "runs"])
    monkeypatch.undo()
    assess_here(halves[1], warehouse, two_body())
    assert_same_results(warehouse, whole)


def test_a_second_writer_is_refused_by_name(warehouse, history):
    with reserved(warehouse), ThreadPoolExecutor(1) as other:
        refusal = other.submit(assess_here, history, warehouse).exception()
    assert isinstance(refusal, CataccError)
    assert f"{warehouse}: another catacc run is writing" in str(refusal)


def test_a_reader_sees_the_last_whole_run_until_the_next_is_committed(
    halves, tmp_path, monkeypatch
):
    warehouse = shutil.copytree(halves[0], tmp_path / "w", symlinks=True)
    query = "SELECT (SELECT count(*) FROM errors) AS errors, max(vectors) AS vectors FROM runs"
    reader, commit, seen = Warehouse(warehouse), _commit.write_manifest, []

    def watched(*arguments):
        seen.append(reader.sql(query).iloc[0].tolist())
        commit(*arguments)
        seen.append(reader.sql(query).iloc[0].tolist())

    monkeypatch.setattr(_commit, "write_manifest", watched)
    assess_here(halves[1], warehouse, two_body())
    assert seen == [[288, 96], [576, 192]]


def test_superseded_snapshots_and_scratch_files_are_removed(warehouse, history):
    for _ in range(2):
        assess_here(history, warehouse, two_body())
    assert sorted(path.name for path in (warehouse / "snapshots").iterdir()) == ["000002", "000003"]
    assert not (warehouse / ".work").exists()


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[: len(data) // 2], lambda data: data[:200] + bytes(900) + data[1100:]],
    ids=["cut", "zeroed"],
)
def test_a_damaged_file_is_named(warehouse, damage):
    path = next((warehouse / "tables" / "errors").glob("shard*"))
    path.write_bytes(damage(path.read_bytes()))
    tables = Warehouse(warehouse)
    for read in (lambda: tables.read("errors"), lambda: tables.sql("FROM errors")):
        with pytest.raises(CataccError, match=rf"errors/{path.name} is damaged"):
            read()


def test_a_newer_format_is_refused_by_name(warehouse, history):
    manifest = warehouse / "warehouse.json"
    manifest.write_text(json.dumps({**json.loads(manifest.read_text()), "format_version": 99}))
    for use in (Warehouse, lambda folder: assess_here(history, folder)):
        with pytest.raises(InputError, match="format version 99"):
            use(warehouse)


def test_a_folder_of_the_users_is_not_overwritten(history, tmp_path):
    (own := tmp_path / "tables" / "mine.csv").parent.mkdir()
    own.write_text("mine")
    with pytest.raises(InputError, match="not a warehouse"):
        assess_here(history, tmp_path)
    assert own.read_text() == "mine"


def test_a_stored_warehouse_of_format_1_opens_whole_and_takes_more(whole, tmp_path):
    """The archive holds the first half of the simulated history. Never make it again."""
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path / "w")
    stored = Warehouse(tmp_path / "w")
    counts = {name: len(stored.read(name)) for name in stored.tables()}
    assert (counts["vectors"], counts["errors"], counts["runs"]) == (96, 288, 1)
    vectors = catalog()
    late = saved(vectors[vectors["epoch"].dt.day >= 9], tmp_path / "late.parquet")
    assert assess_here(late, tmp_path / "w", two_body()).vectors == 192
    errors = "SELECT error_m FROM errors ORDER BY object_id, epoch, horizon_h"
    expected = Warehouse(whole).sql(errors)["error_m"].to_numpy()
    assert stored.sql(errors)["error_m"].to_numpy() == pytest.approx(
        expected, abs=0.01, nan_ok=True
    )
