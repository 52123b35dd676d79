"""Whether a class's errors have grown, judged object by object against their own past."""

import numpy as np
import pandas as pd

from catacc.orbits.earth.space_weather import SpaceWeather

CLASS = ["series", "theory", "reference", "regime", "edr_group", "horizon_h"]
FEWEST_OBJECTS = 10
FALSE_ALARM_RATE = 0.01
"""At most, for one run and all of its classes together."""
STORM_AP = 50
"""The daily Ap from which NOAA calls a geomagnetic storm major."""
_DAY = np.timedelta64(1, "D")
_HEATED_D = 1
"""How long the thermosphere stays dense after a storm."""


def worsened_classes(changes: pd.DataFrame, tolerated_ratio: float) -> pd.DataFrame:
    """For each CLASS with enough objects: ``objects``, their median ``ratio``, and ``worse``.

    ``changes`` has a row for each object, with the ``log_ratio`` of its recent errors to its
    earlier ones. The test is Wilcoxon's signed ranks: a permutation test that resamples the signs
    of whole objects, as the errors of one object are not independent. It cannot average out a bad
    day that all objects share, so the null hypothesis is a rise by ``tolerated_ratio``, not by
    nothing. Bonferroni's correction allows for the number of classes.
    """
    from scipy.stats import wilcoxon

    rows = []
    for keys, log_ratios in changes.groupby(CLASS)["log_ratio"]:
        if len(log_ratios) >= FEWEST_OBJECTS:
            excess = log_ratios.to_numpy() - np.log(tolerated_ratio)
            p_value = wilcoxon(excess, alternative="greater").pvalue if excess.any() else 1.0
            rows.append((*keys, len(log_ratios), np.exp(log_ratios.median()), p_value))
    classes = pd.DataFrame(rows, columns=[*CLASS, "objects", "ratio", "p_value"])
    significant = classes["p_value"] * len(classes) < FALSE_ALARM_RATE
    return classes.assign(worse=significant & (classes["ratio"] > tolerated_ratio))


def storm_note(weather: SpaceWeather, start: np.datetime64, end: np.datetime64) -> str:
    """What the space weather says of a rise in the errors of drag between two times."""
    days = np.arange(
        start.astype("datetime64[D]") - _HEATED_D * _DAY,
        end.astype("datetime64[D]") + _DAY,
        dtype="datetime64[D]",
    )
    observed = days[days < (weather.forecast_start or weather.daily_end)]
    ap = np.array([day.ap for day in weather.on(observed)])
    if len(ap) and ap.max() >= STORM_AP:
        peak = f"Ap was {ap.max():.0f} on {observed[ap.argmax()]}"
        return f"A geomagnetic storm is the likely cause: {peak}."
    if len(observed) < len(days):
        return "A storm cannot be ruled out: the space weather of these days is not observed."
    return f"There was no major storm: Ap reached {ap.max():.0f}."
