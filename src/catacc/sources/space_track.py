"""Space-Track: the whole catalog's element sets, in one piece for each day of publication.

Its rules: under 30 requests a minute and 300 an hour, ``gp`` once an hour, and each piece of
``gp_history`` once, ever. The ``spacetrack`` library counts only its own process's requests, and
would follow redirects and try again, so its HTTP client is ours.
"""

import html
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import cache, partial
from pathlib import Path
from urllib.parse import quote, quote_plus

import httpx2
from spacetrack import AuthenticationError, SpaceTrackClient

from catacc.exceptions import CataccError, InputError
from catacc.sources._ledger import DAY_S, HOUR_S, MINUTE_S, Ledger, Say, locked_ledger, utc_text
from catacc.sources._storing import deliver, element_sets, store, writable_folder
from catacc.sources.connection import (
    RefusalError,
    ReplyError,
    as_reply_errors,
    checked_url,
    is_loopback,
    new_client,
    whole_text,
)
from catacc.units import format_count, parse_hours

URL = "https://www.space-track.org"
DEFAULT_SINCE = "30d"
LOGIN_VARIABLES = ("SPACETRACK_IDENTITY", "SPACETRACK_PASSWORD")

_SERVICE = "Space-Track"
_MOST_REQUESTS = {MINUTE_S: 29, HOUR_S: 299}
_FIRST_DAY, _ONE_DAY = date(1957, 10, 4), timedelta(days=1)
_SETTLING_S = HOUR_S
"""A day is asked for only this long after its end, as its last sets may be published late."""
_NO_RESULTS = "NO RESULTS RETURNED"
_NEWEST = "Newest sets"


@dataclass(frozen=True)
class Login:
    identity: str = field(repr=False)
    password: str = field(repr=False)

    def spellings(self) -> set[str]:
        """The forms in which a reply might echo either."""
        forms: list[Callable[[str], str]] = [str, quote, quote_plus, html.escape, _in_json]
        return {form(secret) for secret in (self.identity, self.password) for form in forms}


def login_from_environment() -> Login | None:
    identity, password = (os.environ.get(name) for name in LOGIN_VARIABLES)
    return Login(identity, password) if identity and password else None


def parse_day(text: str) -> date:
    """A date, or the day in UTC of a time ago such as ``30d``."""
    today = _day_at(time.time())
    try:
        day = date.fromisoformat(text) if "-" in text[1:] else None
        day = day or _day_at(time.time() - parse_hours(text) * HOUR_S)
    except (ValueError, OverflowError, OSError):
        raise InputError(f'"{text}" is not a day. Write it like 30d or 2026-08-01.') from None
    if not _FIRST_DAY <= day <= today:
        raise InputError(f'"{text}" is not between {_FIRST_DAY} and today.')
    return day


def fetch_history(
    since: date,
    until: date | None,
    folder: Path,
    url: str | None,
    login: Callable[[], Login],
    say: Say,
) -> None:
    """Put the sets published on these days in a folder, asking only for those not yet kept.

    With no ``until``, each object's newest set stands in for the day that has not ended.
    ``login`` is called only if a request has to be made.
    """
    url = checked_url(URL if url is None else url)
    if not (url.lower().startswith("https:") or is_loopback(url)):
        raise InputError("--url must start with https://, or the password would travel in clear.")
    if until and until < since:
        raise InputError(f"--until ({until}) is before --since ({since}).")
    writable_folder(folder)
    open_day = _day_at(time.time() - _SETTLING_S)
    end = min(until + _ONE_DAY, open_day) if until else open_day
    days = [since + number * _ONE_DAY for number in range((end - since).days)]
    with locked_ledger(_SERVICE, url, say) as ledger, ExitStack() as stack:
        connect = cache(lambda: stack.enter_context(_session(ledger, url, login, say)))
        _fetch_days(days, ledger, connect, folder, say)
        if until is None or until >= open_day:
            _fetch_newest(open_day, ledger, connect, folder, say)
    say(f"Stored in {folder}")


def _fetch_days(
    days: list[date],
    ledger: Ledger,
    connect: Callable[[], SpaceTrackClient],
    folder: Path,
    say: Say,
) -> None:
    pieces = {day: ledger.folder / f"space-track.{day}.csv.gz" for day in days}
    for piece in filter(Path.exists, pieces.values()):
        deliver(piece, folder)
    due = [
        day
        for day, piece in pieces.items()
        if not (piece.exists() or _mark_of_none(piece).exists() or ledger.pause_of(str(day)).holds)
    ]
    if known := len(days) - len(due):
        say(f"{format_count(known, 'days')} already fetched, so no request was made for them.")
    for number, day in enumerate(due, start=1):
        text = _query(connect(), "gp_history", creation_date=f"{day}--{day + _ONE_DAY}")
        if not text.strip():
            ledger.pause(str(day), DAY_S)
            outcome = "an empty reply; it will be asked for again after a day"
        elif _has_no_rows(text):
            _mark_of_none(pieces[day]).touch()
            outcome = "no element sets"
        else:
            outcome = format_count(store(text, pieces[day], element_sets), "element sets")
            deliver(pieces[day], folder)
        say(f"{day} ({number} of {len(due)}): {outcome}.")


