"""The estimators and measurement models on real observations, against precise orbits and Orekit.

Run from the repository: python -m studies.real_tracking DATA [PART ...] [--days N]
DATA is the folder of public data that the tests read.
"""

import argparse
import warnings
from pathlib import Path

import erfa
import numpy as np
import pandas as pd

from catacc import DataWarning
from catacc.accuracy import evaluate, thin
from catacc.accuracy.truth import catalog_numbers, true_positions_m
from catacc.columns import POSITION, STATE
from catacc.estimation import determine
from catacc.formats import read_observations, read_sensors, read_truth, read_vectors
from catacc.orbits import add_elapsed, propagate, to_coordinates
from catacc.settings import load_settings
from catacc.tracking import MeasurementSettings, measure
from experiments import filter_real
from experiments.first_orbits import QZSS

AXES = ["radial", "intrack", "crosstrack"]


def lasers(data, days):
    """Least squares on laser ranges: median true error, and how far the measured one is from it."""
    tables = {}
    for name, span_d in {"lageos1": 7, "ajisai": 4, "starlette": 4}.items():
        observations, stations, guesses, truth = _laser(data, name, days)
        vectors = determine(observations, stations, guesses, span_d=span_d).vectors
        errors = evaluate(vectors, truth=truth).errors
        errors["difference_m"] = abs(errors["error_m"] - errors["true_error_m"])
        tables[name] = errors.groupby("horizon_h").agg(
            vectors=("epoch", "size"),
            with_truth=("true_error_m", "count"),
            true_error_m=("true_error_m", "median"),
            difference_m=("difference_m", "mean"),
        )
    return pd.concat(tables)


def w3b(data, _days):
    """The residuals' sigmas, to set beside Orekit's."""
    folder = data / "observations" / "w3b"
    result = determine(
        read_observations(folder / "observations.csv").records,
        read_sensors(folder / "sensors.csv").records,
        filter_real.w3b_guess(),
        load_settings(estimation={"biases": True, "empirical": "linear"}),
        span_d=1,
    )
    by_quantity = result.residuals.groupby("quantity")
    return by_quantity.agg(sigma=("residual", "std"), rejected=("outlier", "sum"))


def blunder(data, _days):
    """True error in metres of the vectors of Ajisai whose spans hold a range 28.5 km too long."""
    observations, stations, guesses, truth = _laser(data, "ajisai")
    rows = {}
    for estimator in ("l1", "least-squares"):
        for editing in ("none", "ratio"):
            settings = load_settings(
                estimation={"editing": {"method": editing}, "largest_rms": 1e9}
            )
            result = determine(
                observations, stations, guesses, settings, span_d=4, estimator=estimator
            )
            errors = evaluate(result.vectors, truth=truth).errors.query("horizon_h == 0")
            days = errors["epoch"].dt.strftime("%Y-%m-%d")
            rows[estimator, editing] = errors["true_error_m"].groupby(days).last()
    return pd.DataFrame(rows).loc["2026-04-28":"2026-04-30"].T


def bounds(data, days):
    """How often the guaranteed intervals of LAGEOS-1 hold its precise orbit, over two months."""
    observations, stations, guesses, truth = _laser(data, "lageos1", min(days, 61))
    truth, rows = truth.assign(object_id="8820"), {}
    for bound_m in (2, 0.5):
        sensors = stations.assign(range_bound_m=bound_m)
        result = determine(observations, sensors, guesses, span_d=7, estimator="central")
        vectors = result.vectors
        rows[bound_m] = {
            "windows": len(vectors) + len(result.failed),
            "fit": len(vectors),
            **{
                f"inside at {hours} h": _inside(vectors, truth, hours).sum()
                for hours in (0, 18, 72)
            },
            "in-track bound at 72 h, m": vectors["at_72h_intrack_bound_m"].median(),
        }
    return pd.DataFrame(rows).T.rename_axis("range_bound_m")


