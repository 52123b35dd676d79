"""Adding a day to 30 and to 180 days: python -m benchmarks.years DATA FOLDER [--objects N].

A small catalog's whole command is mostly Prefect's start, the curves and the dashboard. So the
shards, which are most of a large catalog's, are also timed alone. FOLDER takes 1 GB.
"""

import argparse
import shutil
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.scale import Cost, catacc, history
from catacc.flows import _assess
from catacc.formats import read_vectors
from catacc.tasks.evaluate import update_shard
from experiments.warehouses import assess_here

LONG_HISTORIES = (
    "space-track-history/iss-1-yr.csv.gz",
    "manoeuvres/CryoSat-2.tle.gz",
    "manoeuvres/Sentinel-3A.tle.gz",
    "manoeuvres/Fengyun-2F.tle.gz",
)
LAST_DAY = pd.Timestamp("2020-09-01", tz="UTC")
DAY = pd.Timedelta("1D")


def element_sets(data: Path, objects: int) -> pd.DataFrame:
    """Copies of four satellites, each at its own place in the orbit so that no result is reused."""
    files = [data / "element-sets" / name for name in LONG_HISTORIES]
    sets = pd.concat(read_vectors(file).records for file in files)
    sets = sets[sets["epoch"].between(LAST_DAY - 180 * DAY, LAST_DAY + DAY)]
    sets = sets.dropna(axis=1, how="all").drop(columns=["file", "line"])
    return pd.concat(
        sets.assign(
            object_id=(sets["object_id"].astype(int) + 1_000_000 * copy).astype(str),
            mean_anomaly_deg=(sets["mean_anomaly_deg"] + 0.01 * copy) % 360,
        )
        for copy in range(objects // len(files))
    ).reset_index(drop=True)


def write_inputs(vectors: pd.DataFrame, days: int, folder: Path) -> tuple[Path, Path]:
    """The last day, which is the same for any length of history, and the days before it."""
    last_day = vectors["epoch"].max().floor("D")
    before, day = folder / "before.parquet", folder / "day.parquet"
    vectors[vectors["epoch"].between(last_day - days * DAY, last_day, "left")].to_parquet(before)
    vectors[vectors["epoch"] >= last_day].to_parquet(day)
    return before, day


def shards_cpu_s(path: Path, warehouse: Path) -> float:
    """Assess a file in this process, and say how long its shards took."""
    seconds = []

    def timed(*arguments):
        start = time.process_time()
        update = update_shard(*arguments)
        seconds.append(time.process_time() - start)
        return update

    with mock.patch.multiple(_assess, update_shard=timed, publish=mock.DEFAULT):
        assess_here(path, warehouse)
    return sum(seconds)


def a_day_added(vectors: pd.DataFrame, days: int, folder: Path) -> tuple[Cost, float]:
    before, day = write_inputs(vectors, days, folder)
    warehouse, copy = folder / "warehouse", folder / "copy"
    for old in (warehouse, copy):
        shutil.rmtree(old, ignore_errors=True)
    shards_cpu_s(before, warehouse)
    shutil.copytree(warehouse, copy, symlinks=True)
    return catacc("assess", day, warehouse, fresh=False), shards_cpu_s(day, copy)


def main(data: Path, folder: Path, objects: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    kinds = {"element sets": element_sets(data, objects), "simulated": history(objects, 181)}
    for kind, vectors in kinds.items():
        print(f"{kind}: {len(vectors):,} vectors of {objects} objects")
        figures = []
        for days in (30, 180):
            whole, shards_s = a_day_added(vectors, days, folder)
            print(f"  a day added to {days}: {whole}; shards {shards_s:.2f} s of CPU", flush=True)
            figures.append([*whole, shards_s])
        print("  180 over 30:", np.round(np.divide(figures[1], figures[0]), 2), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--objects", type=int, default=32)
    arguments = parser.parse_args()
    main(arguments.data, arguments.folder, arguments.objects)
