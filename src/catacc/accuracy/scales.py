"""The factor on the sigmas that would make covariances realistic, by age and direction."""

from typing import Any

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray
from catacc.columns import AGE_REALISM_COLUMNS, AGE_REALISM_KEYS, DIRECTIONS, conform

FEWEST_TO_JUDGE = 20
"""The scale of so many independent errors is known to about 17 %."""
_DEGREES = {**dict.fromkeys(DIRECTIONS, 1), "all": 3}
_UNCLIPPED = 0.98
"""The share of honest errors that count in full. Larger ones count as the largest of those."""
_ITERATIONS, _LEAST_SCALE = 50, 1e-9


def realism_by_age(normalised: pd.DataFrame) -> pd.DataFrame:
    """The table ``realism_by_age``, from rows of NORMALISED_COLUMNS."""
    rows = []
    for keys, own in normalised.groupby(AGE_REALISM_KEYS, observed=True):
        quiet = own[~own["across_manoeuvre"]]
        about = dict(zip(AGE_REALISM_KEYS, keys, strict=True))
        about |= {"vectors": len(quiet), "objects": quiet["object_id"].nunique()}
        about |= {"manoeuvre_vectors": len(own) - len(quiet)}
        for direction in _DEGREES:
            without = _figures(quiet, direction)
            whole = _figures(own, direction) if len(own) > len(quiet) else without
            whole = {f"with_manoeuvres_{name}": value for name, value in whole.items()}
            rows.append({**about, "direction": direction, **without, **whole})
    table = conform(pd.DataFrame(rows), AGE_REALISM_COLUMNS)
    return table.sort_values(AGE_REALISM_KEYS, kind="stable", ignore_index=True)


def worst_scale(normalised: pd.DataFrame) -> dict[str, Any]:
    """Of the ages that have enough errors, and all directions, the scale farthest from 1."""
    found = [
        {
            "scale": (figures := _figures(own, direction))["scale"],
            "scale_age_h": age_h,
            "scale_direction": direction,
            "vectors": len(own),
            "manoeuvre_vectors": own["across_manoeuvre"].sum(),
            "share_within": figures["inside_95"],
        }
        for age_h, own in normalised.groupby("horizon_h")
        if len(own) >= FEWEST_TO_JUDGE
        for direction in _DEGREES
    ]
    return found[int(np.argmax(abs(np.log([one["scale"] for one in found]))))]


def _figures(normalised: pd.DataFrame, direction: str) -> dict[str, float]:
    from scipy.special import chdtri

    if normalised.empty:
        return {}
    squares, degrees = np.sort(normalised[direction].to_numpy(np.float64)), _DEGREES[direction]
    inside = np.mean(squares <= chdtri(degrees, 0.05))
    return {"scale": huber_scale(squares, degrees), "inside_95": float(inside)}


def huber_scale(squares: FloatArray, degrees: int) -> float:
    """The factor s for which ``squares`` / s^2 has the clipped mean of chi-square.

    This is Huber's Proposal 2. It is nearly as precise as the RMS, and a few wild errors do not
    decide it.
    """
    from scipy.special import chdtr, chdtri

    clip = chdtri(degrees, 1 - _UNCLIPPED)
    clipped_mean = degrees * chdtr(degrees + 2, clip) + (1 - _UNCLIPPED) * clip
    variance = np.median(squares) / chdtri(degrees, 0.5)
    for _ in range(_ITERATIONS):
        variance = np.minimum(squares, clip * variance).mean() / clipped_mean
    return max(float(np.sqrt(variance)), _LEAST_SCALE)
