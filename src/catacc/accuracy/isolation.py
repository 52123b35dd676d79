"""Keeping one object's failure from the others."""

import warnings

import pandas as pd

from catacc.accuracy.evaluation import Evaluation, evaluate
from catacc.accuracy.settings import EvaluationSettings
from catacc.columns import HISTORY_KEYS, REJECTED_COLUMNS, conform
from catacc.exceptions import CataccError, DataWarning

_MOST_FAILURES = 20
"""More objects than this do not fail each for a cause of its own."""


def evaluate_each(
    records: pd.DataFrame, settings: EvaluationSettings, truth: pd.DataFrame | None
) -> Evaluation:
    """As ``evaluate``, but an object that raises is found by halving, and its records rejected."""
    waiting, failures = [records], 0
    results: list[Evaluation] = []
    while waiting:
        rows = waiting.pop()
        try:
            results.append(evaluate(rows, settings, truth))
        except (CataccError, OSError, MemoryError):
            raise
        except Exception as error:
            objects = rows["object_id"].unique()
            if len(objects) > 1:
                first_half = rows["object_id"].isin(objects[: len(objects) // 2])
                waiting += [rows[first_half], rows[~first_half]]
            elif (failures := failures + 1) <= _MOST_FAILURES:
                results.append(_failed(rows, error))
            else:
                raise
    return results[0] if len(results) == 1 else _joined(results)


def _failed(rows: pd.DataFrame, error: Exception) -> Evaluation:
    cause = f"{type(error).__name__}: {error}"
    reason = f"Object {rows['object_id'].iloc[0]} could not be assessed ({cause})."
    warnings.warn(reason, DataWarning, stacklevel=2)
    rejected = conform(rows.assign(reason=reason), REJECTED_COLUMNS)
    return evaluate(rows[:0])._replace(rejected=rejected)


def _joined(results: list[Evaluation]) -> Evaluation:
    *tables, rejected = (
        pd.concat(parts, ignore_index=True) for parts in zip(*results, strict=True)
    )
    ordered = (table.sort_values(HISTORY_KEYS, kind="stable") for table in tables)
    return Evaluation._make([*ordered, rejected])
