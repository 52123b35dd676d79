"""Classified vectors of one theory, divided at their manoeuvres into arcs."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from catacc.accuracy.predictions import Orbits
from catacc.accuracy.reference._manoeuvres import find_arcs
from catacc.accuracy.reference.behaviour import behaviours, boosts
from catacc.accuracy.reference.stitching import Fits
from catacc.accuracy.timeline import Timeline, following
from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, utc_times
from catacc.classes.regime import mean_shape
from catacc.columns import HISTORY_KEYS
from catacc.orbits import DataSettings, ElementSets

SAME_SOLUTION_WITHIN = np.timedelta64(60, "s")
NEW_DATA_TAKES = np.timedelta64(45, "m")
"""Element sets less than half a low orbit apart cannot differ by a new pass."""


@dataclass(frozen=True)
class Histories:
    """Each array has a value for each row of ``vectors``, and ``orbits`` counts those rows."""

    vectors: pd.DataFrame
    orbits: Orbits
    repeated: BoolArray
    """Whether the row repeats a solution that another row holds. It is not scored."""
    history: IntArray
    arc: IntArray
    trusted: BoolArray
    """Neither repeated nor stray: fit to be part of a reference orbit."""
    resumes: TimeArray
    """The time of the first solution after the manoeuvre that ends the arc, or NaT."""
    interrupted: TimeArray
    """The time of the last solution before the manoeuvre that begins the arc, or NaT."""
    arc_end: TimeArray
    solutions: Timeline
    """The distinct solutions of each history, at the ends of their data."""
    solution_arcs: IntArray
    solution_rows: IntArray
    """The row of ``vectors`` that holds each solution."""

    @property
    def epochs(self) -> TimeArray:
        return utc_times(self.vectors["epoch"])

    def arc_at(self, rows: IntArray, times: TimeArray) -> IntArray:
        """The arc of the first solution that knows of each time, in the history of each row."""
        history = self.history[rows]
        first = np.minimum(
            self.solutions.first_from(history, times), self.solutions.last_of(history)
        )
        return self.solution_arcs[first]


class PieceChooser(Protocol):
    def __call__(self, rows: IntArray, arcs: IntArray, times: TimeArray, /) -> IntArray:
        """The piece that each of the vectors ``rows`` is scored against at its time.

        ``arcs`` are those that hold the times: the vectors' own, unless a manoeuvre came between.
        """
        ...


class ReferenceOrbit(Protocol):
    """Pieces of orbits, each with the span of its fit and its own error in m."""

    @property
    def fits(self) -> Fits: ...

    @property
    def sigma_m(self) -> FloatArray: ...

    def states(self, pieces: IntArray, times: TimeArray) -> FloatArray: ...

    def table(self) -> pd.DataFrame: ...


class ReferenceMethod(NamedTuple):
    """A reference orbit, the name of its method, and how vectors are matched to its pieces."""

    name: str
    reference: ReferenceOrbit
    choose: PieceChooser


def history_numbers(vectors: pd.DataFrame) -> IntArray:
    return np.asarray(vectors.groupby(HISTORY_KEYS, sort=True).ngroup(), dtype=np.int64)


def cut_into_arcs(
    vectors: pd.DataFrame,
    orbits: Orbits,
    data_end: TimeArray,
    repeated: BoolArray,
    ratio: float,
    data: DataSettings,
    known_weather: bool = False,
) -> Histories:
    """Find the manoeuvres among distinct solutions, taken in the order in which their data end."""
    history = history_numbers(vectors)
    rows = np.lexsort((data_end, history))
    rows = rows[~repeated[rows]]
    solutions = Timeline(history[rows], data_end[rows])
    edr_w_kg: FloatArray = vectors["edr_w_kg"].to_numpy()
    arcs = find_arcs(solutions, rows, orbits, edr_w_kg[rows], ratio, data, known_weather)
    manoeuvre, boost = np.zeros((2, len(rows)), dtype=bool)
    manoeuvre[solutions.followed()] = np.diff(arcs.arc)[solutions.followed()] > 0
    if isinstance(orbits, ElementSets):
        boost = boosts(solutions, mean_shape(vectors).take(rows))
        boost &= ~(arcs.stray | following(arcs.stray))
    own = np.minimum(solutions.first_from(history, data_end), solutions.last_of(history))
    own[rows] = np.arange(len(rows))
    arc, in_arcs = arcs.arc[own], Timeline(arcs.arc, solutions.times)
    before, last = in_arcs.first_of(arc) - 1, in_arcs.last_of(arc)

    def time_in_history(rows: IntArray) -> TimeArray:
        times = solutions.times.take(rows, mode="clip")
        return np.where(solutions.holds(rows, history), times, np.datetime64("NaT", "us"))

    return Histories(
        vectors.assign(behaviour=behaviours(solutions, manoeuvre, boost)[own]),
        orbits,
        repeated,
        history,
        arc,
        trusted=~repeated & ~arcs.stray[own],
        resumes=time_in_history(last + 1),
        interrupted=time_in_history(before),
        arc_end=solutions.times[last],
        solutions=solutions,
        solution_arcs=arcs.arc,
        solution_rows=rows,
    )
