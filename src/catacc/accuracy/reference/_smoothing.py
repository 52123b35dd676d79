"""The smoother along cleaned element sets: its links, its equations and its windows."""

import math
from typing import NamedTuple

import numpy as np

from catacc.accuracy.memo import keys_of, keys_of_spans, recall
from catacc.accuracy.reference._cleaning import BALLISTIC, THRUST, Nodes
from catacc.accuracy.reference._mean_elements import difference
from catacc.accuracy.reference._noise import DECAY, STATES, UNCORRECTED, Noise
from catacc.accuracy.reference._rts import LinearChain, Runs, smooth
from catacc.accuracy.timeline import Timeline, following, preceding
from catacc.arrays import BoolArray, FloatArray, IntArray, duration

_FEWEST_EACH_SIDE = 2


class Links(NamedTuple):
    """From each node to the next. At their join, ``later @ next = earlier @ own + offset``."""

    linked: BoolArray
    earlier: FloatArray
    later: FloatArray
    offset: FloatArray

    def jumps(self, states: FloatArray) -> FloatArray:
        """The next node's elements at each join, less this one's; NaN where there is no link."""
        jumps = _times(self.later, following(states)) - _times(self.earlier, states) - self.offset
        return np.where(self.linked[:, np.newaxis], jumps[:, :6], np.nan)


def link(nodes: Nodes, axis_m: FloatArray, linked: BoolArray) -> Links:
    """The offset is the distance between the two nominal orbits, without their own thrust."""
    rows = np.flatnonzero(linked)
    earlier, later = np.tile(np.eye(STATES), (2, len(linked), 1, 1))
    earlier[rows, :6, :UNCORRECTED] = nodes.transitions[rows, 1]
    later[rows, :6, :UNCORRECTED] = nodes.transitions[rows + 1, 0]
    later[rows, :6] *= (axis_m[rows] / axis_m[rows + 1]).reshape(-1, 1, 1)
    offset = np.zeros((len(linked), STATES))
    offset[rows, :6] = (
        difference(nodes.elements[rows, 2], nodes.elements[rows + 1, 1]) * axis_m[rows, np.newaxis]
        - earlier[rows, :6, THRUST] * nodes.decay_m_d2[rows, np.newaxis]
        + later[rows, :6, THRUST] * nodes.decay_m_d2[rows + 1, np.newaxis]
    )
    return Links(linked, earlier, later, offset)


def cleaned_states(nodes: Nodes) -> FloatArray:
    """The smoother's states as each set alone gives them."""
    states = np.zeros((len(nodes.rms_m), STATES))
    states[:, :6], states[:, THRUST] = nodes.corrections + nodes.slow_corrections, nodes.decay_m_d2
    return np.nan_to_num(states)


def linear_chain(nodes: Nodes, links: Links, noise: Noise) -> LinearChain:
    design = np.tile(np.eye(DECAY + 1, STATES), (len(links.linked), 1, 1))
    design[:, :6, UNCORRECTED] = nodes.slow_corrections
    design[:, DECAY, BALLISTIC] = np.nan_to_num(nodes.decay_per_ballistic)
    design[:, DECAY, THRUST] = 1
    earlier, inverse = links.earlier.copy(), np.linalg.inv(links.later).astype(np.float64)
    earlier[:, THRUST, THRUST] = noise.thrust_kept
    return LinearChain(
        prior_variances=noise.prior,
        design=design,
        measured=cleaned_states(nodes)[:, [*range(6), THRUST]],
        variances=noise.measurement,
        transition=inverse @ earlier,
        offset=_times(inverse, links.offset),
        process_noise=(inverse * noise.process[:, np.newaxis]) @ inverse.swapaxes(1, 2),
    )


def windows(chains: Timeline, window_d: FloatArray) -> tuple[Runs, IntArray]:
    """Blocks of nodes with a window on either side, and the block of each node.

    They lie on a grid that is fixed in time, so that neither distant history nor the order of
    arrival changes a result.
    """
    step = duration(window_d)
    marks = chains.times - (chains.times - np.datetime64(0, "us")) % step
    opens = (marks != preceding(marks)) | (chains.groups != preceding(chains.groups))
    opens[:1] = True
    starts, ends = np.flatnonzero(opens), np.flatnonzero(following(opens))
    groups, marks, step = chains.groups[starts], marks[starts], step[starts]
    first = np.minimum(chains.first_from(groups, marks - step), starts - _FEWEST_EACH_SIDE)
    last = np.maximum(chains.first_from(groups, marks + 2 * step) - 1, ends + _FEWEST_EACH_SIDE)
    first, last = first.clip(min=chains.first_of(groups)), last.clip(max=chains.last_of(groups))
    return Runs(first, last, starts, ends), np.cumsum(opens) - 1


def smooth_windows(chain: LinearChain, runs: Runs, own: IntArray) -> tuple[FloatArray, FloatArray]:
    """As ``smooth``, where node k is in the block ``own[k]``. An unchanged window is recalled."""

    def compute(nodes: IntArray) -> FloatArray:
        blocks = np.unique(own[nodes])
        return np.hstack(smooth(chain, Runs._make(field[blocks] for field in runs)))[nodes]

    fields = (field.reshape(len(own), math.prod(field.shape[1:])) for field in chain)
    of_runs = keys_of(*(keys_of_spans(field, runs.first, runs.last) for field in fields))
    keys = keys_of(of_runs[own], np.arange(len(own)) - runs.first[own])
    values = recall("smoothed", keys, 2 * STATES, compute)
    return values[:, :STATES], values[:, STATES:]


def _times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return np.asarray((matrices * vectors[:, np.newaxis]).sum(axis=2))
