"""From the ``errors`` table to curves and summaries, a few classes at a time."""

from collections.abc import Callable, Sequence

import pandas as pd

from catacc.accuracy import summaries
from catacc.accuracy.realism import realism_table
from catacc.accuracy.scales import realism_by_age
from catacc.columns import DATASET_KEYS, ERROR_COLUMNS, SAMPLE_KEYS, conform
from catacc.curves import CurveSettings, catalog_bias, fit_curves, summarise_residuals
from catacc.curves.fit import curve_tables
from catacc.tasks._fingerprints import code_version, digest
from catacc.warehouse.ages import normalised_errors
from catacc.warehouse.commit import Draft
from catacc.warehouse.errors import errors_by_class, measured_tallies
from catacc.warehouse.schemas import ACCURACY_KEYS, COLUMNS, TALLIES

_SUMMARIES: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "accuracy": summaries.accuracy,
    "calibration": summaries.calibration,
    "daily_accuracy": summaries.daily_accuracy,
    "worst_objects": summaries.worst_candidates,
    "realism": lambda errors: realism_table(summaries.undisturbed(errors)),
}
_CLASS = list(ACCURACY_KEYS)
_TASKS_TO_BALANCE, _CLASSES_WORTH_A_TASK, _ERRORS_A_TASK = 8, 3, 2_000_000


def curves_fingerprint(settings: CurveSettings) -> str:
    return digest(code_version(), settings.model_dump())


def plan_class_groups(draft: Draft) -> list[pd.DataFrame]:
    """The keys of all classes and horizons, in groups of about equal size, the largest first."""
    sizes = measured_tallies(draft.snapshot).query("measured > 0").groupby(_CLASS)["measured"].sum()
    classes = sizes.sort_values(ascending=False, kind="stable").reset_index()
    count = min(len(classes) // _CLASSES_WORTH_A_TASK, _TASKS_TO_BALANCE)
    count = min(max(count, sizes.sum() // _ERRORS_A_TASK + 1), len(classes))
    return [classes[_CLASS].iloc[first::count] for first in range(count)]


def summarise_classes(
    classes: pd.DataFrame, draft: Draft, settings: CurveSettings
) -> dict[str, pd.DataFrame]:
    """Fit the curves of some classes, and sum up their errors."""
    parts: list[dict[str, pd.DataFrame]] = []
    for errors in errors_by_class(draft.snapshot, classes):
        keys = dict(errors[_CLASS].iloc[0])
        tables = {
            name: conform(summarise(errors).assign(**keys), COLUMNS[name])
            for name, summarise in _SUMMARIES.items()
        }
        parts.append({**tables, **curve_tables(summaries.undisturbed(errors), settings).by_name()})
    return _joined(parts)


def store_summaries(draft: Draft, groups: Sequence[dict[str, pd.DataFrame]]) -> None:
    """Write the curves and the tables that sum up the errors."""
    nothing = {
        **{name: conform(pd.DataFrame(), COLUMNS[name]) for name in _SUMMARIES},
        **fit_curves(conform(pd.DataFrame(), ERROR_COLUMNS)).by_name(),
    }
    tables = _joined([nothing, *groups])
    tables["worst_objects"] = summaries.worst_objects(tables["worst_objects"])
    for name, rows in tables.items():
        order = [key for key in (*DATASET_KEYS, "tracks_from", "day") if key in rows]
        tables[name] = rows.sort_values(order, kind="stable", ignore_index=True)
    counts = draft.snapshot.read(TALLIES).groupby([*SAMPLE_KEYS, "status"])
    tables["statuses"] = counts[["errors", "with_density"]].sum().reset_index()
    tables["realism_by_age"] = realism_by_age(normalised_errors(draft.snapshot))
    tables["residuals"] = summarise_residuals(tables["curves"])
    tables["catalog_bias"] = catalog_bias(tables["bias"])
    for name, rows in tables.items():
        draft.snapshot.write(name, rows)


def _joined(parts: Sequence[dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    return {name: pd.concat([part[name] for part in parts]) for name in parts[0]}
