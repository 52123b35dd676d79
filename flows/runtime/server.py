"""The Prefect server that a run reports to: the user's, or else a private one."""

import atexit
import logging
import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from catacc.exceptions import CataccError
from catacc.flows.runtime.profiles import configured_url

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
_BARE_SERVER = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
}
_FULL_SERVER = {
    "PREFECT_SERVER_UI_API_URL": "/api",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # No page from elsewhere that is open in the user's browser may call it.
    "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": "http://127.0.0.1",
}
_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"


class OwnServer:
    """A server on loopback that ends with this process.

    With no ``home`` it is private: behind a password, and with no state that outlasts it.
    With one it keeps its history there, runs schedules and has a UI.
    """

    def __init__(self, home: Path | None = None, port: int = 0) -> None:
        self.home = home or Path(tempfile.mkdtemp(prefix="catacc-prefect-"))
        self.password = os.environ.get(_PASSWORD) if home else f"catacc:{secrets.token_hex(16)}"
        self._log = self.home / "server.log"
        own = {
            "PREFECT_HOME": str(self.home),
            **({_PASSWORD: self.password} if self.password else {}),
        }
        if home:
            own |= {**_FULL_SERVER, "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui")}
        else:
            own |= _BARE_SERVER
        inherited = {name: text for name, text in os.environ.items() if "PREFECT" not in name}
        script = Path(__file__).with_name("_server_process.py")
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", script, self.home, "full" if home else "bare", str(port)],
                env={**inherited, **NO_TELEMETRY, **own},
                cwd=self.home,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                start_new_session=True,  # Ctrl-C is for the run, which then reports its own end.
            )
        atexit.register(self.stop)

    def stop(self) -> None:
        if self._process.returncode is None:
            self._process.communicate()

    @cached_property
    def url(self) -> str:
        """The address of the API. Reading it waits until the server has started."""
        assert self._process.stdout
        for line in self._process.stdout:
            if line.strip().isdigit():
                return f"http://127.0.0.1:{int(line)}/api"
        cause = self._log.read_text("utf-8", errors="replace").strip().rpartition("\n")[2]
        raise CataccError(f"Prefect's server did not start ({cause}). Try setting PREFECT_API_URL.")


_private_server = cache(OwnServer)
_private_urls = {""}


def switch_off_telemetry() -> None:
    """Call before Prefect is imported. A user who has set one of these keeps that choice."""
    for name, value in NO_TELEMETRY.items():
        os.environ.setdefault(name, value)


def is_private() -> bool:
    """Whether runs report to a server that this process started."""
    return (users_url() or "") in _private_urls


def start_server() -> None:
    """Start the private server if it will be needed, and do not wait for it."""
    if not users_url():
        _private_server()


@contextmanager
def connected(server: OwnServer | None = None) -> Iterator[None]:
    """Flows that are called within this block report to a server that is up."""
    import_prefect(server)
    from prefect import settings

    if url := users_url():
        _require_answer(url)
        yield
        return
    keeps_logs, server = bool(server), server or _private_server()
    _private_urls.add(server.url)
    address: dict[Any, object] = {
        settings.PREFECT_API_URL: server.url,
        settings.PREFECT_API_AUTH_STRING: server.password,
        settings.PREFECT_LOGGING_TO_API_ENABLED: keeps_logs,
    }
    no_proxy = {name: f"{os.environ.get(name, '')},127.0.0.1" for name in ("NO_PROXY", "no_proxy")}
    with settings.temporary_settings(address), _environment(no_proxy):
        yield


def users_url() -> str | None:
    if "prefect.settings" in sys.modules:
        return sys.modules["prefect.settings"].get_current_settings().api.url or None
    return configured_url()


def import_prefect(server: OwnServer | None = None) -> None:
    """Import Prefect with our settings, which it reads only then; unless the caller already has."""
    if "prefect" in sys.modules:
        return
    switch_off_telemetry()
    own = {} if users_url() else {"PREFECT_HOME": str((server or _private_server()).home)}
    with _environment(own):
        import prefect.main  # noqa: F401
    # A run reports its own progress and failures. A user's server still receives the logs.
    for name in ("", "prefect", "prefect.flow_runs", "prefect.task_runs"):
        for handler in logging.getLogger(name).handlers:
            if handler.name == "console" and "PREFECT_LOGGING_LEVEL" not in os.environ:
                handler.setLevel(logging.CRITICAL + 1)


def _require_answer(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise CataccError(
                f"The Prefect server at {url} does not answer ({error}). "
                "Start it, or unset PREFECT_API_URL to run without one. If Prefect's profile or "
                "settings file names it, set PREFECT_API_URL to an empty value."
            )


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
