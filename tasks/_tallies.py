"""Counts kept beside each part of ``errors``, so that few questions need all of it read."""

import pandas as pd

from catacc.columns import SAMPLE_KEYS
from catacc.warehouse.schemas import TALLIES
from catacc.warehouse.snapshot import Snapshot

TALLY_KEYS = [*SAMPLE_KEYS, "status"]


def tally(errors: pd.DataFrame) -> pd.DataFrame:
    groups = errors.groupby(TALLY_KEYS, observed=True)["tracks"]
    return groups.agg(errors="size", with_density="count").reset_index()


def write_errors(snapshot: Snapshot, errors: pd.DataFrame, part: str) -> None:
    snapshot.write("errors", errors, part)
    snapshot.write(TALLIES, tally(errors).assign(part=part), part)
