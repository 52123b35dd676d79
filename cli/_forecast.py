"""The ``forecast`` command, which reads files or a warehouse and needs no Prefect."""

import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from catacc import DataWarning, InputError
from catacc.cli._options import DEFAULT_WAREHOUSE, Config, Format, RawCsv
from catacc.cli._overwriting import data_files, refuse_overwriting, refuse_writing_into

if TYPE_CHECKING:
    import pandas as pd

    from catacc.tasks.forecast import Outcome
    from catacc.tasks.forecast_groups import Group

_USUAL_OFFSETS = "0h,18h,72h"
_MOST_NAMED = 10


def forecast(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="PATH", help="Files or folders. With none, the warehouse.", readable=False
        ),
    ] = None,
    objects: Annotated[
        list[str] | None,
        typer.Option("--object", metavar="ID", help="Only this object. It may be repeated."),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar=_USUAL_OFFSETS,
            help="Times from each newest epoch, singly or as FIRST:LAST:STEP.",
        ),
    ] = None,
    days: Annotated[
        float | None,
        typer.Option(metavar="7", help="Write so many days into an OEM for each object, in -o."),
    ] = None,
    sgp4: Annotated[
        bool, typer.Option("--sgp4", help="Keep the plain SGP4 prediction, with its covariance.")
    ] = False,
    covariance: Annotated[
        bool, typer.Option("--covariance", help="Add the whole covariance to each row.")
    ] = False,
    warehouse: Annotated[
        Path | None,
        typer.Option("--warehouse", "-w", metavar="DIR", help="The warehouse, in place of files."),
    ] = None,
    config: Config = None,
    row_format: Format = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE|DIR", help="For rows a file; for --days a folder."
        ),
    ] = None,
    raw_csv: RawCsv = False,
) -> None:
    """Predict each object's orbit from its history, with a covariance."""
    import pandas as pd

    from catacc.cli._rows import report_rejected, write_rows
    from catacc.formats import read_vectors
    from catacc.settings import warehouse_settings
    from catacc.tasks.forecast import check_folder, forecast_rows, write_forecasts
    from catacc.tasks.forecast_groups import groups_of_records, groups_of_warehouse

    if paths and warehouse:
        raise InputError("Give files or -w, not both.")
    warehouse = None if paths else warehouse or DEFAULT_WAREHOUSE
    settings = warehouse_settings(warehouse, config)
    inputs = [*(paths or []), config, *data_files(settings)]
    if days is None:
        offsets_h = _offsets_h(at or _USUAL_OFFSETS, output)
        refuse_overwriting(inputs, output)
        step = partial(forecast_rows, offsets_h=offsets_h, covariance=covariance)
    else:
        _check_span(days * 24, f"--days {days:g}")
        if not days or at or row_format or output is None:
            raise InputError("For OEM files, write --days 7 -o DIR, with no --at or --format.")
        check_folder(output, inputs)
        step = partial(write_forecasts, folder=output, span_d=days)

    if warehouse:
        refuse_writing_into(warehouse, output)
        groups = groups_of_warehouse(warehouse, objects or ())
    else:
        records, rejected = read_vectors(paths or [], settings.data)
        report_rejected(rejected)
        groups = groups_of_records(records, objects or ())
        del records
    if not groups:
        raise InputError(
            "there are no vectors to forecast from. Add some with `assess`.", warehouse
        )
    if days and output:
        output.mkdir(parents=True, exist_ok=True)
    outcomes = _on_all_cores(partial(step, settings=settings, sgp4=sgp4), groups)

    rows = pd.concat([outcome.rows for outcome in outcomes], ignore_index=True)
    rows = rows.sort_values("object_id", kind="stable")
    if days is None:
        write_rows(rows, row_format, output, raw_csv=raw_csv)
    else:
        print(f"OEM files written to {output}: {rows['file'].nunique():,}.")
    _report(outcomes, rows)
    given = rows["status"] == "ok" if days is None else rows["file"].notna()
    if any(outcome.failed for outcome in outcomes):
        raise typer.Exit(1)
    if objects and (lost := sorted(set(rows["object_id"]) - set(rows.loc[given, "object_id"]))):
        raise InputError(f"There is no forecast of object {_some(lost)} at these times.")


def _offsets_h(at: str, output: Path | None) -> list[float]:
    from catacc.units import parse_offsets_h

    if output and (output.is_dir() or output.suffix.lower() == ".oem"):
        raise InputError("rows need a file, such as a .csv. For OEM files add --days 7.", output)
    offsets_h = parse_offsets_h(at)
    for offset_h in (min(offsets_h), max(offsets_h)):
        _check_span(offset_h, f"--at {at}")
    return offsets_h


def _check_span(span_h: float, asked: str) -> None:
    from catacc.tasks.forecast import LONGEST_D

    if not 0 <= round(span_h, 6) <= LONGEST_D * 24:
        raise InputError(
            f"{asked}: a forecast reaches from the newest epoch to {LONGEST_D} days after it. "
            "`catacc propagate` gives other times, with no measured covariance."
        )


def _on_all_cores(
    step: Callable[["Group"], "Outcome"], groups: Sequence["Group"]
) -> list["Outcome"]:
    if len(groups) == 1:
        return [step(groups[0])]
    from concurrent.futures import ThreadPoolExecutor

    from catacc.cli._terminal import showing_progress
    from catacc.flows.runtime.progress import report
    from catacc.flows.runtime.workers import WORKERS, in_worker, with_workers

    outcomes: list[Outcome] = []
    with showing_progress(), ThreadPoolExecutor(WORKERS) as threads, with_workers():
        report("Forecasting", 0, len(groups))
        for outcome in threads.map(lambda group: in_worker(step, group), groups):
            outcomes.append(outcome)
            report("Forecasting", len(outcomes), len(groups))
    return outcomes


def _report(outcomes: Sequence["Outcome"], rows: "pd.DataFrame") -> None:
    import pandas as pd

    from catacc.tasks.forecast import LONGEST_D

    for note in dict.fromkeys(note for outcome in outcomes for note in outcome.warnings):
        warnings.warn(note, DataWarning, stacklevel=1)
    remarks = {
        f"Ending early, as the orbit is {str(status).replace('_', ' ')}": list(
            own["object_id"].unique()
        )
        for status, own in rows[rows["status"] != "ok"].groupby("status")
    }
    newest = rows.groupby("object_id")["epoch"].max()
    if len(newest) and len(old := newest[newest < newest.max() - pd.Timedelta(days=LONGEST_D)]):
        remark = f"Last seen over {LONGEST_D} days before the newest epoch, so perhaps decayed"
        remarks[remark] = list(old.index)
    for remark, ids in remarks.items():
        print(f"{remark}: object {_some(sorted(ids))}.", file=sys.stderr)


def _some(ids: Sequence[str]) -> str:
    more = f" and {len(ids) - _MOST_NAMED:,} more" if len(ids) > _MOST_NAMED else ""
    return ", ".join(ids[:_MOST_NAMED]) + more
