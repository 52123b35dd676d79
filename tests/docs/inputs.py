"""The files that the manual's examples name. All are small and simulated.

catacc tells a format from a file's content, so a table can stand in for a file of any name.
"""

import numpy as np
import pandas as pd

from catacc.simulation import load_scenario, simulate
from experiments import catalogs, tracking
from experiments.issued_ephemerides import write_issue
from experiments.warehouses import fit_here

WAREHOUSES = ["catacc-demo", "catacc-warehouse", "warehouse"]
"""Copies of one warehouse, with curves for LEO, EDR group 1 and mix 1 at 18 h."""


def tables():
    """By the path at which each is saved."""
    sets = catalogs.element_sets(range(12), np.random.default_rng(0).normal(0, 1e-3, 12))
    low, high = tracking.simulate(days=1), _medium_orbit()
    early = low.observations["time"] < catalogs.times([0.5])[0]
    return {
        "element-sets/sets.csv": catalogs.as_omm(sets),
        "history/vectors.csv": catalogs.catalog(objects=1, days=6),
        "history.tle.gz": catalogs.as_omm(sets),
        "space-force.tle.gz": catalogs.as_omm(sets[::2]),
        "operator.tle.gz": catalogs.as_omm(sets[1::2]),
        "catalog.tle": catalogs.as_omm(sets),
        "cdms/one.csv": catalogs.vectors([0]),
        "fleet.csv": pd.DataFrame({"object_id": [100], "fleet": ["my fleet"]}),
        "sites.csv": pd.DataFrame(
            {"kind": ["radar", "telescope"], "lat_deg": -23, "lon_deg": [16, 134], "cost": [90, 12]}
        ),
        "errors.parquet": catalogs.error_table(),
        "observations.csv.gz": low.observations,
        "passes.npt": low.observations,
        "stations/low.csv": low.sensors,
        "stations/high.csv": high.sensors,
        "ajisai/ajisai.np2.gz": low.observations,
        "ajisai/ajisai.tle": low.truth,
        "sentinel3a/sentinel3a_202201.npt.gz": low.observations[early],
        "sentinel3a/sentinel3a_202202.npt.gz": low.observations[~early],
        "Sentinel-3A.tle.gz": low.truth,
        "lageos1/lageos1_20251215_20260522.np2.gz": high.observations,
        "lageos1/lageos1.tle": high.vectors,
        "lageos1/sp3/truth.parquet": high.truth,
        "sim/observations.parquet": low.observations,
        "sim/sensors.csv": low.sensors.assign(range_bound_m=50, angle_bound_deg=0.05),
        "sim/vectors.parquet": low.truth,
        "sim/truth.parquet": _true_orbit(low),
    }


def write_inputs(folder):
    for name, table in tables().items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".parquet":
            table.to_parquet(path)
        else:
            table.to_csv(path, index=False)
    (folder / "ephemerides").mkdir(exist_ok=True)
    for start_h in (0, 12):
        write_issue(folder / "ephemerides", 1, start_h, draws=(1, 1, 1), span_h=24)
    fit_here(folder / "errors.parquet", folder / WAREHOUSES[0])


def _medium_orbit():
    """Tracked densely enough for ``thin`` to give a curve."""
    shares = {"leo_shares": [0] * 5, "heo_shares": [0] * 5, "meo_share": 1, "geo_share": 0}
    scenario = load_scenario(
        days=2,
        catalog={"objects": 1, **shares},
        tasking={"tracks_per_day": [4, 4], "meo_mixes": {1: 1}},
        fits={"span_d": [7] * 5},
    )
    return simulate(scenario)


def _true_orbit(scene):
    times = catalogs.times(np.arange(0, 4.5, 1 / 720))
    table = pd.DataFrame(scene.true_states(np.zeros(len(times)), times), columns=catalogs.STATE)
    return table.assign(object_id="0", time=times, arc_start=times[0])
