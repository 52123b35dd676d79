"""How fast the errors of an object's class have lately grown, from the element sets alone.

Reference orbits and behaviours look ahead, so those of other objects would bring in later data.
The distance between two sets is known as soon as the second one is.
"""

import numpy as np
import pandas as pd

from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.timeline import DAY
from catacc.arrays import FloatArray, IntArray, utc_times
from catacc.classes.edr import edr_bins, edr_from_mean_motion, edr_groups
from catacc.classes.regime import mean_shape, regimes
from catacc.columns import HISTORY_KEYS
from catacc.forecasting.covariance_sizes import CURVE, drag_m_d2, prior_m
from catacc.orbits import ElementSets
from catacc.orbits.propagation.sgp4 import decay_rates

_WINDOW_D, _SHORTEST_D, _LONGEST_D = 10, 2, 5
_RISE_M_D = 15.0
_RISES = {"LEO passive": (0, 0), "LEO manoeuvring": (1, 2), "LEO thrusting": (2, _WINDOW_D)}
"""On how many days of the window the orbit of a like object rose."""
_QUANTILE = 0.9
_PRIOR_OBJECTS = 10
"""The defaults count as so many objects of the class."""
_WIDEST = 5.0


def set_pairs(
    sets: pd.DataFrame, objects: pd.DataFrame, settings: EvaluationSettings
) -> pd.DataFrame:
    """The distance of each day's first set from the prediction of one a few days older."""
    sets = sets.sort_values([*HISTORY_KEYS, "epoch"]).assign(day=lambda s: _days(s["epoch"]))
    oldest = pd.Series(_days(objects["epoch"])).groupby(objects["series"].to_numpy()).min()
    sets = sets[sets["day"] >= sets["series"].map(oldest) - _WINDOW_D - _LONGEST_D]
    sets = sets.drop_duplicates([*HISTORY_KEYS, "day"], ignore_index=True)
    history = sets.groupby(HISTORY_KEYS).ngroup().to_numpy()
    stamps = history * 10**6 + sets["day"].to_numpy()
    first = np.searchsorted(stamps, stamps - _SHORTEST_D, side="right") - 1
    second = np.flatnonzero((first >= 0) & (stamps - stamps[first] <= _LONGEST_D))
    first = first[second]

    orbits, shape, epochs = (
        ElementSets(sets, settings.data),
        mean_shape(sets),
        utc_times(sets["epoch"]),
    )
    apart_m = orbits.states(first, epochs[second]) - orbits.states(second, epochs[second])
    regime = regimes(shape, settings.classes)[first]
    edr_w_kg = edr_from_mean_motion(shape.motion_rad_s[first], decay_rates(orbits, first))
    rise_m = shape.axis_m[second] - shape.axis_m[second - 1]
    pairs = sets.loc[second, ["series", "day"]].assign(
        history=history[second],
        regime=regime,
        edr_group=edr_groups(edr_bins(edr_w_kg, regime, settings.classes)),
        axis_m=shape.axis_m[first],
        drag_m_d2=drag_m_d2(edr_w_kg, shape.axis_m[first]),
        rose=rise_m > _RISE_M_D * (stamps[second] - stamps[second - 1]),
        age_d=(epochs[second] - epochs[first]) / DAY,
        distance_m=np.linalg.norm(apart_m[:, :3], axis=1),
    )
    return pairs.dropna()


def class_growth(priors: pd.DataFrame, pairs: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
    """For each object, its class's distances over the default sigma, and the weight they deserve.

    The class is the objects of its series, regime and EDR group that behave like it, in the days
    before that of its epoch.
    """
    ratios, weights = np.ones(len(priors)), np.zeros(len(priors))
    recent = pairs.groupby(["series", "regime"]).indices
    dated = priors.assign(day=_days(priors["epoch"])).reset_index(drop=True)
    for (series, regime, _), of_day in dated.groupby(["series", "regime", "day"]):
        pool = pairs.iloc[recent.get((series, regime), [])]
        pool = pool[(of_day["day"].iloc[0] - pool["day"]).between(1, _WINDOW_D)]
        if pool.empty:
            continue
        rises = pool.groupby("history")["rose"].transform("sum")
        for (group, kind), alike in of_day.groupby(["edr_group", "kind"]):
            behaves = rises.between(*_RISES.get(str(kind), (0, _WINDOW_D)))
            if len(own := pool[behaves & (pool["edr_group"] == group)]):
                curves = own.assign(**{name: alike[name].iloc[0] for name in CURVE})
                expected_m = prior_m(curves, np.arange(len(own)), own["age_d"].to_numpy())[:, 1]
                count = own["history"].nunique()
                ratios[alike.index] = np.quantile(own["distance_m"] / expected_m, _QUANTILE)
                weights[alike.index] = count / (count + _PRIOR_OBJECTS)
    return ratios, weights


def with_class(priors: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """The priors, with in-track growth scaled by how the class compares with the usual one."""
    ratios, weights = class_growth(priors, pairs)
    factor = (ratios / priors["class_ratio"]).clip(1 / _WIDEST, _WIDEST) ** weights
    growth = ["intrack_m_d", "intrack_m_d2", "drag_share"]
    return priors.assign(**{name: priors[name] * factor for name in growth})


def _days(epochs: pd.Series) -> IntArray:
    return utc_times(epochs).astype("M8[D]").astype(np.int64)
