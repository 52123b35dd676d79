"""What has been asked of a service, kept on disk so that its rules hold across processes."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeAlias
from urllib.parse import urlsplit

import filelock
from pydantic import BaseModel, ValidationError

from catacc.exceptions import CataccError
from catacc.files import replace_file
from catacc.orbits.earth.fetched import fetched_folder

MINUTE_S, HOUR_S, DAY_S = 60, 3600, 86400

Say: TypeAlias = Callable[[str], None]
"""Takes each line of progress."""


class Request(BaseModel):
    at_s: float
    size_bytes: int = 0
    failed: bool = False


class Pause(BaseModel):
    """A time before which no request is made, and the failure that caused it, if one did."""

    until_s: float = 0
    failure: str = ""

    @property
    def holds(self) -> bool:
        return time.time() < self.until_s

    def raise_failure(self) -> None:
        if self.holds and self.failure:
            raise CataccError(
                f"No request was made, nor will be before {utc_text(self.until_s)}, "
                f"as the last one failed: {self.failure}"
            )


class Entries(BaseModel):
    requests: list[Request] = []
    """Those of the last day."""
    pauses: dict[str, Pause] = {}
    """For each set of data."""
    refusal: Pause = Pause()
    """For the whole service."""


@dataclass
class Ledger:
    """One service's entries. Its folder also holds the replies that may not be asked for again."""

    folder: Path
    entries: Entries

    def save(self) -> None:
        self.entries.requests = self.requests_within(DAY_S)
        self.entries.pauses = {name: one for name, one in self.entries.pauses.items() if one.holds}
        replace_file(self.folder / "ledger.json", self.entries.model_dump_json(indent=1))

    def requests_within(self, span_s: float) -> list[Request]:
        return [one for one in self.entries.requests if one.at_s > time.time() - span_s]

    def count_request(self) -> Request:
        """Call this before sending, so that the request counts even if the process is killed."""
        self.entries.requests.append(request := Request(at_s=time.time()))
        self.save()
        return request

    def pause_of(self, name: str) -> Pause:
        return self.entries.pauses.get(name, Pause())

    def pause(self, name: str, span_s: float, failure: str = "") -> None:
        self.entries.pauses[name] = Pause(until_s=time.time() + span_s, failure=failure)
        self.save()

    def pause_service(self, span_s: float, failure: str) -> None:
        self.entries.refusal = Pause(until_s=time.time() + span_s, failure=failure)
        self.save()


@contextmanager
def locked_ledger(service: str, url: str, say: Say) -> Iterator[Ledger]:
    """The ledger of a service at one address. Another process that wants it waits its turn."""
    host = re.sub(r"[^\w.]", "-", urlsplit(url).netloc.lower().removeprefix("www."))
    folder = fetched_folder() / service.lower() / host
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / "ledger.lock")
    try:
        held = lock.acquire(timeout=0)
    except filelock.Timeout:
        say(f"Waiting for another fetch from {service} to end.")
        held = lock.acquire()
    with held:
        for unfinished in folder.glob(".*"):  # Left by a process that was killed.
            unfinished.unlink()
        yield Ledger(folder, _read(folder / "ledger.json"))


def utc_text(time_s: float) -> str:
    """Rounded up to the minute, so that a wait is over at the time shown."""
    return f"{datetime.fromtimestamp(time_s + MINUTE_S - 1, UTC):%Y-%m-%d %H:%M} UTC"


def _read(path: Path) -> Entries:
    try:
        return Entries.model_validate_json(path.read_bytes()) if path.exists() else Entries()
    except ValidationError:
        raise CataccError(
            f"{path}: the record of past requests is damaged, so no request was made. "
            "Delete it once two hours have passed since the last fetch."
        ) from None
