"""``serve`` against the real server that it starts."""

import os
import signal

import httpx
import pytest

from catacc.warehouse import Warehouse
from experiments.catalogs import catalog, saved
from tests.flows.processes import TWO_BODY, all_ended, started, wait_for


@pytest.mark.slow
def test_a_scheduled_run_picks_up_a_new_file_and_redraws_the_dashboard(tmp_path):
    inbox, warehouse, config = tmp_path / "inbox", tmp_path / "w", tmp_path / "settings.toml"
    config.write_text(TWO_BODY)
    inbox.mkdir()
    page = warehouse / "dashboard" / "index.html"
    options = ("--cron", "* * * * *", "--port", 0, "--config", config, "-w", warehouse)
    with started("serve", "--watch", inbox, *options) as serve:
        ui = next(line for line in serve.stdout if "Prefect UI" in line).split()[-1]
        assert ui.startswith("http://127.0.0.1:")
        wait_for(page.exists, serve)
        before = page.read_text()
        saved(catalog(objects=3).assign(series="Provider B"), inbox / "new.csv")
        wait_for(lambda: "Provider B" in page.read_text(), serve)

        def ask(what):
            return httpx.post(f"{ui}/api/{what}/filter", json={}, trust_env=False).json()

        wait_for(
            lambda: any("Provider B" in artifact["data"] for artifact in ask("artifacts")), serve
        )
        assert any(run["auto_scheduled"] and run["start_time"] for run in ask("flow_runs"))
        children = serve.children(recursive=True)
        os.killpg(serve.pid, signal.SIGINT)
        said, complaints = serve.communicate()
        wait_for(lambda: all_ended(children))
    assert "Provider B" not in before
    assert (serve.returncode, said.split()[-1]) == (0, "Stopped.")
    assert "Traceback" not in complaints
    runs = Warehouse(warehouse).read("runs")
    assert runs["added"].sum() == 48
    assert (runs["started"][1:] >= runs["finished"].shift()[1:]).all()
