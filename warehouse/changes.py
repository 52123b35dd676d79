"""Each object's recent errors against its earlier ones."""

from datetime import datetime, timedelta

import pandas as pd

from catacc.warehouse.schemas import TALLIES
from catacc.warehouse.snapshot import Snapshot

_USUAL_HORIZON_H = 24
_LEAST_M = 0.001
# A storm moves objects to higher EDR groups, so each is counted in its class of before.
_CHANGES = f"""
    WITH measured AS (
        SELECT series, theory, if(fallback, 'refit', reference) AS reference, horizon_h, object_id,
            regime, edr_group, epoch, epoch > ? AS recent, ln(greatest(error_m, {_LEAST_M})) AS size
        FROM errors WHERE status = 'ok' AND series = ? AND horizon_h = ?
            AND (epoch > ? AND epoch <= ? OR epoch > ? AND epoch <= ?)
    )
    SELECT series, theory, reference, horizon_h, object_id,
        arg_max(regime, epoch) FILTER (NOT recent) AS regime,
        arg_max(edr_group, epoch) FILTER (NOT recent) AS edr_group,
        avg(size) FILTER (recent) - avg(size) FILTER (NOT recent) AS log_ratio
    FROM measured GROUP BY ALL HAVING log_ratio IS NOT NULL
"""

Period = tuple[datetime, datetime]


def newest_errors(snapshot: Snapshot) -> list[tuple[str, float, datetime]]:
    """Each series, its measured horizon nearest to a day, and its last epoch with such an error."""
    newest = []
    for series, horizons in snapshot.read(TALLIES).query("status == 'ok'").groupby("series"):
        horizon_h = min(sorted(horizons["horizon_h"]), key=lambda h: abs(h - _USUAL_HORIZON_H))
        query = "SELECT max(epoch) FROM errors WHERE status = 'ok' AND series = ? AND horizon_h = ?"
        if pd.notna(epoch := snapshot.query(query, series, horizon_h).iloc[0].iloc[0]):
            newest.append((str(series), float(horizon_h), epoch.to_pydatetime()))
    return newest


def days_until(end: datetime, days: float) -> Period:
    return end - timedelta(days=days), end


def object_changes(
    snapshot: Snapshot, series: str, horizon_h: float, baseline: Period, recent: Period
) -> pd.DataFrame:
    """Each object's class, and the ``log_ratio`` of its geometric mean errors in two periods."""
    return snapshot.query(_CHANGES, recent[0], series, horizon_h, *baseline, *recent)
