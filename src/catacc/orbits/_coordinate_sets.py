"""Sets of six coordinates for a state. A new one is a function and a line in the table below."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import erfa
import numpy as np

from catacc.arrays import FloatArray, TimeArray
from catacc.exceptions import InputError
from catacc.orbits import elements
from catacc.orbits.curvilinear import Ellipses, ntw_axes, turned
from catacc.orbits.elements import rtn_axes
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


class Chart(NamedTuple):
    """Both directions between GCRF states and coordinates, a row for each of its origins."""

    values_of: Callable[[FloatArray], FloatArray]
    states_of: Callable[[FloatArray], FloatArray]
    steps: tuple[float, ...] = _LENGTH_STEPS
    """For derivatives by each coordinate."""
    angles: tuple[int, ...] = ()
    """The coordinates that go round."""


def chart_named(name: str, origins: Origins) -> Chart:
    if (make := _CHARTS.get(name.strip().lower())) is None:
        raise InputError(f'The coordinates "{name}" are not known. Use {", ".join(_CHARTS)}.')
    return make(origins)


def _nominal(origins: Origins) -> FloatArray:
    if origins.states is None:
        raise InputError("These coordinates count from a nominal orbit. Give its states as origin.")
    return origins.states


def _along_axes(axes_of: Callable[[FloatArray], FloatArray], origins: Origins) -> Chart:
    nominal = _nominal(origins)
    axes = axes_of(nominal)
    return Chart(
        lambda states: turned(axes, states - nominal),
        lambda values: turned(axes.swapaxes(1, 2), values) + nominal,
    )


def _curvilinear(origins: Origins) -> Chart:
    ellipses = Ellipses(_nominal(origins))
    return Chart(ellipses.coordinates, ellipses.states)


def _equinoctial_chart(_origins: Origins) -> Chart:
    steps = (_ANGLE_STEP, _ANGLE_STEP, _ANGLE_STEP, 1e-9, _ANGLE_STEP, _ANGLE_STEP)
    return Chart(elements.equinoctial_elements, elements.equinoctial_states, steps, (2,))


def _keplerian_chart(_origins: Origins) -> Chart:
    steps = (100.0, *[_ANGLE_STEP] * 5)
    return Chart(elements.keplerian_elements, elements.keplerian_states, steps, (3, 4, 5))


def _azimuth_elevation_range(origins: Origins) -> Chart:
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
        local = turned(horizon, np.einsum("nij,nj->ni", to_itrf, states) - site)
        return np.column_stack(erfa.pv2s(np.ascontiguousarray(local).view(erfa.dt_pv)[:, 0]))

    def states_of(values: FloatArray) -> FloatArray:
        local = erfa.s2pv(*values.T)
        fixed = turned(horizon.swapaxes(1, 2), np.hstack([local["p"], local["v"]])) + site
        return np.asarray(np.einsum("nij,nj->ni", to_gcrf, fixed))

    return Chart(values_of, states_of, (_ANGLE_STEP, _ANGLE_STEP, 100.0, 1e-6, 1e-6, 0.1), (0,))


_CHARTS: dict[str, Callable[[Origins], Chart]] = {
    "cartesian": lambda _origins: Chart(np.copy, np.copy),
    "rtn": partial(_along_axes, rtn_axes),
    "ntw": partial(_along_axes, ntw_axes),
    "curvilinear": _curvilinear,
    "equinoctial": _equinoctial_chart,
    "keplerian": _keplerian_chart,
    "aer": _azimuth_elevation_range,
}
