"""From mean elements, whichever format gave them, to vectors with a GCRF state."""

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, utc_times
from catacc.columns import STATE
from catacc.formats.io.found import Found
from catacc.orbits import ElementSets

_LIMITS = {
    "mean_motion_rev_day": (0.001, 20),
    "eccentricity": (0, 0.9999999),
    "inclination_deg": (0, 180),
    "ascending_node_deg": (-360, 360),
    "perigee_argument_deg": (-360, 360),
    "mean_anomaly_deg": (-360, 360),
}


def as_vectors(found: Found) -> Found:
    """Add each set's state at epoch, and reject the sets that describe no orbit."""
    if found.rows.empty:
        return found
    for column in _LIMITS:
        found = found.without_rows(out_of_range(found.rows[column]))
    rows = found.rows.assign(theory="sgp4")
    rows[STATE] = states_at_epoch(rows)
    return Found(rows, found.rejections).without(
        rows["x_m"].isna(), "SGP4 finds no orbit at this epoch: the object is below the ground."
    )


def out_of_range(element: pd.Series) -> pd.Series:
    """Why values cannot be the element that the column is named for, by their index."""
    low, high = _LIMITS[str(element.name)]
    wrong = element[~element.between(low, high)]
    reasons = [f"{element.name} is {value:g}, outside {low} to {high}." for value in wrong]
    return pd.Series(reasons, index=wrong.index, dtype="str")


def states_at_epoch(sets: pd.DataFrame) -> FloatArray:
    return ElementSets(sets).states(np.arange(len(sets)), utc_times(sets["epoch"]))
