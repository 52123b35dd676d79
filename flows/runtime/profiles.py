"""The server that Prefect's own settings name, found without the seconds that its import takes.

The order is that of "Settings and profiles" in Prefect's documentation.
"""

import os
import tomllib
from pathlib import Path
from typing import Any

from dotenv import dotenv_values

from catacc.exceptions import InputError

_URL = "PREFECT_API_URL"


def configured_url() -> str | None:
    """From the environment, ``.env``, ``prefect.toml``, ``pyproject.toml`` or the profile."""
    url = _setting(_URL, "api", "url")
    return (_active_profile().get(_URL) if url is None else url) or None


def _setting(variable: str, *keys: str) -> str | None:
    """A setting from the first place that has it, short of the profile."""
    if variable in os.environ:
        return os.environ[variable]
    if Path(".env").is_file() and (value := dotenv_values(".env").get(variable)) is not None:
        return value
    for name, table in (("prefect.toml", ()), ("pyproject.toml", ("tool", "prefect"))):
        if isinstance(found := _within(_read(Path(name)), *table, *keys), str):
            return found
    return None


def _active_profile() -> dict[str, str]:
    home = Path(os.environ.get("PREFECT_HOME") or Path.home() / ".prefect")
    path = Path(_setting("PREFECT_PROFILES_PATH", "profiles_path") or home / "profiles.toml")
    content = _read(path)
    name = os.environ.get("PREFECT_PROFILE") or content.get("active", "")
    return dict(_within(content, "profiles", name) or {})


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8")) if path.is_file() else {}
    except (OSError, ValueError) as error:
        raise InputError(f"Prefect's settings cannot be read from it ({error}).", path) from None


def _within(content: Any, *keys: str) -> Any:
    for key in keys:
        content = content.get(key) if isinstance(content, dict) else None
    return content
