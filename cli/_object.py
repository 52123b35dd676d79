"""The command ``object``: one object's report, as text or JSON."""

from datetime import UTC, datetime
from enum import StrEnum
from typing import Annotated

import typer

from catacc.cli._options import DEFAULT_WAREHOUSE, Output, RowFormat, WarehousePath
from catacc.cli._overwriting import refuse_writing_into


class ReportFormat(StrEnum):
    table = "table"
    json = "json"


def show_object(
    wanted: Annotated[
        list[str], typer.Argument(metavar="ID", help="A catalog number, a name or a part of one.")
    ],
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    report_format: Annotated[
        ReportFormat | None,
        typer.Option("--format", case_sensitive=False, help="By default text, or JSON to .json."),
    ] = None,
    output: Output = None,
) -> None:
    """One object: its class, errors by age, the error to expect now, and its manoeuvres."""
    from catacc import InputError
    from catacc.cli._object_report import as_rows, as_text
    from catacc.cli._rows import format_of, write_output, write_rows
    from catacc.warehouse.object_report import report_object
    from catacc.warehouse.warehouse import current_snapshot

    refuse_writing_into(warehouse, output)
    chosen = RowFormat(report_format or format_of(output))
    if chosen not in (RowFormat.table, RowFormat.json):
        raise InputError("a report is not one table. Name a .txt or .json file.", output)
    reports = report_object(current_snapshot(warehouse), " ".join(wanted), datetime.now(UTC))
    if chosen == RowFormat.json:
        write_rows(as_rows(reports), chosen, output)
    else:
        write_output("\n".join(map(as_text, reports)), output)
