"""Windows to fit, and batches of them as the padded arrays that estimators work on."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.columns import MEASURED
from catacc.estimation.batch.gauss_newton import BALLISTIC, SRP, STATE
from catacc.estimation.settings import DeterminationSettings, EstimationSettings
from catacc.tracking.observations import Observations

PADDING = -1
COEFFICIENTS = slice(BALLISTIC, SRP + 1)
_VALUES_AT_ONCE = 300_000
_LEAST_COEFFICIENT_SIGMA_M2_KG = 0.01


class Windows(NamedTuple):
    """Any number of fits, of any objects. Each has one or more observations, all of one object."""

    epochs: TimeArray
    """Of ``start``. That of the last observation saves a propagation."""
    start: FloatArray
    """(w, 8): the GCRF state, then the ballistic and radiation-pressure coefficients."""
    window: IntArray
    rows: IntArray
    """Window ``window[k]`` holds row ``rows[k]`` of the sightings. Any order; rows may repeat."""
    prior: FloatArray | None = None
    """(w, 8): what is believed beforehand; by default ``start``. Whoever starts at the truth must
    give coefficients that are not the true ones here."""
    prior_sigmas: FloatArray | None = None
    """(w, 8): infinity frees and zero holds. By default, as ``usual_sigmas`` gives them."""

    def take(self, chosen: IntArray) -> "Windows":
        """The windows ``chosen``, none twice, numbered afresh."""
        number = np.full(len(self.epochs), PADDING)
        number[chosen] = np.arange(len(chosen))
        kept = number[self.window] != PADDING
        return Windows(
            *(self.epochs[chosen], self.start[chosen], number[self.window[kept]], self.rows[kept]),
            *(None if part is None else part[chosen] for part in (self.prior, self.prior_sigmas)),
        )


class Batch(NamedTuple):
    """Windows of about one size. Each array has a row for each window, filled up with PADDING.

    The p parameters are the state, two coefficients, six empirical terms if any are estimated, and
    then the biases. A window's observations and values are in time order.
    """

    sightings: Observations
    settings: DeterminationSettings
    epochs: TimeArray
    start: FloatArray
    prior: FloatArray
    prior_sigmas: FloatArray
    observations: IntArray
    """(w, k): rows of the sightings."""
    rows: IntArray
    """(w, m): for each single value, its row of the sightings."""
    kinds: IntArray
    """(w, m): its place in ``MEASURED``."""
    bias_columns: IntArray
    """(w, m): the parameter that is its bias, if biases are estimated."""

    @property
    def present(self) -> BoolArray:
        return np.asarray(self.rows != PADDING)

    @property
    def sigmas(self) -> FloatArray:
        return self.sightings.sigmas[self.rows, self.kinds]

    def span(self, accepted: BoolArray) -> tuple[TimeArray, TimeArray]:
        """The times of the first and last accepted values, or of all where none was accepted."""
        counted = np.where(accepted.any(axis=1, keepdims=True), accepted, self.present)
        ends = [counted.argmax(axis=1), counted.shape[1] - 1 - counted[:, ::-1].argmax(axis=1)]
        first, last = self.sightings.times[self.rows[np.arange(len(counted)), ends]]
        return first, last

    def take(self, chosen: IntArray | BoolArray) -> "Batch":
        return Batch._make([*self[:2], *(part[chosen] for part in self[2:])])


class Estimates(NamedTuple):
    """What an estimator makes of a batch."""

    epochs: TimeArray
    """Of the parameters. Those that are not at their last accepted value are then moved there."""
    parameters: FloatArray
    covariance: FloatArray
    residuals: FloatArray
    """(w, m): observed less computed after the fit, in sigmas."""
    accepted: BoolArray
    failure: NDArray[np.object_]
    """Why a window has no orbit, or an empty string."""
    more: Mapping[str, FloatArray] = MappingProxyType({})
    """The estimator's own columns of the vector table."""

    def take(self, chosen: IntArray) -> "Estimates":
        more = {name: values[chosen] for name, values in self.more.items()}
        return Estimates._make([*(part[chosen] for part in self[:-1]), more])

    def put(self, chosen: IntArray | BoolArray, others: "Estimates") -> None:
        """Replace some windows' estimates with others at the same epochs."""
        for whole, part in zip(self[1:-1], others[1:-1], strict=True):
            whole[chosen] = part
        for name, values in others.more.items():
            self.more[name][chosen] = values


