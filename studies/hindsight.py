"""How far hindsight of the space weather moves a prediction, and the skill of forecast rules.

Run from the repository: python -m studies.hindsight
"""

import argparse
from importlib.resources import files

import numpy as np
import pandas as pd
import pymsis

from catacc.accuracy.predictions import NumericalOrbits
from catacc.settings import Settings
from experiments.catalogs import random_states

HEIGHT_KM, BALLISTIC_M2_KG = 450, 0.02
PERIODS = {
    "2019, solar minimum": ("2019-01-01", "2020-01-01", 7),
    "2024, solar maximum": ("2024-01-01", "2025-01-01", 7),
    "8 to 10 May 2024, before the storm": ("2024-05-08", "2024-05-11", 1),
}
AHEAD_D = np.arange(3)


def moved_km(first, end, every_d):
    """The distance after 72 h between predictions with the known and the observed weather."""
    epochs = np.arange(first, end, every_d, dtype="M8[D]") + np.timedelta64(12 * 3600 * 10**6, "us")
    count = len(epochs)
    states, ballistic = (
        random_states(HEIGHT_KM, HEIGHT_KM, 52, count),
        np.full(count, BALLISTIC_M2_KG),
    )
    observed = NumericalOrbits(states, epochs, ballistic, np.zeros(count), Settings())
    asked = np.arange(count), epochs + np.timedelta64(72, "h")
    apart_m = observed.for_prediction().states(*asked) - observed.states(*asked)
    return pd.Series(np.linalg.norm(apart_m[:, :3], axis=1) / 1e3).agg(["median", "max"])


def skill():
    """Each rule's error in drag's 72 h displacement, in %, on every fifth day of 1996 to 2025."""
    path = files("ssapy_data") / "data/environment/space_weather/SW-All.csv"
    table = pd.read_csv(path, index_col="DATE").loc["1995-10-01":"2025-12-31"]
    mean, ap = table["F10.7_OBS_CENTER81"], table["AP_AVG"]
    flux = table["F10.7_OBS"].where(table["F10.7_OBS"] <= 400, mean)
    last = np.arange(91, len(table) - 4, 5)[:, np.newaxis]
    days = last + 1 + AHEAD_D
    dates = np.array(list(table.index), dtype="M8[D]")[days].ravel()

    def displacement(*indices):
        daily, slow, storm = (np.broadcast_to(one, days.shape).ravel() for one in indices)
        places = (np.outer(one, np.ones(days.size)) for one in [(30, 25, 450), (210, -40, 450)])
        aps = np.outer(storm, np.ones(7))
        density = sum(pymsis.calculate(dates, *at, daily, slow, aps, version=0) for at in places)
        return density[:, 0].reshape(days.shape) @ (2.5 - AHEAD_D)

    def known(series):
        return series.to_numpy()[last]

    def relaxed(series, usual, left):
        return known(usual) + known(series - usual) * left

    halved, trailing = 0.5 ** (AHEAD_D + 1), flux.rolling(81).mean()
    held, storms = (known(flux), known(mean)), relaxed(ap, ap.rolling(27).median(), halved)
    rules = {
        "catacc's": (*held, storms),
        "Ap persists": (*held, known(ap)),
        "Ap relaxes to its mean": (*held, relaxed(ap, ap.rolling(27).mean(), halved)),
        "flux relaxes": (relaxed(flux, trailing, 0.9**AHEAD_D), known(mean), storms),
        "trailing mean": (known(flux), known(trailing), storms),
    }
    true = displacement(flux.to_numpy()[days - 1], mean.to_numpy()[days], ap.to_numpy()[days])
    errors = pd.DataFrame({name: displacement(*rule) / true - 1 for name, rule in rules.items()})
    return 100 * pd.DataFrame({"median": errors.abs().median(), "rms": (errors**2).mean() ** 0.5})


def main():
    moved = pd.DataFrame({name: moved_km(*period) for name, period in PERIODS.items()}).T
    for about, table in ((moved_km, moved), (skill, skill())):
        print(about.__doc__, table.round(1), "", sep="\n")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
