"""Reference orbits of real element sets against truth: python -m studies.element_sets DATA.

DATA is the folder of public data that the tests read.
"""

import argparse
from pathlib import Path

import pandas as pd

from catacc.accuracy import evaluate
from catacc.formats import read_truth, read_vectors
from catacc.settings import Settings, load_settings
from experiments import real_catalogs

HIGH = ["lageos1", "etalon1", "gps"]


def gps_errors(data: Path, settings: Settings) -> pd.DataFrame:
    folder = data / "element-sets" / "gps-with-truth"
    named = read_vectors(folder / "gps-ops-prn-names.tle").records
    numbers = named["object_name"].str.extract(r"PRN (\d+)")[0]
    aliases = dict(zip("G" + numbers.str.zfill(2), named["object_id"], strict=True))
    sets, truth = read_vectors(folder / "navstar.tle.gz").records, read_truth(folder).records
    errors = evaluate(sets, settings, truth, aliases).errors
    return errors.dropna(subset=["error_m", "true_error_m"])


def ratios(data: Path, name: str, **reference: object) -> str:
    settings = load_settings(reference=reference)
    errors = (
        gps_errors(data, settings)
        if name == "gps"
        else real_catalogs.laser_errors(data, name, settings)
    )
    errors = errors[errors["reference"] == settings.reference.method]
    groups = [errors, *(rows for _, rows in errors.groupby("horizon_h"))]
    return "  ".join(
        f"{rows['error_m'].median() / rows['true_error_m'].median():.2f} "
        f"(of {rows['true_error_m'].median():.0f} m, n={len(rows)})"
        for rows in groups
    )


def fallback_shares(sets: Path) -> pd.Series:
    """By EDR group, the share of errors that were measured against later sets, not the refit."""
    errors = evaluate(read_vectors(sets).records).errors.query("status == 'ok'")
    return (errors["reference"] == "overlap").groupby(errors["edr_group"]).mean()


def main(data: Path) -> None:
    counts = pd.DataFrame(
        {name: real_catalogs.manoeuvre_counts(data, name) for name in real_catalogs.MANOEUVRING}
    )
    print(counts.assign(all=counts.sum(axis=1)), end="\n\n")
    print("Measured over true median error: all horizons, then 0, 18 and 72 h")
    for name in ["starlette", "ajisai", "larets", *HIGH]:
        print(f"{name:10} overlap   ", ratios(data, name, method="overlap"))
        for days in (10, 30, 60, 120) if name in HIGH else (6,):
            window = "refit_deep_space_window_d" if name in HIGH else "refit_window_d"
            print(f"{name:10} refit {days:3}d", ratios(data, name, **{window: days}))
    print("\nShare of a month of debris that falls back to overlap")
    print(fallback_shares(data / "element-sets" / "debris-2026-08.tle.gz").round(2).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    main(parser.parse_args().data)
