"""Checking the requirements against the stored errors."""

from collections.abc import Mapping, Sequence

import pandas as pd

from catacc.accuracy.requirements import Requirement, check_realism, check_requirement, is_named
from catacc.accuracy.scales import FEWEST_TO_JUDGE
from catacc.classes.groups import OTHER, UNKNOWN
from catacc.columns import HISTORY_KEYS, OBJECT_COLUMNS
from catacc.warehouse.ages import normalised_errors
from catacc.warehouse.groups import errors_by_kind
from catacc.warehouse.snapshot import Snapshot

_MOST_NAMED = 12


def check_requirements(
    snapshot: Snapshot, requirements: Sequence[Requirement], objects: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """Rows for the table ``requirements``, and a warning for each that names what is not there."""
    labels = [name for name in objects.columns if name not in OBJECT_COLUMNS]
    objects = objects.fillna({"owner": UNKNOWN, "size": UNKNOWN, **dict.fromkeys(labels, OTHER)})
    checks, notes = [], []
    for one in requirements:
        of_objects, series = one.object_selection, {"series": one.series} if one.series else {}
        if absent := _absent(series | of_objects, objects, labels):
            notes.append(f'The requirement "{one.label}" is not checked: {absent}.')
            checks += check_requirement(one, [])
            continue
        chosen = objects
        for name, value in of_objects.items():
            chosen = chosen[is_named(chosen[name], value)]
        if one.scale_within:
            checks += check_realism(one, _normalised(snapshot, one, chosen))
            if checks[-1]["status"] == "no_data":
                notes.append(
                    f'The requirement "{one.label}" is not checked: fewer than {FEWEST_TO_JUDGE} '
                    f"errors of this class at {one.horizon_h:g} h have a covariance."
                )
            continue
        of_rows = {**one.vector_selection, "horizon_h": one.horizon_h}
        kinds = errors_by_kind(snapshot, of_rows, one.last_days, chosen if of_objects else None)
        checks += check_requirement(one, kinds)
    return pd.DataFrame(checks), notes


def _normalised(
    snapshot: Snapshot, requirement: Requirement, objects: pd.DataFrame
) -> pd.DataFrame:
    """The normalised errors that the requirement selects, of these objects."""
    rows = normalised_errors(snapshot)
    histories = pd.MultiIndex.from_frame(rows[HISTORY_KEYS])
    rows = rows[histories.isin(pd.MultiIndex.from_frame(objects[HISTORY_KEYS]))]
    for name, value in requirement.vector_selection.items():
        rows = rows[rows[name] == value]
    if requirement.last_days and len(rows):
        newest = snapshot.query("SELECT max(epoch) AS epoch FROM errors")["epoch"].iloc[0]
        rows = rows[rows["epoch"] >= newest - pd.Timedelta(days=requirement.last_days)]
    return rows


def _absent(selection: Mapping[str, str], objects: pd.DataFrame, labels: Sequence[str]) -> str:
    """In words, the first label or value that no object has; empty if there is none."""
    for name, value in selection.items():
        if name not in objects:
            known = f"The labels are {_listed(labels)}" if labels else "Give labels with --objects"
            return f"no object has the label {name}. {known}"
        if not is_named(objects[name], value).any():
            values = objects[name].value_counts().index.tolist()
            return f'no object has the {name} "{value}". Its values are {_listed(values)}'
    return ""


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(f'"{name}"' for name in names[:_MOST_NAMED]) + more or "none"
