"""Windows to fit, and batches of them as the padded arrays that estimators work on."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.columns import MEASURED
from catacc.estimation.settings import DeterminationSettings, EstimationSettings
from catacc.tracking.observations import Observations

STATE, BALLISTIC, SRP, EMPIRICAL = slice(0, 6), 6, 7, slice(8, 14)
"""The columns of a row of parameters. The empirical accelerations may be left off."""
COEFFICIENTS = slice(BALLISTIC, SRP + 1)
PADDING = -1
_VALUES_AT_ONCE = 300_000
_LEAST_COEFFICIENT_SIGMA_M2_KG = 0.01


class Windows(NamedTuple):
    """Any number of fits, of any objects. Each has one or more observations, all of one object."""

    epochs: TimeArray
    """The epoch of ``start``. Choosing the time of the last observation saves a propagation."""
    start: FloatArray
    """(w, 8): the GCRF state, then the ballistic and radiation-pressure coefficients."""
    window: IntArray
    rows: IntArray
    """Window ``window[k]`` holds row ``rows[k]`` of the observations. Rows may repeat."""
    prior: FloatArray | None = None
    """(w, 8): the a priori parameters; by default ``start``.

    A simulation that starts at the truth must not give the true coefficients here.
    """
    prior_sigmas: FloatArray | None = None
    """(w, 8): infinity frees a parameter and zero holds it. See ``default_prior_sigmas``."""

    def take(self, chosen: IntArray) -> "Windows":
        """The windows ``chosen``, none twice, numbered afresh."""
        number = np.full(len(self.epochs), PADDING)
        number[chosen] = np.arange(len(chosen))
        kept = number[self.window] != PADDING
        return Windows(
            epochs=self.epochs[chosen],
            start=self.start[chosen],
            window=number[self.window[kept]],
            rows=self.rows[kept],
            prior=None if self.prior is None else self.prior[chosen],
            prior_sigmas=None if self.prior_sigmas is None else self.prior_sigmas[chosen],
        )


class WindowBatch(NamedTuple):
    """Windows of about one size. Each array has a row for each window, filled up with PADDING.

    The p parameters are the state, two coefficients, six empirical terms if any are estimated, any
    drag segments, and then the biases. A window's observations and values are in time order.
    """

    observations: Observations
    settings: DeterminationSettings
    epochs: TimeArray
    start: FloatArray
    prior: FloatArray
    prior_sigmas: FloatArray
    observation_rows: IntArray
    """(w, k): each window's rows of ``observations``."""
    rows: IntArray
    """(w, m): for each measured value, its row of ``observations``."""
    kinds: IntArray
    """(w, m): its place in ``MEASURED``."""
    bias_columns: IntArray
    """(w, m): the parameter that is its bias, if biases are estimated."""
    segment_counts: IntArray
    segment_s: FloatArray
    """The number and length of each window's drag segments, once ``with_segments`` has set them."""

    @property
    def segmented(self) -> bool:
        """Whether the parameters include drag segments, even if these windows use none."""
        return bool(self.segment_s.any())

    @property
    def present(self) -> BoolArray:
        return np.asarray(self.rows != PADDING)

    @property
    def sigmas(self) -> FloatArray:
        return self.observations.sigmas[self.rows, self.kinds]

    def span(self, accepted: BoolArray) -> tuple[TimeArray, TimeArray]:
        """The times of the first and last accepted values, or of all where none was accepted."""
        counted = np.where(accepted.any(axis=1, keepdims=True), accepted, self.present)
        ends = [counted.argmax(axis=1), counted.shape[1] - 1 - counted[:, ::-1].argmax(axis=1)]
        first, last = self.observations.times[self.rows[np.arange(len(counted)), ends]]
        return first, last

    def take(self, chosen: IntArray | BoolArray) -> "WindowBatch":
        return WindowBatch._make([*self[:2], *(part[chosen] for part in self[2:])])


class WindowEstimates(NamedTuple):
    """An estimator's result, with a row for each window of a batch."""

    epochs: TimeArray
    """The epochs of the parameters. A vector is later propagated to its last accepted value."""
    parameters: FloatArray
    covariance: FloatArray
    residuals: FloatArray
    """(w, m): postfit residuals, observed less computed, in sigmas."""
    accepted: BoolArray
    failure: NDArray[np.object_]
    """Why a window has no orbit, or an empty string."""
    more: Mapping[str, FloatArray] = MappingProxyType({})
    """The estimator's own columns of the vector table."""

    def take(self, chosen: IntArray) -> "WindowEstimates":
        more = {name: values[chosen] for name, values in self.more.items()}
        return WindowEstimates._make([*(part[chosen] for part in self[:-1]), more])

    def put(self, chosen: IntArray | BoolArray, others: "WindowEstimates") -> None:
        """Replace some windows' estimates with others at the same epochs."""
        for whole, part in zip(self[1:-1], others[1:-1], strict=True):
            whole[chosen] = part
        for name, values in others.more.items():
            self.more[name][chosen] = values


