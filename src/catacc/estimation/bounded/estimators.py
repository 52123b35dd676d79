"""The estimators for bounded errors, and the diagnosis of windows in which no orbit is feasible.

As in Khutorovsky et al. (section II), each is linearised about the least-squares orbit.
"""

import warnings
from collections.abc import Callable

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.columns import MEASURED
from catacc.estimation.batch import least_squares
from catacc.estimation.batch.correction import (
    NOT_CONVERGED,
    corrected_along_orbit,
    with_sanity_checks,
)
from catacc.estimation.batch.linear_programs import whiten
from catacc.estimation.batch.linearisation import linearise
from catacc.estimation.bounded import _feasible
from catacc.estimation.bounded._feasible import (
    ROUNDING,
    Central,
    Feasible,
    Targets,
    interval_columns,
    targets_of,
    violated,
)
from catacc.estimation.settings import EditingSettings
from catacc.estimation.windows.batches import STATE, WindowBatch, WindowEstimates
from catacc.exceptions import DataWarning, InputError
from catacc.tracking.observations import BOUNDS, Observations, angle_scale_factors

_FACTOR = "bound_factor"
_WINDOWS_AT_ONCE = 64

INFEASIBLE = "no orbit fits the error bounds"
_MOST_NAMED = 5
_AT_THE_LIMIT = 0.999


def central(batch: WindowBatch, iterate: bool) -> WindowEstimates:
    """Guaranteed intervals, and the orbit nearest to their centres."""
    return _estimate(_central, _held_to_bounds(batch), iterate)


def projective(batch: WindowBatch, iterate: bool) -> WindowEstimates:
    """The orbit that needs the smallest bounds. Only their ratios matter."""
    return _estimate(_projective, batch, iterate)


def projective_l1(batch: WindowBatch, iterate: bool) -> WindowEstimates:
    """Of the orbits that fit the bounds, that with the least absolute deviations."""
    return _estimate(_projective_l1, _held_to_bounds(batch), iterate)


def combined(batch: WindowBatch, iterate: bool) -> WindowEstimates:
    """The central orbit, for bounds that are estimated from a projective fit."""
    return _estimate(_combined, batch, iterate)


def _central(fits: "_Fits") -> None:
    windows = fits.hold_to_bounds()
    targets, sets = fits.targets(windows), fits.sets(windows)
    solutions, centrals = _centres(sets, targets)
    fits.move(windows, sets, solutions)
    fits.write_intervals(windows, targets, centrals)


def _projective(fits: "_Fits") -> None:
    windows = np.arange(len(fits.used))
    sets = fits.sets(windows)
    groups = [np.zeros(len(each.bounds), dtype=np.int64) for each in sets]
    fits.move(windows, sets, _feasible.likeliest(sets, groups, fits.try_bounds(sets)[0]))


def _projective_l1(fits: "_Fits") -> None:
    windows = fits.hold_to_bounds()
    sets = fits.sets(windows)
    fits.move(windows, sets, _feasible.least_deviations(sets))


def _combined(fits: "_Fits") -> None:
    windows = np.arange(len(fits.used))
    sets, shown = fits.sets(windows), []
    groups = [
        _feasible.groups_of(kinds[used], each.whitened.size)
        for kinds, used, each in zip(fits.batch.kinds, fits.used, sets, strict=True)
    ]
    likeliest = _feasible.likeliest(sets, groups, fits.try_bounds(sets)[0])
    for each, group, x in zip(sets, groups, likeliest, strict=True):
        away = abs(each.whitened.prior @ x - each.whitened.offsets).max()
        bounds = _feasible.shown_bounds(each, group, x)
        shown.append(Feasible(each.whitened, bounds, max(each.reach, 2 * away)))
    fits.move(windows, sets, _centres(shown, fits.targets(windows))[0])


def _centres(
    sets: list[Feasible], targets: list[Targets]
) -> tuple[list[FloatArray], list[Central]]:
    reached = [np.isfinite(each.partials.sum(axis=1)) for each in targets]
    functions = [
        target.partials[rows] @ each.whitened.basis
        for each, target, rows in zip(sets, targets, reached, strict=True)
    ]
    centrals, whole = _feasible.extents(sets, functions), []
    for found, rows in zip(centrals, reached, strict=True):
        ends = np.full((2, len(rows)), np.nan)
        ends[:, rows] = found
        whole.append(Central(*ends))
    return _feasible.most_central(sets, functions, centrals), whole


