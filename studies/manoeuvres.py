"""Where `determine` cuts its spans: at real and simulated manoeuvres, and on quiet data.

Run from the repository: python -m studies.manoeuvres PART ... [--data DATA] [--seed N]
DATA is the folder of public data that the tests read, which the parts sentinel and lasers need.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from catacc import DataWarning
from catacc.columns import POSITION, STATE
from catacc.estimation import determine
from catacc.formats import read_observations, read_sensors, read_vectors
from catacc.orbits import propagate
from catacc.settings import load_settings
from catacc.simulation import load_scenario, simulate
from catacc.tracking import number_tracks
from experiments.filter_real import SENTINEL_BURNS

DAY = pd.Timedelta(days=1)
DAYS, SPAN_D = 10, 4
LOW_DRAG = {"leo_shares": [1, 1, 0, 0, 0], "heo_shares": [0] * 5, "meo_share": 0, "geo_share": 0}
HIGH_DRAG = LOW_DRAG | {"leo_shares": [0, 0, 1, 1, 1]}
HIGH_ORBITS = {"leo_shares": [0] * 5, "heo_shares": [1, 1, 0, 0, 0], "meo_share": 2, "geo_share": 2}


def sentinel(options):
    """The first vector after each burn, and its distance from a fit to the 3 days after it."""
    tables = _laser(options.data, "sentinel3a", "element-sets/manoeuvres/Sentinel-3A.tle.gz")
    rows, later = [], None
    for span_d in (3, 7, None):
        vectors = determine(*tables, span_d=span_d, residuals=False).vectors
        later = vectors if later is None else later
        for burn in SENTINEL_BURNS:
            after = vectors[vectors["epoch"] > burn]
            first, reference = after.iloc[0], later[later["epoch"] > burn + 2.5 * DAY][:1]
            rows.append(
                {
                    "span_d": span_d,
                    "burn": burn.date(),
                    "cuts in all": vectors["cut_at"].nunique(),
                    "vectors across": (after["fit_start"] < burn).sum(),
                    "first after, h": (first["epoch"] - burn) / DAY * 24,
                    "tracks": first["tracks"],
                    "distance_m": _distance_m(first, reference),
                }
            )
    return pd.DataFrame(rows)


def lasers(options):
    """Cuts in the laser ranges of satellites that cannot manoeuvre."""
    rows = {}
    for name, span_d in {"lageos1": 7, "ajisai": 4, "starlette": 4, "larets": 4}.items():
        tables = _laser(options.data, name, f"laser/{name}/{name}.tle")
        vectors = determine(*tables, span_d=span_d, residuals=False).vectors
        rows[name] = {"vectors": len(vectors), "cuts": vectors["cut_at"].nunique()}
    return pd.DataFrame(rows).T


def quiet(options):
    """Cuts in simulated tracking with no manoeuvre, and what the search for them costs."""
    wild = {"outlier_share": 0.02}
    cases = {
        "high drag": _simulated(options, HIGH_DRAG),
        "high orbits": _simulated(options, HIGH_ORBITS),
        "2 % outliers": _simulated(options, LOW_DRAG, noise=wild),
    }
    low = _simulated(options, LOW_DRAG)
    cases |= {"low drag": low, "cross-tag": low._replace(observations=_mistagged(low, tracks=3))}
    rows = {}
    for name, simulated in cases.items():
        (_, whole_s), (vectors, cut_s) = (_timed(simulated, cut) for cut in (False, True))
        rows[name] = {"vectors": len(vectors), "cuts": len(_cuts(vectors))}
        rows[name] |= {"fits/s": len(vectors) / cut_s, "with no search": len(vectors) / whole_s}
    return pd.DataFrame(rows).T


def burns(options):
    """Simulated burns: how many are followed by a cut within a span."""
    rows = {}
    for name, catalog in {
        "low drag": LOW_DRAG,
        "high drag": HIGH_DRAG,
        "high": HIGH_ORBITS,
    }.items():
        for size_m_s in (0.01, 0.3):
            truth = {"manoeuvres_per_year": 25, "manoeuvre_m_s": [size_m_s, size_m_s]}
            simulated = _simulated(options, catalog, truth=truth)
            rows[name, size_m_s] = _detection(simulated)
    return pd.DataFrame(rows).T


def _detection(simulated):
    vectors, true = _determined(simulated), simulated.manoeuvres[["object_id", "time"]]
    times = simulated.observations["time"]
    inside = true[true["time"].between(times.min() + 2 * DAY, times.max() - 2 * DAY)]
    cuts = _cuts(vectors)
    pairs = true.reset_index().merge(cuts.reset_index(names="cut"))
    pairs = pairs[(pairs["cut_at"] - pairs["time"]).between(0 * DAY, SPAN_D * DAY)]
    return {
        "burns": len(inside),
        "cut": inside.index.isin(pairs["index"]).sum(),
        "other cuts": len(cuts) - pairs["cut"].nunique(),
    }


def _simulated(options, catalog, **more):
    catalog = catalog | {"objects": options.objects}
    fits = {"span_d": [SPAN_D] * 5}
    return simulate(
        load_scenario(None, catalog=catalog, days=DAYS, seed=options.seed, fits=fits, **more)
    )


def _mistagged(simulated, tracks):
    """Some tracks in a row, halfway through, are of an object that flies a second ahead."""
    table = simulated.observations.sort_values(["object_id", "time"], ignore_index=True)
    place = pd.Series(number_tracks(table)).groupby(table["object_id"]).rank(method="dense")
    place -= place.groupby(table["object_id"]).transform("max") // 2
    return table.assign(
        time=table["time"].mask(place.between(0, tracks - 1), table["time"] - DAY / 86400)
    )


def _timed(simulated, cut):
    started = time.process_time()
    vectors = _determined(simulated, load_settings(estimation={"cut_at_manoeuvres": cut}))
    return vectors, time.process_time() - started


def _determined(simulated, settings=None):
    guesses = simulated.vectors.groupby("object_id").head(1)
    tables = simulated.observations, simulated.sensors, guesses
    return determine(*tables, settings, span_d=SPAN_D, residuals=False).vectors


def _cuts(vectors):
    return vectors[["object_id", "cut_at"]].dropna().drop_duplicates()


def _laser(data, name, guesses):
    return (
        read_observations(sorted((data / "laser" / name).glob("*.np*.gz"))).records,
        read_sensors(data / "laser" / "stations").records,
        read_vectors(data / guesses).records,
    )


def _distance_m(vector, reference):
    state = propagate(
        reference[STATE],
        reference["epoch"].to_numpy("datetime64[us]"),
        [0],
        vector["epoch"].to_datetime64(),
        ballistic_m2_kg=reference["ballistic_m2_kg"],
        srp_m2_kg=reference["srp_m2_kg"],
    ).states[0]
    return np.linalg.norm(state[:3] - vector[POSITION].to_numpy(float))


def main():
    parts = {part.__name__: part for part in (sentinel, lasers, quiet, burns)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--objects", type=int, default=24)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    for name in options.parts:
        table = parts[name](options).to_string(float_format="{:.3g}".format)
        print(parts[name].__doc__, table, "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