def default_prior_sigmas(prior: FloatArray, settings: EstimationSettings) -> FloatArray:
    """A priori sigmas: a free state, and coefficients that may be off by twice their size."""
    sigmas: FloatArray = 2 * np.abs(prior) + _LEAST_COEFFICIENT_SIGMA_M2_KG
    sigmas[:, STATE] = np.inf
    given = {BALLISTIC: settings.ballistic_sigma_m2_kg, SRP: settings.srp_sigma_m2_kg}
    for column, sigma in given.items():
        if sigma is not None:
            sigmas[:, column] = sigma
    return sigmas


def in_batches(
    observations: Observations, windows: Windows, settings: DeterminationSettings
) -> Iterator[tuple[IntArray, WindowBatch]]:
    """Group windows of like size, so that little is padded. Yields their numbers and batch."""
    order = np.lexsort((observations.times[windows.rows], windows.window))
    rows, count = windows.rows[order], len(windows.epochs)
    lengths = np.bincount(windows.window, minlength=count)
    firsts = np.cumsum(lengths) - lengths
    values = np.isfinite(observations.observed).sum(axis=1)[windows.rows]
    sizes = np.bincount(windows.window, values, minlength=count)
    for chosen in by_size(sizes, _VALUES_AT_ONCE):
        observation_rows = _padded(rows[runs(firsts[chosen], lengths[chosen])], lengths[chosen])
        yield chosen, _batch(observations, windows, chosen, observation_rows, settings)


def by_size(sizes: FloatArray | IntArray, most: int) -> Iterator[IntArray]:
    """Group items of like size. Padded to its largest item, a group holds about ``most``."""
    waiting = np.argsort(sizes, kind="stable")
    while len(waiting):
        padded_sizes = sizes[waiting] * np.arange(1, len(waiting) + 1)
        count = max(1, int(np.searchsorted(padded_sizes, most)))
        yield waiting[:count]
        waiting = waiting[count:]


def runs(firsts: IntArray, lengths: IntArray) -> IntArray:
    """Concatenate ``arange(first, first + length)`` for each pair."""
    shifts = np.repeat(firsts - (np.cumsum(lengths) - lengths), lengths)
    return np.asarray(shifts + np.arange(lengths.sum()))


def _batch(
    observations: Observations,
    windows: Windows,
    chosen: IntArray,
    observation_rows: IntArray,
    settings: DeterminationSettings,
) -> WindowBatch:
    fit, place = np.nonzero(observation_rows != PADDING)
    sample, kinds = np.nonzero(np.isfinite(observations.observed[observation_rows[fit, place]]))
    fit, rows = fit[sample], observation_rows[fit, place][sample]
    lengths = np.bincount(fit, minlength=len(chosen))

    start = windows.start[chosen]
    prior = start if windows.prior is None else windows.prior[chosen]
    given = windows.prior_sigmas
    sigmas = default_prior_sigmas(prior, settings.estimation) if given is None else given[chosen]
    sigmas = np.hstack([sigmas, np.tile(_empirical_sigmas(settings.estimation), (len(chosen), 1))])
    columns = np.full(len(rows), PADDING)
    if settings.estimation.biases:
        slots, bias_sigmas = _bias_slots(observations, fit, rows, kinds, len(chosen))
        columns = sigmas.shape[1] + slots
        sigmas = np.hstack([sigmas, bias_sigmas * settings.estimation.bias_sigmas])
    more = [(0, 0), (0, sigmas.shape[1] - start.shape[1])]
    return WindowBatch(
        observations=observations,
        settings=settings,
        epochs=windows.epochs[chosen],
        start=np.pad(start, more),
        prior=np.pad(prior, more),
        prior_sigmas=sigmas,
        observation_rows=observation_rows,
        rows=_padded(rows, lengths),
        kinds=_padded(kinds, lengths),
        bias_columns=_padded(columns, lengths),
        segment_counts=np.zeros(len(chosen), dtype=np.int64),
        segment_s=np.zeros(len(chosen)),
    )


def _empirical_sigmas(settings: EstimationSettings) -> FloatArray:
    if settings.empirical == "none":
        return np.empty(0)
    rate_m_s3 = settings.empirical_rate_sigma_m_s3 if settings.empirical == "linear" else 0.0
    return np.repeat([settings.empirical_sigma_m_s2, rate_m_s3], 3)


def _bias_slots(
    observations: Observations, fit: IntArray, rows: IntArray, kinds: IntArray, count: int
) -> tuple[IntArray, FloatArray]:
    """Each value's place among its window's biases, and the noise (w, b) of each bias's values."""
    channels = len(observations.sensors) * len(MEASURED)
    keys = fit * channels + observations.sensor_row[rows] * len(MEASURED) + kinds
    distinct, own = np.unique(keys, return_inverse=True)
    slots = own - np.searchsorted(distinct, fit * channels)
    noise = np.full((count, slots.max(initial=-1) + 1), np.inf)
    np.minimum.at(noise, (fit, slots), observations.sigmas[rows, kinds])
    return slots, np.where(np.isfinite(noise), noise, 0.0)


def _padded(flat: IntArray, lengths: IntArray) -> IntArray:
    present = np.arange(lengths.max(initial=1)) < lengths[:, np.newaxis]
    padded = np.full(present.shape, PADDING)
    padded[present] = flat
    return padded