def _estimate(
    method: Callable[["_Fits"], None], batch: WindowBatch, iterate: bool
) -> WindowEstimates:
    names = [_FACTOR, *(interval_columns(batch.settings) if method is _central else [])]
    estimates = with_sanity_checks(batch, least_squares.estimate_as_given(batch, iterate))
    estimates = estimates._replace(more={name: np.full(len(batch.start), np.nan) for name in names})
    sound = np.flatnonzero(estimates.failure == "")
    for start in range(0, len(sound), _WINDOWS_AT_ONCE):
        windows = sound[start : start + _WINDOWS_AT_ONCE]
        fits = _Fits(batch.take(windows), estimates.take(windows))
        method(fits)
        estimates.put(windows, fits.estimates)
    _warn_if_exceeded(estimates.more[_FACTOR][estimates.failure == ""])
    return estimates


def _held_to_bounds(batch: WindowBatch) -> WindowBatch:
    """Require bounds, and use default editing so that no outlier pulls the reference orbit."""
    _require_bounds(batch, _bounds(batch))
    estimation = batch.settings.estimation.model_copy(update={"editing": EditingSettings()})
    return batch._replace(settings=batch.settings.model_copy(update={"estimation": estimation}))


def _bounds(batch: WindowBatch) -> FloatArray:
    """(w, m), in sigmas; NaN where none is given."""
    given = batch.observations.bounds[batch.rows, batch.kinds] / batch.sigmas
    return np.where(np.isnan(given), batch.settings.estimation.bounds.sigmas or np.nan, given)


class _Fits:
    """Least-squares fits, which a bounded-error estimator corrects in place."""

    def __init__(self, batch: WindowBatch, estimates: WindowEstimates) -> None:
        self.batch, self.estimates, self.used = batch, estimates, estimates.accepted
        self._settings, bounds = batch.settings.estimation.bounds, _bounds(batch)
        self._system = linearise(batch, estimates.parameters).system
        self._given = np.asarray(~(np.isnan(bounds) & batch.present).any(axis=1))
        # A bound cannot be weighed against a sigma, so where one is missing, sigmas serve for all.
        self._bounds = np.where(self._given[:, np.newaxis], bounds, 1.0)

    def sets(self, windows: IntArray) -> list[Feasible]:
        return [
            Feasible(
                whiten(self._system, window, self.used[window]),
                self._bounds[window, self.used[window]],
                self._settings.prior_sigmas,
            )
            for window in windows
        ]

    def try_bounds(self, sets: list[Feasible]) -> tuple[BoolArray, list[FloatArray]]:
        """Whether each window is feasible, and the x that needs the smallest bounds."""
        tightest, factors = _feasible.tightest(sets), self.estimates.more[_FACTOR]
        factors[:] = [each.shares(x).max() for each, x in zip(sets, tightest, strict=True)]
        factors[~self._given] = np.nan
        return factors <= 1 + _feasible.ROUNDING, tightest

    def hold_to_bounds(self) -> IntArray:
        """Restore the values that editing rejected, and return the windows that are feasible."""
        self.used[:] = self.batch.present
        sets = self.sets(np.arange(len(self.used)))
        hold, tightest = self.try_bounds(sets)
        empty: list[int] = np.flatnonzero(~hold).tolist()
        relaxed = _feasible.least_violating([sets[window] for window in empty])
        for window, x in zip(empty, relaxed, strict=True):
            if np.isnan(x.sum() + tightest[window].sum()):
                self.estimates.failure[window] = NOT_CONVERGED
            elif self._settings.drop_blamed:
                self.used[window, self.batch.present[window]] = ~_feasible.violated(sets[window], x)
            else:
                reason = _infeasibility_reason(
                    self.batch, window, sets[window], tightest[window], x
                )
                self.estimates.failure[window] = reason
        return np.flatnonzero(self.estimates.failure == "")

    def targets(self, windows: IntArray) -> list[Targets]:
        if not len(windows):
            return []
        parameters, epochs = self.estimates.parameters[windows], self.estimates.epochs[windows]
        ends = self.batch.span(self.used)[1][windows]
        return targets_of(parameters, epochs, ends, self.batch.settings)

    def move(self, windows: IntArray, sets: list[Feasible], solutions: list[FloatArray]) -> None:
        """Apply the linear programs' ``solutions`` to the windows' estimates."""
        if not len(windows):
            return
        change = np.array(
            [each.whitened.basis @ x for each, x in zip(sets, solutions, strict=True)]
        )
        estimates, before = self.estimates, self.estimates.parameters[windows]
        estimates.parameters[windows] += change
        estimates.parameters[windows, STATE] = corrected_along_orbit(
            before[:, STATE], change[:, STATE]
        )
        estimates.covariance[windows] += least_squares.departure_covariance(change)
        estimates.residuals[windows] = self._system.take(windows).postfit(change)
        lost: BoolArray = np.isnan(estimates.parameters[windows].sum(axis=1))
        estimates.failure[windows[lost]] = NOT_CONVERGED

    def write_intervals(
        self, windows: IntArray, targets: list[Targets], centrals: list[Central]
    ) -> None:
        rows = np.array([each.row(found) for each, found in zip(targets, centrals, strict=True)])
        for name, values in zip(interval_columns(self.batch.settings), rows.T, strict=False):
            self.estimates.more[name][windows] = values


