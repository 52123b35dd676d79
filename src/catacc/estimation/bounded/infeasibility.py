"""What to tell the user when the bounds are missing, or no orbit fits them."""

import warnings

import numpy as np

from catacc.arrays import FloatArray, IntArray
from catacc.columns import MEASURED
from catacc.estimation.bounded._feasible import ROUNDING, Feasible, broken
from catacc.estimation.windows.batches import Batch
from catacc.exceptions import DataWarning, InputError
from catacc.tracking.observations import BOUNDS, Observations, widening

INFEASIBLE = "no orbit fits the error bounds"
_MOST_NAMED = 5
_AT_THE_LIMIT = 0.999


def require_bounds(batch: Batch, bounds: FloatArray) -> None:
    if (missing := batch.present & np.isnan(bounds)).any():
        row, kind = batch.rows[missing][0], batch.kinds[missing][0]
        raise InputError(
            f"Sensor {_sensor(batch.sightings, row)} has no {BOUNDS[kind]}, which this estimator "
            "needs. Add it to the sensor table, set sigmas under [estimation.bounds], or use "
            '"projective" or "combined". In a scenario, set distribution = "uniform" under [noise].'
        )


def warn_if_exceeded(factors: FloatArray) -> None:
    if (factors > 1 + ROUNDING).any():
        warnings.warn(
            "Some vectors come from windows in which no orbit fits the error bounds. "
            "Their bound_factor says how much larger the bounds would have to be.",
            DataWarning,
            stacklevel=2,
        )


def explain(
    batch: Batch, window: int, feasible: Feasible, tightest: FloatArray, lenient: FloatArray
) -> str:
    """From the x that needs the least bounds, and the x that breaks few."""
    present, sightings = batch.present[window], batch.sightings
    rows, kinds = batch.rows[window, present], batch.kinds[window, present]
    sigmas = sightings.sigmas[rows, kinds]
    blamed = np.flatnonzero(broken(feasible, lenient))
    blamed = blamed[np.argsort(-feasible.shares(lenient)[blamed])]
    factor = _rounded_up(feasible.shares(tightest).max())

    worst = blamed[0] if len(blamed) else feasible.shares(tightest).argmax()
    widened = widening(sightings.observed[rows[[worst]]])[0, kinds[worst]]
    enough = _rounded_up(factor * feasible.bounds[worst] * sigmas[worst] / widened)
    misses = feasible.problem.left_by(lenient) * sigmas
    sentences = [
        INFEASIBLE,
        f"They would have to be {factor:g} times as large, making {BOUNDS[kinds[worst]]} "
        f"{enough:g} for sensor {_sensor(sightings, rows[worst])}",
        f"They hold without {len(blamed):,} of {len(rows):,} values: "
        + _named(sightings, rows[blamed], kinds[blamed], misses[blamed]),
    ]
    problem = feasible.problem
    if abs(problem.prior @ lenient - problem.offsets).max() > _AT_THE_LIMIT * feasible.reach:
        sentences.append("A coefficient or a bias is also at the limit that its prior sets")
    return ". ".join(sentences)


def _named(sightings: Observations, rows: IntArray, kinds: IntArray, misses: FloatArray) -> str:
    names = [
        f"{MEASURED[kind]} of sensor {_sensor(sightings, row)} at "
        f"{np.datetime_as_string(sightings.times[row], 'ms', 'UTC')} (off by {miss:.5g})"
        for row, kind, miss in zip(rows[:_MOST_NAMED], kinds, misses, strict=False)
    ]
    more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
    return ", ".join(names) + more


def _sensor(sightings: Observations, row: int) -> str:
    return str(sightings.sensors["sensor"].iloc[sightings.sensor_row[row]])


def _rounded_up(value: float) -> float:
    """To four digits, so that the figure shown is enough."""
    step = 10 ** (np.floor(np.log10(value)) - 3)
    return float(np.ceil(value / step) * step)
