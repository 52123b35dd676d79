"""Numerical propagation of many state vectors at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.exceptions import InputError
from catacc.orbits.constants import EQUATORIAL_RADIUS_M, FLATTENING
from catacc.orbits.earth.orientation import earth_orientation
from catacc.orbits.earth.space_weather import space_weather
from catacc.orbits.propagation._request import Job, Vectors, checked_outputs, checked_vectors
from catacc.orbits.propagation.ballistic_profile import Profile
from catacc.orbits.propagation.steps import osculating_conics
from catacc.orbits.settings import DataSettings, ForceSettings
from catacc.orbits.time import elapsed_s

_EARLIEST, _LATEST = np.datetime64("1900-01-01", "us"), np.datetime64("2100-01-01", "us")
_LONGEST_SPAN_S = 10 * 366 * 86400.0
_LOWEST_M, _FARTHEST_M = EQUATORIAL_RADIUS_M * (1 - FLATTENING), 1.5e9
_FASTEST_M_S = 20e3


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The result of `propagate`: a row for each time. Rows that are not ``ok`` hold NaN.

    Attributes
    ----------
    states
        (m, 6) in GCRF, in m and m/s.
    status
        ``ok``, ``decayed``, ``escaped`` or ``invalid``.
    drag_work_j_kg
        The integral of -a_drag . v from the epoch in J/kg, so negative at earlier times.
    transition
        (m, 6, 8), if partials were asked for: the state transition matrix, then the derivatives by
        Cd A/m and by Cr A/m. Six more columns follow for empirical accelerations.
    """

    states: FloatArray
    status: NDArray[np.str_]
    drag_work_j_kg: FloatArray
    transition: FloatArray | None = None


def propagate(
    states: ArrayLike,
    epochs: ArrayLike,
    index: ArrayLike,
    times: ArrayLike,
    *,
    ballistic_m2_kg: ArrayLike | None = None,
    srp_m2_kg: ArrayLike | None = None,
    empirical: ArrayLike | None = None,
    ballistic_profile: Profile | None = None,
    forces: ForceSettings | None = None,
    data: DataSettings | None = None,
    partials: bool = False,
    threads: int | None = None,
) -> Trajectory:
    """Propagate state vectors numerically, forwards or backwards.

    A row of the result does not depend, in any bit, on the other vectors and times of the call.

    Parameters
    ----------
    states
        (n, 6) in GCRF, in m and m/s.
    epochs
        The UTC times of the states: n, or one for all.
    index, times
        Row k of the result is vector ``index[k]`` at the UTC time ``times[k]``.
    ballistic_m2_kg, srp_m2_kg
        Cd A/m and Cr A/m in m^2/kg: n, or one for all. 0 or NaN switches the force off.
    empirical
        (n, 6): radial, in-track and cross-track acceleration at the epoch in m/s^2, then their
        rates in m/s^3.
    ballistic_profile
        How Cd A/m changes away from the epoch: a vector table, or a dict with some of its columns.
        ``ballistic_rate_m2_kg_s`` is a steady change. The coefficient relaxes towards
        ``ballistic_long_term_m2_kg`` with ``ballistic_half_life_s``. Before the epoch it takes the
        values of the drag segments, where those are given.
    forces
        The force model and the step.
    data
        Earth-orientation and space-weather files to use in place of the installed ones.
    partials
        Whether to compute the state transition matrix.
    threads
        By default, one for each core.

    Returns
    -------
    Trajectory
        A row for each entry of ``index``.

    Examples
    --------
    >>> state = [7078e3, 0, 0, 0, -1060, 7430]
    >>> result = propagate([state], "2024-03-01", [0], ["2024-03-02"], partials=True)
    >>> result.status.tolist(), result.transition.shape
    (['ok'], (1, 6, 8))
    """
    if threads is not None and threads < 1:
        raise InputError(f"threads needs to be 1 or more, but is {threads}.")
    vectors = checked_vectors(
        states, epochs, ballistic_m2_kg, srp_m2_kg, empirical, ballistic_profile
    )
    vector_index, utc = checked_outputs(index, times, len(vectors.states))
    columns = _columns(partials, empirical)
    forces, thrusts = forces or ForceSettings(), empirical is not None
    return _propagate(vectors, vector_index, utc, forces, data, thrusts, columns, threads)


def propagate_without_hindsight(
    states: FloatArray,
    epochs: TimeArray,
    index: IntArray,
    times: TimeArray,
    *,
    ballistic_m2_kg: FloatArray,
    srp_m2_kg: FloatArray,
    empirical: FloatArray | None,
    ballistic_profile: Profile | None,
    forces: ForceSettings,
    data: DataSettings,
    partials: bool,
) -> Trajectory:
    """As ``propagate``, with each vector's space weather forecast on the day of its epoch."""
    vectors = checked_vectors(
        states, epochs, ballistic_m2_kg, srp_m2_kg, empirical, ballistic_profile
    )
    columns, thrusts = _columns(partials, empirical), empirical is not None
    return _propagate(vectors, index, times, forces, data, thrusts, columns, known_weather=True)


