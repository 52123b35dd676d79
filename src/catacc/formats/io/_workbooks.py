"""The sheets of an .xlsx workbook as text, so that every reader of text reads them too."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable
from datetime import date

from catacc.exceptions import InputError

_MOST_ROWS = 1_048_576
"""Excel's own limit."""


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def sheets(content: bytes, check_size: Callable[[int], None]) -> list[tuple[str, bytes]]:
    """Each visible sheet that is not empty, by name: a line for each row, tabs between cells."""
    import openpyxl

    texts, size = [], 0
    try:
        with warnings.catch_warnings(action="ignore"):  # They are all about styles and drawings.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
                sheet.reset_dimensions()
                lines = []
                for row in sheet.iter_rows(values_only=True):
                    lines.append(line := [*map(_cell, row)])
                    check_size(size := size + 8 * len(line) + sum(map(len, line)))
                    if len(lines) > _MOST_ROWS:
                        raise ValueError(f"a sheet has over {_MOST_ROWS:,} rows")
                texts.append((sheet.title, _text(lines)))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever damage happens to cause.
        cause = " ".join(str(error.__cause__ or error).split())[:100]
        raise InputError(f"the workbook is damaged ({cause}). Save its sheet as CSV.") from None
    return [(name, text.encode(errors="replace")) for name, text in texts if text.strip()]


def _text(rows: list[list[str]]) -> str:
    """A sheet of one column holds lines that were pasted there, and gives them as they are."""
    width = max(map(len, rows), default=0)
    if not any(any(row[1:]) for row in rows):
        return "\n".join(row[0] if row else "" for row in rows)
    return "\n".join(_line(row) + "\t" * (width - len(row)) if row else "" for row in rows)


def _line(cells: Iterable[str]) -> str:
    return "\t".join(
        '"{}"'.format(cell.replace('"', '""')) if '"' in cell else cell for cell in cells
    )


def _cell(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # With three decimals, a true number could be taken for thousands.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return "" if value is None else " ".join(str(value).replace("\t", " ").splitlines())
