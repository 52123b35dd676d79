import time
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from catacc.cli import main
from catacc.sources import _ledger, celestrak, space_track
from tests.sources.stand_in import IDENTITY, PASSWORD, serving


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setenv("SPACETRACK_IDENTITY", IDENTITY)
    monkeypatch.setenv("SPACETRACK_PASSWORD", PASSWORD)
    with serving() as server:
        # So that not even a bug in passing --url on could reach the real services.
        monkeypatch.setattr(celestrak, "URL", f"{server.url}/default")
        monkeypatch.setattr(space_track, "URL", f"{server.url}/default")
        yield server


@pytest.fixture
def clock(monkeypatch):
    """Noon on 10 June 2026, for the sources and the stand-in. Only sleeping moves it."""
    now_s = [datetime(2026, 6, 10, 12, tzinfo=UTC).timestamp()]
    fake = SimpleNamespace(
        time=lambda: now_s[-1],
        sleep=lambda span_s: now_s.append(now_s[-1] + span_s),
        strftime=time.strftime,
        gmtime=time.gmtime,
    )
    for module in (_ledger, celestrak, space_track):
        monkeypatch.setattr(module, "time", fake)
    monkeypatch.setattr("tests.sources.stand_in.time", fake)
    return fake


@pytest.fixture
def out(tmp_path):
    return tmp_path / "history"


@pytest.fixture
def fetch(site, clock, out, capsys):
    """Runs ``catacc fetch`` against the stand-in, and gives its exit code and all that it said."""

    def run(*arguments, to=out, url=site.url):
        with pytest.raises(SystemExit) as stop:
            main(["fetch", *arguments, "-o", str(to), "--url", url])
        return stop.value.code, "".join(capsys.readouterr())

    return run