def propagate_with_stm(
    states: FloatArray,
    epochs: TimeArray,
    times: TimeArray,
    empirical: FloatArray,
    forces: ForceSettings,
    data: DataSettings,
    known_weather: bool = False,
) -> Trajectory:
    """Each state at its row of ``times``, with known empirical accelerations and no drag or SRP.

    The transition matrix has 8 columns: the six for empirical terms would cost a third more.
    """
    vectors = checked_vectors(states, epochs, None, None, empirical)
    index = np.repeat(np.arange(len(states)), times.shape[1])
    return _propagate(vectors, index, times.ravel(), forces, data, True, 8, None, known_weather)


def intrack_empirical(thrust_m_s2: ArrayLike) -> FloatArray | None:
    """Steady in-track accelerations as the ``empirical`` of `propagate`; None if none is given."""
    thrust = np.asarray(thrust_m_s2, dtype=np.float64)
    given = (thrust != 0) & ~np.isnan(thrust)
    if not given.any():
        return None
    empirical = np.zeros((len(thrust), 6))
    empirical[given, 1] = thrust[given]
    return empirical


def _columns(partials: bool, empirical: ArrayLike | None) -> int:
    return 0 if not partials else 8 if empirical is None else 14


def _propagate(
    vectors: Vectors,
    vector_index: IntArray,
    utc: TimeArray,
    forces: ForceSettings,
    data: DataSettings | None,
    empirical: bool,
    columns: int,
    threads: int | None = None,
    known_weather: bool = False,
) -> Trajectory:
    # These import numba, which takes longer than most commands that have no need of it.
    from catacc.orbits.propagation._arcs import integrate
    from catacc.orbits.propagation.kernel.layout import INVALID, OK, STATUS_NAMES

    usable = _plausible(vectors)[vector_index] & _in_supported_years(utc)
    offsets_s = np.full(len(utc), np.nan)
    offsets_s[usable] = elapsed_s(vectors.epochs[vector_index[usable]], utc[usable])
    usable &= np.abs(offsets_s) <= _LONGEST_SPAN_S

    job = Job(
        vectors,
        vector_index,
        offsets_s,
        forces,
        data,
        empirical,
        threads,
        known_weather,
        states=np.full((len(utc), 6), np.nan),
        drag_work_j_kg=np.full(len(utc), np.nan),
        transition=np.full((len(utc), 6, columns), np.nan),
        status=np.where(usable, OK, INVALID).astype(np.int8),
    )
    at_epoch = usable & (offsets_s == 0)
    job.states[at_epoch] = vectors.states[vector_index[at_epoch]]
    job.drag_work_j_kg[at_epoch] = 0.0
    job.transition[at_epoch] = np.eye(6, columns)

    moving = np.flatnonzero(usable & ~at_epoch)
    _warn_if_outside_data(job, vector_index[moving], utc[moving])
    integrate(job, moving)

    status = np.array(STATUS_NAMES)[job.status]
    return Trajectory(job.states, status, job.drag_work_j_kg, job.transition if columns else None)


def _plausible(vectors: Vectors) -> BoolArray:
    """Finite, above the ground, within the Earth's Hill sphere and not absurdly fast."""
    with np.errstate(over="ignore", invalid="ignore"):
        radius_m = np.linalg.norm(vectors.states[:, :3], axis=1)
        speed_m_s = np.linalg.norm(vectors.states[:, 3:], axis=1)
    parameters = np.column_stack(
        [
            vectors.ballistic_m2_kg,
            vectors.srp_m2_kg,
            vectors.empirical,
        ]
    )
    return np.asarray(
        (radius_m >= _LOWEST_M)
        & (radius_m <= _FARTHEST_M)
        & (speed_m_s <= _FASTEST_M_S)
        & np.isfinite(parameters).all(axis=1)
        & ~np.isinf(vectors.ballistic_profile).any(axis=1)
        & _in_supported_years(vectors.epochs)
    )


def _in_supported_years(utc: TimeArray) -> BoolArray:
    return (utc >= _EARLIEST) & (utc <= _LATEST)


def _warn_if_outside_data(job: Job, vector_index: IntArray, utc: TimeArray) -> None:
    """Space weather matters only to the vectors that feel drag."""
    from catacc.orbits.propagation._force_model import enters_atmosphere

    vectors, data = job.vectors, job.data
    ends = np.array([vectors.epochs[vector_index], utc])
    earth_orientation(data).warn_if_outside(*ends)
    used, place = np.unique(vector_index, return_inverse=True)
    dragged = vectors.dragged[used] & enters_atmosphere(osculating_conics(vectors.states[used]))
    if dragged.any():
        read = ends[:1] if job.known_weather else ends
        space_weather(data).warn_if_outside(*read[:, dragged[place]])
