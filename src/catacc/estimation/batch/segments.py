"""Segmented drag: a ballistic coefficient for each part of the fit span (Hejduk 2008, section III).

The segments depart from the span's long-term coefficient as a first-order Gauss-Markov sequence.
The solve-for parameters are its innovations, which are independent a priori: the first segment's
departure, and then what each older one adds to the share that it keeps of its neighbour's.
"""

import numpy as np

from catacc.arrays import FloatArray, IntArray, TimeArray, duration
from catacc.columns import DRAG_SEGMENTS
from catacc.estimation.batch.gauss_newton import propagate_with_stm
from catacc.estimation.settings import DragSegmentSettings
from catacc.estimation.windows.batches import (
    BALLISTIC,
    EMPIRICAL,
    PADDING,
    STATE,
    WindowBatch,
    WindowEstimates,
)
from catacc.orbits import elapsed_s
from catacc.orbits.constants import SECONDS_PER_DAY
from catacc.orbits.elements import perigee_height_m
from catacc.orbits.gauss_markov import correlation, innovation_share

_TOP_OF_THERMOSPHERE_M = 1e6
"""Above it, drag is less than the forces that the model lacks, and segments would follow those."""
_PRIOR_SCALES = 0.5 ** np.arange(10)
_DECISIVE_LOG_ODDS = 2.0
_LEAST_VARIANCE = 1e-12


def with_segments(batch: WindowBatch) -> WindowBatch:
    """Insert the segments' parameters before the biases, for the windows that estimate drag."""
    settings = batch.settings.estimation.drag_segments
    span_s = elapsed_s(batch.span(batch.present)[0], batch.epochs)
    length_s = np.maximum(settings.shortest_h * 3600, span_s / len(DRAG_SEGMENTS))
    counts = np.ceil(span_s / length_s).clip(1, len(DRAG_SEGMENTS)).astype(np.int64)
    counts[(batch.start[:, BALLISTIC] == 0) | (batch.prior_sigmas[:, BALLISTIC] == 0)] = 0
    counts[~(perigee_height_m(batch.start[:, STATE]) < _TOP_OF_THERMOSPHERE_M)] = 0
    if not settings.enabled or not counts.any():
        return batch
    first, added = _first_column(batch), len(DRAG_SEGMENTS)
    start, prior, sigmas = (
        np.insert(part, [first] * added, 0.0, axis=1)
        for part in (batch.start, batch.prior, batch.prior_sigmas)
    )
    return batch._replace(
        start=start,
        prior=prior,
        prior_sigmas=sigmas,
        bias_columns=np.where(batch.bias_columns == PADDING, PADDING, batch.bias_columns + added),
        segment_counts=counts,
        segment_s=length_s,
    )


def prior_sigmas(batch: WindowBatch, parameters: FloatArray) -> FloatArray:
    """The batch's a priori sigmas. The segments' are a share of the present coefficient."""
    sigmas = batch.prior_sigmas.copy()
    if batch.segmented:
        settings, number = batch.settings.estimation.drag_segments, np.arange(len(DRAG_SEGMENTS))
        kept = _correlation(batch.segment_s, settings)[:, np.newaxis] * (number > 0)
        used = number < batch.segment_counts[:, np.newaxis]
        shares = settings.sigma * np.sqrt(innovation_share(kept)) * used
        sigmas[:, _columns(batch)] = shares * abs(parameters[:, [BALLISTIC]])
    return sigmas


