"""The summary in the terminal and in Prefect's artifact."""

import re

import pytest

from catacc.cli._terminal import print_overview
from catacc.dashboards.overview import overview_markdown, overview_text
from catacc.units import format_length


def lengths(errors_m, horizons_h):
    return [format_length(median_m) for median_m in errors_m.groupby(horizons_h).median()]


def test_the_catalog_comes_first_with_and_without_manoeuvres(active):
    errors = active.read("errors")
    suffered_m = errors["error_m"].fillna(errors["manoeuvre_error_m"])
    without, both = (lengths(m, errors["horizon_h"]) for m in (errors["error_m"], suffered_m))
    summary = overview_markdown(active.path)
    assert without != both
    assert f"| Median error | {' | '.join(without)} |" in summary
    assert f"| Median with manoeuvres | {' | '.join(both)} |" in summary
    tables = re.findall(r"^\| ([^|]+) \|.*\n\| ---", summary, re.MULTILINE)
    assert tables == ["Whole catalog", "Regime, EDR", "Behaviour"]


@pytest.mark.parametrize("width", [80, 100])
def test_the_terminal_summary_fits_a_screen(active, capsys, monkeypatch, width):
    monkeypatch.setattr("catacc.cli._terminal._WIDTH_OF_LOGS", width)
    print_overview(active.path)
    _headline, *lines, _tables, _dashboard = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= width
    assert len(lines) < 40
    (thrusting,) = (line for line in lines if line.startswith("thrusting"))
    assert len(re.findall(r"\d k?m \([\d.]+-[\d.]+\)", thrusting)) == 3


def test_each_error_that_enters_no_curve_is_left_out_once(active):
    errors = active.read("errors")
    ok, thrusts = errors["status"] == "ok", errors["behaviour"] == "thrusting"
    counts = {
        item.why: item.amount
        for item in overview_text(active.path).left_out
        if item.what == "errors"
    }
    assert sum(counts.values()) == (~ok | thrusts | errors["tracks"].isna()).sum()
    (across,) = (count for why, count in counts.items() if "with manoeuvres" in why)
    (thrusting,) = (count for why, count in counts.items() if "thrusting" in why)
    assert (across, thrusting) == (errors["manoeuvre_error_m"].count(), (ok & thrusts).sum())
