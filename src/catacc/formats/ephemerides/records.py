"""From issues to vectors that carry their ephemeris, or to the rows of a precise orbit."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, TimeArray, utc_times
from catacc.columns import COVARIANCE, STATE
from catacc.formats.conversion.arcs import Arcs, norm
from catacc.formats.conversion.covariances import FRAMES_OF_DATE, triangles_in_gcrf
from catacc.formats.conversion.states import faults_of_states
from catacc.formats.conversion.truth import arc_faults, as_truth, warn_of_frame
from catacc.formats.ephemerides._burns import burning
from catacc.formats.ephemerides.issues import Covariances, Issue, Segment, warn_of_covariance
from catacc.formats.io.found import Found, Rejection, Row, joined
from catacc.formats.io.opening import Source
from catacc.orbits import DataSettings, elapsed_s, to_gcrf
from catacc.orbits.covariance import from_triangles
from catacc.orbits.elements import rtn_axes
from catacc.orbits.interpolation import HERMITE, LAGRANGE, Arc
from catacc.orbits.tabulated import Ephemeris, rotated

_RESOLVED_STEPS = 3
"""A burn of so many steps is an arc of its own. Nothing is known within a shorter one."""
_SMALLEST_IMPULSE_M_S = 1e-3
_LARGEST_VARIANCE = 1e30
_TOO_SHORT = "the ephemeris has no two successive states that can be used."


class IssueReader(Protocol):
    """What the module of an ephemeris format defines. It adds to ``rejections`` as it goes."""

    def recognises(self, source: Source, /) -> bool: ...
    def issues(
        self, source: Source, data: DataSettings | None, rejections: list[Rejection], /
    ) -> Iterator[Issue]: ...


class AsVectors(NamedTuple):
    """Reads a format as one vector for each issue."""

    module: IssueReader

    def recognises(self, source: Source) -> bool:
        return self.module.recognises(source)

    def read(self, source: Source, data: DataSettings | None) -> Found:
        rejections: list[Rejection] = []
        rows = [
            row
            for whole in self.module.issues(source, data, rejections)
            for issue in _successive(whole)
            if (row := _record(issue, source.path, data, rejections))
        ]
        return Found(pd.DataFrame(rows), rejections)


class AsTruth(NamedTuple):
    """Reads a format as a precise orbit, with a row for each state."""

    module: IssueReader

    def recognises(self, source: Source) -> bool:
        return self.module.recognises(source)

    def read(self, source: Source, data: DataSettings | None) -> Found:
        rejections: list[Rejection] = []
        parts = [
            Found(_truth_rows(issue, segment), [])
            for issue in self.module.issues(source, data, rejections)
            for segment in issue.segments
        ]
        rows, rejections = as_truth(Found(joined(parts).rows, rejections), data)
        return Found(
            rows.assign(arc_start=_split_at_burns(rows)) if len(rows) else rows, rejections
        )


def _split_at_burns(rows: pd.DataFrame) -> pd.Series:
    """Each row's ``arc_start``, with a new one for each burn that the states show, and after it."""
    times, states = utc_times(rows["time"]), rows[STATE].to_numpy()
    keys = rows[["object_id", "arc_start"]]
    starts = (keys != keys.shift()).any(axis=1).to_numpy(copy=True)
    for first, end in pairwise([*np.flatnonzero(starts), len(rows)]):
        with np.errstate(all="ignore"):
            burns = burning(elapsed_s(times[first], times[first:end]), states[first:end])
        for start, stop in _runs(burns) if burns.any() else ():
            if burns[start]:
                inner = range(start + 1, stop) if stop - start < _RESOLVED_STEPS else [start + 1]
                starts[first + np.array([*inner, stop])] = True
    return rows["time"].where(starts).ffill()


def _truth_rows(issue: Issue, segment: Segment) -> pd.DataFrame:
    rows = {
        "line": segment.lines,
        "step": segment.steps,
        "time": segment.times,
        **dict(zip(STATE, segment.states.T, strict=True)),
        "after_break": np.append(True, _in_stated_burn(issue, segment.times)),
        "object_id": issue.object_id,
        "object_name": issue.object_name,
        "frame": segment.frame,
        "frame_epoch": segment.frame_epoch,
    }
    return pd.DataFrame(rows)


