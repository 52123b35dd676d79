import json
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from catacc import InputError
from catacc.cli._app import app
from catacc.formats import read_observations
from tests.screening.scenes import SCENES

NAME = "</script><b>A"
WRONG = 30


@pytest.fixture
def passes(tmp_path):
    observations = SCENES["low passes"]()[:80].assign(sensor=NAME)
    observations.loc[WRONG, "range_m"] += 5e3
    observations.to_csv(tmp_path / "passes.csv", index=False)
    return tmp_path / "passes.csv"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_screen_adds_its_flags_and_names_the_line(passes, tmp_path):
    done = run("screen", passes, "-o", tmp_path / "out.csv")
    rows = pd.read_csv(tmp_path / "out.csv")
    assert np.flatnonzero(rows["outlier"]).tolist() == [WRONG]
    assert rows["residual"][WRONG] == pytest.approx(5e3, abs=100)
    assert f"passes.csv, line {WRONG + 2}: sensor {NAME} is off by" in done.stderr
    before, after = (read_observations(path).records for path in (passes, tmp_path / "out.csv"))
    assert after["range_m"].equals(before["range_m"])


def test_settings_and_options_reach_the_fit(passes, tmp_path):
    def outliers(*options):
        return json.loads(
            run("screen", passes, "--only-outliers", "--format=json", *options).stdout
        )

    (tmp_path / "site.toml").write_text("[screening]\nrange_floor_m = 6000")
    assert len(outliers("--window", "10min", "--terms", 7)) == 1
    assert outliers("--config", tmp_path / "site.toml") == []
    with pytest.raises(InputError, match="threshold"):
        outliers("--threshold", 0)


def test_the_plot_holds_the_outlier_and_no_markup_of_the_users(passes, tmp_path):
    run("screen", passes, "--plot", tmp_path / "plot.html")
    page = (tmp_path / "plot.html").read_text("utf-8")
    worst, _ = json.loads(re.search(r"const DATA = (.*);", page)[1])
    assert worst["outliers"]["residual"] == [pytest.approx(5e3, abs=100)]
    assert len(worst["passed"]["time"]) == 79
    assert NAME not in page
    assert not re.search(r"<(script|link)[^>]*(src|href)=", page)


def test_determine_can_screen_first(data, tmp_path):
    laser = data / "laser"
    observations = read_observations(laser.glob("starlette/*.gz")).records
    observations = observations[observations["time"].between("2026-04-14", "2026-04-16")]
    longest = observations.groupby(["sensor", observations["time"].dt.floor("h")])["line"]
    wrong = longest.transform("size").idxmax() + 5
    observations.loc[wrong, "range_m"] += 3e4
    observations.to_parquet(tmp_path / "passes")
    inputs = ["--sensors", laser / "stations", "--guess", laser / "starlette/starlette.tle"]
    options = ["--screen", "--span=2d", "--every=2d", "--editing=none", "--format=json"]
    done = run("determine", tmp_path / "passes", *inputs, *options)
    assert re.search(r"left out: 1\. Screening", done.stderr)
    assert json.loads(done.stdout)[-1]["residual_rms"] < 5
