"""Reference orbits of real element sets against truth: python -m studies.element_sets DATA.

DATA is the folder of public data that the tests read.
"""

import argparse
from pathlib import Path

import pandas as pd

from catacc.accuracy import evaluate
from catacc.formats import read_vectors
from experiments import real_catalogs, true_errors

VARIANTS = {
    "whole": {},
    "28 d": {"history_d": 28},
    "10 d": {"history_d": 10},
    "overlap": {"settings": real_catalogs.OVERLAP},
}


def truth(data: Path) -> None:
    for title, options in VARIANTS.items():
        tables = {
            name: true_errors.ratios(true_errors.errors_with_truth(data, name, **options))
            for name in (*true_errors.CHOSEN_ON, *true_errors.HELD_OUT)
        }
        table = pd.concat(tables).droplevel(1)
        table["in range"] = table["true_m"].between(table["trusted_from_m"], table["trusted_to_m"])
        print(f"Measured over true median error: {title}", table.round(2).to_string(), sep="\n")


def manoeuvres(data: Path) -> None:
    counts = pd.DataFrame(
        {name: real_catalogs.manoeuvre_counts(data, name) for name in real_catalogs.MANOEUVRING}
    )
    print(counts.assign(all=counts.sum(axis=1)), end="\n\n")


def catalogs(data: Path) -> None:
    for name in ("active-2026-05", "debris-2026-08"):
        result = evaluate(read_vectors(data / "element-sets" / f"{name}.tle.gz").records)
        vectors, errors = result.vectors, result.errors.query("status == 'ok'")
        starlink = vectors["object_name"].str.startswith("STARLINK").rename("Starlink")
        print(
            name, pd.crosstab(starlink, vectors["behaviour"], normalize="index").round(3), sep="\n"
        )
        classes = errors.groupby(["regime", "edr_group"])["fallback"]
        print(classes.agg(errors="size", fallback="sum").to_string(), end="\n\n")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (truth, manoeuvres, catalogs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    for part in [parts[arguments.only]] if arguments.only else parts.values():
        part(arguments.data)