def _successive(issue: Issue) -> Iterator[Issue]:
    """A segment that covers most of the one before is another issue, and no continuation."""
    segments = sorted(issue.segments, key=lambda segment: segment.times[0])
    starts = [
        number
        for number, (before, after) in enumerate(pairwise(segments), start=1)
        if after.times[0] - before.times[0] < before.times[-1] - after.times[0]
    ]
    for first, end in pairwise([0, *starts, len(segments)] if segments else []):
        yield issue._replace(segments=segments[first:end])


def _record(
    issue: Issue, path: Path, data: DataSettings | None, rejections: list[Rejection]
) -> Row | None:
    faults = len(rejections)
    checked = [_plausible(issue, segment, data, rejections) for segment in issue.segments]
    checked = [(segment, breaks) for segment, breaks in checked if not breaks.all()]
    if not checked:
        if len(rejections) == faults:
            rejections.append(Rejection(int(issue.segments[0].lines[0]), _TOO_SHORT))
        return None
    epoch = checked[0][0].times[0]
    arcs, covariances = [], [np.zeros((0, 23))]
    burns_s = [tuple(elapsed_s(epoch, list(burn))) for burn in issue.burns]
    for number, (segment, breaks) in enumerate(checked):
        own, shown_s = _arcs(segment, breaks, _in_stated_burn(issue, segment.times), epoch)
        arcs += own
        burns_s += shown_s
        whole = Ephemeris(own, np.zeros((0, 2)), covariances[0])
        for given in segment.covariances:
            rows = _along_rtn(given, whole, epoch, path, data)
            covariances.append(np.insert(rows, 0, number, axis=1))
    table = np.vstack(covariances)
    table = table[np.lexsort((table[:, 1], table[:, 0]))]
    ephemeris = Ephemeris(arcs, _merged([*burns_s, *_impulses_s(arcs)]), table)
    return {
        "line": int(checked[0][0].lines[0]),
        "object_id": issue.object_id,
        "object_name": issue.object_name,
        "created": issue.created,
        "epoch": epoch,
        "theory": "ephemeris",
        **dict(zip(STATE, arcs[0].states[0], strict=True)),
        **_first_covariance(ephemeris),
        "trajectory": ephemeris.packed(),
    }


def _plausible(
    issue: Issue, segment: Segment, data: DataSettings | None, rejections: list[Rejection]
) -> tuple[Segment, BoolArray]:
    """The segment in GCRF without its implausible states, and the steps that are breaks."""
    held = segment.frame_epoch if segment.frame in FRAMES_OF_DATE else None
    states = segment.states.copy()
    states[~states[:, 3:].any(axis=1), 3:] = np.nan  # A filler, where a format demands a velocity.
    time_s = elapsed_s(segment.times[0], segment.times)
    breaks = (np.diff(segment.steps) != 1) | (np.diff(time_s) <= 0)
    with np.errstate(all="ignore"):
        states = to_gcrf(states, segment.times if held is None else held, segment.frame, data)
        reasons = faults_of_states(states, need_velocity=False)
        position_m, velocity_m_s = states[:, :3].copy(), states[:, 3:].copy()
        numbers = np.append(0, np.cumsum(breaks))
        arcs = Arcs(
            np.arange(len(states)), numbers, time_s, position_m, velocity_m_s, norm(position_m)
        )
        more_breaks, defying = arc_faults(arcs, reasons)
    if len(defying):
        warn_of_frame(issue.object_id, pd.Timestamp(segment.times[defying[0]]), "ephemeris")
    sound = reasons == ""
    rejections += map(Rejection, segment.lines[~sound].tolist(), reasons[~sound].tolist())
    numbers = np.append(0, np.cumsum(breaks | more_breaks))[sound]
    segment = segment._replace(states=states).only(sound)
    breaks = np.diff(numbers) != 0
    # A state that stands alone gives neither a velocity nor anything to interpolate.
    joined_up = ~(np.append(True, breaks) & np.append(breaks, True))[: len(numbers)]
    return segment.only(joined_up), np.diff(numbers[joined_up]) != 0


def _in_stated_burn(issue: Issue, times: TimeArray) -> BoolArray:
    """The steps that a burn overlaps. An impulse at a state's own time may lie on either side."""
    steps = np.zeros(len(times) - 1, dtype=np.bool_)
    for start, end in issue.burns:
        if start < end:
            steps |= (times[:-1] < end) & (times[1:] > start)
        elif np.count_nonzero(times == start) < 2 and times[0] < start < times[-1]:
            steps |= (times[:-1] <= end) & (times[1:] >= start)
    return steps


