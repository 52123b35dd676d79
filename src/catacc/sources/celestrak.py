"""CelesTrak: a group's newest element sets, space weather, Earth orientation and the SATCAT.

Its rules: each set of data once between updates, stop at any reply but 200, and stay below
50 errors in two hours and 100 MB a day.
"""

import re
import time
from collections.abc import Callable, Sized
from functools import partial
from pathlib import Path
from typing import NamedTuple

from catacc.exceptions import CataccError, InputError
from catacc.formats.earth import orientation, space_weather
from catacc.formats.io.companions import SATCAT_FILE, mark_companion
from catacc.formats.readers import read_labels
from catacc.orbits.earth.fetched import EARTH_ORIENTATION_FILE, SPACE_WEATHER_FILE, fetched_folder
from catacc.sources._ledger import DAY_S, HOUR_S, Ledger, Say, locked_ledger, utc_text
from catacc.sources._storing import deliver, element_sets, store, writable_folder
from catacc.sources.connection import (
    RefusalError,
    ReplyError,
    UnreachableError,
    as_reply_errors,
    checked_url,
    new_client,
    whole_text,
)
from catacc.units import format_count

URL = "https://celestrak.org"
DEFAULT_GROUP = "active"

_SERVICE = "CelesTrak"
_UPDATE_S = 2 * HOUR_S
_NOT_UPDATED = "has not updated since your last"
# Well short of the limits, as other programs may share the address.
_MOST_ERRORS, _MOST_BYTES_A_DAY = 10, 80_000_000
_MOST_ROWS_LOST = 100
"""The tables only grow, but for their forecasts. One that is shorter than this was cut off."""


class _Table(NamedTuple):
    name: str
    folder_on_site: str
    update_s: float
    read: Callable[[Path], Sized]


_WEATHER = (
    _Table(SPACE_WEATHER_FILE, "SpaceData", 3 * HOUR_S, space_weather.read),
    _Table(EARTH_ORIENTATION_FILE, "SpaceData", DAY_S, orientation.read),
)
_SATCAT = _Table(SATCAT_FILE, "pub", DAY_S, read_labels)


def checked_group(group: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", group):
        raise InputError(f'"{group}" is not a group of CelesTrak. Write it like active or gps-ops.')
    return group.lower()


def fetch_group(group: str, folder: Path, url: str | None, say: Say) -> None:
    """Add a group's newest element sets to a folder, in a file named for the time of fetching."""
    group, url = checked_group(group), checked_url(URL if url is None else url)
    writable_folder(folder)
    with locked_ledger(_SERVICE, url, say) as ledger:

        def kept() -> list[Path]:
            return sorted(ledger.folder.glob(f"celestrak-{group}.*.csv"))

        def keep(text: str) -> int:
            before = kept()
            if before and before[-1].read_bytes() == text.encode():
                return text.count("\n") - 1
            stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(time.time()))
            path = ledger.folder / f"celestrak-{group}.{stamp}.csv"
            rows = store(text, path, element_sets)
            for older in set(before) - {path}:
                older.unlink()
            return rows

        address = f"NORAD/elements/gp.php?GROUP={group}&FORMAT=csv"
        download = _Download(f"Group {group}", address, _UPDATE_S, keep, has_copy=bool(kept()))
        _download_if_due(download, ledger, url, say)
        for path in kept()[-1:]:
            say(f"Stored in {deliver(path, folder)}")


def fetch_weather(folder: Path | None, url: str | None, say: Say) -> None:
    """Store space weather and Earth orientation where runs find them, and in ``folder`` too."""
    failures = []
    for table in _WEATHER:
        try:
            _fetch_table(table, folder, url, say)
        except InputError:
            raise
        except CataccError as error:
            failures.append(error)
            if isinstance(error.__context__, RefusalError | UnreachableError):
                break
    if failures:
        raise CataccError(" ".join(dict.fromkeys(map(str, failures))))


