"""An ephemeris as its file gives it, whatever the format."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.formats.io.values import object_identifier
from catacc.orbits.interpolation import HERMITE, LAGRANGE, Interpolation

_MOST_POINTS = 16
_CATALOG_NUMBER = re.compile(r"^MEME_(\d+)_|(?<![^_. -])(\d{5})(?![^_. -])")
_DATE_AND_ENDINGS = re.compile(r"[-_. ]\d{4}-?\d\d-?\d\d.*|(\.[A-Za-z]\w{0,3})+$")


class Covariances(NamedTuple):
    """Lower triangles (n, 21) in metres and seconds, at UTC times, from ``line`` on."""

    line: int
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


def hourly(times: TimeArray) -> IntArray:
    """Which covariances to keep: the first of each hour from the start, and the last."""
    if not len(times):
        return np.zeros(0, dtype=np.int64)
    hours = (times - times[0]) // np.timedelta64(1, "h")
    return np.union1d(np.flatnonzero(np.diff(hours, prepend=-1)), [len(times) - 1])


def object_of_file(path: Path) -> str:
    """For formats that name no object: the name's catalog number, or else what precedes a date."""
    if found := _CATALOG_NUMBER.search(path.name):
        return object_identifier(found[1] or found[2])
    return object_identifier(_DATE_AND_ENDINGS.sub("", path.name) or path.name)