def _arcs(
    segment: Segment, breaks: BoolArray, stated: BoolArray, epoch: np.datetime64
) -> tuple[list[Arc], list[tuple[float, float]]]:
    """A segment's smooth arcs, thinned, and the burns between them."""
    time_s, states = elapsed_s(epoch, segment.times), segment.states.copy()
    method = segment.interpolation or HERMITE
    burns = stated.copy()
    if np.isnan(states).any():
        method = LAGRANGE if method.hermite else method
        for first, end in _runs(breaks.astype(np.int64)):
            if not breaks[first]:
                part = slice(first, end + 1)
                arc = Arc(time_s[part], states[part], LAGRANGE)
                states[part, 3:] = arc.velocities_m_s(arc.time_s)
    else:
        with np.errstate(all="ignore"):
            burns |= burning(time_s, states)
    arcs, burns_s = [], []
    for first, end in _runs(np.where(breaks, -1, burns)):
        if breaks[first]:
            continue
        whole = Arc(time_s[first : end + 1], states[first : end + 1], method)
        if not (consistent := whole.has_true_velocities()) and not segment.interpolation:
            whole = whole._replace(interpolation=LAGRANGE)
        if burns[first] and consistent and not stated[first:end].any():
            burns_s.append((time_s[first], time_s[end]))
        if not burns[first] or end - first >= _RESOLVED_STEPS:
            arcs += [arc.thinned() for arc in whole.even_parts()]
        else:
            arcs += [Arc(time_s[[node]], states[[node]], method) for node in range(first, end + 1)]
    return arcs, burns_s


def _runs(labels: np.ndarray) -> Iterator[tuple[int, int]]:
    return pairwise([0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)])


def _impulses_s(arcs: list[Arc]) -> Iterator[tuple[float, float]]:
    """Where one arc ends and the next begins, in the same place but at another velocity."""
    for before, after in pairwise(arcs):
        moved_m, change_m_s = norm((after.states[0] - before.states[-1]).reshape(2, 3))
        time_s = after.time_s[0]
        if time_s == before.time_s[-1] and moved_m < 1 and change_m_s > _SMALLEST_IMPULSE_M_S:
            yield time_s, time_s


def _merged(burns_s: list[tuple[float, ...]]) -> FloatArray:
    merged: list[list[float]] = []
    for start_s, end_s in sorted(burns_s):
        if merged and start_s <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end_s)
        else:
            merged.append([start_s, end_s])
    return np.array(merged, dtype=np.float64).reshape(-1, 2)


def _along_rtn(
    given: Covariances,
    orbit: Ephemeris,
    epoch: np.datetime64,
    path: Path,
    data: DataSettings | None,
) -> FloatArray:
    """Rows of a time and a triangle, for the valid covariances that lie on the orbit."""
    time_s = elapsed_s(epoch, given.times)
    states = orbit.states(time_s)
    on = np.isfinite(states[:, 0])
    triangles = triangles_in_gcrf(
        given.triangles[on], states[on], given.times[on], given.frame, given.frame_epoch, data
    )
    valid = np.isfinite(triangles[:, 0]) & ~(abs(triangles) > _LARGEST_VARIANCE).any(axis=1)
    if (invalid := ~valid & np.nan_to_num(given.triangles[on]).any(axis=1)).any():
        line = int(given.lines[on][invalid][0])
        warn_of_covariance(path, line, "it is absurd, or not positive semi-definite.")
    matrices = rotated(from_triangles(triangles[valid]), rtn_axes(states[on][valid]))
    return np.column_stack([time_s[on][valid], matrices[:, *np.tril_indices(6)]])


def _first_covariance(ephemeris: Ephemeris) -> Row:
    if not len(ephemeris.covariances) or ephemeris.covariances[0, 1] > 0:
        return {}
    axes = rtn_axes(ephemeris.arcs[0].states[:1])
    matrix = rotated(from_triangles(ephemeris.covariances[:1, 2:]), axes.swapaxes(1, 2))[0]
    return dict(zip(COVARIANCE, matrix[np.tril_indices(6)], strict=True))
