"""Whole runs through Prefect, with nothing set up."""

import json
import os
import signal
from contextlib import suppress

import psutil
import pytest

from catacc.warehouse import Warehouse
from experiments.catalogs import error_table, saved
from experiments.warehouses import assert_same_results, last_run
from tests.flows.processes import all_ended, catacc, started, wait_for


def _finished_shards(warehouse):
    return {path for path in warehouse.glob(".work/finished/*") if not path.name.startswith("tmp")}


@pytest.mark.slow
def test_after_ctrl_c_and_a_kill_the_next_run_finishes_the_work(job, tmp_path):
    for number in (signal.SIGINT, signal.SIGKILL):
        before = _finished_shards(tmp_path)
        with started(*job.arguments, "-w", tmp_path) as run:
            drafted = tmp_path / "snapshots" / "000001"
            wait_for(
                lambda before=before, drafted=drafted: (
                    drafted.exists() and (before or _finished_shards(tmp_path))
                ),
                run,
            )
            children = run.children(recursive=True)
            (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
            _, complaints = run.communicate()
            wait_for(lambda children=children: all_ended(children))
        assert len(children) >= 2
        assert run.returncode
        assert "Traceback" not in complaints
        assert not (tmp_path / "warehouse.json").exists()

    finished = len(_finished_shards(tmp_path))
    result = catacc(*job.arguments, "-w", tmp_path)
    assert (result.returncode, "Traceback" in result.stderr) == (0, False)
    assert last_run(tmp_path)["shards_resumed"] == finished > 0
    assert_same_results(tmp_path, job.expected)
    for part in ("10,240", "LEO", "index.html"):
        assert part in result.stdout


@pytest.mark.slow
def test_a_run_outlives_a_lost_worker_and_has_no_more_workers_than_cores(job, tmp_path):
    def workers():
        with suppress(psutil.NoSuchProcess):
            return [one for one in run.children() if "LokyProcess" in " ".join(one.cmdline())]

    with started(*job.arguments, "-w", tmp_path) as run:
        wait_for(lambda: _finished_shards(tmp_path), run)
        before = wait_for(workers, run)
        before[0].kill()
        _, complaints = run.communicate()
    assert len(before) <= os.cpu_count()
    assert (run.returncode, "Traceback" in complaints) == (0, False), complaints
    assert_same_results(tmp_path, job.expected)


def test_fit_then_queries_from_the_shell_and_a_miss_is_exit_1(tmp_path):
    warehouse, config = tmp_path / "w", tmp_path / "settings.toml"
    config.write_text("[[requirements]]\nhorizon_h = 18\nlimit_m = 10\n")
    table = saved(error_table(61), tmp_path / "errors.csv")
    result = catacc("fit", table, "-w", warehouse, "--config", config)
    assert result.returncode == 1
    assert "missed" in result.stdout.lower()
    assert last_run(warehouse)["fitted"] == 2

    query = "SELECT error_m FROM points WHERE tracks = 4 AND percentile = 50"
    result = catacc("sql", query, "-w", warehouse, "--format", "json", PYTHONPROFILEIMPORTTIME="1")
    assert json.loads(result.stdout) == [{"error_m": 150}]
    assert "duckdb" in result.stderr
    assert "prefect" not in result.stderr
    assert len(Warehouse(warehouse).read("requirements")) == 1


def test_a_file_of_no_use_is_exit_2(tmp_path):
    (page := tmp_path / "catalog.tle").write_text("<html>Please log in</html>")
    result = catacc("assess", page, "-w", tmp_path / "w")
    assert (result.returncode, result.stdout) == (2, "")
    assert f"Error: {page}" in result.stderr
    assert not (tmp_path / "w").exists()
