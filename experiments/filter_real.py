"""The filter on real tracking data."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from catacc.accuracy.truth import true_positions_m
from catacc.columns import POSITION, STATE
from catacc.estimation import DeterminationSettings, FilterRun, run_filter
from catacc.formats import read_observations, read_sensors, read_truth, read_vectors
from catacc.orbits import propagate, to_gcrf
from catacc.tracking import measure

SENTINEL_BURNS = pd.to_datetime(["2022-01-07T00:10Z", "2022-01-19T07:30Z", "2022-02-23T07:38Z"])
"""From the log of the International DORIS Service."""
W3B_EPOCH = np.array(["2010-11-02T02:56:15.690"], dtype="datetime64[us]")
W3B_GUESS = [-40517522.9, -10003079.9, 166792.8, 762.559, -1474.468, 55.430]
W3B_BY_OREKIT_M = [-40541446.2, -9905357.9, 206777.1]
"""Both are in EME2000."""


def lageos(folder: Path, days: float = 366) -> pd.DataFrame:
    """Distances from the precise orbit, by stage."""
    own = folder / "laser" / "lageos1"
    history = _laser(folder, "lageos1", own / "lageos1.tle", days).history
    truth = read_truth(own / "sp3").records.assign(object_id="8820")
    times = history["epoch"].to_numpy(dtype="datetime64[us]")
    errors_m = true_positions_m(truth, history["object_id"], times) - history[POSITION]
    sizes_m = pd.Series(np.linalg.norm(errors_m, axis=1)).groupby(history["stage"])
    claimed_m = pd.Series(np.linalg.norm(history.filter(like="_sigma_m").iloc[:, :3], axis=1))
    columns = {
        "times": sizes_m.count(),
        "median_m": sizes_m.median(),
        "p95_m": sizes_m.quantile(0.95),
    }
    return pd.DataFrame(columns).assign(claimed_m=claimed_m.groupby(history["stage"]).median())


def sentinel(folder: Path, days: float = 366) -> pd.DataFrame:
    sets = folder / "element-sets" / "manoeuvres" / "Sentinel-3A.tle.gz"
    return _laser(folder, "sentinel3a", sets, days).events


def _laser(folder: Path, name: str, guesses: Path, days: float) -> FilterRun:
    observations = read_observations(sorted((folder / "laser" / name).glob("*.np*.gz"))).records
    early = observations["time"] < observations["time"].min() + pd.Timedelta(days=days)
    stations = read_sensors(folder / "laser" / "stations").records
    return run_filter(observations[early], stations, read_vectors(guesses).records)


def qzss(folder: Path) -> pd.DataFrame:
    """The filter's verdicts, by whose the precise orbit says that the observations are."""
    own = folder / "observations" / "qzss"
    observations = read_observations(own / "observations.csv").records
    observations = observations.query("object_id == '42917' and time > '2022-05-02T00:00Z'")
    sensors = read_sensors(own / "sensors.csv").records
    truth = read_truth(own / "sp3" / "qzf22081.sp3.gz").records.query("object_id == 'J07'")
    start = observations["time"].min().floor("h")
    orbit = make_interp_spline((truth["time"] - start).dt.total_seconds(), truth[POSITION], k=7)
    guess = pd.DataFrame([np.r_[orbit(0), orbit(0, 1)]], columns=STATE)
    run = run_filter(observations, sensors, guess.assign(object_id="42917", epoch=start))

    values = run.residuals[run.residuals["quantity"] == "ra_deg"]
    seconds = (values["time"] - start).dt.total_seconds()
    true_deg = measure(values, sensors, np.hstack([orbit(seconds), orbit(seconds, 1)]))["ra_deg"]
    whose = np.where(abs(values["observed"] - true_deg) > 0.1, "foreign", "own")
    table = values.groupby(whose)["outlier"].agg(observations="size", rejected="sum")
    return table.assign(events=", ".join(run.events["event"]))


def telstar(folder: Path, days: float = 366) -> FilterRun:
    """Ranges of a satellite that keeps station with two burns a day, from its nominal slot."""
    own = folder / "observations" / "telstar11n"
    ranges = read_observations(own / "observations.csv.gz").records
    start, longitude = ranges["time"].min(), np.radians(-37.55)
    slot = 42164e3 * np.array([[np.cos(longitude), np.sin(longitude), 0, 0, 0, 0]])
    guess = pd.DataFrame(to_gcrf(slot, np.array([start.to_datetime64()]), "ITRF"), columns=STATE)
    return run_filter(
        ranges[ranges["time"] < start + pd.Timedelta(days=days)],
        read_sensors(own / "sensors.csv").records,
        guess.assign(object_id="34111", epoch=start),
        DeterminationSettings.model_validate({"estimation": {"biases": True}}),
        history=False,
    )


def w3b_guess() -> pd.DataFrame:
    guess = pd.DataFrame(to_gcrf(np.array([W3B_GUESS]), W3B_EPOCH, "EME2000"), columns=STATE)
    return guess.assign(object_id="37206", epoch=W3B_EPOCH)


def w3b(folder: Path) -> pd.Series:
    own = folder / "observations" / "w3b"
    guess = w3b_guess()
    estimation = {"biases": True, "empirical": "constant"}
    run = run_filter(
        read_observations(own / "observations.csv").records,
        read_sensors(own / "sensors.csv").records,
        guess,
        DeterminationSettings.model_validate({"estimation": estimation}),
    )
    first = run.history[run.history["stage"] == "smoothed"][:1]
    epoch = first["epoch"].to_numpy(dtype="datetime64[us]")
    position_m = propagate(first[STATE], epoch, [0], W3B_EPOCH).states[0, :3]
    orekit_m = to_gcrf(np.array([[*W3B_BY_OREKIT_M, 0, 0, 0]]), W3B_EPOCH, "EME2000")[0, :3]
    # A residual is from the prediction. This is what is left of it once its own value is taken.
    values = run.residuals[~run.residuals["outlier"]]
    left = values["residual"] * (values["sigma"] / values["residual_sigma"]) ** 2
    figures = {
        "values": len(run.residuals),
        "rejected": run.residuals["outlier"].sum(),
        "restarts": (run.events["remedy"] == "restart").sum(),
        "guess from Orekit, m": np.linalg.norm(guess[POSITION].iloc[0] - orekit_m),
        "smoother from Orekit, m": np.linalg.norm(position_m - orekit_m),
        "smoother's sigma, m": np.linalg.norm(first.filter(regex="_sigma_m$")),
        **left.groupby(values["quantity"]).std().add_prefix("sigma of ").to_dict(),
    }
    return pd.Series(figures)