def _fetch_newest(
    day: date, ledger: Ledger, connect: Callable[[], SpaceTrackClient], folder: Path, say: Say
) -> None:
    pause, pattern = ledger.pause_of(_NEWEST), "space-track-newest.*.csv.gz"
    pause.raise_failure()
    if pause.holds:
        say(
            f"{_NEWEST}: already fetched, so no request was made. "
            f"Space-Track allows the next at {utc_text(pause.until_s)}."
        )
    else:
        client = connect()
        client.get_predicates("gp")  # Log in first: a wrong password must not use up the hour.
        ledger.pause(_NEWEST, HOUR_S, "the newest sets did not arrive whole.")
        text, rows = _query(client, "gp", creation_date=f">{day}"), 0
        if text.strip() and not _has_no_rows(text):
            stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(time.time()))
            rows = store(text, ledger.folder / pattern.replace("*", stamp), element_sets)
        ledger.pause(_NEWEST, HOUR_S)
        say(f"{_NEWEST}: {format_count(rows, 'element sets')}.")
    kept = sorted(ledger.folder.glob(pattern))
    for older in kept[:-1]:
        older.unlink()
    for newest in kept[-1:]:
        deliver(newest, folder)


def _query(client: SpaceTrackClient, request_class: str, creation_date: str) -> str:
    chunks = client.generic_request(
        request_class,
        iter_content=True,
        creation_date=creation_date,
        orderby="NORAD_CAT_ID,EPOCH",
        format="csv",
        emptyresult="show",
    )
    return whole_text(chunks)


def _has_no_rows(text: str) -> bool:
    return text.strip().strip('"').upper() in (_NO_RESULTS, "[]")


def _mark_of_none(piece: Path) -> Path:
    return piece.with_name(piece.name.replace(".csv.gz", ".none"))


@contextmanager
def _session(
    ledger: Ledger, url: str, get_login: Callable[[], Login], say: Say
) -> Iterator[SpaceTrackClient]:
    """A client whose every request is counted, and whose failures are put in words."""
    ledger.entries.refusal.raise_failure()
    login, http = get_login(), new_client(url)
    http.event_hooks["request"].append(partial(_take_turn, ledger, say))
    http.event_hooks["response"].append(_check_preliminaries)
    cache_path = ledger.folder / "fields"
    client = SpaceTrackClient(
        login.identity, login.password, url, httpx_client=http, cache_path=cache_path
    )
    try:
        with as_reply_errors(url):
            yield client
        with suppress(ReplyError, httpx2.HTTPError):  # The data is stored, whatever comes of this.
            client.logout()
    except AuthenticationError:
        raise CataccError("Space-Track refused the login. Check the name and password.") from None
    except ReplyError as error:
        failure = error.explained(_SERVICE, login.spellings())
        if isinstance(error, RefusalError) or "rate limit" in error.body.lower():
            ledger.pause_service(max(HOUR_S, getattr(error, "retry_after_s", 0)), failure)
        raise CataccError(
            f"{failure} Nothing of that reply was stored; the next fetch resumes there."
        ) from None
    finally:
        http.close()  # First, so that no logout follows a failure.
        with suppress(RuntimeError):
            client.close()


def _take_turn(ledger: Ledger, say: Say, _request: httpx2.Request) -> None:
    for span_s, most in _MOST_REQUESTS.items():
        while len(recent := ledger.requests_within(span_s)) >= most:
            wait_s = max(recent[-most].at_s + span_s - time.time(), 0) + 1
            say(f"Waiting {wait_s:.0f} s, to keep within Space-Track's rate limit.")
            time.sleep(wait_s)
    ledger.count_request()


def _check_preliminaries(response: httpx2.Response) -> None:
    """The library takes any JSON for a login, and would cache any for a list of fields."""
    path = response.request.url.path
    if not (path.endswith("/login") or "/modeldef/" in path):
        return
    response.read()
    try:
        content = response.json()
    except ValueError:
        raise ReplyError("sent a web page or a message in place of JSON", response.text) from None
    if path.endswith("/login"):
        if content and "error" in response.text.lower():
            raise ReplyError("refused the login", response.text)
    elif not (isinstance(content, dict) and content.get("data")):
        raise ReplyError("sent a message in place of its list of fields", response.text)


def _day_at(time_s: float) -> date:
    return datetime.fromtimestamp(time_s, UTC).date()


def _in_json(text: str) -> str:
    return json.dumps(text)[1:-1]
