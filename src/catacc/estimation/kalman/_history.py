"""States, uncertainties and coefficients over time: predicted, filtered and smoothed."""

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray, TimeArray, duration
from catacc.columns import COVARIANCE, NUMBER, TEXT, TIME, conform
from catacc.columns import STATE as STATE_COLUMNS
from catacc.estimation.kalman._estimate import LONG, STATE, Beliefs, blank, moved, summed
from catacc.estimation.kalman._forward import Forward, Links
from catacc.estimation.kalman._gauss_markov import force_count
from catacc.estimation.kalman._smoother import smooth
from catacc.estimation.kalman._time_update import coast, in_portions, interval_counts
from catacc.estimation.windows.batches import runs
from catacc.orbits.elements import rtn_axes

AXES = ("radial", "intrack", "crosstrack")
CONSISTENCY = [f"{axis}_consistency" for axis in AXES]
_FORCES = [("ballistic", "m2_kg"), ("srp", "m2_kg"), *((axis, "m_s2") for axis in AXES)]
_LEAST_LEARNT = 1e-6
"""Of a variance. Where the smoother takes off less, the test of consistency is all rounding."""


def history_table(
    run: Forward, steps: IntArray, object_ids: pd.Series, every_d: float | None, ahead_d: float
) -> pd.DataFrame:
    """Of the ``steps``: all that were taken, or none."""
    owner, after = run.course.owner[run.course.bounds[steps]], run.after.take(steps)
    acting = force_count(run.course.settings.estimation)
    stages = {
        "filtered": _described(owner, after, acting),
        "smoothed": _smoothed(owner, after, Links._make(part[steps] for part in run.links), acting),
    }
    if every_d is not None and len(steps):
        before, times = _marks(owner, after.times, every_d, ahead_d)
        predicted = _predicted(run, owner[before], after.take(before), times)
        stages["predicted"] = _described(owner[before], predicted, acting).dropna(subset="x_m")
    table = pd.concat(stages, names=["stage", "row"]).reset_index("stage")
    table = table.sort_values(["owner", "epoch"], kind="stable")
    table["object_id"] = object_ids.array.take(table.pop("owner").to_numpy())
    names = {"object_id": TEXT, "epoch": TIME, "stage": TEXT}
    return conform(table, names | {name: NUMBER for name in table.columns if name not in names})


def _smoothed(owner: IntArray, after: Beliefs, links: Links, acting: int) -> pd.DataFrame:
    """With McReynolds's test: the filter less the smoother, over the sigma of that difference."""
    shifts, covariances = smooth(links, owner)
    change = np.einsum("wij,wj->wi", after.roots, shifts)
    values, vectors = np.linalg.eigh(covariances)
    shrinks = vectors * np.sqrt(values.clip(0))[:, np.newaxis]
    means, roots = moved(after.means, after.roots, change)

    along = rtn_axes(after.means[:, STATE]) @ after.roots[:, :3]
    before_m2 = np.square(along).sum(axis=2)
    learnt_m2 = before_m2 - np.square(along @ shrinks).sum(axis=2)
    learnt_m2[learnt_m2 <= _LEAST_LEARNT * before_m2] = np.nan
    ratios = -np.einsum("wij,wj->wi", along, shifts) / np.sqrt(learnt_m2)
    table = _described(owner, Beliefs(after.times, means, roots @ shrinks), acting)
    return table.assign(**dict(zip(CONSISTENCY, ratios.T, strict=True)))


def _marks(
    owner: IntArray, times: TimeArray, every_d: float, ahead_d: float
) -> tuple[IntArray, TimeArray]:
    """Round times, each after the place of the step before it."""
    last = np.diff(owner, append=-1) != 0
    ends = np.where(last, times + duration(ahead_d), np.roll(times, -1))
    zero = np.datetime64(0, "us")
    first, end = ((part - zero) // duration(every_d) + 1 for part in (times, ends))
    marks = zero + runs(first, end - first) * duration(every_d)
    return np.repeat(np.arange(len(owner)), end - first), marks


def _predicted(run: Forward, owner: IntArray, before: Beliefs, times: TimeArray) -> Beliefs:
    found, sequences = blank(*before.means.shape), run.sequences.take(owner)
    for part in in_portions(interval_counts(before, sequences, times)):
        coasted = coast(
            *(before.take(part), sequences.take(part), times[part], run.course.settings),
            *(np.zeros(len(part)), (part[:0], times[:0])),
        )
        _, means, roots = coasted.reference
        found.put(part, Beliefs(times[part], *moved(means, roots, coasted.offsets)))
    return found


def _described(owner: IntArray, beliefs: Beliefs, acting: int) -> pd.DataFrame:
    times, means, roots = beliefs
    sigmas_m = np.linalg.norm(rtn_axes(means[:, STATE]) @ roots[:, :3], axis=2)
    columns: dict[str, FloatArray] = {
        **dict(zip(STATE_COLUMNS, means.T, strict=False)),
        **{f"{axis}_sigma_m": sigma_m for axis, sigma_m in zip(AXES, sigmas_m.T, strict=True)},
    }
    parts = {"": (summed(means), summed(roots)), "_long_term": (means[:, LONG], roots[:, LONG])}
    for number, (name, unit) in enumerate(_FORCES[:acting]):
        for part in list(parts)[: 1 if name in AXES else 2]:
            values, rows = parts[part]
            columns[f"{name}{part}_{unit}"] = values[:, number]
            columns[f"{name}{part}_sigma_{unit}"] = np.linalg.norm(rows[:, number], axis=1)
    covariances = roots[:, STATE] @ roots[:, STATE].swapaxes(1, 2)
    columns |= dict(zip(COVARIANCE, covariances[:, *np.tril_indices(6)].T, strict=True))
    return pd.DataFrame({"owner": owner, "epoch": times, **columns})
