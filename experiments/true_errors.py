"""Public element sets that have a precise orbit, or an operator's: measured against true error."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy import evaluate, propagate_vectors
from catacc.formats import read_truth, read_vectors

CHOSEN_ON = ["sentinel3a-2024", "ajisai", "lageos1", "iss-2024", "gps-2025", "two-providers"]
"""The cases on which the refit's constants were chosen."""
HELD_OUT = [
    *("starlette", "larets", "etalon1", "gnss-2023", "gps-2026"),
    *("gracefo-2025", "starlink-2023", "jason1-2003"),
]
PREDICTED_TRUTH = {"iss-2024", "starlink-2023", "gps-2025", "two-providers"}
ENOUGH_ROWS = 30

_ALIASES = {"1998-067-A": "25544", "L08": "26997"}
_OPERATORS_FIT_H = np.arange(-5, 95) / 15
"""Every four minutes of the six hours over which an operator's set follows its ephemeris."""


class Case(NamedTuple):
    sets: pd.DataFrame
    truth: pd.DataFrame
    aliases: dict
    systems: dict
    """The part of the case that each object belongs to, where it has parts."""


@cache
def load(data, name):
    if name == "two-providers":
        return _two_providers(data / "element-sets" / name)
    if name == "gps-2026":
        return _gps_2026(data / "element-sets" / "gps-with-truth")
    if (folder := data / "laser" / name).exists():
        return Case(_sets(folder / f"{name}.tle"), read_truth(folder / "sp3").records, {}, {})
    folder, aliases, systems = data / "element-sets" / "with-truth" / name, _ALIASES, {}
    if (folder / "aliases.csv").exists():
        table = pd.read_csv(folder / "aliases.csv", dtype=str)
        aliases, systems = (
            dict(table[["id", "number"]].values),
            dict(table[["number", "system"]].values),
        )
    truth = read_truth(list(folder.glob("truth*"))).records
    return Case(_sets(*folder.glob("sets*")), truth, aliases, systems)


def _sets(path):
    return read_vectors(path).records


def _gps_2026(folder):
    named = _sets(folder / "gps-ops-prn-names.tle")
    numbers = named["object_name"].str.extract(r"PRN (\d+)")[0]
    aliases = dict(zip("G" + numbers.str.zfill(2), named["object_id"], strict=True))
    return Case(_sets(folder / "navstar.tle.gz"), read_truth(folder).records, aliases, {})


def _two_providers(folder):
    operator = _sets(folder / "operator.tle.gz").drop_duplicates(["object_id", "epoch"])
    truth = propagate_vectors(operator, _OPERATORS_FIT_H).rename(columns={"epoch": "arc_start"})
    low = operator.groupby("object_id")["mean_motion_rev_day"].mean() > 14
    systems = low.map({True: "Starlink", False: "OneWeb"}).to_dict()
    return Case(_sets(folder / "space-force.tle.gz"), truth, {}, systems)


def errors_with_truth(data, name, settings=None, history_d=None):
    """The rows that have both errors. ``history_d`` cuts each history into parts so long."""
    sets, truth, aliases, systems = load(data, name)
    if history_d:
        since = sets["epoch"] - pd.Timestamp(0, tz="UTC")
        sets = sets.assign(series=(since // pd.Timedelta(days=history_d)).astype(str))
        reach = pd.Timedelta(days=history_d + 3)
        sets = sets[sets["epoch"].between(truth["time"].min() - reach, truth["time"].max() + reach)]
    errors = evaluate(sets, settings, truth, aliases).errors
    errors = errors.dropna(subset=["error_m", "true_error_m"])
    return errors.assign(system=errors["object_id"].map(systems).fillna(""))


def ratios(errors):
    """By system: at each horizon that has enough rows, and pooled (horizon NaN) if any has not."""
    found = []
    for system, rows in errors.groupby("system"):
        parts = [
            (hours, own) for hours, own in rows.groupby("horizon_h") if len(own) >= ENOUGH_ROWS
        ]
        if len(parts) < rows["horizon_h"].nunique():
            parts.append((np.nan, rows))
        found += [{"system": system, "horizon_h": hours, **_ratio(own)} for hours, own in parts]
    return pd.DataFrame(found)


def _ratio(rows):
    measured_m, true_m = rows["error_m"], rows["true_error_m"].median()
    return {
        "rows": len(rows),
        "true_m": true_m,
        "ratio": measured_m.median() / true_m,
        "trusted_from_m": (measured_m / rows["ratio_high"]).median(),
        "trusted_to_m": (measured_m / rows["ratio_low"]).median(),
    }
