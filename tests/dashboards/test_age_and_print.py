"""The age of the data, storms on the trend, and the page on paper."""

import pandas as pd
import pytest

from catacc.warehouse import Warehouse
from experiments import catalogs
from experiments.warehouses import assess_here

NEWEST = pd.Timestamp("2024-05-20T00:00Z")
_PAPER_PX = 718
"""A4 less margins of 1 cm."""
_WHILE_PRINTING = """() => addEventListener("beforeprint", () => {
    window.widths = [...document.querySelectorAll(".main-svg")].map(svg => svg.clientWidth);
}, {once: true})"""


@pytest.fixture(scope="module")
def stormy(tmp_path_factory):
    """Simulated vectors over the storm of May 2024."""
    folder, last = tmp_path_factory.mktemp("stormy"), (NEWEST - catalogs.START).days
    vectors = catalogs.vectors([float(day) for day in range(last - 16, last + 1)])
    assess_here(catalogs.saved(vectors, folder / "v.parquet"), folder / "w", catalogs.two_body())
    return Warehouse(folder / "w")


@pytest.mark.parametrize(
    ("hours", "words", "tone"),
    [(5.5, "5 hours old", "quiet"), (250, "10 days old", "caution"), (-9, "2024-05-20", "quiet")],
)
def test_the_age_of_the_data_goes_by_the_readers_clock(read, stormy, hours, words, tone):
    reader, now = read(stormy), NEWEST + pd.Timedelta(hours=hours)
    reader.page.evaluate("now => { Date.now = () => now; }", 1000 * now.timestamp())
    assert words in reader.go("Overview").text(f".age .{tone}")


def test_storms_are_marked_on_the_trend(read, stormy):
    reader = read(stormy).go("Trend")
    plot = reader.page.locator(".js-plotly-plot").first
    starts = plot.evaluate("plot => plot.layout.shapes.map(shape => shape.x0.slice(0, 13))")
    assert sorted(starts) == ["2024-05-09T12", "2024-05-10T12", "2024-05-11T12"]
    assert "2024-05-11 (Ap 271)" in reader.text()


def test_charts_fit_the_paper_and_then_the_screen_again(read, stormy):
    page = read(stormy).go("Trend").page
    chart = page.locator(".main-svg").first
    on_screen = chart.bounding_box()["width"]
    page.evaluate(_WHILE_PRINTING)
    page.pdf(format="A4")
    assert 500 < max(page.evaluate("widths")) < _PAPER_PX < on_screen
    assert chart.bounding_box()["width"] == pytest.approx(on_screen, abs=1)
    page.emulate_media(media="print")
    key = page.locator(".legend i").first.evaluate("i => getComputedStyle(i).printColorAdjust")
    page.emulate_media(media="null")
    assert key == "exact"
