"""``assess`` of real element sets: python -m benchmarks.element_sets DATA FOLDER [--peer PYTHON].

The peer is the Python of an environment that holds another release of catacc. FOLDER takes 2 GB.
"""

import argparse
import shutil
import sys
from pathlib import Path

import pandas as pd

from benchmarks.scale import Cost, cost_of
from catacc.formats import read_vectors

COPIES = 8
"""The active sample is an eighth of its catalog."""


def assess(sets: Path, warehouse: Path, python: str = sys.executable) -> Cost:
    shutil.rmtree(warehouse, ignore_errors=True)
    return cost_of("-m", "catacc", "assess", sets, "-w", warehouse, python=python)


def whole_catalog(sample: Path, path: Path) -> Path:
    """Each copy has its own numbers and place in its orbit, so that no result can be reused."""
    sets = read_vectors(sample).records.dropna(axis=1, how="all").drop(columns=["file", "line"])
    pd.concat(
        sets.assign(
            object_id=(sets["object_id"].astype(int) + 1_000_000 * copy).astype(str),
            mean_anomaly_deg=(sets["mean_anomaly_deg"] + 40 * copy) % 360,
        )
        for copy in range(COPIES)
    ).to_parquet(path, index=False)
    return path


def main(data: Path, folder: Path, peer: str | None) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    warehouse, sets = folder / "warehouse", data / "element-sets"
    for python in filter(None, [sys.executable, peer]):  # Compiles the propagator.
        assess(data / "laser" / "larets" / "larets.tle", warehouse, python)
    for name in ("active-2026-05", "debris-2026-08"):
        own = assess(sets / f"{name}.tle.gz", warehouse)
        print(f"{name}: {own}", flush=True)
        if peer:
            other = assess(sets / f"{name}.tle.gz", warehouse, peer)
            print(f"  peer: {other}; {other.seconds / own.seconds:.1f} times as long", flush=True)
    whole = whole_catalog(sets / "active-2026-05.tle.gz", folder / "whole.parquet")
    print(f"active-2026-05, {COPIES} times over: {assess(whole, warehouse)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peer")
    arguments = parser.parse_args()
    main(arguments.data, arguments.folder, arguments.peer)
