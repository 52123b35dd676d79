"""Reading a fitted curve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catacc.arrays import FloatArray
from catacc.curves._forms import FORMS, Formula
from catacc.curves._guards import Guards, guarded_error_m
from catacc.exceptions import InputError

_NUMBERS = ["a", "b", "c", "d", *Guards._fields]


def evaluate_curve(row: "Mapping[Any, Any] | pd.Series[Any]", tracks: ArrayLike) -> FloatArray:
    """The error in metres that a row of the ``curves`` table gives at these densities.

    The guards are applied, so the result is never negative. It has the shape of ``tracks``, and
    is NaN where the density is.
    """
    missing = [name for name in ["form", "linear_term", *_NUMBERS] if name not in row]
    if missing:
        raise InputError(f"the curve has no {', '.join(missing)}. Pass a whole row of `curves`.")
    if row["form"] not in FORMS:
        raise InputError(f"the form {row['form']!r} is not one of {', '.join(FORMS)}.")
    densities = np.asarray(tracks, dtype=np.float64)
    if (densities < 0).any():
        raise InputError(f"tracks must be 0 or more, not {np.nanmin(densities):g}.")
    a, b, c, d, *guards = (np.nan if pd.isna(row[name]) else float(row[name]) for name in _NUMBERS)
    formula = Formula.from_letters(row["form"], bool(row["linear_term"]), a, b, c, d)
    return guarded_error_m(formula, Guards(*guards), densities)
