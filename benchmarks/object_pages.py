"""Drawing the dashboard of many simulated objects, and using it from disk in Chromium.

    python -m benchmarks.object_pages [OBJECTS] [--days DAYS]

Each object is a copy of one that has a vector a day. The page's other tables are as large as in
``benchmarks.dashboard``.
"""

import argparse
import multiprocessing
import shutil
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from playwright.sync_api import sync_playwright

from catacc.dashboards import draw_dashboard
from catacc.warehouse.parquet import read_file, write_file
from catacc.warehouse.shards import object_hashes, shards_for
from experiments import catalogs
from experiments.large_warehouse import enlarge
from experiments.warehouses import assess_here, editing

VISITS = 3
CHART = ".js-plotly-plot .main-svg"
UNTIL_SHOWN = """async selector => {
    do await new Promise(requestAnimationFrame); while (!document.querySelector(selector));
}"""


def build(warehouse, objects, days):
    ahead_m = np.random.default_rng(0).normal(0, 50, days)
    vectors = catalogs.vectors(np.arange(float(days)), ahead_m=ahead_m)
    file = catalogs.saved(vectors, warehouse.with_name("in.parquet"))
    assess_here(file, warehouse, catalogs.two_body())
    enlarge(warehouse, datasets=294, points=150, days=730, runs=100)
    ids = pd.Series(np.arange(1, objects + 1)).astype("str")
    shards = shards_for(objects * days, 1)
    of_shard = ids.groupby(object_hashes(ids) // len(shards[0].hashes))
    with editing(warehouse) as snapshot:
        for table in ("vectors", "errors", "objects", "object_growth"):
            files = snapshot.files(table)
            own = pa.concat_tables(filter(len, map(read_file, files)))
            for path in files:
                path.unlink()
            parts = {shards[number].part: members for number, members in of_shard}
            for part, members in ({"all": ids} if table.startswith("object") else parts).items():
                write_file(snapshot.path(table, part), copies(own, members))


def copies(rows, ids):
    many = rows.take(np.tile(np.arange(len(rows)), len(ids)))
    for name, values in {"object_id": ids, "object_name": "SATELLITE " + ids}.items():
        if name in rows.column_names:
            place = rows.column_names.index(name)
            many = many.set_column(place, name, pa.array(values.repeat(len(rows))))
    return many


def draw(warehouse):
    """CPU seconds and peak memory, in a process that has done nothing else."""
    start_s = time.process_time()
    draw_dashboard(warehouse)
    peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return time.process_time() - start_s, int(peak_kb) / 1000


def visit(browser, index, name):
    """Seconds for each step in a context with nothing cached, and the page's CPU seconds."""
    page = browser.new_context(offline=True).new_page()
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})
    marks_s = [time.perf_counter()]

    def until(selector):
        page.evaluate(UNTIL_SHOWN, selector)
        marks_s.append(time.perf_counter())

    page.goto(index.as_uri(), wait_until="commit")
    until(".tile")
    until(CHART)
    metrics = {one["name"]: one["value"] for one in tools.send("Performance.getMetrics")["metrics"]}
    page.get_by_role("combobox", name="Find an object").fill(name)
    until("[role=option]")
    page.keyboard.press("Enter")
    until(f"[data-view=object] {CHART}")
    page.context.close()
    start_s, figures_s, charts_s, found_s, object_s = marks_s
    return {
        "first figures": figures_s - start_s,
        "with their charts": charts_s - start_s,
        "the same, in CPU time of the page's thread": metrics["TaskDuration"],
        "first search": found_s - charts_s,
        "an object's page": object_s - found_s,
    }


def browse(index, name):
    with sync_playwright() as playwright:
        program = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        visits = pd.DataFrame(visit(browser, index, name) for _ in range(VISITS))
    print(visits.agg(["median", "max"]).T.round(2).add_suffix("_s"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("objects", type=int, nargs="?", default=30_000)
    parser.add_argument("--days", type=int, default=70)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        warehouse = Path(name, "warehouse")
        build(warehouse, options.objects, options.days)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            cpu_s, peak_mb = fresh.submit(draw, warehouse).result()
        index = warehouse / "dashboard/index.html"
        sizes = [path.stat().st_size for path in index.with_name("objects").iterdir()]
        print(f"drawn in {cpu_s:.1f} s of CPU and {peak_mb:.0f} MB of memory")
        print(f"page {index.stat().st_size / 1e6:.1f} MB")
        print(f"objects/ {sum(sizes) / 1e6:.1f} MB in {len(sizes)} files")
        browse(index, f"satellite {options.objects}")


if __name__ == "__main__":
    main()
