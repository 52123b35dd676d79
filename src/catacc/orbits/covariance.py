"""States and covariances in other coordinates, after Woodburn and Tanygin."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from catacc.arrays import FloatArray
from catacc.exceptions import InputError
from catacc.orbits._coordinate_sets import Chart, Origins, chart_named
from catacc.orbits.calendar import as_times
from catacc.orbits.settings import DataSettings

_ROUNDING = 1e-3
"""How far below zero an eigenvalue of correlations may lie, in a matrix written to four digits."""
_SINGULAR = 1e-9
# Sigma points this many sigmas out have a Gaussian's fourth moment along each axis.
_SPREAD = np.sqrt(3.0)


class Gaussian(NamedTuple):
    """Means (n, 6) and covariances (n, 6, 6). Rows that could not be transformed hold NaN."""

    mean: FloatArray
    covariance: FloatArray


def to_coordinates(
    states: ArrayLike,
    coordinates: str,
    *,
    origin: ArrayLike | None = None,
    site: ArrayLike | None = None,
    times: ArrayLike | None = None,
    data: DataSettings | None = None,
) -> FloatArray:
    """GCRF ``states`` (n, 6) in other coordinates, in metres, seconds and radians.

    ``rtn``, ``ntw`` and ``curvilinear`` count from the GCRF states ``origin``. ``aer`` needs a
    ``site`` (latitude and longitude in degrees, height in metres) and UTC ``times``. Each may be
    given once or for each row. The others are ``cartesian``, ``equinoctial`` and ``keplerian``.
    """
    rows = _rows(states, "States", (6,))
    with np.errstate(all="ignore"):
        chart = chart_named(coordinates, _origins(len(rows), origin, site, times, data))
        return _within_a_turn(chart, chart.values_of(rows))


def from_coordinates(
    values: ArrayLike,
    coordinates: str,
    *,
    origin: ArrayLike | None = None,
    site: ArrayLike | None = None,
    times: ArrayLike | None = None,
    data: DataSettings | None = None,
) -> FloatArray:
    """The GCRF states (n, 6) that ``to_coordinates`` would turn into ``values``."""
    rows = _rows(values, "Values", (6,))
    with np.errstate(all="ignore"):
        chart = chart_named(coordinates, _origins(len(rows), origin, site, times, data))
        return chart.states_of(rows)


def transform_covariance(
    states: ArrayLike,
    covariances: ArrayLike,
    source: str,
    target: str,
    *,
    unscented: bool = False,
    site: ArrayLike | None = None,
    times: ArrayLike | None = None,
    data: DataSettings | None = None,
) -> Gaussian:
    """``covariances`` (n, 6, 6) about GCRF ``states``, from ``source`` to ``target`` coordinates.

    The linear transform can be undone, and leaves the mean at the state. The ``unscented`` one
    takes the errors as Gaussian in ``source``, and gives their mean and covariance in ``target``.
    """
    rows = _rows(states, "States", (6,))
    matrices = _rows(covariances, "Covariances", (6, 6), len(rows))
    with np.errstate(all="ignore"):
        origins = _origins(len(rows), rows, site, times, data)
        given, wanted = chart_named(source, origins), chart_named(target, origins)
        mean, covariance = (_unscented if unscented else _linear)(rows, matrices, given, wanted)
        return Gaussian(_within_a_turn(wanted, mean), covariance)


def from_triangles(triangles: FloatArray) -> FloatArray:
    """Symmetric matrices from rows that hold their lower triangles, row by row."""
    size = int(np.sqrt(2 * triangles.shape[1]))
    row, column = np.tril_indices(size)
    matrices = np.empty((len(triangles), size, size))
    matrices[:, row, column] = matrices[:, column, row] = triangles
    return matrices


def square_roots(covariances: FloatArray) -> FloatArray:
    """Matrices S with S S' = P; NaN where P is not, but for rounding, positive semi-definite."""
    with np.errstate(all="ignore"):
        sigmas = np.sqrt(np.einsum("nii->ni", covariances))
        scales = np.where(sigmas == 0, 1.0, sigmas)
        correlations = covariances / scales[:, :, np.newaxis] / scales[:, np.newaxis]
    whole = np.asarray(np.isfinite(correlations).all(axis=(1, 2)))
    values, vectors = np.linalg.eigh(np.where(whole[:, np.newaxis, np.newaxis], correlations, 0.0))
    roots = scales[:, :, np.newaxis] * vectors * np.sqrt(values.clip(0))[:, np.newaxis]
    roots[~whole | (values[:, 0] < -_ROUNDING)] = np.nan
    return np.asarray(roots)