def thinning(data, days):
    """Median true error in metres of LAGEOS-1, thinned and with radar-like noise added."""
    observations, stations, guesses, truth = _laser(data, "lageos1", days)
    errors = thin(observations, stations, guesses, noise_m=30, points_per_track=3, truth=truth)
    table = errors.pivot_table("error_m", "tracks", "horizon_h", aggfunc="median")
    return table.assign(failed=(errors["status"] == "fit_failed").groupby(errors["tracks"]).mean())


def angles(data, _days):
    """Median distance in arcseconds of QZSS angles from the precise orbits, with no fit."""
    folder = data / "observations" / "qzss"
    observations = read_observations(folder / "observations.csv").records
    sensors, truth = (
        read_sensors(folder / "sensors.csv").records,
        read_truth(folder / "sp3").records,
    )
    truth["object_id"] = catalog_numbers(truth["object_id"], QZSS)
    times = observations["time"].to_numpy(dtype="datetime64[us]")
    before, at, after = (
        true_positions_m(truth, observations["object_id"], add_elapsed(times, seconds))
        for seconds in (-1, 0, 1)
    )
    states, names, rows = np.c_[at, (after - before) / 2], ["ra_deg", "dec_deg"], {}
    for ra_dec in ("astrometric", "corrected"):
        found = measure(observations, sensors, states, settings=MeasurementSettings(ra_dec=ra_dec))
        pairs = np.radians(np.c_[found[names], observations[names]])
        rows[ra_dec] = 3600 * np.degrees(np.median(erfa.seps(*pairs.T)))
    return pd.Series(rows)


def filtered(data, days):
    """The filter on LAGEOS-1, QZS-3, Sentinel-3A and W3B."""
    tables = [
        filter_real.lageos(data, days),
        filter_real.qzss(data),
        filter_real.sentinel(data, days),
        filter_real.w3b(data),
    ]
    return "\n\n".join(map(_text, tables))


def station_keeping(data, days):
    """The filter on Telstar 11N."""
    run = filter_real.telstar(data, days)
    figures = {
        "ranges": len(run.residuals),
        "rejected, %": 100 * run.residuals["outlier"].mean(),
        "vectors": len(run.vectors),
        **run.events["event"].value_counts(),
    }
    return pd.Series(figures)


def _laser(data, name, days=366):
    """A satellite's first days of observations, with the stations, its guesses and its truth."""
    folder = data / "laser" / name
    observations = read_observations(sorted(folder.glob("*.np2.gz"))).records
    early = observations["time"] < observations["time"].min() + pd.Timedelta(days=days)
    return (
        observations[early],
        read_sensors(data / "laser" / "stations").records,
        read_vectors(folder / f"{name}.tle").records,
        read_truth(folder / "sp3").records,
    )


def _inside(vectors, truth, hours):
    """For each vector, whether the true position is within its bounds on all three axes."""
    epochs = vectors["epoch"].to_numpy(dtype="datetime64[us]")
    times = add_elapsed(epochs, 3600 * hours)
    central = propagate(vectors[STATE], epochs, np.arange(len(vectors)), times).states
    central[:, :3] = vectors[[f"at_{hours}h_{name}" for name in POSITION]]
    true = np.c_[true_positions_m(truth, vectors["object_id"], times), central[:, 3:]]
    errors_m = to_coordinates(true, "rtn", origin=central)[:, :3]
    bounds_m = vectors[[f"at_{hours}h_{axis}_bound_m" for axis in AXES]].to_numpy()
    return (abs(errors_m) <= bounds_m).all(axis=1)


def _text(result):
    return result if isinstance(result, str) else result.to_string(float_format="{:.4g}".format)


def main():
    every = (lasers, w3b, blunder, bounds, thinning, angles, filtered, station_keeping)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--days", type=float, default=366, help="of the laser ranges")
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    for name in options.parts or parts:
        print(parts[name].__doc__, _text(parts[name](options.data, options.days)), sep="\n")
        print(flush=True)


if __name__ == "__main__":
    main()
