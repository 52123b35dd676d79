"""The numerical propagator's accuracy.

Run from the repository: python -m studies.propagator [PART ...] [--data DATA]
DATA is the folder of public data that the tests read, which the parts orekit and edr need.
"""

import argparse
from importlib.resources import files
from pathlib import Path

import erfa
import numpy as np
import pandas as pd
import pymsis

from catacc.accuracy import evaluate
from catacc.formats import read_vectors
from catacc.orbits import ForceSettings, add_elapsed, from_gcrf, propagate
from experiments.catalogs import random_states

EPOCH, SPAN_S = np.datetime64("2023-03-10T05:00", "us"), 72 * 3600
COEFFICIENTS_M2_KG = [0.01, 0.02]
"""Cd A/m and Cr A/m."""
SHAPES_KM_DEG = [
    (300, 310, 97),
    (400, 410, 52),
    (700, 710, 98),
    (1400, 1420, 74),
    (500, 3500, 82),
    (220, 35786, 7),
    (600, 39700, 63),
    (5900, 5950, 110),
    (20200, 20300, 55),
    (35780, 35790, 1),
    (7000, 120000, 28),
]
"""Perigee, apogee and inclination."""
EARTH_SPIN_RAD_S = 7.292115e-5


def orekit(data):
    """The largest distance from Orekit's positions in metres, and as a share of drag's effect."""
    cases = pd.read_csv(data / "propagation" / "orekit-72h.csv")
    misses_m, expected_m = {}, {}
    for forces, own in cases.set_index(["object_id", "offset_h"], drop=False).groupby("forces"):
        epochs = own["epoch"].str.rstrip("Z").to_numpy("datetime64[us]")
        found = propagate(
            own.loc[:, "x_m":"vz_m_s"],
            epochs,
            np.arange(len(own)),
            epochs + own["offset_h"].to_numpy("timedelta64[h]"),
            ballistic_m2_kg=own["ballistic_m2_kg"],
            srp_m2_kg=own["srp_m2_kg"],
            forces=ForceSettings(sun_moon=forces != "gravity", solid_tides=False),
        )
        expected_m[forces] = own.filter(like="expected")
        misses_m[forces] = _distance_m(found.states, expected_m[forces])
    with_drag = expected_m["all"]
    drag_m = _distance_m(with_drag, expected_m["sun_moon_srp"].loc[with_drag.index])
    largest = {forces: own.max() for forces, own in misses_m.items()}
    return pd.Series({**largest, "all, over drag": (misses_m["all"] / drag_m).max()})


def steps(_data):
    """Metres after 72 h: from a fifth of the step, and from the start after going out and back."""
    rows = {}
    for shape in SHAPES_KM_DEG:
        start = random_states(*shape, count=32)
        end = _propagated(start).states
        back = _propagated(end, add_elapsed(EPOCH, SPAN_S), -SPAN_S).states
        fine = _propagated(start, forces=ForceSettings(step_scale=0.2)).states
        rows[shape] = _spread("step", _distance_m(end, fine))
        rows[shape] |= _spread("round trip", _distance_m(back, start))
    return pd.DataFrame(rows).T


def partials(_data):
    """The error of the transition matrix's position rows against central differences, in %."""
    rows = {}
    for shape in SHAPES_KM_DEG:
        start = random_states(*shape, count=16)
        found = _propagated(start, partials=True).transition[:, :3]
        # Each change moves the object about a kilometre: well above rounding, and still linear.
        changes = 1e3 / np.maximum(np.linalg.norm(found, axis=1), [1] * 6 + [1e3] * 2)
        errors = np.column_stack(
            [_partial_error(start, found[:, :, k], k, changes[:, k]) for k in range(8)]
        )
        rows[shape] = _spread("state", errors[:, :6].ravel()) | _spread("radiation", errors[:, 7])
        if shape[0] < 1000:
            rows[shape] |= _spread("drag", errors[:, 6])
    return 100 * pd.DataFrame(rows).T


def radiation(_data):
    """The radiation-pressure column in low orbits, as forces with no exact gradient are taken away.

    Its error is in %, and in metres for each m²/kg.
    """
    start = np.vstack([random_states(*shape, count=16) for shape in SHAPES_KM_DEG[:4]])
    coarse = {"gravity_degree": 8}
    cases = {
        "all forces": ({}, COEFFICIENTS_M2_KG),
        "gravity to degree 8": (coarse, COEFFICIENTS_M2_KG),
        "and Cr A/m = 0": (coarse, [COEFFICIENTS_M2_KG[0], 0]),
        "and no tides or drag": (coarse | {"solid_tides": False}, [0, 0]),
    }
    rows = {}
    for name, (forces, coefficients) in cases.items():
        options = {"coefficients": coefficients, "forces": ForceSettings(**forces)}
        found = _propagated(start, partials=True, **options).transition[:, :3, 7]
        sizes = np.linalg.norm(found, axis=1)
        errors = _partial_error(start, found, 7, 100 / np.maximum(sizes, 1e3), **options)
        rows[name] = _spread("%", 100 * errors) | _spread("m", errors * sizes)
        rows[name] |= {"column, median": np.median(sizes), "where worst": sizes[errors.argmax()]}
    return pd.DataFrame(rows).T


