"""What a run tells its user, beyond the figures."""

import re

import numpy as np
import pandas as pd
import pytest

from catacc.cli import main
from catacc.dashboards.overview import overview_markdown
from catacc.warehouse import Warehouse
from experiments.catalogs import STATE, on_circle, saved, times, two_body, vectors
from experiments.warehouses import assess_here, last_run

pytestmark = pytest.mark.usefixtures("no_dashboard")


def truth(first_d, last_d):
    days = np.arange(first_d, last_d, 1 / 1440)
    table = pd.DataFrame(on_circle(days), columns=STATE)
    return table.assign(object_id="1", time=times(days), arc_start=times(days)[0])


def test_a_lone_vector_has_its_true_error_in_the_summary(tmp_path):
    lone = saved(vectors([0], ahead_m=250), tmp_path / "lone.csv")
    precise = saved(truth(-1, 4), tmp_path / "truth.parquet")
    assess_here(lone, tmp_path / "w", two_body(), truth=precise)
    summary = overview_markdown(tmp_path / "w")
    assert "## Precision vectors, against precise orbits" in summary
    assert "| LEO 0 | 1 | 250 m | 250 m | 250 m |" in summary
    assert "holds 1 vector of 1 object," in summary


def test_true_errors_stand_once_where_there_is_a_reference(tmp_path):
    history = saved(vectors(range(10), ahead_m=250), tmp_path / "history.csv")
    precise = saved(truth(-1, 14), tmp_path / "truth.parquet")
    assess_here(history, tmp_path / "w", two_body(), truth=precise)
    summary = overview_markdown(tmp_path / "w")
    assert re.search(r"\| [\d.e-]+/250 m \(0.00\)", summary)
    assert "against precise orbits" not in summary


def test_epochs_cut_to_the_minute_draw_a_warning(whole, tmp_path):
    history = vectors(np.arange(16) + np.random.default_rng(0).uniform(0, 0.1, 16))
    history["epoch"] = history["epoch"].dt.floor("min")
    summary = assess_here(saved(history, tmp_path / "history.csv"), tmp_path / "w", two_body())
    (note,) = summary.warnings
    assert "km at their own epochs" in note
    assert last_run(whole)["warnings"] == "[]"


def test_truth_may_name_several_files_at_once(tmp_path, monkeypatch):
    def here(paths, warehouse, settings, truth, **_options):
        return assess_here(paths, warehouse, two_body(), truth)

    monkeypatch.setattr("catacc.flows.assess", here)
    first, second = (saved(vectors([day]), tmp_path / f"vector-{day}.csv") for day in (0, 1))
    precise = [saved(truth(day, day + 1), tmp_path / f"truth-{day}.csv") for day in (0, 1)]
    with pytest.raises(SystemExit, match="0"):
        main([*map(str, ["assess", first, second, "--truth", *precise, "-w", tmp_path / "w"])])
    roles = Warehouse(tmp_path / "w").read("inputs")["role"]
    assert list(roles) == ["vectors", "vectors", "truth", "truth"]
