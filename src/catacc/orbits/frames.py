"""Earth-centred frames, after the IERS Conventions (2010) and, for TEME, Vallado et al. (2006).

As is usual, only the Earth's spin enters velocities: frames of date count as inertial.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import erfa
import numpy as np
from numpy.typing import ArrayLike

from catacc.arrays import FloatArray, TimeArray
from catacc.exceptions import InputError
from catacc.orbits.calendar import J2000, as_times, days_since_j2000, tai_minus_utc_s
from catacc.orbits.constants import (
    EARTH_ROTATION_RAD_S,
    J2000_JULIAN_DATE,
    SECONDS_PER_DAY,
    TT_MINUS_TAI_S,
)
from catacc.orbits.earth.orientation import EarthOrientation, celestial_pole, earth_orientation
from catacc.orbits.settings import DataSettings

_SPELLINGS = {
    "GCRF": r"[GI]CR[FS]\d?",
    "EME2000": r"EME2000|EME2K|EMEJ2000|J2000|J2K|MJ2000",
    "TEME": r"TEME(OFDATE)?",
    "TOD": r"TOD(EARTH)?|TRUEOFDATE",
    "MOD": r"MOD(EARTH)?|MEANOFDATE",
    "ITRF": r"ITR[FS]?\d*|IG[SBC]\d\d|SLRF?\d+|WGS84|ECE?F|ECR|JGS",
    "EFG": r"EFG|PEF|TDR|GTOD|TIR[FS]",
}
_ROWS_AT_ONCE = 16384


class Axes(NamedTuple):
    """A frame at some times: rotations from GCRF into it, and its spin in its own axes."""

    rotation: FloatArray
    spin_rad_s: FloatArray | None = None


def frame_name(text: str) -> str:
    """The standard name of a frame, for any usual spelling of it.

    Parameters
    ----------
    text
        Case, spaces, hyphens and underscores are ignored. An unknown frame raises `InputError`.

    Returns
    -------
    str
        GCRF, EME2000, TEME, TOD, MOD, ITRF or EFG.

    Examples
    --------
    >>> frame_name("J2000"), frame_name("ITRF-93")
    ('EME2000', 'ITRF')
    """
    letters = re.sub(r"[\s_-]", "", text).upper()
    for name, pattern in _SPELLINGS.items():
        if re.fullmatch(pattern, letters):
            return name
    raise InputError(f'The frame "{text}" is not supported. Use {", ".join(_SPELLINGS)}.')


def to_gcrf(
    states: ArrayLike, times: ArrayLike, frame: str, data: DataSettings | None = None
) -> FloatArray:
    """Convert states from another frame to GCRF.

    Parameters
    ----------
    states
        (n, 6) or (6,) in ``frame``, in m and m/s.
    times
        UTC times: n, or one for all.
    frame
        Any that `frame_name` knows.
    data
        An Earth-orientation file to use in place of the installed one.

    Returns
    -------
    FloatArray
        The states in GCRF, in the same shape and units; NaN where a time is missing.

    Examples
    --------
    A point on the equator moves with the Earth's rotation:

    >>> state = to_gcrf([6378137, 0, 0, 0, 0, 0], "2024-03-01", "ITRF")
    >>> round(np.linalg.norm(state[3:]))
    465
    """
    return _convert(states, times, frame, data, _frame_to_gcrf)


def from_gcrf(
    states: ArrayLike, times: ArrayLike, frame: str, data: DataSettings | None = None
) -> FloatArray:
    """Convert states from GCRF to another frame: the inverse of `to_gcrf`.

    Parameters
    ----------
    states
        (n, 6) or (6,) in GCRF, in m and m/s.
    times
        UTC times: n, or one for all.
    frame
        Any that `frame_name` knows.
    data
        An Earth-orientation file to use in place of the installed one.

    Returns
    -------
    FloatArray
        The states in ``frame``, in the same shape and units; NaN where a time is missing.

    Examples
    --------
    A geostationary object is nearly at rest in ITRF:

    >>> state = from_gcrf([42164e3, 0, 0, 0, 3074.66, 0], "2000-01-01", "ITRF")
    >>> round(np.linalg.norm(state[3:]))
    0
    """
    return _convert(states, times, frame, data, _gcrf_to_frame)


def gcrf_transform(times: ArrayLike, frame: str, data: DataSettings | None = None) -> FloatArray:
    """The matrices T that take a state in a frame to GCRF, and a covariance P to T P T'.

    Parameters
    ----------
    times
        UTC times: n, or one.
    frame
        Any that `frame_name` knows.
    data
        An Earth-orientation file to use in place of the installed one.

    Returns
    -------
    FloatArray
        (n, 6, 6), or (6, 6) for one time, for states in m and m/s.

    Examples
    --------
    >>> gcrf_transform(["2024-03-01", "2024-03-02"], "TEME").shape
    (2, 6, 6)
    """
    utc = as_times(times)
    unit_states = np.broadcast_to(np.eye(6), (*utc.shape, 6, 6))
    return to_gcrf(unit_states, utc[..., np.newaxis], frame, data).swapaxes(-1, -2)


def earth_fixed_axes(utc: TimeArray, table: EarthOrientation, polar_motion: bool = True) -> Axes:
    """The axes of ITRF or, without polar motion, of EFG."""
    measured, tt_days = table.at(utc), _tt_days(utc)
    pole = celestial_pole(tt_days)
    intermediate = erfa.c2ixys(
        pole.x_rad + measured.offset_x_rad, pole.y_rad + measured.offset_y_rad, pole.locator_rad
    )
    # Whole days are kept apart: one float of days would lose a microsecond, or 3 mm at GEO.
    days, rest = np.divmod(utc - J2000, np.timedelta64(1, "D"))
    ut1_s = rest / np.timedelta64(1, "s") + tai_minus_utc_s(utc) + measured.ut1_minus_tai_s
    angle = erfa.era00(J2000_JULIAN_DATE + days, ut1_s / SECONDS_PER_DAY)
    terrestrial = erfa.rz(angle, intermediate)
    if not polar_motion:
        return Axes(terrestrial, np.array([0.0, 0.0, EARTH_ROTATION_RAD_S]))
    tio_locator = erfa.sp00(J2000_JULIAN_DATE, tt_days)
    polar = erfa.pom00(measured.pole_x_rad, measured.pole_y_rad, tio_locator)
    return Axes(erfa.rxr(polar, terrestrial), EARTH_ROTATION_RAD_S * polar[:, :, 2])


def _convert(
    states: ArrayLike,
    times: ArrayLike,
    frame: str,
    data: DataSettings | None,
    apply: Callable[[Axes, FloatArray], FloatArray],
) -> FloatArray:
    name = frame_name(frame)
    result = np.array(states, dtype=np.float64, order="C")
    if result.shape[-1:] != (6,):
        raise InputError(f"States need six columns, but their shape is {result.shape}.")
    if name == "GCRF":
        return result
    rows = result.reshape(-1, 6)
    utc = np.broadcast_to(as_times(times), result.shape[:-1]).ravel()
    unknown = np.isnat(utc)
    if unknown.all():
        return result * np.nan
    utc = np.where(unknown, utc[np.argmin(unknown)], utc)
    with np.errstate(invalid="ignore"):
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            rows[part] = apply(_axes(name, utc[part], data), rows[part])
    rows[unknown] = np.nan
    return result


def _gcrf_to_frame(axes: Axes, states: FloatArray) -> FloatArray:
    position = erfa.rxp(axes.rotation, states[:, :3])
    velocity = erfa.rxp(axes.rotation, states[:, 3:])
    if axes.spin_rad_s is not None:
        velocity -= erfa.pxp(axes.spin_rad_s, position)
    return np.hstack([position, velocity])


def _frame_to_gcrf(axes: Axes, states: FloatArray) -> FloatArray:
    position, velocity = states[:, :3], states[:, 3:]
    if axes.spin_rad_s is not None:
        velocity = velocity + erfa.pxp(axes.spin_rad_s, position)
    return np.hstack([erfa.trxp(axes.rotation, position), erfa.trxp(axes.rotation, velocity)])


def _axes(name: str, utc: TimeArray, data: DataSettings | None) -> Axes:
    if name in ("ITRF", "EFG"):
        table = earth_orientation(data)
        table.warn_if_outside(utc)
        return earth_fixed_axes(utc, table, polar_motion=name == "ITRF")
    return Axes(_INERTIAL_ROTATIONS[name](utc))


def _tt_days(utc: TimeArray) -> FloatArray:
    return days_since_j2000(utc) + (tai_minus_utc_s(utc) + TT_MINUS_TAI_S) / SECONDS_PER_DAY


def _frame_bias(_utc: TimeArray) -> FloatArray:
    return np.asarray(erfa.bp06(J2000_JULIAN_DATE, 0.0)[0])


def _mean_of_date(utc: TimeArray) -> FloatArray:
    return np.asarray(erfa.pmat06(J2000_JULIAN_DATE, _tt_days(utc)))


def _true_of_date(utc: TimeArray) -> FloatArray:
    pole = celestial_pole(_tt_days(utc))
    intermediate = erfa.c2ixys(pole.x_rad, pole.y_rad, pole.locator_rad)
    return np.asarray(erfa.rz(pole.origins_rad, intermediate))


def _true_equator_mean_equinox(utc: TimeArray) -> FloatArray:
    """TEME is the frame that the 1982 mean sidereal time turns into the Earth-fixed one.

    That angle and the Earth rotation angle run so nearly alike that UTC serves for UT1.
    """
    pole, days = celestial_pole(_tt_days(utc)), days_since_j2000(utc)
    origin_rad = erfa.era00(J2000_JULIAN_DATE, days) - erfa.gmst82(J2000_JULIAN_DATE, days)
    return np.asarray(erfa.c2ixys(pole.x_rad, pole.y_rad, pole.locator_rad - origin_rad))


_INERTIAL_ROTATIONS = {
    "EME2000": _frame_bias,
    "MOD": _mean_of_date,
    "TOD": _true_of_date,
    "TEME": _true_equator_mean_equinox,
}
