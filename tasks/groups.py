"""The tables ``objects`` and ``group_accuracy``."""

from typing import Any

import pandas as pd

from catacc.classes.groups import OTHER, UNKNOWN
from catacc.columns import OBJECT_COLUMNS
from catacc.tasks.outlooks import store_outlooks
from catacc.warehouse.errors import measured_tallies
from catacc.warehouse.groups import SAMPLE, binned_figures, exact_figures, measured_errors
from catacc.warehouse.objects import describe_objects
from catacc.warehouse.snapshot import Snapshot

_MOST_EXACT = 4_000_000
"""More errors than this, of one kind and horizon, are summed up from a histogram."""
_MOST_GROUPS = 500


def store_groups(snapshot: Snapshot) -> tuple[pd.DataFrame, list[str]]:
    """Write both, and ``object_growth``. Returns the objects without errors, and any warnings."""
    objects = describe_objects(snapshot)
    groups, notes = _groupings(objects)
    rows: list[dict[str, Any]] = []
    accuracies = []
    for sample, size, is_main in _samples(snapshot):
        own = (objects["series"] == sample["series"]) & (objects["theory"] == sample["theory"])
        object_ids = objects.loc[own, "object_id"]
        if size > _MOST_EXACT:
            found = binned_figures(snapshot, sample, object_ids, groups[own])
        else:
            errors = measured_errors(snapshot, sample, object_ids)
            found = exact_figures(errors, groups[own])
            if is_main and len(errors):
                accuracies.append(_by_object(errors, sample["horizon_h"]))
        rows += [sample | row for row in found]
    table = pd.DataFrame(rows)
    order = [*SAMPLE[:3], "grouping", "group", "horizon_h"]
    snapshot.write("group_accuracy", table.sort_values(order) if rows else table)
    measured = pd.concat([objects[[]], *accuracies]).groupby(level=0).first()
    snapshot.write("objects", store_outlooks(snapshot, objects).join(measured))
    return objects, notes


def _groupings(objects: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Each object's group under each grouping but behaviour, which is a vector's own."""
    labels = [name for name in objects if name not in OBJECT_COLUMNS]
    given = pd.concat([objects[["owner", "size"]].fillna(UNKNOWN), objects[labels]], axis=1)
    counts = objects[list(given)].nunique()
    built_in = objects[["object_type", "constellation", "height"]].assign(catalog="all")
    kept = given.loc[:, counts.between(1, _MOST_GROUPS)].fillna(OTHER)
    notes = [
        f"The label {name} has {count:,} values, so it is a column of the table objects but no "
        f"grouping: that takes at most {_MOST_GROUPS}."
        for name, count in counts[counts > _MOST_GROUPS].items()
    ]
    return pd.concat([built_in.rename(columns={"object_type": "type"}), kept], axis=1), notes


def _samples(snapshot: Snapshot) -> list[tuple[dict[str, Any], int, bool]]:
    """Each kind and horizon, its size, and whether no reference serves its series more."""
    measured = measured_tallies(snapshot)
    sizes = measured[measured["measured"] > 0].groupby(SAMPLE)["measured"].sum()
    main = set(sizes.groupby(SAMPLE[:3]).sum().groupby(SAMPLE[:2]).idxmax())
    samples = sizes.reset_index().sort_values("horizon_h", kind="stable").itertuples(index=False)
    return [
        (dict(zip(SAMPLE, keys, strict=True)), size, tuple(keys[:3]) in main)
        for *keys, size in samples
    ]


def _by_object(errors: pd.DataFrame, horizon_h: float) -> pd.DataFrame:
    at = f"{horizon_h:g}h".replace(".", "_")
    ok_m = errors.groupby("object_id")["error_m"]
    all_m = errors["error_m"].fillna(errors["manoeuvre_error_m"]).groupby(errors["object_id"])
    return pd.DataFrame(
        {
            f"error_p50_{at}_m": ok_m.median(),
            f"error_p95_{at}_m": ok_m.quantile(0.95),
            f"with_manoeuvres_p50_{at}_m": all_m.median(),
        }
    )
