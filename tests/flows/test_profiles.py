"""The server that Prefect's own settings name is the one that a run reports to."""

import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from catacc.flows.runtime.profiles import configured_url

PROFILES = """active = "a"
[profiles.a]
PREFECT_API_URL = "{}"
[profiles.b]
PREFECT_API_URL = "http://127.0.0.1/b"
[profiles.none]
"""
FILES = {
    "home/profiles.toml": PROFILES.format("http://127.0.0.1/a"),
    "other.toml": PROFILES.format("http://127.0.0.1/other"),
    "pyproject.toml": '[tool.prefect]\napi.url = "http://127.0.0.1/pyproject"',
    "prefect.toml": '[api]\nurl = "http://127.0.0.1/prefect"',
    ".env": "export PREFECT_API_URL='http://127.0.0.1/dotenv' # ours",
}


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "home"))
    Path("home").mkdir()


@pytest.mark.parametrize(
    ("files", "environment", "expected"),
    [
        (0, {}, None),
        (1, {}, "a"),
        (1, {"PREFECT_PROFILE": "b"}, "b"),
        (1, {"PREFECT_PROFILE": "none"}, None),
        (1, {"PREFECT_PROFILE": "unknown"}, None),
        (2, {"PREFECT_PROFILES_PATH": "other.toml"}, "other"),
        (3, {}, "pyproject"),
        (4, {}, "prefect"),
        (5, {}, "dotenv"),
        (5, {"PREFECT_API_URL": "http://127.0.0.1/own"}, "own"),
        (5, {"PREFECT_API_URL": ""}, None),
    ],
)
def test_the_address_is_the_one_that_prefect_finds(monkeypatch, files, environment, expected):
    from prefect.settings.models.api import APISettings

    for name, text in list(FILES.items())[:files]:
        Path(name).write_text(text)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert configured_url() == (APISettings().url or None)
    assert configured_url() == (expected and f"http://127.0.0.1/{expected}")


@pytest.mark.slow
def test_a_run_asks_the_profiles_server_with_the_profiles_key():
    asked = []

    class StandIn(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append((self.path, self.headers["Authorization"]))
            self.send_response(200)
            self.end_headers()

    script = (
        "from catacc.flows.runtime import server as s\nwith s.connected(): print(s.is_private())"
    )
    with HTTPServer(("127.0.0.1", 0), StandIn) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        profiles = PROFILES.format(f"http://127.0.0.1:{server.server_port}/api")
        profiles = profiles.replace("[profiles.b]", 'PREFECT_API_KEY = "made-up"\n[profiles.b]')
        Path("home/profiles.toml").write_text(profiles)
        environment = {**os.environ, "NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
        said = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
        server.shutdown()
    assert said == "False\n"
    assert ("/api/health", "Bearer made-up") in asked
