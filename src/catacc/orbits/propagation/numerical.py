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
from catacc.orbits.propagation.steps import conics
from catacc.orbits.settings import DataSettings, ForceSettings
from catacc.orbits.time import elapsed_s

_EARLIEST, _LATEST = np.datetime64("1900-01-01", "us"), np.datetime64("2100-01-01", "us")
_LONGEST_SPAN_S = 10 * 366 * 86400.0
_LOWEST_M, _FARTHEST_M = EQUATORIAL_RADIUS_M * (1 - FLATTENING), 1.5e9
_FASTEST_M_S = 20e3


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One row for each time asked for. Rows whose status is not ``ok`` hold NaN."""

    states: FloatArray
    """(m, 6) in GCRF, in m and m/s."""
    status: NDArray[np.str_]
    """``ok``, ``decayed``, ``escaped`` or ``invalid``."""
    drag_work_j_kg: FloatArray
    """The integral of -a_drag . v from the epoch, so negative at earlier times."""
    transition: FloatArray | None = None
    """(m, 6, 8): the state's derivatives by the initial state, the ballistic coefficient and the
    radiation-pressure coefficient. Six more columns follow for empirical accelerations."""


def propagate(
    states: ArrayLike,
    epochs: ArrayLike,
    index: ArrayLike,
    times: ArrayLike,
    *,
    ballistic_m2_kg: ArrayLike | None = None,
    srp_m2_kg: ArrayLike | None = None,
    empirical: ArrayLike | None = None,
    forces: ForceSettings | None = None,
    data: DataSettings | None = None,
    partials: bool = False,
    threads: int | None = None,
) -> Trajectory:
    """Where GCRF ``states`` (n, 6), given in m and m/s at UTC ``epochs``, are at other times.

    Row k of the result is vector ``index[k]`` at UTC ``times[k]``, before or after its epoch. It
    does not depend, in any bit, on the other vectors and times of the call.

    ``ballistic_m2_kg`` (Cd A/m) and ``srp_m2_kg`` (Cr A/m) switch their force off where 0 or NaN.
    ``empirical`` (n, 6) adds a radial, in-track and cross-track acceleration: three values at the
    epoch in m/s^2, then their rates in m/s^3. ``threads`` defaults to all cores.
    """
    # These import numba, which takes longer than most commands that have no need of it.
    from catacc.orbits.propagation._arcs import integrate
    from catacc.orbits.propagation.kernel.layout import INVALID, OK, STATUS_NAMES

    if threads is not None and threads < 1:
        raise InputError(f"threads needs to be 1 or more, but is {threads}.")
    vectors = checked_vectors(states, epochs, ballistic_m2_kg, srp_m2_kg, empirical)
    owner, utc = checked_outputs(index, times, len(vectors.states))
    usable = _plausible(vectors)[owner] & _within_calendar(utc)
    offsets_s = np.full(len(utc), np.nan)
    offsets_s[usable] = elapsed_s(vectors.epochs[owner[usable]], utc[usable])
    usable &= np.abs(offsets_s) <= _LONGEST_SPAN_S

    columns = 0 if not partials else 8 if empirical is None else 14
    job = Job(
        vectors,
        owner,
        offsets_s,
        forces or ForceSettings(),
        data,
        empirical is not None,
        threads,
        states=np.full((len(utc), 6), np.nan),
        drag_work_j_kg=np.full(len(utc), np.nan),
        transition=np.full((len(utc), 6, columns), np.nan),
        status=np.where(usable, OK, INVALID).astype(np.int8),
    )
    at_epoch = usable & (offsets_s == 0)
    job.states[at_epoch] = vectors.states[owner[at_epoch]]
    job.drag_work_j_kg[at_epoch] = 0.0
    job.transition[at_epoch] = np.eye(6, columns)

    moving = np.flatnonzero(usable & ~at_epoch)
    _warn_if_outside_data(vectors, owner[moving], utc[moving], data)
    integrate(job, moving)

    status = np.array(STATUS_NAMES)[job.status]
    return Trajectory(job.states, status, job.drag_work_j_kg, job.transition if partials else None)


def _plausible(vectors: Vectors) -> BoolArray:
    """Finite, above the ground, within the Earth's sway and not absurdly fast."""
    with np.errstate(over="ignore", invalid="ignore"):
        radius_m = np.linalg.norm(vectors.states[:, :3], axis=1)
        speed_m_s = np.linalg.norm(vectors.states[:, 3:], axis=1)
    parameters = np.column_stack([vectors.ballistic_m2_kg, vectors.srp_m2_kg, vectors.empirical])
    return np.asarray(
        (radius_m >= _LOWEST_M)
        & (radius_m <= _FARTHEST_M)
        & (speed_m_s <= _FASTEST_M_S)
        & np.isfinite(parameters).all(axis=1)
        & _within_calendar(vectors.epochs)
    )


def _within_calendar(utc: TimeArray) -> BoolArray:
    return (utc >= _EARLIEST) & (utc <= _LATEST)


def _warn_if_outside_data(
    vectors: Vectors, owner: IntArray, utc: TimeArray, data: DataSettings | None
) -> None:
    """Space weather matters only to the vectors that feel drag."""
    from catacc.orbits.propagation._force_model import dip_into_air

    ends = np.array([vectors.epochs[owner], utc])
    earth_orientation(data).warn_if_outside(ends)
    used, place = np.unique(owner, return_inverse=True)
    dragged = (vectors.ballistic_m2_kg[used] != 0) & dip_into_air(conics(vectors.states[used]))
    if dragged.any():
        space_weather(data).warn_if_outside(ends[:, dragged[place]])
