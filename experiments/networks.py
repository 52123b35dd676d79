"""Plans of changed sensor networks beside full simulations of them."""

import numpy as np
import pandas as pd

from catacc.accuracy import evaluate
from catacc.planning import plan
from catacc.settings import Settings
from catacc.simulation import load_scenario, simulate
from catacc.simulation.catalog import make_catalog

NOISE = ["range_sigma_m", "range_rate_sigma_m_s", "angle_sigma_deg", "cosine_sigma"]
LEVELS = (50, 95)


def each_sensor(change):
    """The changes to a scenario that apply ``change`` to every sensor of the default network."""
    default = load_scenario()
    return {
        kind: [{"name": one.name, **change(one)} for one in getattr(default, kind)]
        for kind in ("radar", "telescope", "fence")
    }


def noise_times(factor):
    return each_sensor(
        lambda one: {name: factor * getattr(one, name) for name in NOISE if getattr(one, name, 0)}
    )


def huddled(one):
    """Shrink the map of the sites to a region the size of North America."""
    return {"lat_deg": 35 + one.lat_deg / 5, "lon_deg": -100 + one.lon_deg / 6}


NETWORKS = {
    "default": {},
    "more precise": noise_times(0.25),
    "coarser": noise_times(4),
    "huddled": each_sensor(huddled),
    "radar lost": {"remove": ["Kapok"]},
    "in orbit": {  # Four telescopes in low orbit take the place of all those on the ground.
        "remove": [one.name for one in load_scenario().telescope],
        "space_telescope": [
            {"name": f"Orbiter {n}", "altitude_km": 700, "inclination_deg": 98, "node_deg": 45 * n}
            for n in range(4)
        ],
    },
}


def networks(names=NETWORKS, **common):
    common = {**common, "truth": {"ephemeris": "scored"}}
    return [load_scenario(name=name, **common, **NETWORKS[name]) for name in names]


def simulated_errors(scenario):
    result = simulate(scenario)
    vectors = result.vectors.drop(columns=result.vectors.filter(like="cov_").columns)
    return evaluate(vectors, truth=result.truth).errors.query("status == 'ok'")


def as_held(scenario, errors):
    """At each update, each object's newest error: infinite if it has had no vector for a span.

    The first week is left out, when some objects have yet to get their first vector.
    """
    objects, start = make_catalog(scenario, Settings().classes)
    updates = pd.DataFrame({"day": scenario.update_days[7:]})
    updates = updates.merge(objects[["object_id", "span_d"]], how="cross")
    days = (errors["epoch"] - pd.Timestamp(start, tz="UTC")) / pd.Timedelta(days=1)
    vectors = errors.assign(day=days, since=days).sort_values("day")
    held = pd.merge_asof(updates, vectors, on="day", by="object_id")
    recent = held["day"] - held["since"] <= held["span_d"]
    return held["true_error_m"].where(recent, np.inf)


def simulated_figures(scenario, errors):
    """By horizon, the plan's columns: over objects, lost or not, and over measured vectors."""
    rows = {}
    for horizon_h, own in errors.groupby("horizon_h"):
        held_m, measured_m = as_held(scenario, own), own["error_m"]
        rows[horizon_h] = {
            **{f"error_p{p}_m": np.percentile(held_m, p, method="nearest") for p in LEVELS},
            **{f"vectors_p{p}_m": np.percentile(measured_m, p) for p in LEVELS},
            "untracked_share": np.isinf(held_m).mean(),
        }
    return pd.DataFrame(rows).T.rename_axis("horizon_h")


def compare(scenarios, errors, curves, **options):
    """Each simulated figure, and by what share the plan misses it: 0 if both are infinite."""
    pairs = zip(scenarios, errors, strict=True)
    simulated = {one.name: simulated_figures(one, own) for one, own in pairs}
    simulated = pd.concat(simulated, names=["scenario"])
    planned = plan(curves, scenarios, **options).query("level == 'catalog'")
    planned = planned.set_index(["scenario", "horizon_h"])[simulated.columns]
    missed = (planned / simulated - 1).mask(planned == simulated, 0)
    missed["untracked_share"] = (planned - simulated)["untracked_share"]
    return pd.concat({"simulated": simulated, "plan": missed}, axis=1)
