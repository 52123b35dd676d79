"""The search and each object's page in Chromium, against the warehouse's own rows."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from catacc.dashboards import _object_files, draw_dashboard
from catacc.warehouse import Warehouse
from catacc.warehouse.recent import RECENT_DAYS, read_recent
from catacc.warehouse.shards import Shard
from catacc.warehouse.warehouse import current_snapshot
from experiments import catalogs
from experiments.warehouses import assess_here
from tests.dashboards.reader import HOSTILE, metres, rounded

THREE_DIGITS = 0.006


def search(reader, text, *keys):
    reader.page.keyboard.press("/")
    reader.page.keyboard.type(text)
    reader.page.locator("[role=option], [role=status]:not(:empty)").first.wait_for()
    for key in keys:
        reader.page.keyboard.press(key)
    return reader


def on_page(reader):
    reader.page.locator("[data-view=object] .facts").wait_for()
    assert not re.search(r"NaN|undefined|null|Infinity|\[object", reader.text())
    return reader


def copy_of(warehouse, folder):
    return Warehouse(shutil.copytree(warehouse.path, folder / "warehouse", symlinks=True))


def test_the_keyboard_finds_an_object_whose_name_stays_text(read, assessed):
    reader = search(read(assessed, 360), "11", "ArrowDown", "ArrowDown", "ArrowUp")
    assert reader.text("[role=option] b").split() == [str(n) for n in range(110, 120)]
    assert reader.text("[aria-selected=true]") == f"111 {HOSTILE}"
    reader.page.keyboard.press("Enter")
    assert on_page(reader).text("h1") == f"{HOSTILE} (111)"
    assert "id=111" in reader.page.url
    assert reader.page.locator("img").count() == 0
    assert reader.page.evaluate("document.documentElement.scrollWidth") <= 360

    search(reader, "ALERT img")
    assert reader.text("[role=status]") == "The first 10 of 20"
    reader.page.keyboard.press("Escape")
    assert reader.page.locator("[role=option]").count() == 0
    reader.page.keyboard.type("nothing")
    assert reader.text("[role=status]") == "No object matches."
    reader.page.keyboard.press("Escape")
    reader.page.keyboard.press("Tab")


def test_a_list_links_to_a_page_that_holds_the_stored_errors(read, active):
    reader = read(active).go("Worst objects")
    reader.page.get_by_role("link", name="2", exact=True).click()
    on_page(reader).choose(horizon_h=72)
    errors = active.read("errors").query("object_id == '2' and epoch.dt.hour == 12")
    errors = errors[errors["error_m"].notna() | errors["manoeuvre_error_m"].notna()]
    errors = errors.sort_values(["epoch", "horizon_h"])
    rows = reader.download("object_errors")
    assert list(pd.to_datetime(rows["epoch"])) == list(errors["epoch"])
    assert rows["across_manoeuvre"].any()
    errors["error_m"] = errors["error_m"].fillna(errors["manoeuvre_error_m"])
    for name in ("error_m", "radial_m", "intrack_m", "crosstrack_m"):
        assert np.allclose(rows[name], errors[name], THREE_DIGITS, 1e-5, equal_nan=True), name
    late = errors.query("horizon_h == 72 and status == 'ok'")
    drawn_m = reader.traces(1)["In-track"][1]
    assert drawn_m == pytest.approx(list(late["intrack_m"].abs()), rel=THREE_DIGITS)
    assert list(reader.download("object_days")["updates"]) == [2] * 30
    assert HOSTILE in reader.text(".facts")

    stored = active.read("objects").set_index("object_id").loc["2"]
    expected_m = [stored[f"expected_p50_{hours}h_m"] for hours in (0, 24, 72, 168)]
    assert metres(reader.text(".tile .value")) == rounded(expected_m)
    (burn,) = reader.table("manoeuvres").itertuples()
    assert burn.After[:10] < f"{catalogs.times([15])[0]:%Y-%m-%d}" <= burn.Before[:10]


def test_an_object_without_errors_or_vectors_has_a_page(read, lone, fitted):
    (number,) = lone.read("vectors")["object_id"]
    assert "None is measured yet" in on_page(search(read(lone), number, "Enter")).text()
    reader = read(fitted).go("Worst objects")
    reader.page.locator("tbody a").first.click()
    assert "evaluated elsewhere" in on_page(reader).text()
    reader.page.evaluate("location.hash = '#object?id=<i>0'")
    reader.page.get_by_text("There is no object <i>0").wait_for()


@pytest.mark.slow
def test_format_1_has_pages_too(read, tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "warehouse/format-1.zip", tmp_path)
    draw_dashboard(tmp_path)
    number = Warehouse(tmp_path).read("vectors")["object_id"].iloc[0]
    assert "In-track" in on_page(search(read(Warehouse(tmp_path)), number, "Enter")).traces()


@pytest.mark.slow
def test_a_page_that_was_mailed_alone_says_what_it_lacks(browser, active, tmp_path):
    alone = Path(shutil.copy(active.path / "dashboard/index.html", tmp_path))
    page = browser.new_page(offline=True)
    page.goto(f"{alone.as_uri()}#object?id=2")
    page.get_by_text("it needs the folder").wait_for()
    page.close()


@pytest.mark.slow
def test_more_buckets_hold_the_same_and_replace_the_old(read, assessed, tmp_path, monkeypatch):
    warehouse = copy_of(assessed, tmp_path)
    folder = warehouse.path / "dashboard/objects"
    (folder / "notes.txt").write_text("mine")
    monkeypatch.setattr(_object_files, "_OBJECTS_A_BUCKET", 3)
    monkeypatch.setattr(_object_files, "_BUCKETS_A_QUERY", 2)
    draw_dashboard(warehouse.path)
    others = {path.name for path in folder.iterdir() if not path.name.endswith("-of-0008.js")}
    assert others == {"list.js", "notes.txt"}
    for number in ("100", "119"):
        one, other = (
            on_page(search(read(each), number, "Enter")).download("object_errors")
            for each in (warehouse, assessed)
        )
        assert set(one["object_id"]) == {int(number)}
        pd.testing.assert_frame_equal(one, other)


def test_a_drawing_that_fails_leaves_the_last_one_whole(active, tmp_path, monkeypatch):
    folder = copy_of(active, tmp_path).path / "dashboard"
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}

    def disk_full(path):
        path.write_text("half")
        raise OSError("No space left on device")

    monkeypatch.setattr("catacc.files.flush_to_disk", disk_full)
    with pytest.raises(OSError, match="No space"):
        draw_dashboard(folder.parent)
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before


@pytest.mark.slow
def test_a_long_history_is_cut_to_its_own_last_days(tmp_path):
    days = {"1": np.arange(0, 100, 0.5), "2": np.arange(3.0)}
    vectors = pd.concat(catalogs.vectors(own).assign(object_id=n) for n, own in days.items())
    file = catalogs.saved(vectors, tmp_path / "v.parquet")
    assess_here(file, tmp_path / "w", catalogs.two_body())
    snapshot = current_snapshot(tmp_path / "w")
    kept = read_recent(snapshot, Shard(0, 1), snapshot.read("objects")).days
    expected = catalogs.times(np.r_[np.arange(100 - RECENT_DAYS, 100) + 0.5, 0, 1, 2])
    assert list(kept["epoch"]) == list(expected)
    radius_m = np.linalg.norm(vectors[["x_m", "y_m", "z_m"]].iloc[0])
    assert np.allclose(kept["height_m"], radius_m - 6_378_137, atol=1)