def usual_sigmas(prior: FloatArray, settings: EstimationSettings) -> FloatArray:
    """A free state, and coefficients that may be off by twice their size."""
    sigmas: FloatArray = 2 * np.abs(prior) + _LEAST_COEFFICIENT_SIGMA_M2_KG
    sigmas[:, STATE] = np.inf
    given = {BALLISTIC: settings.ballistic_sigma_m2_kg, SRP: settings.srp_sigma_m2_kg}
    for column, sigma in given.items():
        if sigma is not None:
            sigmas[:, column] = sigma
    return sigmas


def in_batches(
    sightings: Observations, windows: Windows, settings: DeterminationSettings
) -> Iterator[tuple[IntArray, Batch]]:
    """Each batch, after the numbers of its windows."""
    order = np.lexsort((sightings.times[windows.rows], windows.window))
    rows, count = windows.rows[order], len(windows.epochs)
    lengths = np.bincount(windows.window, minlength=count)
    firsts = np.cumsum(lengths) - lengths
    values = np.isfinite(sightings.observed).sum(axis=1)[windows.rows]
    sizes = np.bincount(windows.window, values, minlength=count)
    waiting = np.argsort(sizes, kind="stable")
    while len(waiting):
        padded_sizes = sizes[waiting] * np.arange(1, len(waiting) + 1)
        fitting = max(1, int(np.searchsorted(padded_sizes, _VALUES_AT_ONCE)))
        chosen, waiting = waiting[:fitting], waiting[fitting:]
        observations = _padded(rows[runs(firsts[chosen], lengths[chosen])], lengths[chosen])
        yield chosen, _batch(sightings, windows, chosen, observations, settings)


def runs(firsts: IntArray, lengths: IntArray) -> IntArray:
    """The ranges from each first, of each length, end to end."""
    shifts = np.repeat(firsts - (np.cumsum(lengths) - lengths), lengths)
    return np.asarray(shifts + np.arange(lengths.sum()))


def _batch(
    sightings: Observations,
    windows: Windows,
    chosen: IntArray,
    observations: IntArray,
    settings: DeterminationSettings,
) -> Batch:
    fit, place = np.nonzero(observations != PADDING)
    sample, kinds = np.nonzero(np.isfinite(sightings.observed[observations[fit, place]]))
    fit, rows = fit[sample], observations[fit, place][sample]
    lengths = np.bincount(fit, minlength=len(chosen))

    start = windows.start[chosen]
    prior = start if windows.prior is None else windows.prior[chosen]
    given = windows.prior_sigmas
    sigmas = usual_sigmas(prior, settings.estimation) if given is None else given[chosen]
    sigmas = np.hstack([sigmas, np.tile(_empirical_sigmas(settings.estimation), (len(chosen), 1))])
    columns = np.full(len(rows), PADDING)
    if settings.estimation.biases:
        slots, bias_sigmas = _bias_slots(sightings, fit, rows, kinds, len(chosen))
        columns = sigmas.shape[1] + slots
        sigmas = np.hstack([sigmas, bias_sigmas * settings.estimation.bias_sigmas])
    more = [(0, 0), (0, sigmas.shape[1] - start.shape[1])]
    return Batch(
        sightings=sightings,
        settings=settings,
        epochs=windows.epochs[chosen],
        start=np.pad(start, more),
        prior=np.pad(prior, more),
        prior_sigmas=sigmas,
        observations=observations,
        rows=_padded(rows, lengths),
        kinds=_padded(kinds, lengths),
        bias_columns=_padded(columns, lengths),
    )


def _empirical_sigmas(settings: EstimationSettings) -> FloatArray:
    if settings.empirical == "none":
        return np.empty(0)
    rate_m_s3 = settings.empirical_rate_sigma_m_s3 if settings.empirical == "linear" else 0.0
    return np.repeat([settings.empirical_sigma_m_s2, rate_m_s3], 3)


def _bias_slots(
    sightings: Observations, fit: IntArray, rows: IntArray, kinds: IntArray, count: int
) -> tuple[IntArray, FloatArray]:
    """Each value's place among its window's biases, and the noise (w, b) of each bias's values."""
    channels = len(sightings.sensors) * len(MEASURED)
    keys = fit * channels + sightings.sensor_row[rows] * len(MEASURED) + kinds
    distinct, own = np.unique(keys, return_inverse=True)
    slots = own - np.searchsorted(distinct, fit * channels)
    noise = np.full((count, slots.max(initial=-1) + 1), np.inf)
    np.minimum.at(noise, (fit, slots), sightings.sigmas[rows, kinds])
    return slots, np.where(np.isfinite(noise), noise, 0.0)


def _padded(flat: IntArray, lengths: IntArray) -> IntArray:
    present = np.arange(lengths.max(initial=1)) < lengths[:, np.newaxis]
    padded = np.full(present.shape, PADDING)
    padded[present] = flat
    return padded
