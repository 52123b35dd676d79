"""The manual's systemd units, with their paths moved into a temporary folder."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from catacc.flows.alarms.delivery import WEBHOOK
from experiments.catalogs import catalog, saved
from tests.flows.processes import TWO_BODY, all_ended, started, wait_for
from tests.flows.webhook import TOKEN, listening

MANUAL = Path(__file__).parents[2] / "docs" / "tasks"


@pytest.fixture
def units(tmp_path):
    for folder in ("opt/catacc/bin", "srv/inbox", "etc/catacc", "var/lib/catacc", "var/www/catacc"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "opt/catacc/bin/catacc").symlink_to(sys.executable)
    page = (MANUAL / "service.md").read_text("utf-8")
    found = dict(re.findall(r"# /etc/systemd/system/(\S+)\n(.*?)```", page, re.DOTALL))
    for name, text in found.items():
        (tmp_path / name).write_text(re.sub(r"(?=/(opt|srv|etc|var)/)", str(tmp_path), text))
    return {name: tmp_path / name for name in found}


def commands(unit):
    return [shlex.split(line) for line in re.findall(r"ExecStart=(.*)", unit.read_text())]


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_units(units):
    command = ["systemd-analyze", "verify", *units.values()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (len(units), done.returncode) == (3, 0), done.stderr
    assert "catacc" not in done.stderr


@pytest.mark.slow
def test_the_service_tells_a_webhook_and_a_block_and_its_page_is_published(units, tmp_path):
    """The block is made after the alarm, on the service's own server."""
    (tmp_path / "etc/catacc/site.toml").write_text(
        TWO_BODY + '[alarms]\nmax_age_h = 24\nnotify = ["custom-webhook/ops"]'
    )
    saved(catalog(objects=2), tmp_path / "srv/inbox/old.csv")
    (tmp_path / "srv/inbox/login.tle").write_text("<html>Please log in</html>")
    ((_, *arguments),) = commands(units["catacc.service"])
    with (
        listening() as hook,
        listening() as ops,
        started(*arguments, "--port", 0, **{WEBHOOK: hook.url}) as serve,
    ):
        api = next(line for line in serve.stdout if "Prefect UI" in line).split()[-1] + "/api"

        def ask(what):
            return httpx.post(f"{api}/{what}", json={}, trust_env=False).json()

        wait_for(lambda: hook.received, serve)
        from prefect import settings
        from prefect.blocks.notifications import CustomWebhookNotificationBlock

        with settings.temporary_settings({settings.PREFECT_API_URL: api}):
            CustomWebhookNotificationBlock(
                name="ops",
                url="{{address}}",
                secrets={"address": ops.url},
                json_data={"subject": "{{subject}}"},
            ).save("ops")
        ask(f"deployments/{ask('deployments/filter')[0]['id']}/create_flow_run")
        wait_for(lambda: ops.received, serve)
        wait_for(lambda: [r["state_type"] for r in ask("flow_runs/filter")].count("FAILED") == 2)
        logs = str([ask(f"{what}/filter") for what in ("logs", "flow_runs", "deployments")])
        children = serve.children(recursive=True)
        serve.terminate()
        said = "".join(serve.communicate())
        wait_for(lambda: all_ended(children))
    assert serve.returncode == 0
    assert [one["subject"] for one in hook.received + ops.received] == ["Alarm: Broken feed"] * 2
    assert "login.tle" in logs
    assert said.count("Not used:") == 1
    assert TOKEN not in logs + said

    for command in 2 * commands(units["catacc-publish.service"]):
        subprocess.run(command, check=True)
    published, drawn = (
        {path.relative_to(folder): path.read_bytes() for path in folder.rglob("[!.]*.*")}
        for folder in (tmp_path / "var/www/catacc", tmp_path / "var/lib/catacc/warehouse/dashboard")
    )
    assert Path("objects/list.js") in drawn
    assert published == drawn
