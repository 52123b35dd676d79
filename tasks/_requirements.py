"""Checking the catalog against its keeper's requirements."""

from collections.abc import Sequence

import pandas as pd

from catacc.accuracy.requirements import Requirement
from catacc.columns import conform
from catacc.warehouse.schemas import COLUMNS
from catacc.warehouse.snapshot import Snapshot

_KIND = "series, theory, reference"


def check_requirements(snapshot: Snapshot, requirements: Sequence[Requirement]) -> pd.DataFrame:
    """A row for each requirement and each kind of data that it covers, or one that says no data."""
    checks = [pd.DataFrame(), *(_check(snapshot, requirement) for requirement in requirements)]
    return conform(pd.concat(checks).assign(run=0), COLUMNS["requirements"])


def _check(snapshot: Snapshot, requirement: Requirement) -> pd.DataFrame:
    keys = {**requirement.selection, "horizon_h": requirement.horizon_h, "status": "ok"}
    conditions: dict[str, object] = {f"{name} = ?": value for name, value in keys.items()}
    if requirement.last_days:
        recent = "epoch >= (SELECT max(epoch) FROM errors) - to_seconds(?)"
        conditions[recent] = requirement.last_days * 86400
    found = snapshot.query(
        f"SELECT {_KIND}, count(*) AS vectors, quantile_cont(error_m, ?) AS error_m, "
        "avg((error_m <= ?)::DOUBLE) AS share_within "
        f"FROM errors WHERE {' AND '.join(conditions)} GROUP BY {_KIND} ORDER BY {_KIND}",
        *(requirement.percentile / 100, requirement.limit_m, *conditions.values()),
    )
    found["status"] = (found["error_m"] <= requirement.limit_m).map({True: "met", False: "missed"})
    if found.empty:
        found = pd.DataFrame([{"vectors": 0, "status": "no_data"}])
    stated = requirement.model_dump(exclude={"series"})
    return found.assign(requirement=requirement.label, **stated)
