"""From mean elements, whichever format gave them, to vectors with a GCRF state."""

import numpy as np
import pandas as pd

from catacc.arrays import utc_times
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
    for column, (low, high) in _LIMITS.items():
        values = found.rows[column]
        wrong = ~values.between(low, high)
        reasons = [f"{column} is {value:g}, outside {low} to {high}." for value in values[wrong]]
        found = found.without(wrong, pd.Series(reasons, index=values.index[wrong]))
    rows = found.rows.assign(theory="sgp4")
    rows[STATE] = ElementSets(rows).states(np.arange(len(rows)), utc_times(rows["epoch"]))
    return Found(rows, found.rejections).without(
        rows["x_m"].isna(), "SGP4 finds no orbit at this epoch: the object is below the ground."
    )