def _require_bounds(batch: WindowBatch, bounds: FloatArray) -> None:
    if (missing := batch.present & np.isnan(bounds)).any():
        row, kind = batch.rows[missing][0], batch.kinds[missing][0]
        raise InputError(
            f"Sensor {_sensor(batch.observations, row)} has no {BOUNDS[kind]}, which this "
            "estimator needs. "
            "Add it to the sensor table, set sigmas under [estimation.bounds], or use "
            '"projective" or "combined". In a scenario, set distribution = "uniform" under [noise].'
        )


def _warn_if_exceeded(factors: FloatArray) -> None:
    if (factors > 1 + ROUNDING).any():
        warnings.warn(
            "Some vectors come from windows in which no orbit fits the error bounds. "
            "Their bound_factor says how much larger the bounds would have to be.",
            DataWarning,
            stacklevel=2,
        )


def _infeasibility_reason(
    batch: WindowBatch, window: int, feasible: Feasible, tightest: FloatArray, relaxed: FloatArray
) -> str:
    """Say how much wider the bounds would have to be, and which values violate them.

    ``tightest`` is the x that needs the smallest bounds, and ``relaxed`` one that violates few.
    """
    present, observations = batch.present[window], batch.observations
    rows, kinds = batch.rows[window, present], batch.kinds[window, present]
    sigmas = observations.sigmas[rows, kinds]
    violating = np.flatnonzero(violated(feasible, relaxed))
    violating = violating[np.argsort(-feasible.shares(relaxed)[violating])]
    factor = _rounded_up(feasible.shares(tightest).max())

    worst = violating[0] if len(violating) else feasible.shares(tightest).argmax()
    widened = angle_scale_factors(observations.observed[rows[[worst]]])[0, kinds[worst]]
    enough = _rounded_up(factor * feasible.bounds[worst] * sigmas[worst] / widened)
    misses = feasible.whitened.postfit(relaxed) * sigmas
    sentences = [
        INFEASIBLE,
        f"They would have to be {factor:g} times as large, making {BOUNDS[kinds[worst]]} "
        f"{enough:g} for sensor {_sensor(observations, rows[worst])}",
        f"They hold without {len(violating):,} of {len(rows):,} values: "
        + _named(observations, rows[violating], kinds[violating], misses[violating]),
    ]
    whitened = feasible.whitened
    if abs(whitened.prior @ relaxed - whitened.offsets).max() > _AT_THE_LIMIT * feasible.reach:
        sentences.append("A coefficient or a bias is also at the limit that its prior sets")
    return ". ".join(sentences)


def _named(observations: Observations, rows: IntArray, kinds: IntArray, misses: FloatArray) -> str:
    names = [
        f"{MEASURED[kind]} of sensor {_sensor(observations, row)} at "
        f"{np.datetime_as_string(observations.times[row], 'ms', 'UTC')} (off by {miss:.5g})"
        for row, kind, miss in zip(rows[:_MOST_NAMED], kinds, misses, strict=False)
    ]
    more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
    return ", ".join(names) + more


def _sensor(observations: Observations, row: int) -> str:
    return str(observations.sensors["sensor"].iloc[observations.sensor_row[row]])


def _rounded_up(value: float) -> float:
    """To four digits, so that the figure shown is enough."""
    step = 10 ** (np.floor(np.log10(value)) - 3)
    return float(np.ceil(value / step) * step)
