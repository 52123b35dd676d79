"""A week of OEM files: python -m benchmarks.forecasts DATA FOLDER [--groups N].

With ``--groups``, only so many groups are run, in this process. Without, FOLDER takes 5 GB.
"""

import argparse
import resource
import time
from pathlib import Path
from unittest import mock

from benchmarks.element_sets import COPIES, whole_catalog
from benchmarks.scale import cost_of
from catacc.formats import read_vectors
from catacc.settings import Settings
from catacc.tasks import forecast
from catacc.tasks.forecast_groups import groups_of_records


def some_groups(sample: Path, folder: Path, count: int) -> None:
    groups, writing_s, write = (
        groups_of_records(read_vectors(sample).records),
        [],
        forecast.write_oem_file,
    )

    def timed(*arguments: object) -> None:
        started = time.thread_time(), time.perf_counter()
        write(*arguments)
        writing_s.append((time.thread_time() - started[0], time.perf_counter() - started[1]))

    forecast.write_forecasts(groups[-1], folder, 0.1, Settings())  # Loads the kernel and tables.
    started_s = time.process_time()
    with mock.patch.object(forecast, "write_oem_file", timed):
        done = [forecast.write_forecasts(one, folder, 7, Settings()) for one in groups[:count]]
    total_s = time.process_time() - started_s
    files = [folder / file for outcome in done for file in outcome.rows["file"].dropna()]
    cpu_ms, wall_ms = (1e3 * sum(times) / len(files) for times in zip(*writing_s, strict=True))
    print(
        f"{len(files)} objects, each {1e3 * total_s / len(files):.1f} ms of CPU and "
        f"{sum(file.stat().st_size for file in files) / len(files) / 1e3:.0f} kB; "
        f"writing {cpu_ms:.1f} ms of CPU, {wall_ms:.1f} ms elapsed; "
        f"peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--groups", type=int)
    arguments = parser.parse_args()
    sample, oem = arguments.data / "element-sets/active-2026-05.tle.gz", arguments.folder / "oem"
    oem.mkdir(parents=True, exist_ok=True)
    if arguments.groups:
        some_groups(sample, oem, arguments.groups)
    else:
        whole = whole_catalog(sample, arguments.folder / "whole.parquet")
        cost = cost_of("-m", "catacc", "forecast", whole, "--days", "7", "-o", oem)
        print(f"active-2026-05, {COPIES} times over: {cost}")