def _linear(states: FloatArray, covariances: FloatArray, source: Chart, target: Chart) -> Gaussian:
    jacobian = _inverse(_state_by_values(target, states)) @ _state_by_values(source, states)
    return Gaussian(target.values_of(states), jacobian @ covariances @ jacobian.swapaxes(1, 2))


def _state_by_values(chart: Chart, states: FloatArray) -> FloatArray:
    """Central differences in this direction are smooth even next to the elements' singularities."""
    values = chart.values_of(states)
    columns = [
        (chart.states_of(values + step) - chart.states_of(values - step)) / (2 * step.sum())
        for step in np.diag(chart.steps)
    ]
    return np.stack(columns, axis=2)


def _inverse(jacobians: FloatArray) -> FloatArray:
    """NaN where the coordinates are singular."""
    rows = np.repeat([1.0, 1e3], 3)[:, np.newaxis]
    scaled = jacobians * rows
    lengths = np.linalg.norm(scaled, axis=1, keepdims=True)
    scaled /= lengths
    regular = np.isfinite(scaled).all(axis=(1, 2))
    regular[regular] = np.linalg.svdvals(scaled[regular])[:, -1] > _SINGULAR
    inverse = np.full_like(jacobians, np.nan)
    inverse[regular] = np.linalg.inv(scaled[regular])
    return np.asarray(inverse / lengths.swapaxes(1, 2) * rows.T)


def _unscented(
    states: FloatArray, covariances: FloatArray, source: Chart, target: Chart
) -> Gaussian:
    """The second-order terms enter as squares, so the covariance is never indefinite."""
    given, centre = source.values_of(states), target.values_of(states)

    def moved(steps: FloatArray) -> FloatArray:
        offsets = target.values_of(source.states_of(given + steps)) - centre
        angles = list(target.angles)
        offsets[:, angles] = (offsets[:, angles] + np.pi) % (2 * np.pi) - np.pi
        return offsets

    axes = _SPREAD * square_roots(covariances).transpose(2, 0, 1)
    ahead, behind = (np.stack([moved(sign * axis) for axis in axes], axis=2) for sign in (1, -1))
    slopes, bends = (ahead - behind) / (2 * _SPREAD), (ahead + behind) / (2 * _SPREAD**2)
    covariance = slopes @ slopes.swapaxes(1, 2) + (_SPREAD**2 - 1) * bends @ bends.swapaxes(1, 2)
    return Gaussian(centre + bends.sum(axis=2), covariance)


def _within_a_turn(chart: Chart, values: FloatArray) -> FloatArray:
    values[:, list(chart.angles)] %= 2 * np.pi
    return values


def _origins(
    count: int,
    states: ArrayLike | None,
    site: ArrayLike | None,
    times: ArrayLike | None,
    data: DataSettings | None,
) -> Origins:
    utc = None if times is None else np.atleast_1d(as_times(times))
    if utc is not None and utc.shape not in ((1,), (count,)):
        raise InputError(f"{count} states need one time or {count}, but there are {utc.size}.")
    return Origins(
        None if states is None else _rows(states, "Origins", (6,), count),
        None if site is None else _rows(site, "Sites", (3,), count),
        None if utc is None else np.broadcast_to(utc, count),
        data,
    )


def _rows(
    given: ArrayLike, name: str, shape: tuple[int, ...], count: int | None = None
) -> FloatArray:
    """One or many arrays of a shape as rows, where one may stand for ``count``."""
    rows = np.array(given, dtype=np.float64, ndmin=len(shape) + 1)
    count = len(rows) if count is None else count
    if rows.shape[1:] != shape or len(rows) not in (1, count):
        raise InputError(f"{name} need the shape {(count, *shape)}, but have {np.shape(given)}.")
    return np.broadcast_to(rows, (count, *shape)).copy()
