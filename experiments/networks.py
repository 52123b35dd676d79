"""Plans of changed sensor networks beside full simulations of them."""

import numpy as np
import pandas as pd

from catacc.accuracy import evaluate
from catacc.planning import plan
from catacc.simulation import load_scenario, simulate

NOISE = ["range_sigma_m", "range_rate_sigma_m_s", "angle_sigma_deg", "cosine_sigma"]
FIGURES = {"error_p50_m": 50, "error_p95_m": 95}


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


def percentiles(errors):
    by_horizon = errors.groupby("horizon_h")["error_m"]
    return pd.DataFrame({name: by_horizon.quantile(level / 100) for name, level in FIGURES.items()})


def compare(scenarios, errors, curves):
    """Each simulated figure, and by what share the plan misses it. ``unchanged`` is the share by
    which one would miss it who took the first network's figure."""
    planned = plan(curves, scenarios).query("level == 'catalog'")
    planned = planned.set_index(["scenario", "horizon_h"])[list(FIGURES)]
    simulated = {one.name: percentiles(own) for one, own in zip(scenarios, errors, strict=True)}
    simulated = pd.concat(simulated, names=["scenario"])
    unchanged = np.tile(percentiles(errors[0]), (len(scenarios), 1))
    parts = {"simulated": simulated, "plan": planned / simulated - 1}
    return pd.concat({**parts, "unchanged": unchanged / simulated - 1}, axis=1)
