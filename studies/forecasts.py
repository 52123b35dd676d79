"""Forecasts from real element sets, against SGP4: python -m studies.forecasts DATA [PART].

DATA is the folder of public data that the tests read.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from catacc.forecasting.forecasts import forecasts
from catacc.formats import read_vectors
from catacc.orbits.constants import MU_EARTH_M3_S2, SECONDS_PER_DAY
from experiments import true_errors
from experiments.forecasts import later_forecast_errors, ratios, true_forecast_errors

CHOSEN_ON = [name for name in true_errors.CHOSEN_ON if name != "two-providers"]
"""The operators' sets of that case share SGP4's periodic errors, and so are no truth here."""
FAST_DECAY_REV_DAY2 = 2e-4
SET_ASIDE = 600
"""The first objects of each shuffled month, on some of which the constants were chosen."""


def truth(data: Path, alone: bool = False) -> None:
    rows = {}
    for name in (*CHOSEN_ON, *true_errors.HELD_OUT):
        dates = 3 if name.startswith(("gps", "gnss")) else 40
        errors = true_forecast_errors(data, name, dates, alone=alone)
        label = name + (" (chosen on)" if name in CHOSEN_ON else "")
        rows[label] = _summary(errors)
        if errors["manoeuvre"].any():
            rows[f"{label}, between manoeuvres"] = _summary(errors[~errors["manoeuvre"]])
    print(pd.DataFrame(rows).T.to_string())


def single(data: Path) -> None:
    truth(data, alone=True)


def debris(data: Path) -> None:
    errors = later_forecast_errors(_debris_sample(_month(data, "debris-2026-08")), (5, 11))
    print(errors.groupby(["regime", "edr_group"]).apply(_summary).to_string())


def active(data: Path) -> None:
    errors = later_forecast_errors(_sample(_month(data, "active-2026-05"), 400), (5, 11))
    print(errors.groupby([errors["regime"] == "LEO", "behaviour"]).apply(_summary).to_string())


def density(data: Path) -> None:
    """Put the catalog's drag anomaly of the last day in place of a share of each object's own.

    An anomaly is a set's decay over the object's median of the fortnight before. The catalog's is
    the median in a band of heights. A change of decay moves a forecast by half of it times the
    square of the age.
    """
    sets = _month(data, "debris-2026-08").drop_duplicates(["object_id", "epoch"])
    sets = sets.sort_values("epoch", ignore_index=True)
    motion_rad_s = sets["mean_motion_rev_day"] * 2 * np.pi / SECONDS_PER_DAY
    axis_m = np.cbrt(MU_EARTH_M3_S2 / motion_rad_s**2)
    sets["decay_m_d2"] = 4 * np.pi * axis_m * sets["half_mean_motion_dot_rev_day2"]
    sets["band"] = axis_m // 100e3

    def trailing(by: str, column: str, span: str) -> pd.Series:
        medians = [own.rolling(span, on="epoch")[column].median() for _, own in sets.groupby(by)]
        return pd.concat(medians)

    usual_m_d2 = trailing("object_id", "decay_m_d2", "14D")
    sets["anomaly"] = (sets["decay_m_d2"] / usual_m_d2).where(usual_m_d2 > 0)
    sets["change_m_d2"] = usual_m_d2 * trailing("band", "anomaly", "1D") - sets["decay_m_d2"]
    found = forecasts(_debris_sample(sets), [0])
    tests = found.backtests.join(found.objects[["object_id", "edr_group"]], on="history")
    tests = tests.merge(sets[["object_id", "epoch", "change_m_d2"]]).query("48 < age_h < 96")
    shift_m = tests["change_m_d2"].fillna(0) * (tests["age_h"] / 24) ** 2 / 2
    medians = pd.DataFrame(
        {
            share: (tests["intrack_m"] + share * shift_m).abs().groupby(tests["edr_group"]).median()
            for share in (0, 0.1, 0.25, 0.5, 1)
        }
    )
    print("Median in-track error at 2 to 4 days, by the catalog's share, over that with none")
    print(medians.div(medians[0], axis=0).round(2).assign(tests=tests["edr_group"].value_counts()))


def _month(data: Path, name: str) -> pd.DataFrame:
    return read_vectors(data / "element-sets" / f"{name}.tle.gz").records


def _sample(sets: pd.DataFrame, count: int) -> pd.DataFrame:
    ids = np.random.default_rng(0).permutation(np.sort(sets["object_id"].unique()))
    return sets[sets["object_id"].isin(ids[SET_ASIDE : SET_ASIDE + count])]


def _debris_sample(sets: pd.DataFrame) -> pd.DataFrame:
    """500 objects, and all others that decay fast, as those are few."""
    unseen = _sample(sets, len(sets))
    decay = unseen.groupby("object_id")["half_mean_motion_dot_rev_day2"].transform("median")
    drawn = unseen["object_id"].isin(_sample(sets, 500)["object_id"])
    return unseen[drawn | (decay > FAST_DECAY_REV_DAY2)]


def _summary(errors: pd.DataFrame) -> pd.Series:
    methods = errors.drop_duplicates("history")["method"].value_counts()
    sgp4_m = errors.groupby("horizon_h")["sgp4_error_m"].median()
    return pd.Series(
        {
            "forecasts": methods.sum(),
            "SGP4, m": " ".join(f"{value:.0f}" for value in sgp4_m),
            "ratio": " ".join(f"{value:.2f}" for value in ratios(errors)),
            "methods": ", ".join(f"{name} {count}" for name, count in methods.items()),
        }
    )


def main() -> None:
    parts = {part.__name__: part for part in (truth, single, debris, active, density)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("part", nargs="?", choices=list(parts))
    arguments = parser.parse_args()
    for name in [arguments.part] if arguments.part else parts:
        parts[name](arguments.data)


if __name__ == "__main__":
    main()
