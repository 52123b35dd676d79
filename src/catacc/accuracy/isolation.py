"""Evaluating a catalog so that a bug which one object sets off does not cost the others."""

import warnings

import pandas as pd

from catacc.accuracy.evaluation import Assessment, Evaluation, evaluate_records
from catacc.accuracy.settings import EvaluationSettings
from catacc.columns import HISTORY_KEYS, REJECTED_COLUMNS, conform
from catacc.exceptions import CataccError, DataWarning

_MOST_FAILURES = 20
"""Past this many failed objects, assume that the bug is general and stop the run."""


def evaluate_each(
    records: pd.DataFrame, settings: EvaluationSettings, truth: pd.DataFrame | None
) -> tuple[Assessment, list[str]]:
    """As ``evaluate``, and the ids of the objects that raised, which are found by bisection.

    Each of those draws a warning, and its records are listed as rejected.
    """
    waiting = [records]
    failed: list[str] = []
    results: list[Assessment] = []
    while waiting:
        rows = waiting.pop()
        try:
            results.append(evaluate_records(rows, settings, truth))
        except (CataccError, OSError, MemoryError):
            raise
        except Exception as error:
            objects = rows["object_id"].unique()
            if len(objects) > 1:
                first_half = rows["object_id"].isin(objects[: len(objects) // 2])
                waiting += [rows[first_half], rows[~first_half]]
            elif len(objects) and len(failed) < _MOST_FAILURES:
                failed.append(objects[0])
                results.append(_failed(rows, error))
            else:
                raise
    return results[0] if len(results) == 1 else _joined(results), failed


def _failed(rows: pd.DataFrame, error: Exception) -> Assessment:
    cause = f"{type(error).__name__}: {error}"
    reason = (
        f"Object {rows['object_id'].iloc[0]} could not be assessed ({cause}). This is a fault in "
        "catacc: please report it. The object is in no figure, and each run tries it again."
    )
    warnings.warn(reason, DataWarning, stacklevel=2)
    rejected = conform(rows.assign(reason=reason), REJECTED_COLUMNS)
    nothing = evaluate_records(rows[:0], EvaluationSettings(), None)
    return nothing._replace(evaluation=nothing.evaluation._replace(rejected=rejected))


def _joined(results: list[Assessment]) -> Assessment:
    parts = zip(*((*one[1:], *one.evaluation) for one in results), strict=True)
    *tables, rejected = (pd.concat(part, ignore_index=True) for part in parts)
    ages, burns, normalised, *own = (
        table.sort_values(HISTORY_KEYS, kind="stable") for table in tables
    )
    return Assessment(Evaluation._make([*own, rejected]), ages, burns, normalised)
