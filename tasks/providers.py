"""Comparing the providers that a warehouse holds, a few objects at a time."""

from collections.abc import Sequence

import pandas as pd
import pyarrow.compute as pc

from catacc.accuracy import EvaluationSettings
from catacc.accuracy.providers.comparison import INDEX_COLUMNS, compare_loaded
from catacc.tasks.truth import truth_names, truth_of
from catacc.warehouse.parquet import read_file
from catacc.warehouse.snapshot import Snapshot


def compare_stored(
    snapshot: Snapshot,
    series: Sequence[str],
    reference: str,
    settings: EvaluationSettings,
    sample: int,
) -> pd.DataFrame:
    """As ``catacc.accuracy.compare``, from the stored records and truth."""
    files = snapshot.files("records")

    def load(object_ids: Sequence[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        wanted = pc.field("object_id").isin(list(object_ids))
        parts = [read_file(path).filter(wanted).to_pandas() for path in files]
        return pd.concat(parts), truth_of(snapshot, pd.Series(object_ids))

    keys = [read_file(path, INDEX_COLUMNS).to_pandas() for path in files]
    index = pd.concat(keys or [snapshot.read_part("records")[INDEX_COLUMNS]], ignore_index=True)
    with_truth = list(truth_names(snapshot)["number"])
    return compare_loaded(index, load, with_truth, series, reference, settings, sample)
