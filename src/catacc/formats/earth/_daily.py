"""What files with a row for each day share: opening, CelesTrak's text form, and order."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from catacc.exceptions import InputError
from catacc.formats.io.cells import Cells
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Source, open_source
from catacc.formats.reading import sources_in
from catacc.formats.tables.table import Table

_SECTION = re.compile(r"^\W*(BEGIN|END)\W+(\w*(?:OBSERVED|PREDICTED|FIT))\W*$", re.MULTILINE)
_SEPARATORS = str.maketrans(';|"', "   ")
_MOST_DECIMAL_COMMAS = 10


def read_days(path: Path, find: Callable[[Source], Found | None], expected: str) -> pd.DataFrame:
    """The rows of a file, or of the one member of an archive that ``find`` knows, by ``date``.

    A bad row refuses the file, as these tables lie under every result.
    """
    try:
        sources = [source for _, source in sources_in(open_source(path))]
        found = [one for each in sources if isinstance(each, Source) and (one := find(each))]
        if len(found) > 1:
            raise InputError(f"holds {len(found)} such tables. Unpack it, and name one.")
        if not found:
            unknown = InputError(f"the format is not known. Expected {expected}.")
            raise next((each for each in sources if isinstance(each, InputError)), unknown)
        return _in_order(found[0])
    except InputError as error:
        raise InputError(error.reason, path, error.line) from None


def has_sections(source: Source) -> bool:
    """Whether this is CelesTrak's text form, with rows between BEGIN and END lines."""
    return bool(_SECTION.search(source.head))


def section_rows(source: Source) -> Iterator[tuple[int, str, list[str]]]:
    """The line, section and words of each row, even if a spreadsheet split them into cells."""
    section = ""
    for number, line in enumerate(source.text.split("\n"), start=1):
        if marker := _SECTION.match(line):
            section = marker[2] if marker[1] == "BEGIN" else ""
        elif section:
            line = line.rstrip(", ")
            comma = " " if line.count(",") > _MOST_DECIMAL_COMMAS else "."
            words = line.translate(_SEPARATORS).replace(",", comma).split()
            if words and not words[0].startswith("#"):
                yield number, section, words


def table_of(rows: Mapping[int, Sequence[str]], names: Sequence[str], path: Path) -> Table:
    """A table of the cells on each line."""
    columns = {
        name: pa.array([row[place] for row in rows.values()], pa.large_string())
        for place, name in enumerate(names)
    }
    return Table(Cells(columns, np.array(list(rows), dtype=np.int64), [], None, "."), path)


def _in_order(found: Found) -> pd.DataFrame:
    rows, rejections = found
    if rejections:
        line, reason = min(rejections, key=lambda rejection: rejection.line or 0)
        raise InputError(reason, line=line)
    if rows["date"].is_monotonic_decreasing and rows["date"].is_unique:
        rows = rows[::-1]
    if (early := rows["date"] <= rows["date"].shift()).any():
        reason = "the date is not later than that of the line before."
        raise InputError(reason, line=int(rows["line"][early].iloc[0]))
    return rows.reset_index(drop=True)
