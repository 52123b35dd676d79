"""The tables that explain a filter's run.

The history holds predicted, filtered and smoothed states. The checks test whether the process noise
fits the data. The events are suspected manoeuvres, cross-tags and divergences.
"""

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, duration
from catacc.columns import COVARIANCE, NUMBER, TEXT, TIME, WHOLE, conform
from catacc.columns import STATE as STATE_COLUMNS
from catacc.estimation.kalman._divergence import Trial
from catacc.estimation.kalman._estimate import (
    COEFFICIENTS,
    LONG,
    STATE,
    FilterEstimate,
    apply_correction,
    empty_estimate,
    force_count,
    summed,
)
from catacc.estimation.kalman._filter_smoother import ForwardPass, SmootherInputs, smooth
from catacc.estimation.kalman._time_update import (
    in_portions,
    propagate_reference,
    time_update,
)
from catacc.estimation.windows.batches import runs
from catacc.orbits.constants import EARTH_RADIUS_M, J2, MU_EARTH_M3_S2
from catacc.orbits.elements import rtn_axes

AXES = ("radial", "intrack", "crosstrack")
CONSISTENCY = [f"{axis}_consistency" for axis in AXES]
_FORCES = [("ballistic", "m2_kg"), ("srp", "m2_kg"), *((axis, "m_s2") for axis in AXES)]
_LEAST_REDUCTION = 1e-6
"""Where the smoother removes less than this share of a variance, consistency is all rounding."""

_CHECK_COLUMNS = {
    "object_id": TEXT,
    **dict.fromkeys(["values", "rejected"], WHOLE),
    **dict.fromkeys(["ratio_mean", "ratio_rms", "variance_p", "whiteness_p", "consistent"], NUMBER),
}
_LAGS, _VALUES_PER_LAG = 10, 5
_CONSISTENT_SIGMAS = 3
_EVENT_COLUMNS = {
    **dict.fromkeys(["object_id", "event"], TEXT),
    **dict.fromkeys(["start", "end"], TIME),
    **dict.fromkeys(["tracks", "sensors", "observations"], WHOLE),
    "remedy": TEXT,
    "intrack_m_s": NUMBER,
}
_FEWEST_REJECTED = 3
_SUSPECT_TRACK_SHARE = 0.25
"""A track is suspect if this share of it is rejected. Fewer rejections are mere outliers."""
_FOREIGN_RATIO = 10.0
"""A cross-tag misses by more sigmas than this. Less suggests that the sensor's sigma is wrong."""


def history_table(
    run: ForwardPass, steps: IntArray, object_ids: pd.Series, every_d: float | None, ahead_d: float
) -> pd.DataFrame:
    """The history at ``steps``, which are all the accepted ones, or none for an empty table."""
    owner, after = run.arcs.owner[run.arcs.bounds[steps]], run.after.take(steps)
    n_forces = force_count(run.arcs.settings.estimation)
    stages = {
        "filtered": _history_rows(owner, run.adapted.take(steps), n_forces),
        "smoothed": _smoothed(
            owner,
            after,
            SmootherInputs._make(part[steps] for part in run.smoother_inputs),
            n_forces,
        ),
    }
    if every_d is not None and len(steps):
        before, times = _prediction_times(owner, after.times, every_d, ahead_d)
        predicted = _predicted(run, owner[before], steps[before], times)
        stages["predicted"] = _history_rows(owner[before], predicted, n_forces).dropna(subset="x_m")
    table = pd.concat(stages, names=["stage", "row"]).reset_index("stage")
    table = table.sort_values(["owner", "epoch"], kind="stable")
    table["object_id"] = object_ids.array.take(table.pop("owner").to_numpy())
    names = {"object_id": TEXT, "epoch": TIME, "stage": TEXT}
    return conform(table, names | {name: NUMBER for name in table.columns if name not in names})


def _smoothed(
    owner: IntArray, after: FilterEstimate, inputs: SmootherInputs, n_forces: int
) -> pd.DataFrame:
    """Smoothed rows, with McReynolds's test: filter less smoother, over that difference's sigma."""
    corrections, covariances = smooth(inputs, owner)
    change = np.einsum("wij,wj->wi", after.roots, corrections)
    values, vectors = np.linalg.eigh(covariances)
    root_factors = vectors * np.sqrt(values.clip(0))[:, np.newaxis]
    means, roots = apply_correction(after.means, after.roots, change)

    along = rtn_axes(after.means[:, STATE]) @ after.roots[:, :3]
    before_m2 = np.square(along).sum(axis=2)
    reduction_m2 = before_m2 - np.square(along @ root_factors).sum(axis=2)
    reduction_m2[reduction_m2 <= _LEAST_REDUCTION * before_m2] = np.nan
    ratios = -np.einsum("wij,wj->wi", along, corrections) / np.sqrt(reduction_m2)
    table = _history_rows(owner, FilterEstimate(after.times, means, roots @ root_factors), n_forces)
    return table.assign(**dict(zip(CONSISTENCY, ratios.T, strict=True)))


