"""Fetching before a scheduled assessment, and the login that Space-Track needs."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from catacc.exceptions import CataccError, InputError
from catacc.flows.runtime.server import import_prefect, users_url
from catacc.sources import celestrak, space_track
from catacc.sources.connection import checked_url
from catacc.sources.space_track import LOGIN_VARIABLES, Login, login_from_environment

_SECRETS = ("spacetrack-identity", "spacetrack-password")
_say = partial(print, flush=True)


def check_sources(sources: Sequence[str], url: str | None, *, has_folder: bool) -> None:
    """Refuse before the first run what no run could fetch. No source is asked for anything."""
    kinds = {name.partition(":")[0] for name in _fetches(sources, Path(), url)}
    if not has_folder and kinds.isdisjoint({"celestrak", "space-track"}):
        raise InputError("Say where vectors come from: --watch DIR, or --fetch celestrak.")
    if url is not None and not sources:
        raise InputError("--url is the address for --fetch, which was not given.")
    if url is not None:
        checked_url(url)
    if "space-track" in kinds:
        space_track_login()


def default_inbox(warehouse: Path) -> Path:
    folder = warehouse.resolve()
    return folder.with_name(f"{folder.name}-inbox")


def fetch_sources(sources: Sequence[str], folder: Path, url: str | None) -> list[str]:
    """Fetch each source, with the weather and the SATCAT. Gives the cause of each failure."""
    failures = []
    for name, fetch in _fetches(sources, folder, url).items():
        try:
            fetch()
        except Exception as error:  # Whatever it is, what has arrived is still to be assessed.
            kind = "" if isinstance(error, CataccError | OSError) else f"{type(error).__name__}: "
            failures.append(f"Fetching {name} failed. {kind}{error}")
    return failures


def space_track_login() -> Login:
    """From the environment, or else from the Secret blocks of a Prefect server that is named."""
    if login := login_from_environment() or (_login_from_secrets() if users_url() else None):
        return login
    raise InputError(
        f"Space-Track needs an account. Set {' and '.join(LOGIN_VARIABLES)}, or save the "
        f"Secret blocks {' and '.join(_SECRETS)} on your Prefect server."
    )


def _login_from_secrets() -> Login | None:
    import_prefect()
    from prefect.blocks.system import Secret

    try:
        blocks: list[Any] = [Secret.load(name) for name in _SECRETS]
    except ValueError:  # No such block.
        return None
    return Login(*(str(block.get()) for block in blocks))


def _fetches(
    sources: Sequence[str], folder: Path, url: str | None
) -> dict[str, Callable[[], None]]:
    fetches: dict[str, Callable[[], None]] = {}
    for source in sources:
        name, _, detail = source.partition(":")
        if name == "celestrak":
            group = celestrak.checked_group(detail or celestrak.DEFAULT_GROUP)
            fetches[source] = partial(celestrak.fetch_group, group, folder, url, _say)
        elif name == "space-track":
            since = space_track.parse_day(detail or space_track.DEFAULT_SINCE)
            fetches[source] = partial(
                space_track.fetch_history, since, None, folder, url, space_track_login, _say
            )
        elif source not in ("weather", "objects"):
            raise InputError(
                f'"{source}" is not a source. Use celestrak, celestrak:GROUP, space-track, '
                "space-track:SINCE, weather or objects."
            )
    if sources:
        fetches["weather"] = partial(celestrak.fetch_weather, None, url, _say)
        fetches["objects"] = partial(celestrak.fetch_objects, folder, url, _say)
    return fetches
