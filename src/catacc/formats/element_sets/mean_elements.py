"""From mean elements, whichever format gave them, to vectors with a GCRF state."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, utc_times
from catacc.columns import STATE
from catacc.exceptions import DataWarning
from catacc.formats.io.found import Found
from catacc.orbits import DataSettings, ElementSets
from catacc.orbits.propagation.sgp4 import fault_at_epoch

_LIMITS = {
    "mean_motion_rev_day": (0.001, 20),
    "eccentricity": (0, 0.9999999),
    "inclination_deg": (0, 180),
    "ascending_node_deg": (-360, 360),
    "perigee_argument_deg": (-360, 360),
    "mean_anomaly_deg": (-360, 360),
}
_RUN_AS_SGP4 = {
    1: "means SGP, the older theory",
    2: "means Brouwer's mean motion to the Space Force, and to others plain or near-Earth SGP4",
    3: "means PPT3 with Brouwer's mean motion to the Space Force, and to others plain SGP4",
}
_OTHER_THEORIES = {4: " (SGP4-XP, or in old sets SGP8)", 5: " (SDP8)", 6: " (osculating elements)"}


def as_vectors(found: Found, data: DataSettings | None, path: Path) -> Found:
    """Add each set's state at epoch, and reject the sets that describe no orbit."""
    if found.rows.empty:
        return found
    for column in _LIMITS:
        found = found.without_rows(out_of_range(found.rows[column]))
    if "ephemeris_type" in found.rows:
        # Type 0 is left empty, so that a set is one record whether or not its format gives a type.
        types = found.rows["ephemeris_type"].astype(np.float64)
        found = Found(found.rows.assign(ephemeris_type=types.mask(types == 0)), found.rejections)
        found = found.without_rows(other_theories(types))
        _warn_of_doubtful_types(found.rows, data, path)
    rows = found.rows.assign(theory="sgp4")
    sets = ElementSets(rows, data)
    rows[STATE] = sets.states(np.arange(len(rows)), utc_times(rows["epoch"]))
    lost = np.flatnonzero(rows["x_m"].isna()).tolist()
    reasons = [f"SGP4 finds no orbit at this epoch: {fault_at_epoch(sets, row)}." for row in lost]
    return Found(rows, found.rejections).without_rows(pd.Series(reasons, rows.index[lost], "str"))


def other_theories(types: pd.Series) -> pd.Series:
    """Why sets of these ephemeris types cannot be run, for those that cannot, by their index."""
    wrong = types[types.notna() & ~types.isin([0, *_RUN_AS_SGP4])]
    reasons = [
        f"ephemeris type {kind:g}{_OTHER_THEORIES.get(kind, '')} is not SGP4, and only SGP4 is run."
        for kind in wrong
    ]
    return pd.Series(reasons, index=wrong.index, dtype="str")


def _warn_of_doubtful_types(sets: pd.DataFrame, data: DataSettings | None, path: Path) -> None:
    for kind, meaning in _RUN_AS_SGP4.items():
        lines = sets.loc[sets["ephemeris_type"] == kind, "line"]
        setting = f"ephemeris_type_{kind}"
        if lines.empty or getattr(data, setting, None):
            continue
        note = (
            f"{path}, line {lines.iloc[0]}: ephemeris type {kind} {meaning}. Sets of this type "
            f"({len(lines):,}) are run as plain SGP4, which may be far off."
        )
        if setting in DataSettings.model_fields:
            note += (
                f' Say which is meant: {setting} = "brouwer", "sgp4" or "near_earth" under [data].'
            )
        warnings.warn(note, DataWarning, stacklevel=2)


def out_of_range(element: pd.Series) -> pd.Series:
    """Why values cannot be the element that the column is named for, by their index."""
    low, high = _LIMITS[str(element.name)]
    wrong = element[~element.between(low, high)]
    reasons = [f"{element.name} is {value:g}, outside {low} to {high}." for value in wrong]
    return pd.Series(reasons, index=wrong.index, dtype="str")


def states_at_epoch(sets: pd.DataFrame, data: DataSettings | None) -> FloatArray:
    return ElementSets(sets, data).states(np.arange(len(sets)), utc_times(sets["epoch"]))
