"""The commands that fetch data. No other command reaches the network unless asked to."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from catacc.sources.space_track import Login

HELP = "Download element sets, space weather or the SATCAT, within each source's rules."

_HISTORY = Path("catacc-history")
_say = partial(print, flush=True)

Url = Annotated[
    str | None, typer.Option(metavar="BASE", help="A mirror's address, in place of the source's.")
]
_Folder = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to add the sets to.")
]
_CopyTo = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="DIR", help="Put a copy here too.")
]


def celestrak(
    group: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Such as gps-ops or starlink; by default, active."),
    ] = None,
    output: _Folder = _HISTORY,
    url: Url = None,
) -> None:
    """A group's newest element sets. Needs no account, and has no history."""
    from catacc.sources.celestrak import DEFAULT_GROUP, checked_group, fetch_group

    for name in dict.fromkeys(map(checked_group, group or [DEFAULT_GROUP])):
        fetch_group(name, output, url, _say)


def space_track(
    since: Annotated[
        str, typer.Option(metavar="30d|DATE", help="The first day of publication.")
    ] = "30d",
    until: Annotated[
        str | None, typer.Option(metavar="1d|DATE", help="The last; by default, up to now.")
    ] = None,
    output: _Folder = _HISTORY,
    url: Url = None,
) -> None:
    """The whole catalog's history. Set SPACETRACK_IDENTITY and SPACETRACK_PASSWORD."""
    from catacc.sources.space_track import fetch_history, parse_day

    fetch_history(parse_day(since), parse_day(until) if until else None, output, url, _login, _say)


def _login() -> "Login":
    from catacc.flows.fetching import space_track_login

    return space_track_login()


def weather(output: _CopyTo = None, url: Url = None) -> None:
    """Space weather and Earth orientation, which every later run uses."""
    from catacc.sources.celestrak import fetch_weather

    fetch_weather(output, url, _say)


def objects(output: _Folder = _HISTORY, url: Url = None) -> None:
    """The SATCAT: names, types, owners and sizes, which `assess` finds in the folder."""
    from catacc.sources.celestrak import fetch_objects

    fetch_objects(output, url, _say)
