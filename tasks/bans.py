"""The rules in the table ``forgotten``, and the arriving records that they keep out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from catacc.accuracy.reissues import CONTENT
from catacc.arrays import BoolArray, IntArray
from catacc.columns import HISTORY_KEYS, RECORD_COLUMNS, STATE, conform
from catacc.tasks._fingerprints import code_version, digest
from catacc.warehouse.schemas import BANNED
from catacc.warehouse.snapshot import Snapshot

PLACE = [*HISTORY_KEYS, "epoch", "file"]
"""What tells a record of a file even if another version of the readers gives it other values."""


def standing_rules(snapshot: Snapshot) -> pd.DataFrame:
    rules = snapshot.read("forgotten")
    return rules[rules["undone"].isna()]


def matching(rows: pd.DataFrame, rules: pd.DataFrame) -> BoolArray:
    """Which rows meet all that some rule names. No row meets a rule on a column that it lacks."""
    found = np.zeros(len(rows), dtype=bool)
    names = ["object_id", "series", "file"]
    kinds = [rules["before"], *(rules[name].isna() for name in names)]
    for _, alike in rules.groupby(kinds, dropna=False):
        rule = alike.iloc[0].dropna()
        keys = [name for name in names if name in rule]
        if not set(keys) <= set(rows) or ("before" in rule and "epoch" not in rows):
            continue
        meets = np.ones(len(rows), dtype=bool)
        if keys:
            given = pd.MultiIndex.from_frame(rows[keys].fillna(""))
            meets &= given.isin(pd.MultiIndex.from_frame(alike[keys]))
        if "before" in rule:
            meets &= (rows["epoch"] < rule["before"]).to_numpy()
        found |= meets
    return found


def whole_files(rules: pd.DataFrame) -> list[str]:
    """The files that are named with nothing beside them."""
    alone = rules[["before", "object_id", "series"]].isna().all(axis=1)
    return list(rules.loc[alone, "file"].dropna())


def identities(records: pd.DataFrame, columns: list[str] = CONTENT) -> IntArray:
    """A hash of each record, which stays the same when records gain a column of nulls.

    An element set's state is left out, as it changes with newer Earth orientation.
    """
    is_set = records["theory"] == "sgp4"
    records = records.assign(**{name: records[name].mask(is_set) for name in STATE})
    total = np.zeros(len(records), dtype=np.uint64)
    for name, values in conform(records, {name: RECORD_COLUMNS[name] for name in columns}).items():
        hashes = pd.util.hash_pandas_object(values, index=False).to_numpy()
        total += hashes * np.uint64(int(digest(name), 16) | 1) * values.notna().to_numpy()
    return total.view(np.int64)


@dataclass(frozen=True)
class Bans:
    """What a warehouse has forgotten, as far as is needed to know it again."""

    rules: pd.DataFrame
    records: pd.DataFrame
    """Those of forgotten files. The name stays free, for a corrected file or tomorrow's."""
    truth: pd.DataFrame

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Bans":
        rules, inputs = standing_rules(snapshot), snapshot.read("inputs")
        truth = inputs[(inputs["role"] == "truth") & inputs["file"].isin(whole_files(rules))]
        return cls(rules, snapshot.read(BANNED), truth)

    def cover(self, role: str, rows: pd.DataFrame, path: Path, sha256: str | None) -> BoolArray:
        """Which of the rows that were read from a file must stay out."""
        if role == "truth":
            gone = (self.truth["file"] == str(path)) | (self.truth["sha256"] == sha256)
            return np.full(len(rows), gone.any())
        covered = matching(rows, self.rules[self.rules["file"].isna()])
        if len(self.records):
            older = self.records.loc[self.records["version"] != code_version(), "place"]
            covered |= pd.Index(identities(rows)).isin(self.records["content"])
            covered |= pd.Index(identities(rows, PLACE)).isin(older)
        return covered