def propagate_segments(
    batch: WindowBatch, parameters: FloatArray, index: IntArray, times: TimeArray
) -> tuple[FloatArray, FloatArray]:
    """States, and STMs with a column for each innovation, of the windows ``index`` at ``times``.

    Let S be the partial by a constant coefficient, and Phi the STM. A change that begins at time b
    has the partial S(t) - Phi(t) Phi(b)^-1 S(b), so the segments add no variational equation.
    """
    count, joins = len(parameters), len(DRAG_SEGMENTS) - 1
    ends = batch.epochs[:, np.newaxis] - duration(
        np.outer(batch.segment_s, np.arange(1, joins + 1)) / SECONDS_PER_DAY
    )
    earliest = batch.epochs.copy()
    np.minimum.at(earliest, index, times)
    reached = ends > earliest[:, np.newaxis]
    reached &= np.arange(1, joins + 1) < batch.segment_counts[:, np.newaxis]
    values = _values_m2_kg(batch, parameters)
    dynamic = parameters[:, : _first_column(batch)].copy()
    dynamic[:, BALLISTIC] = np.where(np.isnan(values[:, 0]), dynamic[:, BALLISTIC], values[:, 0])
    states, stm = propagate_with_stm(
        dynamic,
        batch.epochs,
        np.r_[index, np.nonzero(reached)[0]],
        np.r_[times, ends[reached]],
        batch.settings.forces,
        batch.settings.data,
        _profile(values, batch.segment_s, batch.segment_s),
    )
    stm, at_ends = np.split(stm, [len(index)])
    at_ends[~np.isfinite(at_ends).all(axis=(1, 2))] = np.eye(*at_ends.shape[1:])
    at_epoch = np.zeros((count, joins, 6))
    at_epoch[reached] = np.linalg.solve(at_ends[:, :, STATE], at_ends[:, :, [BALLISTIC]])[..., 0]

    constant = stm[np.newaxis, :, :, BALLISTIC]
    from_join = constant - (at_epoch[index] @ stm[:, :, STATE].swapaxes(1, 2)).swapaxes(0, 1)
    from_join *= (reached[index] & (times[:, np.newaxis] < ends[index])).T[..., np.newaxis]
    partials = np.concatenate([constant, from_join])
    partials[:-1] -= from_join
    kept = _correlation(batch.segment_s, batch.settings.estimation.drag_segments)[index, None]
    for number in reversed(range(joins)):
        partials[number] += kept * partials[number + 1]
    return states[: len(index)], np.concatenate([stm, partials.transpose(1, 2, 0)], axis=2)


def tightened(batch: WindowBatch, estimates: WindowEstimates) -> WindowEstimates:
    """Narrow the segments' prior where the observations show that drag was steadier than it says.

    The scale of the prior is the one of greatest marginal likelihood, if that is decisive. It is
    applied as a pseudo-observation that the innovations are zero, so nothing is fitted again.
    """
    columns, parameters, covariance = _columns(batch), estimates.parameters, estimates.covariance
    sigmas = prior_sigmas(batch, parameters)[:, columns]
    rows = np.flatnonzero((estimates.failure == "") & np.isfinite(covariance).all(axis=(1, 2)))
    per_sigma = np.divide(1, sigmas, out=np.zeros_like(sigmas), where=sigmas > 0)[rows]
    cross = covariance[rows][:, :, columns] * per_sigma[:, np.newaxis]
    whitened = cross[:, columns] * per_sigma[:, :, np.newaxis]
    whitened += np.eye(len(DRAG_SEGMENTS)) * (per_sigma == 0)[:, np.newaxis]
    variances, axes = np.linalg.eigh(whitened)
    variances = variances.clip(_LEAST_VARIANCE)
    means = np.einsum("wk,wkj->wj", parameters[rows, columns] * per_sigma, axes)

    squares = _PRIOR_SCALES[:, np.newaxis, np.newaxis] ** 2
    spread = 1 + squares * (1 / variances - 1).clip(0)
    evidence = (squares * (means / variances) ** 2 / spread - np.log(spread)).sum(axis=2) / 2
    evidence[0] += _DECISIVE_LOG_ODDS
    added = (1 / _PRIOR_SCALES**2 - 1)[evidence.argmax(axis=0), np.newaxis]
    cross = cross @ axes
    gain = cross * (added / (1 + added * variances))[:, np.newaxis]
    parameters[rows] -= np.einsum("wpk,wk->wp", gain, means)
    covariance[rows] -= gain @ cross.swapaxes(1, 2)
    return estimates


