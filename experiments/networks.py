"""Plans of changed sensor networks beside full simulations of them."""

import numpy as np
import pandas as pd

from catacc.accuracy import evaluate
from catacc.planning import plan
from catacc.simulation import load_scenario, simulate

NEW_SITES = [(-25, 133), (-23, 16), (19, 79), (-16, -48), (31, -8), (-18, 178), (50, -112)]
NEW_TELESCOPES = [
    {"name": f"New {number}", "lat_deg": lat_deg, "lon_deg": lon_deg}
    for number, (lat_deg, lon_deg) in enumerate(NEW_SITES, start=1)
]
NETWORKS = {  # The scale of the tasking, and the change in the sensors.
    "default": (1, {}),
    "radar lost": (1, {"remove": ["Kapok"]}),
    "telescopes added": (1, {"telescope": NEW_TELESCOPES}),
    "tasking halved": (0.5, {}),
}
FIGURES = {"error_p50_m": 50, "error_p95_m": 95}


def networks(tasking=None, **common):
    """The default network first."""
    common = {**common, "truth": {"ephemeris": "scored"}}
    return [
        load_scenario(name=name, tasking={**(tasking or {}), "scale": scale}, **common, **sensors)
        for name, (scale, sensors) in NETWORKS.items()
    ]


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
