"""The kinds of data in a warehouse. They are never pooled, so the page shows one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from catacc import caveats
from catacc.dashboards._packing import RANK, Part
from catacc.dashboards.overview import kind_title
from catacc.warehouse.snapshot import Snapshot

KIND = ["series", "theory", "reference"]

_LABELS = {
    caveats._SIMULATED: "Simulated",
    caveats._FLOOR: "Floor only",
    caveats._SLOW: "May understate",
    caveats._UPDATES: "Density is updates",
}


@dataclass(frozen=True)
class Source:
    """A snapshot whose rows name their kind by a number, from 0 for the one with most errors."""

    snapshot: Snapshot
    kinds: pd.DataFrame

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Source":
        statuses = snapshot.read("statuses")
        usable = statuses["errors"].where(statuses["status"] == "ok", 0)
        sizes = statuses.assign(errors=usable).groupby(KIND)["errors"].sum()
        kinds = sizes.sort_values(ascending=False, kind="stable").reset_index()[KIND]
        return cls(snapshot, kinds.reset_index(names="kind"))

    def read(self, table: str) -> pd.DataFrame:
        return self.numbered(self.snapshot.read(table))

    def numbered(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows in order of kind, with its number in place of its keys."""
        numbers = {keys: kind for kind, keys in enumerate(_keys(self.kinds))}
        kinds = np.array([numbers.get(keys, -1) for keys in _keys(rows)], dtype=np.int64)
        order = np.argsort(kinds, kind="stable")[np.sum(kinds < 0) :]
        return rows.drop(columns=KIND).iloc[order].reset_index(drop=True).assign(kind=kinds[order])


def _keys(rows: pd.DataFrame) -> Iterator[tuple[str, ...]]:
    return zip(*(rows[name].tolist() for name in KIND), strict=True)


def kind_parts(source: Source) -> Iterator[Part]:
    kinds, statuses = source.kinds, source.snapshot.read("statuses")
    held = statuses[[*KIND, "density_source", "regime"]].drop_duplicates().merge(kinds)
    each = [labels_of(rows).assign(kind=kind) for kind, rows in held.groupby("kind")]
    labels = pd.concat(each) if each else pd.DataFrame(columns=["kind"], dtype="int64")
    tables = {
        "kinds": kinds.assign(title=[kind_title(row) for _, row in kinds.iterrows()]),
        "labels": labels,
    }
    ranked = {name: rows.assign(**{RANK: rows["kind"]}) for name, rows in tables.items()}
    yield Part(ranked, 60, "kinds of data, the largest")


def labels_of(rows: pd.DataFrame) -> pd.DataFrame:
    """What must be said of these results, in a word or two and in full."""
    said = [
        (_LABELS.get(text, "Note"), text, text == caveats._UPDATES)
        for text in caveats.caveats(rows)
    ]
    return pd.DataFrame(said, columns=["label", "text", "about_density"])
