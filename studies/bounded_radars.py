"""The radar cases of Khutorovsky et al. (section IV), simulated and fitted by ``determine``.

Run from the repository: python -m studies.bounded_radars [REALISATIONS] [--tables 1 2 ...]
"""

import argparse

import erfa
import numpy as np
import pandas as pd

from catacc.columns import POSITION, STATE
from catacc.orbits import add_elapsed, to_gcrf
from experiments.radars import AXES, SENSORS, STEP_S, Orbit, realise

DISTRIBUTIONS = ["uniform", "triangular", "truncated"]
DAYS = [0, 1, 3, 5, 7, 10]
UNEDITED = {"editing": {"method": "none"}}
ONE_PASS = {"1al": (800e3, 65), "1ac": (800e3, 60), "2al": (1500e3, 100), "2ac": (1500e3, 155)}
"""Height and number of observations. An "al" pass rises steeply, and an "ac" pass goes across."""
MANY_PASSES = {2: (1, False), 3: (3, False), 4: (1, True), 5: (3, True), 6: (3, False)}
"""By table, the number of radars and whether there is a systematic error."""


def one_pass(count, random, inside):
    columns = {}
    for name, (height_m, points) in ONE_PASS.items():
        orbit = Orbit(height_m)
        schedule = _passage(orbit.passes(1), points, rising=name.endswith("al"))
        for distribution in DISTRIBUTIONS:
            case = realise(orbit, schedule, distribution, count, random)
            plain = _local_errors(case, case.fit("least-squares", **UNEDITED).vectors)
            vectors = case.fit("central", bounds={"horizons_h": [0]}).vectors
            inside += _tally(case, vectors, [0], count)
            columns.setdefault((name, "LS"), plain)
            columns[name, distribution] = _local_errors(case, vectors) / plain
    parts = ["range", "azimuth", "elevation"]
    return pd.DataFrame(columns, index=[*parts, *(f"{part} rate" for part in parts)])


def many_passes(table, count, random, inside):
    (radars, systematic), orbit, columns = MANY_PASSES[table], Orbit(), {}
    schedule = orbit.closest_approaches(radars)
    hours = _node_hours(orbit, schedule)
    bounds = {"horizons_h": hours}
    print(f"Table {table}: {len(schedule)} observations")
    for distribution in DISTRIBUTIONS:
        case = realise(orbit, schedule, distribution, count, random, systematic)
        if table == 6:
            case.sensors["range_bound_m"] *= 2
        plain_m = _mean(case.errors_m(case.fit("least-squares", **UNEDITED).vectors, hours))
        vectors = case.fit("central", bounds=bounds).vectors
        inside += _tally(case, vectors, hours, count)
        other = "combined" if table == 6 else "projective"
        errors_m = {
            "central": case.central_errors_m(vectors, hours),
            "its vector": case.errors_m(vectors, hours),
            other: case.errors_m(case.fit(other, **UNEDITED).vectors, hours),
        }
        columns[distribution, "LS, m"] = plain_m
        columns |= {(distribution, name): _mean(each) / plain_m for name, each in errors_m.items()}
    return _by_day_and_axis(columns)


def truncated_gravity(count, random):
    """Errors over those with the true field. No orbit may fit, so the bounds are taken as loose."""
    orbit, columns = Orbit(), {}
    schedule = orbit.closest_approaches(1)
    hours, case = _node_hours(orbit, schedule), realise(orbit, schedule, "uniform", count, random)
    for estimator in ("least-squares", "combined"):
        errors_m = {
            degree: case.errors_m(case.fit(estimator, degree, **UNEDITED).vectors, hours, degree)
            for degree in (8, 16, 32, 70)
        }
        full_m = _mean(errors_m.pop(70))
        columns |= {(estimator, degree): _mean(each) / full_m for degree, each in errors_m.items()}
    for degree in (8, 16, 32):
        failed = case.fit("projective-l1", degree).failed
        print(f"Degree {degree}: no orbit fits the bounds in {len(failed)} of {count}")
    return _by_day_and_axis(columns)


def _passage(passes, points, rising):
    by_passage = passes.groupby("passage")
    if rising:
        own = passes[passes["passage"] == by_passage["height_deg"].max().idxmax()]
        return own[:points].loc[: own["height_deg"].idxmax()]
    lengths = by_passage.size()[by_passage["height_deg"].max() < 50]
    return passes[passes["passage"] == abs(lengths - points).idxmin()]


def _local_errors(case, vectors):
    """Mean errors of position and velocity, along the line of sight and the two ways across it."""
    (true,) = case.orbit.states([case.epoch])
    site_m = to_gcrf([[*SENSORS[POSITION].iloc[0], 0, 0, 0]], case.epoch, "ITRF")[0, :3]
    sight = erfa.pn(true[:3] - site_m)[1]
    level = erfa.pn(np.cross(sight, site_m))[1]
    axes = np.array([sight, level, np.cross(level, sight)])
    return _mean((vectors[STATE].to_numpy() - true).reshape(-1, 2, 3) @ axes.T).ravel()


def _node_hours(orbit, schedule):
    """From the last observation to the first ascending node after each of DAYS."""
    offsets_s = np.add.outer(np.multiply(DAYS, 86400), np.arange(0, 7000, STEP_S))
    times = add_elapsed(schedule["time"].to_numpy().max(), offsets_s.ravel())
    north = (orbit.states(times)[:, 2] > 0).reshape(offsets_s.shape)
    first = (north[:, 1:] & ~north[:, :-1]).argmax(axis=1)
    return (offsets_s[np.arange(len(DAYS)), first] / 3600).round(3).tolist()


def _tally(case, vectors, hours, count):
    """A realisation with no vector counts as a miss."""
    return [*case.inside(vectors, hours), *[False] * (count - len(vectors))]


def _mean(errors):
    return abs(errors).mean(axis=0)


def _by_day_and_axis(columns):
    index = pd.MultiIndex.from_product([DAYS, AXES], names=["days", "axis"])
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index=index)
    return table.swaplevel().loc[AXES]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("realisations", type=int, nargs="?", default=100)
    parser.add_argument("--tables", type=int, nargs="+", choices=range(1, 8), default=range(1, 8))
    parser.add_argument("--seed", type=int, default=0)
    options, inside = parser.parse_args(), []
    for table in options.tables:
        random = np.random.default_rng([options.seed, table])
        if table == 1:
            found = one_pass(options.realisations, random, inside)
        elif table == 7:
            found = truncated_gravity(options.realisations, random)
        else:
            found = many_passes(table, options.realisations, random, inside)
        print(f"Table {table}, simulated\n{found.round(2).to_string()}\n", flush=True)
    print(f"The truth is inside all intervals in {sum(inside)} of {len(inside)} realisations.")


if __name__ == "__main__":
    main()
