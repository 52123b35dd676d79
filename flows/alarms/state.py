"""The alarms that stand, and the messages still to be sent. Both outlast a restart."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import filelock
from pydantic import BaseModel, ValidationError

from catacc.files import replace_file

_FILE, _LOCK = "alarms.json", ".alarms.lock"
_FEED = "Broken feed"


class Alarms(BaseModel):
    """The content of a warehouse's ``alarms.json``."""

    raised: dict[str, str] = {}
    """The cause of each alarm that stands, by its title."""
    feed_faults: dict[str, str] = {}
    baseline_ends: dict[str, datetime] = {}
    """For each class that is worse, the end of the period that it has to get back to."""
    blocks: tuple[str, ...] = ()
    """Those of the last settings that could be read."""
    told: dict[str, list[str]] = {}
    """For each recipient, the alarms that it has been sent or has waiting."""
    unsent: dict[str, list[tuple[str, str]]] = {}
    """For each recipient, subjects and bodies, oldest first."""
    _news: dict[str, str] = {}

    def judge(self, title: str, is_wrong: bool, found: str) -> None:
        """Raise or clear an alarm. One that a run cannot judge stays as it is."""
        if is_wrong != (title in self.raised):
            self._news[title] = found
        if is_wrong:
            self.raised[title] = found
        else:
            self.raised.pop(title, None)

    def judge_feed(self, faults: Mapping[str, str]) -> None:
        """Take each check's fault, empty if it passed. However many fail, they are one alarm."""
        self.feed_faults = {
            check: fault for check, fault in {**self.feed_faults, **faults}.items() if fault
        }
        found = "\n".join(self.feed_faults.values()) or "The feed works again."
        self.judge(_FEED, bool(self.feed_faults), found)

    def news(self) -> list[str]:
        """A line for each alarm that this run has raised or cleared."""
        return [f"{self._subject(title)}. {found}" for title, found in self._news.items()]

    def address(self, recipients: list[str], warehouse: Path) -> None:
        """Queue what each recipient has not been told. A new one hears of the alarms that stand."""
        signature = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, {warehouse}"
        for name in recipients:
            told = self.told.get(name, [])
            cleared = {title: self._news[title] for title in told if title in self._news}
            changed = {title: found for title, found in cleared.items() if title not in self.raised}
            changed |= {title: found for title, found in self.raised.items() if title not in told}
            self.unsent.setdefault(name, []).extend(
                (self._subject(title), f"{found}\n{signature}") for title, found in changed.items()
            )
            self.told[name] = list(self.raised)

    def save(self, warehouse: Path) -> None:
        """A full disk must not silence its own alarm, even if that is then sent again."""
        try:
            replace_file(warehouse / _FILE, self.model_dump_json(indent=1))
        except OSError as error:
            print(f"{warehouse / _FILE} could not be written: {error.strerror}.", flush=True)

    def _subject(self, title: str) -> str:
        return f"{'Alarm' if title in self.raised else 'Recovered'}: {title}"


@contextmanager
def stored_alarms(warehouse: Path) -> Iterator[Alarms]:
    """The stored state, which no other process may change meanwhile."""
    warehouse.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(warehouse / _LOCK):
        try:
            alarms = Alarms.model_validate_json((warehouse / _FILE).read_bytes())
        except FileNotFoundError:
            alarms = Alarms()
        except ValidationError:
            print(f"{warehouse / _FILE} is damaged. Alarms that stand are sent again.", flush=True)
            alarms = Alarms()
        yield alarms
