import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catacc import InputError
from catacc.dashboards import draw_dashboard
from catacc.dashboards._packing import RANK, Part, pack
from catacc.dashboards._tables import page_parts
from catacc.warehouse.snapshot import Snapshot
from catacc.warehouse.statistics import ByKind, catalog_totals
from catacc.warehouse.warehouse import current_snapshot
from experiments.large_warehouse import enlarge

LIMIT_BYTES = 15_000_000


@pytest.fixture
def copy(fitted, tmp_path):
    return shutil.copytree(fitted.path, tmp_path / "warehouse", symlinks=True)


def test_the_room_for_all_tables_is_within_the_limit(lone):
    parts = page_parts(ByKind.of(current_snapshot(lone.path)), lone.path)
    empty_bytes = (lone.path / "dashboard/index.html").stat().st_size
    assert empty_bytes + 1000 * sum(part.kilobytes for part in parts) < LIMIT_BYTES


def test_hejduks_294_datasets_all_fit_and_a_long_history_keeps_its_newest(copy):
    enlarge(copy, datasets=294, points=150, days=1200, runs=600)
    page = draw_dashboard(copy).read_text("utf-8")
    assert len(page.encode()) < LIMIT_BYTES
    cuts = re.findall(r"<p>To stay small, this page holds [\d,]+ of ([\d,]+ \w+)", page)
    assert cuts == ["1,200 days", "600 runs"]

    def table(name):
        return json.loads(re.search(rf'id="table-{name}">([^<]*)', page)[1])

    days = table("daily")["day"]["levels"]
    assert len(days) > 730
    assert days[-1].startswith("2009-04-14")
    assert table("history")["run"][-1] == 600
    assert len(table("points")["dataset"]) == 294 * 150


@given(st.lists(st.tuples(st.integers(0, 20), st.text(max_size=300)), max_size=40))
def test_packing_keeps_whole_ranks_from_the_first_within_its_room(rows):
    table = pd.DataFrame(rows, columns=[RANK, "text"]).astype({RANK: "int64", "text": "object"})
    texts, cut = pack(Part({"table": table.assign(n=table[RANK])}, 1, "ranks"))
    assert len(texts["table"].encode()) <= 1000
    assert "<" not in texts["table"]
    columns = json.loads(texts["table"])
    words = [columns["text"]["levels"][code] for code in columns["text"]["codes"]]
    last = max(columns["n"], default=-1)
    assert list(zip(columns["n"], words, strict=True)) == [row for row in rows if row[0] <= last]
    assert (cut is None) == (len(words) == len(rows))


@pytest.mark.parametrize(
    ("count", "claimed", "width"),
    [(1, 1, 0.001), (7, 7, 0.001), (9000, 9000, 0.001), (9000, 75_000_000, 0.01)],
)
def test_catalog_percentiles_are_numpys_to_within_a_bin(copy, count, claimed, width):
    """A warehouse that claims many errors is given the wide bins."""
    snapshot, random = Snapshot(current_snapshot(copy).folder), np.random.default_rng(count)
    row = snapshot.read("errors").query("series == 'ours'")[:1]
    errors_m = random.lognormal(4, 2, count) * (np.arange(count) % 7 != 3)
    shutil.rmtree(snapshot.folder / "errors")
    snapshot.write("errors", row.iloc[[0] * count].assign(error_m=errors_m))
    source = ByKind.of(snapshot)
    totals = catalog_totals(source, source.read("accuracy").assign(vectors=claimed))
    expected_m = np.percentile(errors_m, totals["percentile"])
    assert {50, 95} <= set(totals["percentile"])
    assert list(totals["error_m"]) == pytest.approx(expected_m, rel=width)


def test_drawing_again_gives_the_same_page_and_leaves_nothing_behind(assessed):
    page = assessed.path / "dashboard/index.html"
    before = {path: path.read_bytes() for path in page.parent.rglob("*.*")}
    assert draw_dashboard(assessed.path) == page
    assert {path: path.read_bytes() for path in page.parent.rglob("*.*")} == before
    assert sorted(path.name for path in before) == [
        "index.html",
        "list.js",
        "shard-0000-of-0001.js",
    ]


def test_a_folder_that_is_no_warehouse_is_refused(tmp_path):
    with pytest.raises(InputError, match="no warehouse here"):
        draw_dashboard(tmp_path)
