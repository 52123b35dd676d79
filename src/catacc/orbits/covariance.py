"""States and covariances in other coordinates, after Woodburn and Tanygin, section 2."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from catacc.arrays import FloatArray
from catacc.exceptions import InputError
from catacc.orbits._coordinate_sets import CoordinateSet, Origins, coordinate_set
from catacc.orbits.calendar import as_times
from catacc.orbits.settings import DataSettings

_ROUNDING = 1e-3
"""How far below zero an eigenvalue of correlations may lie, in a matrix written to four digits."""
_SINGULAR = 1e-9
# Sigma points this many sigmas out have a Gaussian's fourth moment along each axis.
_SPREAD = np.sqrt(3.0)


class Gaussian(NamedTuple):
    """The result of `transform_covariance`. Rows that could not be transformed hold NaN.

    Attributes
    ----------
    mean
        (n, 6) in the target coordinates, in metres, seconds and radians.
    covariance
        (n, 6, 6) about that mean.
    """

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
    """Convert GCRF states to another set of coordinates.

    Parameters
    ----------
    states
        (n, 6) or (6,) in GCRF, in m and m/s.
    coordinates
        ``cartesian``, ``rtn``, ``ntw``, ``curvilinear``, ``equinoctial``, ``keplerian`` or ``aer``.
    origin
        The GCRF states from which ``rtn``, ``ntw`` and ``curvilinear`` count: n, or one for all.
    site, times
        For ``aer``: geodetic latitude and longitude in degrees and height in m, and UTC times.
        Each is given once or for each row.
    data
        An Earth-orientation file to use in place of the installed one.

    Returns
    -------
    FloatArray
        (n, 6) in metres, seconds and radians; NaN for a state that has no such coordinates.

    Examples
    --------
    >>> origin = [7000e3, 0, 0, 0, 7546, 0]
    >>> to_coordinates([7000e3, 50, 20, 0, 7546, 0], "rtn", origin=origin)[0, :3].tolist()
    [0.0, 50.0, 20.0]
    """
    rows = _rows(states, "States", (6,))
    with np.errstate(all="ignore"):
        chosen = coordinate_set(coordinates, _origins(len(rows), origin, site, times, data))
        return _wrap_angles(chosen, chosen.values_of(rows))


def from_coordinates(
    values: ArrayLike,
    coordinates: str,
    *,
    origin: ArrayLike | None = None,
    site: ArrayLike | None = None,
    times: ArrayLike | None = None,
    data: DataSettings | None = None,
) -> FloatArray:
    """Convert coordinates to GCRF states: the inverse of `to_coordinates`.

    Parameters
    ----------
    values
        (n, 6) or (6,), in metres, seconds and radians.
    coordinates
        Any that `to_coordinates` takes.
    origin
        The GCRF states from which ``rtn``, ``ntw`` and ``curvilinear`` count: n, or one for all.
    site, times
        For ``aer``: geodetic latitude and longitude in degrees and height in m, and UTC times.
        Each is given once or for each row.
    data
        An Earth-orientation file to use in place of the installed one.

    Returns
    -------
    FloatArray
        (n, 6) in GCRF, in m and m/s.

    Examples
    --------
    >>> from_coordinates([7000e3, 0, 0, 0, 0, 0], "keplerian")[0].round().astype(int).tolist()
    [7000000, 0, 0, 0, 7546, 0]
    """
    rows = _rows(values, "Values", (6,))
    with np.errstate(all="ignore"):
        chosen = coordinate_set(coordinates, _origins(len(rows), origin, site, times, data))
        return chosen.states_of(rows)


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
    """Transform covariances from one set of coordinates to another.

    Parameters
    ----------
    states
        The nominal states, (n, 6) or (6,) in GCRF, in m and m/s.
    covariances
        (n, 6, 6), or one for all, in ``source`` coordinates: metres, seconds and radians.
    source, target
        Any coordinates that `to_coordinates` takes.
    unscented
        Use the unscented transform, which takes the errors as Gaussian in ``source`` and may move
        the mean. The default linear transform can be undone, and leaves the mean at the state.
    site, times
        For ``aer``: geodetic latitude and longitude in degrees and height in m, and UTC times.
        Each is given once or for each row.
    data
        An Earth-orientation file to use in place of the installed one.

    Returns
    -------
    Gaussian
        The means and covariances in ``target`` coordinates.

    Examples
    --------
    An along-track sigma of 100 km puts the mean 714 m inside the orbit:

    >>> state, curved = [7000e3, 0, 0, 0, 7546, 0], np.diag([40, 100e3, 20, 0, 0, 0]) ** 2
    >>> result = transform_covariance(state, curved, "curvilinear", "ntw", unscented=True)
    >>> round(result.mean[0, 0])
    -714
    """
    rows = _rows(states, "States", (6,))
    matrices = _rows(covariances, "Covariances", (6, 6), len(rows))
    with np.errstate(all="ignore"):
        origins = _origins(len(rows), rows, site, times, data)
        given, wanted = coordinate_set(source, origins), coordinate_set(target, origins)
        mean, covariance = (_unscented if unscented else _linear)(rows, matrices, given, wanted)
        return Gaussian(_wrap_angles(wanted, mean), covariance)


def cartesian_jacobians(states: FloatArray, coordinates: str) -> FloatArray:
    """The derivatives (n, 6, 6) of states by their ``coordinates``."""
    return _state_jacobian(coordinate_set(coordinates, Origins(states, None, None, None)), states)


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


def _linear(
    states: FloatArray, covariances: FloatArray, source: CoordinateSet, target: CoordinateSet
) -> Gaussian:
    jacobian = _inverse(_state_jacobian(target, states)) @ _state_jacobian(source, states)
    return Gaussian(target.values_of(states), jacobian @ covariances @ jacobian.swapaxes(1, 2))


def _state_jacobian(chosen: CoordinateSet, states: FloatArray) -> FloatArray:
    """The state's derivatives by the coordinates, which stay smooth next to a singularity."""
    values = chosen.values_of(states)
    columns = [
        (chosen.states_of(values + step) - chosen.states_of(values - step)) / (2 * step.sum())
        for step in np.diag(chosen.steps)
    ]
    return np.stack(columns, axis=2)


def _inverse(jacobians: FloatArray) -> FloatArray:
    """The inverses of Jacobians, scaled for conditioning; NaN where coordinates are singular."""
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
    states: FloatArray, covariances: FloatArray, source: CoordinateSet, target: CoordinateSet
) -> Gaussian:
    """The unscented transform in divided-difference form, whose covariance is never indefinite."""
    given, centre = source.values_of(states), target.values_of(states)

    def transformed(steps: FloatArray) -> FloatArray:
        offsets = target.values_of(source.states_of(given + steps)) - centre
        angles = list(target.angles)
        offsets[:, angles] = (offsets[:, angles] + np.pi) % (2 * np.pi) - np.pi
        return offsets

    axes = _SPREAD * square_roots(covariances).transpose(2, 0, 1)
    ahead, behind = (
        np.stack([transformed(sign * axis) for axis in axes], axis=2) for sign in (1, -1)
    )
    slopes, curvatures = (ahead - behind) / (2 * _SPREAD), (ahead + behind) / (2 * _SPREAD**2)
    covariance = slopes @ slopes.swapaxes(1, 2) + (
        _SPREAD**2 - 1
    ) * curvatures @ curvatures.swapaxes(1, 2)
    return Gaussian(centre + curvatures.sum(axis=2), covariance)


def _wrap_angles(chosen: CoordinateSet, values: FloatArray) -> FloatArray:
    values[:, list(chosen.angles)] %= 2 * np.pi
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