def density(_data):
    """The density that the drag implies, against NRLMSISE-00's at 1,000 random places, in %."""
    file = files("ssapy_data") / "data" / "environment" / "space_weather" / "SW-All.csv"
    weather, rows = pd.read_csv(file, index_col="DATE"), {}
    point_mass = ForceSettings(gravity_degree=0, sun_moon=False, solid_tides=False, step_scale=0.05)
    for day in np.array(["2019-07-04", "2023-03-10", "2024-05-11"], dtype="datetime64[D]"):
        noon, today = day + np.timedelta64(12, "h"), weather.loc[str(day)]
        for height_km in (200, 400, 800):
            states = random_states(height_km, height_km + 1, 80, count=1000)
            ones, position_m, velocity_m_s = np.ones(len(states)), states[:, :3], states[:, 3:]
            power_w_kg = 10 * _propagated(states, noon, 0.1, forces=point_mass).drag_work_j_kg
            wind_m_s = velocity_m_s - np.cross([0, 0, EARTH_SPIN_RAD_S], position_m)
            flow = np.linalg.norm(wind_m_s, axis=1) * np.sum(wind_m_s * velocity_m_s, axis=1)
            lon, lat, height_m = erfa.gc2gd(erfa.WGS84, from_gcrf(states, noon, "ITRF")[:, :3])
            model_kg_m3 = pymsis.calculate(
                np.full(len(states), noon),
                np.degrees(lon),
                np.degrees(lat),
                height_m / 1e3,
                ones * weather.loc[str(day - 1), "F10.7_OBS"],
                ones * today["F10.7_OBS_CENTER81"],
                np.full((len(states), 7), today["AP_AVG"]),
                version=0,
            )[:, 0]
            errors = 2 * power_w_kg / (COEFFICIENTS_M2_KG[0] * flow) / model_kg_m3 - 1
            rows[str(day), height_km] = {"bias": errors.mean(), "scatter": errors.std()}
    return 100 * pd.DataFrame(rows).T


def edr(data):
    """The EDR that catacc computes for the states of real CDMs, against the SEDR that they give."""
    records = read_vectors(data / "messages" / "cdm-nasa").records
    records["object_id"] = np.arange(len(records)).astype(str)
    given, computed = (
        evaluate(table).vectors.set_index("object_id").sort_index()
        for table in (records, records.assign(edr_w_kg=np.nan))
    )
    figures = {
        "states": len(given),
        "in the same group": (computed["edr_group"] == given["edr_group"]).sum(),
        "median ratio": (computed["edr_w_kg"] / given["edr_w_kg"]).median(),
    }
    return pd.Series(figures)


def _propagated(states, epoch=EPOCH, span_s=SPAN_S, coefficients=COEFFICIENTS_M2_KG, **options):
    return propagate(
        states,
        epoch,
        np.arange(len(states)),
        add_elapsed(epoch, span_s),
        ballistic_m2_kg=coefficients[0],
        srp_m2_kg=coefficients[1],
        **options,
    )


def _partial_error(states, found, column, changes, coefficients=COEFFICIENTS_M2_KG, **options):
    parameters = np.c_[states, np.tile(coefficients, (len(states), 1))]
    change = np.outer(changes, np.eye(8)[column])
    plus, minus = (
        _propagated(moved[:, :6], coefficients=moved[:, 6:].T, **options).states[:, :3]
        for moved in (parameters + change, parameters - change)
    )
    expected = (plus - minus) / (2 * changes[:, np.newaxis])
    with np.errstate(invalid="ignore"):  # High orbits have no drag at all.
        return np.linalg.norm(found - expected, axis=1) / np.linalg.norm(expected, axis=1)


def _distance_m(states, others):
    return np.linalg.norm(np.asarray(states)[:, :3] - np.asarray(others)[:, :3], axis=1)


def _spread(name, values):
    return {f"{name}, median": np.median(values), f"{name}, worst": np.max(values)}


def main():
    parts = {part.__name__: part for part in (orekit, steps, partials, radiation, density, edr)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    options = parser.parse_args()
    for name in options.parts or parts:
        table = parts[name](options.data).to_string(float_format="{:.3g}".format)
        print(parts[name].__doc__, table, "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
