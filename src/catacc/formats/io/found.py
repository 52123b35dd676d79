"""What a reader hands back: the records that it understood, and why it left the others."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias, TypeVar

import pandas as pd

from catacc.exceptions import InputError

Row: TypeAlias = dict[str, object]
Record = TypeVar("Record")


class Rejection(NamedTuple):
    line: int | None
    reason: str


class Found(NamedTuple):
    """``rows`` has a ``line`` column, and whichever others the format gives."""

    rows: pd.DataFrame
    rejections: list[Rejection]

    def without(self, bad: pd.Series, reason: str | pd.Series) -> "Found":
        """These findings with the rows marked ``bad`` moved to the rejections."""
        if not bad.any():
            return self
        left = self.rows.loc[bad, ["line"]].assign(reason=reason)
        added = map(Rejection, left["line"].tolist(), left["reason"].tolist())
        return Found(self.rows[~bad], [*self.rejections, *added])

    def without_rows(self, reasons: pd.Series) -> "Found":
        """As `without`, for the rows that are in the index of ``reasons``."""
        bad = pd.Series(self.rows.index.isin(reasons.index), index=self.rows.index)
        return self.without(bad, reasons)


def joined(parts: Iterable[Found]) -> Found:
    """Several findings in one file, in the order of their lines."""
    tables, rejections = [], []
    for part in parts:
        rejections += part.rejections
        if not part.rows.empty:
            tables.append(part.rows)
    if not tables:
        return Found(pd.DataFrame(), rejections)
    if len(tables) == 1 and tables[0]["line"].is_monotonic_increasing:
        return Found(tables[0].reset_index(drop=True), rejections)
    rows = pd.concat(tables).sort_index(kind="stable").sort_values("line", kind="stable")
    return Found(rows.reset_index(drop=True), rejections)


def collect(records: Iterable[Record | Rejection], parse: Callable[[Record], Row]) -> Found:
    """Parse each record. One that raises InputError is rejected, and the rest go on."""
    rows, rejections = [], []
    for record in records:
        if isinstance(record, Rejection):
            rejections.append(record)
            continue
        try:
            rows.append(parse(record))
        except InputError as error:
            rejections.append(Rejection(error.line, error.reason))
    return Found(pd.DataFrame(rows), rejections)
