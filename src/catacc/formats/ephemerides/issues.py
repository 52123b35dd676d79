"""An ephemeris as its file gives it, whatever the format."""

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.exceptions import DataWarning
from catacc.formats.conversion.covariances import is_covariance_frame
from catacc.formats.io.values import object_identifier
from catacc.orbits.interpolation import HERMITE, LAGRANGE, Interpolation

_MOST_POINTS = 16
_COVARIANCE_STEP = np.timedelta64(20, "m")
"""In low orbit, sigmas swing twice in a revolution."""
_CATALOG_NUMBER = re.compile(r"^MEME_(\d+)_|(?<![^_. -])(\d{5})(?![^_. -])")
_DATE_AND_ENDINGS = re.compile(r"[-_. ]\d{4}-?\d\d-?\d\d.*|(\.[A-Za-z]\w{0,3})+$")
_ROUNDING = np.timedelta64(1_000_000, "us")


class Covariances(NamedTuple):
    """Lower triangles (n, 21) in metres and seconds, at UTC times."""

    lines: IntArray
    times: TimeArray
    triangles: FloatArray
    frame: str
    frame_epoch: np.datetime64 | None = None


class Segment(NamedTuple):
    """States in m and m/s at UTC times, with NaN for velocities that are not given.

    ``steps`` counts the states that are due, so that a bad line leaves a gap in it.
    """

    lines: IntArray
    steps: IntArray
    times: TimeArray
    states: FloatArray
    frame: str
    frame_epoch: np.datetime64 | None = None
    interpolation: Interpolation | None = None
    covariances: Sequence[Covariances] = ()

    def only(self, kept: BoolArray | slice) -> "Segment":
        return self._replace(
            lines=self.lines[kept],
            steps=self.steps[kept],
            times=self.times[kept],
            states=self.states[kept],
        )


class Issue(NamedTuple):
    """One object's ephemeris, with the start and end of each burn that the file states."""

    object_id: str
    object_name: str | None
    created: np.datetime64 | None
    segments: list[Segment]
    burns: Sequence[tuple[np.datetime64, np.datetime64]] = ()


def interpolation(method: str, degree: float) -> Interpolation | None:
    """What a file asks for. None leaves the choice to catacc, as for a method that it lacks."""
    name = method.upper()
    if name == "LINEAR":
        return Interpolation(False, 2)
    if not (usual := {"HERMITE": HERMITE, "LAGRANGE": LAGRANGE}.get(name)) or not degree >= 1:
        return usual
    points = max(int(degree) // 2 + 1, 2) if usual.hermite else int(degree) + 1
    return usual._replace(points=min(points, _MOST_POINTS // (1 + usual.hermite)))


def kept_covariances(
    times: TimeArray,
    lines: IntArray,
    parse: Callable[[int], tuple[str, FloatArray]],
    path: Path,
    frame_epoch: np.datetime64 | None = None,
) -> list[Covariances]:
    """The covariances that are worth keeping, by frame. Only those are parsed.

    They are the first of each _COVARIANCE_STEP, and those beside a time that does not rise.
    ``parse`` gives a row's frame and triangle, or raises ValueError.
    """
    if not len(times):
        return []
    slots = (times - times[0]) // _COVARIANCE_STEP
    halts = np.diff(times) <= np.timedelta64(0)
    kept = np.append(True, (np.diff(slots) != 0) | halts) | np.append(halts, True)
    by_frame: dict[str, dict[int, FloatArray]] = {}
    faults = []
    for row in np.flatnonzero(kept).tolist():
        try:
            frame, values = parse(row)
            if frame not in by_frame and not is_covariance_frame(frame):
                raise ValueError(f'its frame "{frame[:40]}" is not known.')
            by_frame.setdefault(frame, {})[row] = values
        except ValueError as error:
            faults.append((int(lines[row]), getattr(error, "reason", str(error))))
    if faults:
        warn_of_covariance(path, *faults[0])
    return [
        Covariances(
            lines[list(own)], times[list(own)], np.array([*own.values()]), name, frame_epoch
        )
        for name, own in by_frame.items()
    ]


def warn_of_covariance(path: Path, line: int, reason: str) -> None:
    text = f"{path}, line {line}: a covariance of the ephemeris is left out: {reason}"
    warnings.warn(text, DataWarning, stacklevel=2)


def object_of_file(path: Path) -> str:
    """For formats that name no object: the name's catalog number, or else what precedes a date."""
    if found := _CATALOG_NUMBER.search(path.name):
        return object_identifier(found[1] or found[2])
    return object_identifier(_DATE_AND_ENDINGS.sub("", path.name) or path.name)


def warn_if_cut_short(times: TimeArray, stop: np.datetime64 | None, path: Path, line: int) -> None:
    """A file that was cut at a line's end shows it only by the stop time in its header."""
    if stop is not None and stop - times.max() > np.append(np.diff(times), _ROUNDING).max():
        last, stated = (np.datetime_as_string(time, "m") for time in (times.max(), stop))
        note = f"the states end at {last}, but the header says {stated}. Was the file cut off?"
        warnings.warn(f"{path}, line {line}: {note}", DataWarning, stacklevel=2)
