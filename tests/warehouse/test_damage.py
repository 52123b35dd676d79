"""A damaged warehouse names the file, or gives exactly the undamaged answer."""

import random
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from catacc import CataccError
from catacc.cli import main
from catacc.flows import _assess
from catacc.warehouse import Warehouse, checksums
from catacc.warehouse.commit import drafting
from catacc.warehouse.warehouse import current_snapshot
from experiments.catalogs import two_body
from experiments.warehouses import assert_same_results, assess_here

pytestmark = pytest.mark.usefixtures("no_dashboard")

SHARD = "shard-0000-of-0002.parquet"


@pytest.fixture(params=[1, 2], ids=["format 1", "format 2"])
def stored(request, tmp_path):
    if request.param == 2:
        return request.getfixturevalue("warehouse")
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path / "old")
    return tmp_path / "old"


def part(warehouse, table, name="all.parquet"):
    return warehouse / "snapshots" / "000001" / table / name


@contextmanager
def flipped(path, bit):
    whole = path.read_bytes()
    changed = bytearray(whole)
    changed[bit // 8] ^= 1 << bit % 8
    path.write_bytes(changed)
    yield
    path.write_bytes(whole)


def readers(warehouse, table):
    query = f"FROM {table} WHERE horizon_h >= 18 ORDER BY ALL"
    return [
        lambda: Warehouse(warehouse).read(table),
        lambda: Warehouse(warehouse).sql(query),
        lambda: current_snapshot(warehouse).query(query),
    ]


def refusals(path, reads, answers):
    count = 0
    for read, answer in zip(reads, answers, strict=True):
        try:
            found = read()
        except CataccError as error:
            said, count = str(error), count + 1
        else:
            assert_frame_equal(found, answer, check_exact=True)
            continue
        assert path.name in said
    return count


@pytest.mark.parametrize("flips", [12, pytest.param(200, marks=pytest.mark.slow)])
def test_a_flipped_bit_is_named_or_changes_nothing(stored, flips):
    path, reads = part(stored, "errors", SHARD), readers(stored, "errors")
    answers, refused = [read() for read in reads], 0
    for bit in random.Random(13).sample(range(8 * path.stat().st_size), flips):
        with flipped(path, bit):
            refused += refusals(path, reads, answers)
    assert refused > flips


@pytest.mark.parametrize("text", [b"horizon_h", b"LEO", b"\0\0\0\0\0\0\x52\x40"], ids=repr)
def test_a_changed_name_or_statistic_in_the_footer_is_found(stored, text):
    """The last is 72.0, the greatest horizon, by which a query would skip the part."""
    path = part(stored, "errors", SHARD)
    content = path.read_bytes()
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    place = (content.index if text == b"horizon_h" else content.rindex)(text, footer)
    with flipped(path, 8 * (place + len(text) - 1) + 2):
        assert refusals(path, readers(stored, "errors"), [None] * 3) == 3


def test_a_flipped_bit_of_the_manifest_is_named_or_changes_nothing(stored):
    def state():
        snapshot = current_snapshot(stored)
        snapshot.verify(["aliases"])
        return snapshot.folder, snapshot.padded, snapshot.committed.shards

    path, before = stored / "warehouse.json", state()
    for bit in range(8 * (path.stat().st_size - 60), 8 * path.stat().st_size):
        with flipped(path, bit):
            try:
                found = state() == before
            except CataccError as error:
                found = "warehouse.json" in str(error)
        assert found


@pytest.mark.parametrize("damage", ["cut", "part", "table"])
def test_what_is_cut_off_or_missing_is_named_and_stops_a_run(stored, damage):
    path = part(stored, "errors", "all.parquet" if damage == "table" else SHARD)
    if damage == "cut":
        path.write_bytes(path.read_bytes()[:-1])
    elif damage == "part":
        path.unlink()
    else:
        shutil.rmtree(path.parent)
    indirect = "SELECT count(*) FROM query_table('err' || 'ors')"
    reads = [*readers(stored, "errors"), lambda: Warehouse(stored).sql(indirect)]
    assert refusals(path, [*reads, drafting(stored).__enter__], [None] * 5) == 5
    assert len(Warehouse(stored).sql("FROM accuracy"))
    assert "errors" in set(Warehouse(stored).sql("SHOW TABLES")["name"])


@pytest.mark.parametrize(
    "command",
    [
        "dashboard",
        "predict --horizon 18h --tracks 9",
        "require --regime LEO --horizon 18h --error 1km",
        "plan default",
    ],
)
def test_each_command_names_the_file(stored, command, capsys):
    advises = command.startswith(("predict", "require")) and (stored / "tables/advice").exists()
    path = part(stored, table := "advice" if advises else "curves")
    with flipped(path, 8 * path.stat().st_size - 1), pytest.raises(SystemExit, match="1"):
        main([*command.split(), "-w", str(stored)])
    assert f"{table}/all.parquet is damaged" in capsys.readouterr().err


def test_a_damaged_memo_is_dropped(warehouse):
    path = part(warehouse, "_memos", SHARD)
    path.write_bytes(path.read_bytes()[:-1])
    with drafting(warehouse) as draft:
        assert [path.name for path in draft.last.files("_memos")] == ["shard-0001-of-0002.parquet"]


def test_a_damaged_shard_of_a_failed_run_is_evaluated_again(history, whole, tmp_path):
    def interrupted(*_arguments):
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_assess, "adopt_shards", interrupted)
        with pytest.raises(KeyboardInterrupt):
            assess_here(history, tmp_path, two_body())
    next(tmp_path.glob(f".work/finished/*/errors/{SHARD}")).unlink()
    assess_here(history, tmp_path, two_body())
    assert_same_results(tmp_path, whole)


def test_a_file_is_examined_again_only_once_it_changes(tmp_path, monkeypatch):
    (path := tmp_path / "part").write_text("a")
    seen = []
    monkeypatch.setattr(checksums.time, "time", lambda: path.stat().st_mtime // 600 * 600 + 900)
    for text in ("", "", "bb", ""):
        if text:
            path.write_text(text)
        checksums.remembered(seen.append, path)
    assert len(seen) == 2