def _prediction_times(
    owner: IntArray, times: TimeArray, every_d: float, ahead_d: float
) -> tuple[IntArray, TimeArray]:
    """Multiples of ``every_d`` between and after the steps, and the step before each."""
    last = np.diff(owner, append=-1) != 0
    ends = np.where(last, times + duration(ahead_d), np.roll(times, -1))
    zero = np.datetime64(0, "us")
    first, end = ((part - zero) // duration(every_d) + 1 for part in (times, ends))
    marks = zero + runs(first, end - first) * duration(every_d)
    return np.repeat(np.arange(len(owner)), end - first), marks


def _predicted(
    run: ForwardPass, owner: IntArray, steps: IntArray, times: TimeArray
) -> FilterEstimate:
    before = run.adapted.take(steps)
    found, gauss_markov = empty_estimate(*before.means.shape), run.gauss_markov.take(owner)
    for part in in_portions(before, gauss_markov, times):
        predicted = time_update(
            before.take(part),
            gauss_markov.take(part),
            ends=times[part],
            settings=run.arcs.settings,
            delta_v_m_s=np.zeros(len(part)),
            observed_at=(part[:0], times[:0]),
            noise_shares=run.noise_shares[steps[part]],
        )
        _, means, roots = predicted.reference
        found.put(
            part, FilterEstimate(times[part], *apply_correction(means, roots, predicted.offsets))
        )
    return found


def _history_rows(owner: IntArray, estimate: FilterEstimate, n_forces: int) -> pd.DataFrame:
    times, means, roots = estimate
    sigmas_m = np.linalg.norm(rtn_axes(means[:, STATE]) @ roots[:, :3], axis=2)
    columns: dict[str, FloatArray] = {
        **dict(zip(STATE_COLUMNS, means.T, strict=False)),
        **{f"{axis}_sigma_m": sigma_m for axis, sigma_m in zip(AXES, sigmas_m.T, strict=True)},
    }
    parts = {"": (summed(means), summed(roots)), "_long_term": (means[:, LONG], roots[:, LONG])}
    for number, (name, unit) in enumerate(_FORCES[:n_forces]):
        for part in list(parts)[: 1 if name in AXES else 2]:
            values, rows = parts[part]
            columns[f"{name}{part}_{unit}"] = values[:, number]
            columns[f"{name}{part}_sigma_{unit}"] = np.linalg.norm(rows[:, number], axis=1)
    covariances = roots[:, STATE] @ roots[:, STATE].swapaxes(1, 2)
    columns |= dict(zip(COVARIANCE, covariances[:, *np.tril_indices(6)].T, strict=True))
    return pd.DataFrame({"owner": owner, "epoch": times, **columns})


def check_table(residuals: pd.DataFrame, history: pd.DataFrame) -> pd.DataFrame:
    """By object: the variance and whiteness of residual ratios, and smoother consistency."""
    rows = [
        {"object_id": object_id, "values": len(own), "rejected": own["outlier"].sum()}
        | _of_ratios(own.loc[~own["outlier"], "ratio"].to_numpy())
        for object_id, own in residuals.groupby("object_id", sort=False)
    ]
    sizes = history[CONSISTENCY].abs()
    within = (sizes <= _CONSISTENT_SIGMAS).sum(axis=1).groupby(history["object_id"]).sum()
    tested = sizes.count(axis=1).groupby(history["object_id"]).sum()
    table = conform(pd.DataFrame(rows), _CHECK_COLUMNS)
    return table.assign(consistent=table["object_id"].map(within / tested).astype("float64"))


def _of_ratios(ratios: FloatArray) -> dict[str, float]:
    from scipy.stats import chi2
    from statsmodels.stats.diagnostic import acorr_ljungbox

    if not (count := len(ratios)):
        return {}
    squares = np.square(ratios).sum()
    figures = {
        "ratio_mean": ratios.mean(),
        "ratio_rms": np.sqrt(squares / count),
        "variance_p": 2 * min(chi2.cdf(squares, count), chi2.sf(squares, count)),
    }
    if (lags := min(_LAGS, count // _VALUES_PER_LAG)) and np.ptp(ratios) > 0:
        figures["whiteness_p"] = acorr_ljungbox(ratios, [lags])["lb_pvalue"].item()
    return figures


def event_table(run: ForwardPass, fresh: BoolArray) -> pd.DataFrame:
    """The events among the ``fresh`` rows, which are those that this run has filtered."""
    events = [*(_recovery(run, trial) for trial in run.recoveries()), *_rejections(run, fresh)]
    table = conform(pd.DataFrame(events), _EVENT_COLUMNS)
    # Tracks that were given up on the way to a recovery belong to that manoeuvre.
    burns = table[table["event"] == "manoeuvre"]
    pairs = table.reset_index().merge(burns, on="object_id", suffixes=("", "_of_burn"))
    within = (pairs["start"] > pairs["start_of_burn"]) & (pairs["end"] < pairs["end_of_burn"])
    table = table.drop(pairs.loc[within, "index"])
    return table.sort_values(["object_id", "start"], ignore_index=True)


def _of_rows(run: ForwardPass, rows: IntArray) -> dict[str, object]:
    observations = run.arcs.observations
    return {
        "object_id": observations.object_ids.iloc[rows[0]],
        "start": observations.times[rows[0]],
        "end": observations.times[rows[-1]],
        "tracks": len(set(observations.track[rows])),
        "sensors": len(set(run.arcs.sensor[rows])),
        "observations": len(rows),
    }


def _recovery(run: ForwardPass, trial: Trial) -> dict[str, object]:
    """The event of a recovery. A manoeuvre lies between the last accepted and first rejected."""
    rows = np.arange(*run.arcs.bounds[[trial.first, trial.end]])
    event = _of_rows(run, rows) | {"event": "divergence", "remedy": trial.remedy.name}
    if trial.established:
        span = {"start": trial.before.times[0], "end": event["start"]}
        event |= {"event": "manoeuvre", "intrack_m_s": _intrack_m_s(run, trial), **span}
    return event


def _intrack_m_s(run: ForwardPass, trial: Trial) -> float:
    """The in-track delta-v that explains the change of orbital energy across a recovery."""
    step = trial.first + np.flatnonzero(run.taken[trial.first : trial.last])[-1:]
    before, after = trial.before, run.after.take(step)
    gauss_markov = run.gauss_markov.take(run.arcs.owner[run.arcs.bounds[step]])
    forces = gauss_markov.for_prediction(before.means)[:, COEFFICIENTS]
    unburnt = propagate_reference(
        before.means[:, STATE],
        forces,
        before.times,
        np.arange(1),
        after.times,
        run.arcs.settings,
    )
    old, new = unburnt.states[0], after.means[0, STATE]
    return float((_energy_j_kg(new) - _energy_j_kg(old)) / np.linalg.norm(new[3:]))


def _energy_j_kg(state: FloatArray) -> float:
    radius_m = np.linalg.norm(state[:3])
    bulge = J2 * (EARTH_RADIUS_M / radius_m) ** 2 * (1.5 * (state[2] / radius_m) ** 2 - 0.5)
    return float(state[3:] @ state[3:] / 2 - MU_EARTH_M3_S2 / radius_m * (1 - bulge))


def _rejections(run: ForwardPass, fresh: BoolArray) -> list[dict[str, object]]:
    """Events for runs of suspect tracks: a cross-tag if accepted observations follow."""
    arcs, rows = run.arcs, np.flatnonzero(fresh & run.visible)
    track, rejected = pd.factorize(arcs.track[rows])[0], ~run.accepted[rows]
    sizes, misses = np.bincount(track), np.bincount(track, rejected)
    suspect = misses >= np.minimum(
        np.maximum(_SUSPECT_TRACK_SHARE * sizes, _FEWEST_REJECTED), sizes
    )
    keys = [arcs.owner[rows], np.cumsum(~suspect)[track]]
    wanted = rejected & suspect[track]
    last_accepted = np.full(len(run.since), -1)
    np.maximum.at(last_accepted, arcs.owner[run.accepted], np.flatnonzero(run.accepted))
    events = []
    for _, group in pd.Series(rows[wanted]).groupby([key[wanted] for key in keys]):
        own = group.to_numpy()
        ended = last_accepted[arcs.owner[own[0]]] > own[0]
        ratios = np.nan_to_num(abs(run.prefits[own] / run.sigmas[own])).max(axis=1)
        if len(own) >= _FEWEST_REJECTED and (not ended or np.median(ratios) > _FOREIGN_RATIO):
            events.append(_of_rows(run, own) | {"event": "cross-tag" if ended else "unresolved"})
    return events
