"""A Rauch-Tung-Striebel smoother for many short runs of one linear chain at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from catacc.arrays import FloatArray, IntArray

_RUNS_AT_ONCE = 1024


class LinearChain(NamedTuple):
    """For each node: a measurement of its state, and the way to the next node's state."""

    prior_variances: FloatArray
    """About a mean of zero, for a run that starts here."""
    design: FloatArray
    measured: FloatArray
    variances: FloatArray
    transition: FloatArray
    offset: FloatArray
    """The next state is ``transition @ state + offset``, plus noise."""
    process_noise: FloatArray


class Runs(NamedTuple):
    """Runs of nodes from ``first`` to ``last``, each wanted only for a block of its nodes."""

    first: IntArray
    last: IntArray
    block_first: IntArray
    block_last: IntArray


def smooth(chain: LinearChain, runs: Runs) -> tuple[FloatArray, FloatArray]:
    """The states of the nodes in the runs' blocks, and their variances; NaN for other nodes."""
    states, variances = np.full((2, *chain.offset.shape), np.nan)
    longest_first = np.argsort(runs.first - runs.last, kind="stable")
    for start in range(0, len(longest_first), _RUNS_AT_ONCE):
        some = longest_first[start : start + _RUNS_AT_ONCE]
        _smooth(chain, Runs._make(field[some] for field in runs), states, variances)
    return states, variances


def filtered(chain: LinearChain, first: IntArray, last: IntArray) -> FloatArray:
    """The forward pass alone: each node's state from its run's nodes up to it; else NaN."""
    states, size = np.full(chain.offset.shape, np.nan), chain.offset.shape[1]
    nodes, mean = first, np.zeros((len(first), size, 1))
    covariance = chain.prior_variances[first, np.newaxis] * np.eye(size)
    while len(nodes):
        mean, covariance = _measurement_update(chain, nodes, mean, covariance)
        states[nodes], more = mean[..., 0], nodes < last
        nodes, last = nodes[more], last[more]
        transition = chain.transition[nodes]
        mean = transition @ mean[more] + chain.offset[nodes, :, np.newaxis]
        covariance = transition @ covariance[more] @ _transposed(transition)
        covariance += chain.process_noise[nodes]
        nodes = nodes + 1
    return states


def _smooth(chain: LinearChain, runs: Runs, states: FloatArray, variances: FloatArray) -> None:
    """The runs are in order of length, so those that reach a step are the leading ones."""
    lengths, size = runs.last - runs.first + 1, chain.offset.shape[1]
    mean = np.zeros((len(lengths), size, 1))
    covariance = chain.prior_variances[runs.first, np.newaxis] * np.eye(size)
    steps = []
    for step in range(lengths[0]):
        nodes = runs.first[: len(mean)] + step
        updated = _measurement_update(chain, nodes, mean, covariance)
        nodes = nodes[lengths[: len(nodes)] > step + 1]
        transition = chain.transition[nodes]
        mean = transition @ updated[0][: len(nodes)] + chain.offset[nodes, :, np.newaxis]
        cross = transition @ updated[1][: len(nodes)]
        covariance = cross @ _transposed(transition) + chain.process_noise[nodes]
        steps.append((updated, (mean, covariance), cross))

    later = mean, covariance
    for step, ((mean, covariance), predicted, cross) in reversed(list(enumerate(steps))):
        gain_transposed = np.linalg.solve(predicted[1], cross)
        gain = _transposed(gain_transposed)
        mean[: len(gain)] += gain @ (later[0] - predicted[0])
        covariance[: len(gain)] += gain @ (later[1] - predicted[1]) @ gain_transposed
        later, nodes = (mean, covariance), runs.first[: len(mean)] + step
        wanted = (nodes >= runs.block_first[: len(nodes)]) & (
            nodes <= runs.block_last[: len(nodes)]
        )
        states[nodes[wanted]] = mean[wanted, :, 0]
        variances[nodes[wanted]] = covariance[wanted].diagonal(axis1=1, axis2=2)


def _measurement_update(
    chain: LinearChain, nodes: IntArray, mean: FloatArray, covariance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """In Joseph's form, as a manoeuvre's process noise can be a million times a measurement's."""
    design, variances = chain.design[nodes], chain.variances[nodes, np.newaxis]
    cross = design @ covariance
    innovation = cross @ _transposed(design) + variances * np.eye(design.shape[1])
    gain_transposed = np.linalg.solve(innovation, cross)
    gain = _transposed(gain_transposed)
    kept = np.eye(mean.shape[1]) - gain @ design
    return (
        mean + gain @ (chain.measured[nodes, :, np.newaxis] - design @ mean),
        kept @ covariance @ _transposed(kept) + (gain * variances) @ gain_transposed,
    )


def _transposed(matrices: ArrayLike) -> FloatArray:
    return np.ascontiguousarray(np.swapaxes(matrices, 1, 2), dtype=np.float64)
