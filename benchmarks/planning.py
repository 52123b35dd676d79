"""The cost of queries and plans, and a plan's ratio to the full simulation.

Run from the repository, on the warehouse of `catacc demo`:
python -m benchmarks.planning WAREHOUSE [ELEMENT_SETS]
"""

import argparse
import resource
import subprocess
import sys
import time
import warnings
from functools import partial

import numpy as np

from catacc import DataWarning
from catacc.planning import plan, predict, require
from catacc.simulation import load_scenario
from catacc.warehouse import Warehouse
from experiments.networks import simulated_errors

LOOKUPS = 1_000_000
KEYS = ["regime", "edr_group", "mix", "horizon_h", "percentile"]
PREDICT = "predict --regime LEO --edr-group 1 --mix 1 --tracks 20 --horizon 18h"


def cpu_s(work, repeats=1):
    """The least of some runs, with the processes that they start."""

    def used_s():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    def once_s():
        started = used_s()
        work()
        return used_s() - started

    return min(once_s() for _ in range(repeats))


def python(*arguments):
    subprocess.run([sys.executable, "-P", *map(str, arguments)], check=True, capture_output=True)


def lookups(warehouse):
    random, curves = np.random.default_rng(0), warehouse.read("curves").query("selected")
    queries = curves[KEYS].sample(LOOKUPS, replace=True, random_state=random, ignore_index=True)
    queries = queries.assign(
        tracks=random.uniform(4, 100, LOOKUPS), error_m=10 ** random.uniform(1, 4, LOOKUPS)
    )
    for ask in (predict, require):
        seconds = cpu_s(partial(ask, warehouse, queries), repeats=3)
        print(f"{ask.__name__}, {LOOKUPS:,} rows over {len(curves)} curves: {seconds:.2f} s")


def cold_start(warehouse):
    ours_s = cpu_s(lambda: python("-m", "catacc", *PREDICT.split(), "-w", warehouse.path), 3)
    peer_s = cpu_s(lambda: python("-c", "import pandas"), 3)
    print(f"predict from a shell: {ours_s:.2f} s, {ours_s / peer_s:.1f} times `import pandas`")


def against_simulation(warehouse):
    scenario = load_scenario(truth={"ephemeris": "scored"})
    simulated_errors(load_scenario(days=1, catalog={"objects": 1}))  # Compiles the propagator.
    plan_s = cpu_s(lambda: plan(warehouse, scenario), repeats=3)
    full_s = cpu_s(lambda: simulated_errors(scenario))
    print(f"plan, default scenario: {plan_s:.2f} s; simulating and measuring it: {full_s:.0f} s")
    print(f"plan is {full_s / plan_s:.0f} times as fast")


def whole_catalog(warehouse, element_sets):
    scenario = load_scenario(catalog={"element_sets": element_sets})
    for rank in (False, True):
        started, rows = time.process_time(), plan(warehouse, scenario, rank=rank)
        print(
            f"plan, {rows['objects'].iloc[0]:,.0f} objects and {len(scenario.sensors)} sensors"
            f"{', ranked' if rank else ''}: {time.process_time() - started:.1f} s"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("warehouse")
    parser.add_argument("element_sets", nargs="?")
    options = parser.parse_args()
    warehouse = Warehouse(options.warehouse)
    warnings.simplefilter("ignore", DataWarning)
    print("Seconds of CPU time")
    cold_start(warehouse)
    lookups(warehouse)
    against_simulation(warehouse)
    if options.element_sets:
        whole_catalog(warehouse, options.element_sets)


if __name__ == "__main__":
    main()
