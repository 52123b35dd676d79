"""Each object's outlook: the errors to expect, its manoeuvres, and whether it has got worse."""

import numpy as np
import pandas as pd

from catacc.accuracy.object_worsening import AGE_H, worsened_objects
from catacc.accuracy.outlook import class_numbers, outlook
from catacc.columns import EXPECTED_COLUMNS, GROWTH_AGES_H, HISTORY_KEYS, OBJECT_COLUMNS, conform
from catacc.warehouse.recent_errors import RecentErrors, recent_errors
from catacc.warehouse.snapshot import Snapshot


def store_outlooks(snapshot: Snapshot, objects: pd.DataFrame) -> pd.DataFrame:
    """Write ``object_growth``. Returns ``objects`` with the columns of the outlook filled.

    They stay null for imported errors, and for vectors that were last assessed in format 1.
    """
    is_assessed = objects["newest_epoch"].notna() & bool(snapshot.files("manoeuvres"))
    found = _outlooks(snapshot, objects[is_assessed].reset_index(drop=True))
    found = conform(found, {name: kind for name, kind in OBJECT_COLUMNS.items() if name in found})
    found = found.set_axis(objects.index[is_assessed])
    return objects.assign(**{name: found[name] for name in found.columns})


def _outlooks(snapshot: Snapshot, objects: pd.DataFrame) -> pd.DataFrame:
    recent, classes = recent_errors(snapshot, objects), class_numbers(objects)
    found = pd.concat([_manoeuvres(snapshot, objects), _worse(recent, objects)], axis=1)
    growth = []
    for age_h, errors_m in zip(GROWTH_AGES_H, recent.errors_m, strict=True):
        at_age = outlook(errors_m, classes)
        found[EXPECTED_COLUMNS[50, age_h]] = at_age.expected_p50_m
        found[EXPECTED_COLUMNS[95, age_h]] = at_age.expected_p95_m
        rows = objects[HISTORY_KEYS].assign(horizon_h=age_h, **at_age._asdict())
        growth.append(rows.dropna(subset="class_p50_m"))
    snapshot.write("object_growth", pd.concat(growth).sort_index(kind="stable"))
    return found


def _worse(recent: RecentErrors, objects: pd.DataFrame) -> pd.DataFrame:
    age = GROWTH_AGES_H.index(AGE_H)
    errors_m = np.where(recent.across_manoeuvre[age], np.nan, recent.errors_m[age])
    return worsened_objects(errors_m, recent.last_days, class_numbers(objects))


def _manoeuvres(snapshot: Snapshot, objects: pd.DataFrame) -> pd.DataFrame:
    each = snapshot.read("manoeuvres").groupby(HISTORY_KEYS)["latest"]
    found = objects[HISTORY_KEYS].join(each.agg(["size", "max"]), on=HISTORY_KEYS)
    return pd.DataFrame({"manoeuvres": found["size"].fillna(0), "last_manoeuvre": found["max"]})
