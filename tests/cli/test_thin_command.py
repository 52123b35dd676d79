"""``catacc thin`` on simulated observations, with the flow run in this process."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from catacc.cli import main
from catacc.columns import STATE
from catacc.warehouse import Warehouse
from experiments.tracking import simulate
from experiments.warehouses import assess_here, last_run, thin_here

FILES = ["observations.csv", "sensors.csv", "guess.csv"]


@pytest.fixture(scope="module")
def scene():
    return simulate(days=2)


@pytest.fixture
def thin(scene, tmp_path, monkeypatch):
    """Runs the command with a limit on the median error at epoch, and gives its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("catacc.flows.thin._launch", thin_here)
    for name, table in zip(FILES, scene, strict=True):
        table.to_csv(name, index=False)

    def run(limit_m, options="", guess="--guess guess.csv"):
        requirement = f"[[requirements]]\nhorizon_h = 0\nlimit_m = {limit_m}\n"
        Path("settings.toml").write_text(f"[errors]\nhorizons_h = [0]\n{requirement}")
        with pytest.raises(SystemExit) as stop:
            main(
                f"thin observations.csv --sensors sensors.csv {guess} --span 1d "
                f"--tracks 6 --draws 4 --config settings.toml -w w {options}".split()
            )
        return stop.value.code

    return run


def test_no_guess_is_needed(thin):
    assert thin(1e3, guess="") == 0


@pytest.mark.parametrize(("limit_m", "code"), [(0.001, 1), (1e6, 0)])
def test_a_missed_requirement_is_exit_1(thin, capsys, limit_m, code):
    assert thin(limit_m) == code
    assert ("MISSED" in capsys.readouterr().out) == bool(code)


def test_the_run_records_the_users_own_files(thin):
    thin(1e6, "-o errors.csv")
    inputs, run = Warehouse("w").read("inputs"), last_run("w")
    checksums = [hashlib.sha256(Path(name).read_bytes()).hexdigest() for name in FILES]
    assert list(inputs["file"]) == [one["file"] for one in json.loads(run["inputs"])] == FILES
    assert list(inputs["sha256"]) == checksums
    assert run["records"] == run["added"] == len(pd.read_csv("errors.csv")) == 4


def test_precise_orbits_that_thin_used_are_still_new_to_assess(thin, scene):
    times = pd.date_range(scene.truth["epoch"][0], periods=2 * 1440 + 30, freq="min")
    states = scene.true_states(np.zeros(len(times)), times)
    truth = pd.DataFrame(states, columns=STATE).assign(object_id="0", time=times)
    truth.assign(arc_start=times[0]).to_parquet("truth.parquet")
    assert thin(1e6, "--truth truth.parquet") == 0
    assert list(Warehouse("w").read("inputs")["file"]) == [*FILES, "truth.parquet"]
    assess_here("guess.csv", "w", truth="truth.parquet")
    assert len(Warehouse("w").read("truth")) == len(truth)
