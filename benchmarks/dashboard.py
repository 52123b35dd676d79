"""Drawing the dashboard of a simulated warehouse as large as Hejduk's (2008), against DuckDB's
exact percentiles of its errors alone.

    python -m benchmarks.dashboard [MILLIONS_OF_ERRORS]
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import numpy as np

from catacc.dashboards import draw_dashboard
from catacc.warehouse.snapshot import link_or_copy
from catacc.warehouse.warehouse import current_snapshot
from experiments.catalogs import catalog, saved, two_body
from experiments.large_warehouse import enlarge
from experiments.warehouses import assess_here, editing

ERRORS_A_PART = 75_000
OBJECTS_A_PART = 30
EXACT = (
    "SELECT quantile_cont(error_m, [.5, .95]) FROM errors WHERE status = 'ok' GROUP BY horizon_h"
)


def build(folder, parts):
    """Each part of the large tables is the same file, which saves the disk and not the reader."""
    assess_here(saved(catalog(objects=20), folder / "in.parquet"), folder / "warehouse", two_body())
    enlarge(folder / "warehouse", datasets=294, points=150, days=730, runs=100)
    with editing(folder / "warehouse") as snapshot:
        add_parts(snapshot, parts)
    return current_snapshot(folder / "warehouse")


def add_parts(snapshot, parts):
    random = np.random.default_rng(0)
    for table, share in {"errors": 1, "vectors": 3, "reference_pieces": 10}.items():
        rows = snapshot.read(table).sample(ERRORS_A_PART // share, replace=True, random_state=0)
        rows["object_id"] = np.sort(random.integers(0, OBJECTS_A_PART, len(rows))).astype(str)
        for name in {"error_m", "abutment_m"} & set(rows):
            rows[name] = random.lognormal(5, 2, len(rows))
        snapshot.write(table, rows)
        for part in range(1, parts):
            link_or_copy(snapshot.path(table), snapshot.path(table, f"copy-{part}"))
    classes = snapshot.read("accuracy")
    snapshot.write("accuracy", classes.assign(vectors=parts * ERRORS_A_PART // len(classes)))


def cpu_s(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("millions", type=float, nargs="?", default=75)
    millions = parser.parse_args().millions
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        snapshot = build(folder, max(1, round(1e6 * millions / ERRORS_A_PART)))
        ours_s = cpu_s(draw_dashboard, folder / "warehouse")
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        exact_s = cpu_s(snapshot.query, EXACT)
        size_mb = (folder / "warehouse/dashboard/index.html").stat().st_size / 1e6
        print(f"{snapshot.count('errors'):,} errors, {snapshot.count('vectors'):,} vectors")
        print(f"page {size_mb:.1f} MB, {ours_s:.1f} s of CPU, {peak_mb:.0f} MB of memory at most")
        print(f"{ours_s / exact_s:.2f} of the time of the exact percentiles")


if __name__ == "__main__":
    main()
