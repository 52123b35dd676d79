"""What a run shows: its progress on standard error, and then its summary."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn
from rich.table import Table

from catacc.dashboards.overview import overview_text
from catacc.dashboards.text_tables import TextTable
from catacc.flows import RunSummary
from catacc.flows.runtime.progress import LOGGER
from catacc.warehouse.manifest import TABLES_LINK
from catacc.warehouse.reservation import DASHBOARD

_WIDTH_OF_LOGS = 100
_GAP = 2


class _ProgressDisplay(logging.Handler):
    """A bar on a terminal; in a log, a line for each stage and each quarter of it."""

    def __init__(self, bar: Progress) -> None:
        super().__init__()
        self._bar, self._task = bar, bar.add_task("Starting", total=None)
        self._started, self._last = time.monotonic(), ("", 0)

    def emit(self, record: logging.LogRecord) -> None:
        stage, done, total = record.getMessage(), vars(record)["done"], vars(record)["total"]
        self._bar.tasks[0].total = total
        self._bar.update(self._task, description=stage, completed=done)
        now = (stage, 4 * done // total % 4 if total else 0)
        if self._bar.disable and now != self._last and done != total:
            count = f" ({done} of {total})" if done else ""
            self._bar.console.print(f"{time.monotonic() - self._started:5.0f} s  {stage}{count}")
        self._last = now


@contextmanager
def showing_progress() -> Iterator[None]:
    console = Console(stderr=True, highlight=False)
    columns = (
        SpinnerColumn(finished_text=" "),
        "{task.description}",
        BarColumn(),
        TaskProgressColumn(),
    )
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        display = _ProgressDisplay(bar)
        LOGGER.setLevel(logging.INFO)
        LOGGER.propagate = False
        LOGGER.addHandler(display)
        try:
            yield
        finally:
            LOGGER.removeHandler(display)


def finish_run(warehouse: Path, summary: RunSummary) -> NoReturn:
    """Print the overview, and exit: with 1 if a requirement is missed or an object failed."""
    print_overview(warehouse)
    raise typer.Exit(1 if summary.missed or summary.failed else 0)


def print_overview(warehouse: Path) -> None:
    overview = overview_text(warehouse)
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    if not console.is_terminal:
        console.width = _WIDTH_OF_LOGS
    console.print(overview.headline, soft_wrap=not console.is_terminal)
    for title, tables in overview.accuracy:
        console.print(f"\n{title}", style="bold")
        for place, table in enumerate(tables):
            if place:
                console.print()
            if table.caption:
                console.print(table.caption, style="dim", soft_wrap=False)
            console.print(_table(table, console.width), soft_wrap=False)
    if not overview.accuracy:
        console.print("\nNo vector has an error yet: each needs later vectors of the same object.")
        console.print("The dashboard shows the population by class.")
    if overview.left_out:
        console.print(
            "\nLeft out, in all runs" if overview.run.run > 1 else "\nLeft out", style="bold"
        )
        width = max(len(item.counted) for item in overview.left_out)
        for item in overview.left_out:
            console.print(f"  {item.counted:>{width}}  {item.why}")
    if overview.checks:
        console.print("\nRequirements", style="bold")
        width = max(len(check.verdict) for check in overview.checks)
        for verdict, requirement, found in overview.checks:
            style = {"MISSED": "bold red", "Not checked": "bold yellow"}.get(verdict)
            console.print(f"  {verdict:<{width}}  {requirement}; found {found}", style=style)
    if overview.notes:
        console.print("", *overview.notes, sep="\n")
    console.print(f"\nTables:    {warehouse / TABLES_LINK}\nDashboard: {warehouse / DASHBOARD}")


def _table(text: TextTable, width: int) -> Table:
    columns = list(zip(text.header, *text.rows, strict=True))
    needed = len(columns) - text.optional
    while len(columns) > needed and _width(columns) > width:
        del columns[needed]
    table = Table(box=None, padding=(0, 0, 0, _GAP), pad_edge=False, header_style="underline")
    for place, (name, *_) in enumerate(columns):
        table.add_column(name, justify="right" if place else "left", overflow="fold")
    for row in list(zip(*columns, strict=True))[1:]:
        table.add_row(*row)
    return table


def _width(columns: list[tuple[str, ...]]) -> int:
    return sum(max(map(len, cells)) + _GAP for cells in columns) - _GAP