def as_vector_drag(batch: WindowBatch, estimates: WindowEstimates) -> WindowEstimates:
    """Replace the segments' parameters with the vector's own coefficient and its profile.

    This is the rule that predicts: from the middle of the newest segment, the departure decays
    with the half-life. The estimates may be at other epochs than the batch.
    """
    settings, count = batch.settings.estimation.drag_segments, len(batch.start)
    segmented, length_s = batch.segment_counts > 0, batch.segment_s
    moved_s = elapsed_s(estimates.epochs, batch.epochs)
    newest = (moved_s // length_s).clip(0, batch.segment_counts.clip(1) - 1).astype(np.int64)
    first_s = ((newest + 1) * length_s - moved_s).clip(0)
    values = np.pad(
        _values_m2_kg(batch, estimates.parameters),
        [(0, 0), (0, len(DRAG_SEGMENTS))],
        constant_values=np.nan,
    )
    values = np.take_along_axis(values, newest[:, None] + np.arange(len(DRAG_SEGMENTS)), axis=1)

    size = estimates.parameters.shape[1]
    jacobian = np.tile(np.eye(size), (count, 1, 1))
    remaining = _correlation(first_s / 2, settings)[:, np.newaxis]
    jacobian[:, BALLISTIC, _columns(batch)] = remaining * _mixing(batch)[np.arange(count), newest]
    jacobian = np.delete(jacobian, _columns(batch), axis=1)
    parameters = np.delete(estimates.parameters, _columns(batch), axis=1)
    parameters[:, BALLISTIC] = np.einsum("wp,wp->w", jacobian[:, BALLISTIC], estimates.parameters)
    columns = {
        "ballistic_long_term_m2_kg": estimates.parameters[:, BALLISTIC],
        "ballistic_half_life_s": np.full(count, settings.half_life_h * 3600),
        **_profile(values, first_s, length_s),
    }
    return estimates._replace(
        parameters=parameters,
        covariance=jacobian @ estimates.covariance @ jacobian.swapaxes(1, 2),
        more={name: np.where(segmented, column, np.nan) for name, column in columns.items()},
    )


def _first_column(batch: WindowBatch) -> int:
    return EMPIRICAL.start if batch.settings.estimation.empirical == "none" else EMPIRICAL.stop


def _columns(batch: WindowBatch) -> slice:
    return slice(_first_column(batch), _first_column(batch) + len(DRAG_SEGMENTS))


def _correlation(apart_s: FloatArray, settings: DragSegmentSettings) -> FloatArray:
    return correlation(apart_s, settings.half_life_h * 3600)


def _mixing(batch: WindowBatch) -> FloatArray:
    """(w, k, k): each segment's departure for a unit of each innovation."""
    apart = np.subtract.outer(*[np.arange(len(DRAG_SEGMENTS))] * 2)
    apart_s = np.multiply.outer(batch.segment_s, abs(apart))
    return np.tril(_correlation(apart_s, batch.settings.estimation.drag_segments))


def _values_m2_kg(batch: WindowBatch, parameters: FloatArray) -> FloatArray:
    """The coefficient in each segment; NaN beyond a window's last."""
    departures = np.einsum("wkj,wj->wk", _mixing(batch), parameters[:, _columns(batch)])
    used = np.arange(len(DRAG_SEGMENTS)) < batch.segment_counts[:, np.newaxis]
    return np.where(used, parameters[:, [BALLISTIC]] + departures, np.nan)


def _profile(
    values: FloatArray, first_s: FloatArray, length_s: FloatArray
) -> dict[str, FloatArray]:
    segments = dict(zip(DRAG_SEGMENTS, values.T, strict=True))
    return {"first_segment_s": first_s, "segment_s": length_s, **segments}
