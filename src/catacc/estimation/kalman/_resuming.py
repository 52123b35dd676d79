"""From saved filters to running ones, and back."""

import numpy as np
import pandas as pd

from catacc.arrays import IntArray
from catacc.columns import MEASURED, REJECTED_COLUMNS, STATE, VECTOR_COLUMNS, conform
from catacc.estimation.kalman._course import Course
from catacc.estimation.kalman._estimate import Beliefs, square_root
from catacc.estimation.kalman._forward import Forward
from catacc.estimation.kalman._gauss_markov import force_count
from catacc.estimation.kalman._history import AXES
from catacc.estimation.kalman.state import FILTER_COLUMNS, RECENT_COLUMNS, FilterState
from catacc.estimation.windows.batches import PADDING

_LATE = "The saved filter is past the time of the observation. To use it, start a new filter."


def after_saved(
    observations: pd.DataFrame, saved: FilterState
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The saved observations and then the new ones, and those that have come too late."""
    times = saved._filters.set_index("object_id")["time"].reindex(observations["object_id"])
    late = observations["time"] <= times.set_axis(observations.index)
    new = conform(observations[~late].assign(settled=False, accepted=False), RECENT_COLUMNS)
    rejected = conform(observations[late].assign(reason=_LATE), REJECTED_COLUMNS)
    return pd.concat([saved._recent, new], ignore_index=True), rejected


def with_saved(guesses: pd.DataFrame, saved: FilterState) -> pd.DataFrame:
    """The saved filters stand in for their objects' guesses."""
    filters = saved._filters
    means = np.array([mean[:10] for mean in filters["mean"]]).reshape(-1, 10)
    own = pd.DataFrame(
        means[:, [*range(6), 7, 9]], columns=[*STATE, "ballistic_m2_kg", "srp_m2_kg"]
    )
    own = own.assign(object_id=filters["object_id"], epoch=filters["time"], theory="sp")
    others = guesses[~guesses["object_id"].isin(filters["object_id"])]
    return pd.concat([conform(own, VECTOR_COLUMNS), others], ignore_index=True)


def restore(beliefs: Beliefs, course: Course, filters: pd.DataFrame) -> None:
    """Put in the ``filters``, indexed by owner. Sequences that they lack keep their priors."""
    names = _sequence_names(course)
    for owner, time, saved_names, mean, root in zip(
        filters.index,
        filters["time"],
        filters["sequences"],
        filters["mean"],
        filters["root"],
        strict=True,
    ):
        shared = [name for name in saved_names if name in names[owner]]
        here, there = _places(names[owner], shared), _places(list(saved_names), shared)
        columns = np.pad(beliefs.roots[owner], [(0, 0), (len(mean), 0)])
        columns[here] = 0.0
        columns[here, : len(mean)] = root.reshape(len(mean), -1)[there]
        beliefs.times[owner], beliefs.means[owner, here] = time.to_datetime64(), mean[there]
        beliefs.roots[owner] = square_root(columns[np.newaxis])[0]


def saved_tables(
    run: Forward, observations: pd.DataFrame, starts: IntArray, issued: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A filter that is on trial is saved as it was before, to take the same steps again.

    ``starts`` are the first rows of each owner's last span, and ``issued`` its last epoch.
    """
    course, names = run.course, _sequence_names(run.course)
    beliefs, since = run.beliefs.take(np.arange(len(starts))), run.since.copy()
    for owner, trial in run.trials.items():
        beliefs.put(np.array([owner]), trial.before)
        since[owner] = trial.first
    sizes = [6 + 2 * len(own) for own in names]
    filters = {
        "object_id": issued.index,
        "time": beliefs.times,
        "issued": issued.array,
        "established": run.established,
        "sequences": names,
        "mean": [mean[:size] for mean, size in zip(beliefs.means, sizes, strict=True)],
        "root": [
            square_root(root[np.newaxis, :size]).ravel()
            for root, size in zip(beliefs.roots, sizes, strict=True)
        ],
    }
    rows = np.arange(len(observations))
    settled, in_span = rows < course.bounds[since][course.owner], rows >= starts[course.owner]
    # A sensor's last observation of each kind is kept too, or its biases would be forgotten.
    kinds = observations[["object_id", "sensor"]].join(observations[MEASURED].isna())
    kept = ~settled | in_span | ~kinds.duplicated(keep="last")
    recent = observations.assign(settled=settled, accepted=observations["accepted"] & in_span)[kept]
    saved = conform(pd.DataFrame(filters), FILTER_COLUMNS)[np.isfinite(beliefs.means[:, 0])]
    return saved, conform(recent[recent["object_id"].isin(saved["object_id"])], RECENT_COLUMNS)


def _sequence_names(course: Course) -> list[list[str]]:
    forces = ["ballistic", "srp", *AXES][: force_count(course.settings.estimation)]
    names = [list(forces) for _ in course.bias_noise]
    rows, kinds = np.nonzero(course.bias != PADDING)
    keys = np.column_stack([course.owner[rows], course.bias[rows, kinds]])
    sensors = course.sightings.sensors["sensor"].to_numpy()[course.sightings.sensor_row]
    for first in np.unique(keys, axis=0, return_index=True)[1]:
        names[keys[first, 0]].append(f"{MEASURED[kinds[first]]} of {sensors[rows[first]]}")
    return names


def _places(names: list[str], wanted: list[str]) -> list[int]:
    return [*range(6), *(6 + 2 * names.index(name) + part for name in wanted for part in (0, 1))]
