import os
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from catacc.curves import CurveSettings
from catacc.dashboards import draw_dashboard
from catacc.planning import place, plan
from catacc.settings import load_settings
from catacc.simulation import load_scenario
from catacc.warehouse import Warehouse
from catacc.warehouse.plans import LATEST_SITES, save_plan
from experiments import catalogs
from experiments.catalogs import error_table, saved, two_body
from experiments.warehouses import assess_here, fit_here
from tests.dashboards.reader import HOSTILE, Reader

CURVES = CurveSettings(resamples=40).model_dump()


@pytest.fixture(scope="session")
def assessed(tmp_path_factory):
    """Simulated vectors with covariances and truth, and element sets, with a line that is bad."""
    folder = tmp_path_factory.mktemp("assessed")
    vectors = catalogs.catalog(objects=20).assign(series="simulated", object_name=HOSTILE)
    axes = ["x", "y", "z", "vx", "vy", "vz"]
    for n, row in enumerate(axes):
        for other in axes[: n + 1]:
            vectors[f"cov_{row}_{other}"] = (row == other) * (400 if n < 3 else 1e-8)
    days = np.arange(0, 19, 1 / 288)
    truth = pd.DataFrame(catalogs.on_circle(days), columns=catalogs.STATE)
    truth = truth.assign(object_id="100", time=catalogs.times(days), arc_start=catalogs.START)
    sets = catalogs.element_sets(range(30), np.random.default_rng(0).normal(0, 1e-3, 30))
    saved(vectors, folder / "input/vectors.parquet")
    with saved(catalogs.as_omm(sets), folder / "input/sets.csv").open("a") as file:
        file.write("1,<b>soon</b>,13,0,50,0,0,0,0,0\n")
    settings = two_body(reference={"method": "overlap"}, curves=CURVES)
    truth_file = saved(truth, folder / "truth.parquet")
    assess_here(folder / "input", folder / "warehouse", settings, truth_file)
    return Warehouse(folder / "warehouse")


@pytest.fixture(scope="session")
def fitted(tmp_path_factory):
    """Two runs of ``fit``, of which the second makes LEO half as bad again; then a plan."""
    folder = tmp_path_factory.mktemp("fitted")
    limits = [("LEO", 18, 110), ("GEO", 18, 5000), ("HEO", 18, 100)]
    requirements = [
        {"series": "ours", "regime": regime, "horizon_h": hours, "limit_m": limit_m}
        for regime, hours, limit_m in limits
    ]
    settings = load_settings(requirements=requirements, curves=CURVES)

    def errors(factor, series="ours", **keys):
        table = error_table(series=series, **keys)
        wobble = 1 + 0.1 * np.sin(5 * table["tracks"])
        return table.assign(error_m=factor * wobble * table["error_m"])

    first = [
        errors(1, edr_group="2-4"),
        errors(10, regime="GEO", edr_group="0", mix=3),
        errors(3, regime="MEO", edr_group="0").query("tracks < 6"),
        errors(2, HOSTILE, edr_group="2-4").assign(object_id=lambda t: "@" + t.object_id.map(str)),
    ]
    first = pd.concat(first).astype({"object_id": "str"})
    for name, table in {"first": first, "second": errors(1.5, edr_group="2-4")}.items():
        fit_here(saved(table, folder / f"{name}.parquet"), folder / "warehouse", settings)
    warehouse = Warehouse(folder / "warehouse")
    shares = {"leo_shares": [0, 0, 1, 0, 0], "heo_shares": [0] * 5, "meo_share": 0, "geo_share": 1}
    networks = [
        load_scenario(
            name=name,
            catalog={"objects": 10, **shares},
            tasking={"scale": scale, "leo_mixes": {1: 1}, "geo_mixes": {3: 1}},
        )
        for name, scale in (("today", 0.5), (HOSTILE, 0.25))
    ]
    save_plan(warehouse.path, plan(warehouse, networks, settings, series="ours"))
    sites = pd.DataFrame({"name": [HOSTILE, "South"], "lat_deg": [10, -35], "lon_deg": [20, 290]})
    listed = saved(sites, folder / "sites.csv")
    rows = place(warehouse, networks[0], "radar", sites=listed, series="ours")
    save_plan(warehouse.path, rows, LATEST_SITES)
    draw_dashboard(warehouse.path)
    return warehouse


@pytest.fixture(scope="session")
def active(tmp_path_factory):
    """Objects that are passive, burn once, and burn every five days. Two have a user's label."""
    folder, days = tmp_path_factory.mktemp("active"), np.arange(0, 30, 0.5)
    noise_m = np.random.default_rng(0).normal(0, 50, (3, len(days)))
    burns = [0 * days, days >= 15, days // 5]
    vectors = pd.concat(
        catalogs.vectors(days, ahead_m=noise_m[n] + 50_000 * burns[n]).assign(object_id=str(n + 1))
        for n in range(3)
    )
    labels = saved(pd.DataFrame({"object_id": ["1", "2"], "fleet": HOSTILE}), folder / "fleet.csv")
    vectors_file = saved(vectors, folder / "vectors.parquet")
    assess_here(vectors_file, folder / "warehouse", two_body(), objects=labels)
    return Warehouse(folder / "warehouse")


@pytest.fixture(scope="session")
def lone(tmp_path_factory):
    """One vector, which has nothing to be compared with, and a plan that is damaged."""
    folder = tmp_path_factory.mktemp("lone")
    (folder / "warehouse/plans").mkdir(parents=True)
    (folder / "warehouse/plans/latest.parquet").write_text("half a file")
    (folder / "warehouse/plans/sites.parquet").write_text("half a file")
    assess_here(saved(catalogs.vectors([0]), folder / "one.csv"), folder / "warehouse", two_body())
    return Warehouse(folder / "warehouse")


@pytest.fixture(scope="module")
def browser():
    """Not for the session: Playwright keeps an event loop running, which other tests would meet."""
    if not (program := shutil.which("chromium")):
        stop = pytest.fail if os.environ.get("CATACC_REQUIRE_DATA") else pytest.skip
        stop("needs chromium on the PATH")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    thrifty = ["--disable-gpu", "--disable-software-rasterizer", "--js-flags=--max-opt=1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[*offline, *thrifty])


@pytest.fixture(scope="module")
def tabs(browser):
    """A tab for each warehouse, kept open because loading Plotly is most of a test's time."""
    context = browser.new_context(offline=True)
    context.set_default_timeout(30_000)
    yield context, {}, []
    context.close()


@pytest.fixture
def read(tabs):
    """Opens a warehouse's dashboard. A console error, dialog or outside request fails the test."""
    context, pages, faults = tabs

    def read(warehouse, width=1280):
        folder = (warehouse.path / "dashboard").as_uri()
        address = f"{folder}/index.html"
        if address not in pages:
            page = pages[address] = context.new_page()
            page.on("console", lambda message: faults.append(message.text))
            page.on("pageerror", lambda error: faults.append(error.stack))
            page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
            page.on("request", lambda one: one.url.startswith(folder) or faults.append(one.url))
        page = pages[address]
        page.bring_to_front()
        page.set_viewport_size({"width": width, "height": 500})
        page.goto(f"{address}#left-out?afresh")
        page.locator("h1", has_text="Left out").wait_for()
        return Reader(page)

    faults.clear()
    yield read
    assert faults == []
