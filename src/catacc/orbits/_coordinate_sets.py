"""Sets of six coordinates for a state. A new one is a function and a line in the table below."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import erfa
import numpy as np

from catacc.arrays import FloatArray, TimeArray
from catacc.exceptions import InputError
from catacc.orbits.curvilinear import OsculatingEllipses, ntw_axes, rotate_states
from catacc.orbits.elements import (
    equinoctial_elements,
    equinoctial_states,
    keplerian_elements,
    keplerian_states,
    rtn_axes,
)
from catacc.orbits.frames import gcrf_transform
from catacc.orbits.settings import DataSettings

_LENGTH_STEPS = (100.0, 100.0, 100.0, 0.1, 0.1, 0.1)
_ANGLE_STEP = 1e-5


class Origins(NamedTuple):
    """What some coordinates are measured from: nominal states, or sites at some times."""

    states: FloatArray | None
    sites: FloatArray | None
    times: TimeArray | None
    data: DataSettings | None


class CoordinateSet(NamedTuple):
    """The conversions between GCRF states and some coordinates, with a row for each origin."""

    values_of: Callable[[FloatArray], FloatArray]
    states_of: Callable[[FloatArray], FloatArray]
    steps: tuple[float, ...] = _LENGTH_STEPS
    """The finite-difference step of each coordinate."""
    angles: tuple[int, ...] = ()
    """The coordinates that wrap at 2 pi."""


def coordinate_set(name: str, origins: Origins) -> CoordinateSet:
    if (make := _COORDINATE_SETS.get(name.strip().lower())) is None:
        known = ", ".join(_COORDINATE_SETS)
        raise InputError(f'The coordinates "{name}" are not known. Use {known}.')
    return make(origins)


def _nominal(origins: Origins) -> FloatArray:
    if origins.states is None:
        raise InputError("These coordinates count from a nominal orbit. Give its states as origin.")
    return origins.states


def _along_axes(axes_of: Callable[[FloatArray], FloatArray], origins: Origins) -> CoordinateSet:
    nominal = _nominal(origins)
    axes = axes_of(nominal)
    return CoordinateSet(
        lambda states: rotate_states(axes, states - nominal),
        lambda values: rotate_states(axes.swapaxes(1, 2), values) + nominal,
    )


def _curvilinear(origins: Origins) -> CoordinateSet:
    ellipses = OsculatingEllipses(_nominal(origins))
    return CoordinateSet(ellipses.coordinates, ellipses.states)


def _equinoctial(_origins: Origins) -> CoordinateSet:
    steps = (_ANGLE_STEP, _ANGLE_STEP, _ANGLE_STEP, 1e-9, _ANGLE_STEP, _ANGLE_STEP)
    return CoordinateSet(equinoctial_elements, equinoctial_states, steps, (2,))


def _keplerian(_origins: Origins) -> CoordinateSet:
    steps = (100.0, *[_ANGLE_STEP] * 5)
    return CoordinateSet(keplerian_elements, keplerian_states, steps, (3, 4, 5))


def _azimuth_elevation_range(origins: Origins) -> CoordinateSet:
    if origins.sites is None or origins.times is None:
        raise InputError("Azimuth, elevation and range need a site and times.")
    latitude, longitude = np.radians(origins.sites[:, :2].T)
    site = np.pad(
        erfa.gd2gc(erfa.WGS84, longitude, latitude, origins.sites[:, 2]), [(0, 0), (0, 3)]
    )
    up, east = erfa.s2c(longitude, latitude), erfa.s2c(longitude + np.pi / 2, 0.0)
    horizon = np.stack([np.cross(up, east), east, up], axis=1)
    to_gcrf = gcrf_transform(origins.times, "ITRF", origins.data)
    to_itrf = np.linalg.inv(to_gcrf)

    def values_of(states: FloatArray) -> FloatArray:
        local = rotate_states(horizon, np.einsum("nij,nj->ni", to_itrf, states) - site)
        return np.column_stack(erfa.pv2s(np.ascontiguousarray(local).view(erfa.dt_pv)[:, 0]))

    def states_of(values: FloatArray) -> FloatArray:
        local = erfa.s2pv(*values.T)
        fixed = rotate_states(horizon.swapaxes(1, 2), np.hstack([local["p"], local["v"]])) + site
        return np.asarray(np.einsum("nij,nj->ni", to_gcrf, fixed))

    return CoordinateSet(
        values_of, states_of, (_ANGLE_STEP, _ANGLE_STEP, 100.0, 1e-6, 1e-6, 0.1), (0,)
    )


_COORDINATE_SETS: dict[str, Callable[[Origins], CoordinateSet]] = {
    "cartesian": lambda _origins: CoordinateSet(np.copy, np.copy),
    "rtn": partial(_along_axes, rtn_axes),
    "ntw": partial(_along_axes, ntw_axes),
    "curvilinear": _curvilinear,
    "equinoctial": _equinoctial,
    "keplerian": _keplerian,
    "aer": _azimuth_elevation_range,
}
