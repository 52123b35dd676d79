"""Saying in the table ``unfitted`` how much more history each dataset needs for a curve."""

from typing import Any

import numpy as np
import pandas as pd

from catacc.classes.edr import longest_span_d
from catacc.classes.regime import mean_shape
from catacc.classes.settings import ClassSettings
from catacc.columns import CLASS_KEYS
from catacc.curves.shortfall import History, history_needed
from catacc.settings import Settings
from catacc.warehouse.commit import Draft
from catacc.warehouse.snapshot import Snapshot

_KEYS = ["series", "theory", "density_source", *CLASS_KEYS]
_OBJECTS_BY_CLASS = f"""
    WITH histories AS (
        SELECT series, theory, object_id, count(*) - 1 AS updates,
            (epoch(max(epoch)) - epoch(min(epoch))) / 86400 AS length_d
        FROM vectors GROUP BY ALL
    )
    SELECT {", ".join(_KEYS)}, object_id, edr_bin, length_d,
        updates / nullif(length_d, 0) AS vectors_a_day,
        max(mean_motion_rev_day) AS mean_motion_rev_day, max(eccentricity) AS eccentricity,
        max(inclination_deg) AS inclination_deg
    FROM vectors JOIN histories USING (series, theory, object_id) GROUP BY ALL
"""


def explain_unfitted(draft: Draft, settings: Settings) -> None:
    """Add the column ``needs``."""
    unfitted = draft.snapshot.read("unfitted")
    histories = _histories(draft.snapshot, settings.classes) if len(unfitted) else {}
    needs = [
        history_needed(row, histories.get(tuple(row[key] for key in _KEYS)), settings.curves)
        for row in unfitted.to_dict("records")
    ]
    draft.snapshot.write("unfitted", unfitted.assign(needs=pd.Series(needs, dtype="str")))


def _histories(snapshot: Snapshot, settings: ClassSettings) -> dict[Any, History]:
    if not snapshot.count("vectors"):
        return {}
    objects = snapshot.query(_OBJECTS_BY_CLASS).dropna(subset="vectors_a_day")
    span_d = longest_span_d(objects["edr_bin"].to_numpy(), mean_shape(objects), settings)
    objects["wait_d"] = np.where(objects["density_source"] == "updates", span_d, 0.0)
    medians = objects.groupby(_KEYS)[list(History._fields)].median()
    return {keys: History(*values) for keys, *values in medians.itertuples()}
