"""Whether one object's errors have grown by more than its class's on the same days."""

import numpy as np
import pandas as pd

from catacc.accuracy.outlook import LEAST_M
from catacc.accuracy.worsening import FALSE_ALARM_RATE, FEWEST_OBJECTS
from catacc.arrays import FloatArray, IntArray

AGE_H, RECENT_D = 24.0, 7
FEWEST_RECENT, FEWEST_EARLIER = 3, 7
_PRIOR_DEGREES = 10
"""The class's variance weighs as much as this many degrees of freedom of the object's own."""
_MAD_TO_SIGMA, _MAD_EFFICIENCY = 1.4826, 0.37
_POLISHES = 2


def worsened_objects(errors_m: FloatArray, last_days: IntArray, classes: IntArray) -> pd.DataFrame:
    """For each object: ``change_ratio``, ``change_p_value`` and ``worse``; null if untested.

    ``errors_m`` has a row for each object, and a column for each day back from its ``last_days``.
    The test is a moderated t of recent against earlier log errors, less the class's
    of the same day. Successive errors are correlated and storms hit objects unequally, so t is
    scaled by its spread over the objects: an empirical null. Benjamini and Hochberg's
    procedure allows for their number.
    """
    from scipy import stats

    objects, days_back = np.nonzero(np.isfinite(errors_m))
    logs = np.log(np.maximum(errors_m[objects, days_back], LEAST_M))
    rows = pd.DataFrame({"object": objects, "log": logs, "recent": days_back < RECENT_D})
    rows = rows.assign(peers=classes[objects], day=last_days[objects] - days_back)
    rows = rows[rows.groupby(["peers", "day"])["log"].transform("size") >= FEWEST_OBJECTS]
    tested = _changes(rows.assign(excess=rows["log"] - _day_effects(rows)), classes)

    t = tested["change"] / tested["standard_error"]
    t -= t.groupby(tested["peers"]).transform("median").clip(lower=0)
    # A small class may show a small spread by chance, so it has at least that of all objects.
    spreads = abs(t).groupby(tested["peers"]).transform("median").clip(lower=abs(t).median())
    t /= (_MAD_TO_SIGMA * spreads).clip(lower=1)
    degrees = 1 / (1 / tested["degrees"] + 1 / (_MAD_EFFICIENCY * max(len(t), 1)))
    p_values = pd.Series(stats.t.sf(t, degrees), t.index)
    significant = stats.false_discovery_control(p_values) < FALSE_ALARM_RATE
    found = {
        "change_ratio": np.exp(tested["change"]),
        "change_p_value": p_values,
        "worse": (significant & (tested["own_change"] > 0)).astype("boolean"),
    }
    return pd.DataFrame(found).reindex(range(len(errors_m)))


def _day_effects(rows: pd.DataFrame) -> pd.Series:
    """What a class shares on each day, by Tukey's median polish of objects and days."""
    effects = pd.Series(0.0, rows.index)
    for _ in range(_POLISHES):
        levels = (rows["log"] - effects).groupby(rows["object"]).transform("median")
        effects = (rows["log"] - levels).groupby([rows["peers"], rows["day"]]).transform("median")
    return effects


def _changes(rows: pd.DataFrame, classes: IntArray) -> pd.DataFrame:
    """Of each object with enough errors, with the standard error of independent days."""
    recent, earlier = (
        part.groupby("object").agg(
            n=("log", "size"), log=("log", "mean"), mean=("excess", "mean"), var=("excess", "var")
        )
        for part in (rows[rows["recent"]], rows[~rows["recent"]])
    )
    recent, earlier = recent[recent["n"] >= FEWEST_RECENT].align(
        earlier[earlier["n"] >= FEWEST_EARLIER], join="inner", axis=0
    )
    peers = pd.Series(classes[recent.index], recent.index)
    degrees = recent["n"] + earlier["n"] - 2
    squares = (recent["n"] - 1) * recent["var"] + (earlier["n"] - 1) * earlier["var"]
    usual = (squares / degrees).groupby(peers).transform("median")
    variance = (squares + _PRIOR_DEGREES * usual) / (degrees + _PRIOR_DEGREES)
    changes = {
        "peers": peers,
        "change": recent["mean"] - earlier["mean"],
        "own_change": recent["log"] - earlier["log"],
        "standard_error": np.sqrt(variance * (1 / recent["n"] + 1 / earlier["n"])),
        "degrees": degrees + _PRIOR_DEGREES,
    }
    return pd.DataFrame(changes)[variance > 0]
