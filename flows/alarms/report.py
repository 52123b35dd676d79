"""What one scheduled run has found, and the alarms that follow from it however it ends."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from prefect import get_run_logger
from prefect.exceptions import MissingContextError

from catacc.exceptions import CataccError
from catacc.flows.alarms.accuracy import judge_classes, judge_requirements
from catacc.flows.alarms.delivery import deliver
from catacc.flows.alarms.state import Alarms, stored_alarms
from catacc.settings import Settings
from catacc.tasks.record_run import RunSummary
from catacc.warehouse.warehouse import current_snapshot

_UNTIL_NEW_FILES = ("vectors", "truth")
"""Checks of the feed whose fault stands through the runs that find no new file."""


@dataclass
class Report:
    """Filled in as the run goes."""

    settings: Settings | None = None
    summary: RunSummary | None = None
    feed: dict[str, str] = field(default_factory=dict)
    """Each check's fault, empty if it passed. Any fault is a broken feed, and fails the run."""
    forecasts: str = ""
    """Why forecasts were not published, if they were asked for."""


@contextmanager
def reporting(warehouse: Path) -> Iterator[Report]:
    """Raise, clear and send alarms when the block ends. An exception is a broken feed."""
    report = Report()
    try:
        yield report
        with _sending(warehouse, report) as alarms:
            _judge(alarms, report, warehouse)
    except Exception as error:
        kind = "" if isinstance(error, CataccError) else f"{type(error).__name__}: "
        with suppress(OSError), _sending(warehouse, report) as alarms:
            alarms.judge_feed({**report.feed, "run": f"The run stopped: {kind}{error}"})
        raise


def warn(lines: list[str]) -> None:
    """To the run's log in Prefect, which the terminal shows too."""
    for line in lines:
        try:
            get_run_logger().warning(line)
        except MissingContextError:
            print(line, flush=True)


@contextmanager
def _sending(warehouse: Path, report: Report) -> Iterator[Alarms]:
    with stored_alarms(warehouse) as alarms:
        if report.settings:
            alarms.blocks = report.settings.alarms.notify
        yield alarms
        warn([*alarms.news(), *deliver(alarms, warehouse)])


def _judge(alarms: Alarms, report: Report, warehouse: Path) -> None:
    assert report.settings
    assert report.summary
    snapshot, failed = current_snapshot(warehouse), report.summary.failed
    passed = {check: "" for check in alarms.feed_faults if check not in _UNTIL_NEW_FILES}
    alarms.judge_feed(passed | report.feed)
    alarms.judge("Objects not assessed", bool(failed), f"Objects that raise an error: {failed}.")
    found = report.forecasts or "No forecast has failed in this run."
    alarms.judge("Forecasts not published", bool(report.forecasts), found)
    judge_requirements(alarms, snapshot, report.summary.run)
    judge_classes(alarms, snapshot, report.settings)