def fetch_objects(folder: Path | None, url: str | None, say: Say) -> None:
    """Store the SATCAT beside the fetched weather, and in ``folder`` too."""
    _fetch_table(_SATCAT, folder, url, say)


def _fetch_table(table: _Table, folder: Path | None, url: str | None, say: Say) -> None:
    url, path = checked_url(URL if url is None else url), fetched_folder() / table.name
    if folder:
        writable_folder(folder)
    address = f"{table.folder_on_site}/{table.name}"
    keep = partial(_keep_table, path=path, read=table.read)
    with locked_ledger(_SERVICE, url, say) as ledger:
        download = _Download(table.name, address, table.update_s, keep, has_copy=path.exists())
        _download_if_due(download, ledger, url, say)
        if path.exists():
            if folder:
                mark_companion(folder / table.name)
            say(f"Stored in {deliver(path, folder) if folder else path}")


def _keep_table(text: str, path: Path, read: Callable[[Path], Sized]) -> int:
    def read_if_whole(unfinished: Path) -> Sized:
        records = read(unfinished)
        if path.exists() and text.count("\n") < path.read_bytes().count(b"\n") - _MOST_ROWS_LOST:
            raise InputError(f"it is shorter than {path}; to take it anyway, delete that file.")
        return records

    return store(text, path, read_if_whole)


class _Download(NamedTuple):
    """``keep`` checks and stores the reply, and gives its number of rows."""

    name: str
    address: str
    update_s: float
    keep: Callable[[str], int]
    has_copy: bool


def _download_if_due(download: _Download, ledger: Ledger, url: str, say: Say) -> None:
    name, pause = download.name, ledger.pause_of(download.name)
    if pause.holds and not pause.failure:
        say(
            f"{name}: already fetched, so no request was made. "
            f"CelesTrak allows the next at {utc_text(pause.until_s)}."
        )
        return
    ledger.entries.refusal.raise_failure()
    pause.raise_failure()
    _require_allowance(ledger)
    ledger.pause(name, _UPDATE_S, f"{name}: the download was interrupted.")
    request = ledger.count_request()
    try:
        with (
            as_reply_errors(url),
            new_client(url) as client,
            client.stream("GET", download.address) as response,
        ):
            try:
                text = whole_text(response.iter_text())
            finally:
                request.size_bytes = response.num_bytes_downloaded
        rows = download.keep(text)
    except ReplyError as error:
        reached, unchanged = not isinstance(error, UnreachableError), _NOT_UPDATED in error.body
        request.failed = reached
        if unchanged and download.has_copy:
            ledger.pause(name, _UPDATE_S)
            say(f"{name}: CelesTrak has nothing newer.")
            return
        failure = f"{name}: {error.explained(_SERVICE)}"
        ledger.pause(name, _UPDATE_S if reached else 0, failure)
        if isinstance(error, RefusalError) and not unchanged:
            ledger.pause_service(max(_UPDATE_S, error.retry_after_s), failure)
        raise CataccError(f"{failure} Nothing of it was stored.") from None
    ledger.pause(name, download.update_s)
    say(f"{name}: fetched {format_count(rows, 'rows')}.")


def _require_allowance(ledger: Ledger) -> None:
    errors = sum(request.failed for request in ledger.requests_within(_UPDATE_S))
    if errors >= _MOST_ERRORS:
        raise CataccError(
            f"No request was made: {errors} have failed in two hours, and CelesTrak blocks an "
            "address at 50. Try again in two hours."
        )
    size_bytes = sum(request.size_bytes for request in ledger.requests_within(DAY_S))
    if size_bytes >= _MOST_BYTES_A_DAY:
        raise CataccError(
            f"No request was made: {size_bytes / 1e6:.0f} MB were fetched in a day, and CelesTrak "
            "blocks an address at 100 MB. Fetch fewer groups, or less often."
        )
