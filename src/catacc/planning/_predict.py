"""The error to expect of a class of objects at a tracking density, and the reverse."""

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray
from catacc.planning._queries import Curve, Queries, Source, answer

_SCAN_STEPS = 2000


def predict(source: Source, queries: Queries) -> pd.DataFrame:
    """Read the curves of a Warehouse, or of ``fit_curves``' result, at some densities.

    ``queries`` has ``tracks`` and enough dataset keys to tell each curve from the others; as a
    mapping, its values may be single or lists. The answer has a row for each query: its keys,
    ``tracks``, ``error_m``, the band ``low_m`` to ``high_m``, ``quality``, ``extrapolated`` and
    ``calibration_ratio``. A query with no curve raises InputError, which lists those there are.
    A curve describes a population of objects, not any one of them.
    """
    return answer(source, queries, "tracks", ["error_m", "low_m", "high_m"], Curve.errors_m)


def require(source: Source, queries: Queries) -> pd.DataFrame:
    """The least density at which each curve comes down to ``error_m``; otherwise as ``predict``.

    The answer has ``tracks``, and ``tracks_low`` and ``tracks_high`` from the band. Each is null
    where no amount is enough. Then ``attainable`` is false, and ``best_m`` is the curve's lowest.
    """
    columns = ["tracks", "tracks_low", "tracks_high", "best_m"]
    answers = answer(source, queries, "error_m", columns, _tracks_needed)
    answers.insert(list(answers).index("best_m"), "attainable", answers["tracks"].notna())
    return answers


def _tracks_needed(curve: Curve, wanted_m: FloatArray) -> tuple[FloatArray, ...]:
    """Below its first guard a curve says nothing more, so no answer is lower than that."""
    least, most = curve.row["flat_below_tracks"], curve.row["tracks_max"]
    scan = np.geomspace(max(least, most * 1e-6), max(least, most), _SCAN_STEPS)
    scan = np.union1d(scan, [least, max(least, curve.row["flat_above_tracks"])])
    lines_m = curve.errors_m(scan)
    needed = (_first_down_to(scan, line_m, wanted_m) for line_m in lines_m)
    return (*needed, np.full(len(wanted_m), lines_m[0].min()))


def _first_down_to(tracks: FloatArray, error_m: FloatArray, wanted_m: FloatArray) -> FloatArray:
    """A curve need not fall all the way, so it is searched by its lowest value so far."""
    reached = np.searchsorted(-np.minimum.accumulate(error_m), -wanted_m)
    after = reached.clip(1, len(tracks) - 1)
    fall_m, left_m = error_m[after - 1] - error_m[after], error_m[after - 1] - wanted_m
    share = np.divide(left_m, fall_m, out=np.zeros_like(left_m), where=(fall_m > 0) & (reached > 0))
    found = tracks[after - 1] + share * (tracks[after] - tracks[after - 1])
    return np.where(reached < len(tracks), found, np.nan)
