"""Whole runs on large simulated input: python -m benchmarks.scale FOLDER [PART...] [--share X].

FOLDER takes about 3 GB. Each command runs as a user would run it, on all cores; memory is the
peak of all its processes together, with shared pages counted once (Linux only).
"""

import argparse
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from catacc.accuracy import propagate_vectors
from catacc.warehouse import Warehouse
from experiments.catalogs import MU_M3_S2, START, STATE

CLASSES = [
    *product(["LEO"], ["0", "1", "2-4", "5-7", "8-10"], [1, 2, 4]),
    *product(["HEO"], ["0", "1", "2-4", "5-7", "8-10"], [1, 3, 4, 5, 6]),
    *product(["MEO"], ["0"], [1, 3, 4, 5, 6]),
    *product(["GEO"], ["0"], [1, 3, 5, 6]),
]
PANDAS = """
import sys, pandas
keys = ["regime", "edr_group", "mix", "horizon_h", "tracks"]
pandas.read_parquet(sys.argv[1], columns=[*keys, "error_m"]).groupby(keys).quantile([0.5, 0.95])
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu_seconds:.1f} s of CPU, {self.gigabytes:.2f} GB"


def cost_of(*arguments: object, python: str = sys.executable) -> Cost:
    start, peak, cpu_s = time.perf_counter(), 0, {}
    process = psutil.Popen([python, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            cpu_s |= {one.pid: sum(one.cpu_times()[:2]) for one in family}
            peak = max(peak, sum(one.memory_full_info().pss for one in family))
        time.sleep(0.5)
    assert process.returncode == 0
    return Cost(time.perf_counter() - start, sum(cpu_s.values()), peak / 1e9)


def catacc(command: str, path: Path, warehouse: Path, *options: str, fresh: bool = True) -> Cost:
    if fresh:
        shutil.rmtree(warehouse, ignore_errors=True)
    return cost_of("-m", "catacc", command, path, "-w", warehouse, *options)


def write_errors(path: Path, vectors: int) -> None:
    """Ordered by object. As in a real catalog, two classes hold half of them."""
    random, classes = np.random.default_rng(0), pd.DataFrame(CLASSES)
    shares = np.where(np.isin(np.arange(len(classes)), [3, 6]), (len(classes) - 2) / 2, 1)
    writer = None
    for first in range(0, vectors, 500_000):
        objects = first // 500 + np.arange(1000)
        own = classes.iloc[random.choice(len(classes), 1000, p=shares / shares.sum()).repeat(1500)]
        tracks = random.integers(1, 151, 500_000).repeat(3)
        hours = np.tile([0.0, 18, 72], 500_000)
        error_m = (20 + 400 / tracks) * (1 + hours / 20) * random.lognormal(0, 0.8, len(hours))
        names = {"object_id": objects.repeat(1500), "regime": own[0], "edr_group": own[1]}
        table = pa.table(
            {**names, "mix": own[2], "tracks": tracks, "horizon_h": hours, "error_m": error_m}
        )
        writer = writer or pq.ParquetWriter(path, table.schema)
        writer.write_table(table)
    writer.close()


def history(objects: int, days: int) -> pd.DataFrame:
    """Three vectors a day about true orbits: 80 % low, 10 % eccentric, 10 % geostationary."""
    random, kind = np.random.default_rng(0), np.arange(objects) % 10
    perigee_m = np.where(kind == 9, 42164e3, 6378e3 + random.uniform(500e3, 1500e3, objects))
    stretch = np.sqrt(1 + np.where(kind == 8, 0.7, random.uniform(0, 0.01, objects)))
    outward = random.normal(size=(objects, 3)) * np.where(kind[:, None] == 9, [1, 1, 0], 1)
    poles = np.where(kind[:, None] == 9, [0, 0, 1], random.normal(size=(objects, 3)))
    outward, forward = (
        axis / np.linalg.norm(axis, axis=1, keepdims=True)
        for axis in (outward, np.cross(poles, outward))
    )
    speed_m_s = np.sqrt(MU_M3_S2 / perigee_m) * stretch
    states = np.hstack([outward * perigee_m[:, None], forward * speed_m_s[:, None]])
    forces = {"ballistic_m2_kg": 0.01, "srp_m2_kg": 0.01}
    names = np.arange(1, objects + 1).astype(str)
    first = pd.DataFrame(states, columns=STATE).assign(
        object_id=names, epoch=START, theory="sp", **forces
    )
    rows = propagate_vectors(first, 8.0 * np.arange(3 * days)).dropna(subset=STATE)
    vectors = rows[["object_id", *STATE]].assign(epoch=rows["time"], **forces)
    vectors["tracks_range"] = random.integers(3, 60, len(rows))
    vectors[STATE[:3]] += random.normal(0, 1, (len(rows), 3))
    return vectors.assign(fit_start=vectors["epoch"] - pd.Timedelta("4D"))


def fit(folder: Path, share: float) -> None:
    write_errors(path := folder / "errors.parquet", int(25e6 * share))
    ours, theirs = catacc("fit", path, folder / "fit"), cost_of("-c", PANDAS, path)
    run = Warehouse(folder / "fit").read("runs").iloc[0]
    print(f"fit, {run['records']:,} rows to {run['fitted']} curves: {ours}")
    print(f"pandas, percentiles alone: {theirs}; ratio {ours.seconds / theirs.seconds:.2f}")


def _history_then_a_day(folder: Path, objects: int, days: int) -> Cost:
    vectors = history(objects, days + 1)
    last = vectors["epoch"] >= START + pd.Timedelta(days=days)
    vectors[~last].to_parquet(folder / "before.parquet")
    vectors[last].to_parquet(folder / "day.parquet")
    whole = catacc("assess", folder / "before.parquet", folder / "assess")
    added = catacc("assess", folder / "day.parquet", folder / "assess", fresh=False)
    print(f"{objects:,} objects, {days} days, {(~last).sum():,} vectors: {whole}")
    share = added.cpu_seconds / whole.cpu_seconds
    print(f"a day more, {last.sum():,} vectors: {added}; {share:.2f} of the CPU time", flush=True)
    return whole


def growth(folder: Path, share: float) -> None:
    small, large = (_history_then_a_day(folder, int(n * share), 4) for n in (3000, 30_000))
    print("ten times the input, ratios:", np.round(np.divide(large, small), 2))


def month(folder: Path, share: float) -> None:
    _history_then_a_day(folder, int(1000 * share), 30)


PARTS = {part.__name__: part for part in (fit, growth, month)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--share", type=float, default=1, help="of the full size")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in options.parts or PARTS:
        PARTS[name](options.folder, options.share)
