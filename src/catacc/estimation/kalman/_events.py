"""What a filter suspects: manoeuvres, cross-tags, a wrong start, or something still going on."""

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.columns import NUMBER, TEXT, TIME, WHOLE, conform
from catacc.estimation.kalman._divergence import Trial
from catacc.estimation.kalman._estimate import COEFFICIENTS, STATE
from catacc.estimation.kalman._forward import Forward
from catacc.estimation.kalman._time_update import fly
from catacc.orbits.constants import EARTH_RADIUS_M, J2, MU_EARTH_M3_S2

_EVENT_COLUMNS = {
    **dict.fromkeys(["object_id", "event"], TEXT),
    **dict.fromkeys(["start", "end"], TIME),
    **dict.fromkeys(["tracks", "sensors", "observations"], WHOLE),
    "remedy": TEXT,
    "intrack_m_s": NUMBER,
}
_FEWEST_REJECTED = 3
_DOUBTFUL_SHARE = 0.25
"""Of a track's observations. Fewer rejections than these are mere outliers."""
_FOREIGN_RATIO = 10.0
"""Nor is it another object that misses by less: the sensor's sigma is too small, more likely."""


def event_table(run: Forward, fresh: BoolArray) -> pd.DataFrame:
    """Of the rows that are ``fresh``: those that this run has filtered."""
    events = [*(_recovery(run, trial) for trial in run.recoveries()), *_rejections(run, fresh)]
    table = conform(pd.DataFrame(events), _EVENT_COLUMNS)
    # Tracks that were given up on the way to a recovery belong to that manoeuvre.
    burns = table[table["event"] == "manoeuvre"]
    pairs = table.reset_index().merge(burns, on="object_id", suffixes=("", "_of_burn"))
    within = (pairs["start"] > pairs["start_of_burn"]) & (pairs["end"] < pairs["end_of_burn"])
    table = table.drop(pairs.loc[within, "index"])
    return table.sort_values(["object_id", "start"], ignore_index=True)


def _of_rows(run: Forward, rows: IntArray) -> dict[str, object]:
    sightings = run.course.sightings
    return {
        "object_id": sightings.object_ids.iloc[rows[0]],
        "start": sightings.times[rows[0]],
        "end": sightings.times[rows[-1]],
        "tracks": len(set(sightings.track[rows])),
        "sensors": len(set(run.course.sensor[rows])),
        "observations": len(rows),
    }


def _recovery(run: Forward, trial: Trial) -> dict[str, object]:
    """A manoeuvre lies between the last observation that fitted and the first that did not."""
    rows = np.arange(*run.course.bounds[[trial.first, trial.end]])
    event = _of_rows(run, rows) | {"event": "divergence", "remedy": trial.remedy.name}
    if trial.established:
        span = {"start": trial.before.times[0], "end": event["start"]}
        event |= {"event": "manoeuvre", "intrack_m_s": _intrack_m_s(run, trial), **span}
    return event


def _intrack_m_s(run: Forward, trial: Trial) -> float:
    """The burn that would give the energy gained, if it was made where the object then is."""
    step = trial.first + np.flatnonzero(run.taken[trial.first : trial.last])[-1:]
    before, after = trial.before, run.after.take(step)
    sequences = run.sequences.take(run.course.owner[run.course.bounds[step]])
    forces = sequences.for_prediction(before.means)[:, COEFFICIENTS]
    coasted = fly(
        *(before.means[:, STATE], forces, before.times, np.arange(1), after.times),
        run.course.settings,
    )
    old, new = coasted.states[0], after.means[0, STATE]
    return float((_energy_j_kg(new) - _energy_j_kg(old)) / np.linalg.norm(new[3:]))


def _energy_j_kg(state: FloatArray) -> float:
    radius_m = np.linalg.norm(state[:3])
    bulge = J2 * (EARTH_RADIUS_M / radius_m) ** 2 * (1.5 * (state[2] / radius_m) ** 2 - 0.5)
    return float(state[3:] @ state[3:] / 2 - MU_EARTH_M3_S2 / radius_m * (1 - bulge))


def _rejections(run: Forward, fresh: BoolArray) -> list[dict[str, object]]:
    """Runs of doubtful tracks. One is a cross-tag if the object's own observations go on."""
    course, rows = run.course, np.flatnonzero(fresh & run.visible)
    track, rejected = pd.factorize(course.track[rows])[0], ~run.accepted[rows]
    sizes, misses = np.bincount(track), np.bincount(track, rejected)
    doubtful = misses >= np.minimum(np.maximum(_DOUBTFUL_SHARE * sizes, _FEWEST_REJECTED), sizes)
    keys = [course.owner[rows], np.cumsum(~doubtful)[track]]
    wanted = rejected & doubtful[track]
    last_accepted = np.full(len(run.since), -1)
    np.maximum.at(last_accepted, course.owner[run.accepted], np.flatnonzero(run.accepted))
    events = []
    for _, group in pd.Series(rows[wanted]).groupby([key[wanted] for key in keys]):
        own = group.to_numpy()
        ended = last_accepted[course.owner[own[0]]] > own[0]
        ratios = np.nan_to_num(abs(run.innovations[own] / run.sigmas[own])).max(axis=1)
        if len(own) >= _FEWEST_REJECTED and (not ended or np.median(ratios) > _FOREIGN_RATIO):
            events.append(_of_rows(run, own) | {"event": "cross-tag" if ended else "unresolved"})
    return events
