"""Coordinates that bend with an orbit's osculating ellipse: the cNTW of Hill et al. (2008)."""

import numpy as np

from catacc.arrays import FloatArray
from catacc.orbits.constants import MU_EARTH_M3_S2
from catacc.orbits.elements import orbit_normal, rtn_axes, semi_major_axis_m, unit_vectors

_ITERATIONS = 8


def ntw_axes(states: FloatArray) -> FloatArray:
    """Matrices (n, 3, 3) whose rows point outward, along the velocity, and across the plane."""
    along, normal = unit_vectors(states[:, 3:]), orbit_normal(states)
    return np.stack([np.cross(along, normal), along, normal], axis=1)


class OsculatingEllipses:
    """The osculating orbits of some states, from which other states are measured.

    A point's foot is the nearest point of the ellipse. T is the arc from the state to that foot,
    and N and W lead from the foot to the point. Its velocity counts from the orbit's own at the
    foot, along the axes there.
    """

    def __init__(self, states: FloatArray) -> None:
        axes = rtn_axes(states)
        radius_m = np.linalg.norm(states[:, :3], axis=1)
        radial_m_s, transverse_m_s, _ = np.einsum("nij,nj->in", axes, states[:, 3:])
        scale_s_m = radius_m * transverse_m_s / MU_EARTH_M3_S2
        e_cos, e_sin = transverse_m_s * scale_s_m - 1, radial_m_s * scale_s_m
        anomaly = np.arctan2(e_sin, e_cos)
        self._eccentricity = np.hypot(e_cos, e_sin)
        self._major_m = semi_major_axis_m(states)
        self._minor_m = self._major_m * np.sqrt(1 - self._eccentricity**2)
        self._axes = _about_third_axis(np.cos(anomaly), -np.sin(anomaly)) @ axes
        self._own_angle = self._eccentric_anomaly(
            np.einsum("nij,nj->ni", self._axes, states[:, :3])
        )
        self._own_arc_m = self._arc_m(self._own_angle)

    def coordinates(self, states: FloatArray) -> FloatArray:
        """N, T and W of other states, and their velocities."""
        in_plane = rotate_states(self._axes, states)
        angle = self._foot_angle(in_plane[:, :3])
        foot, axes = self._foot(angle)
        values = rotate_states(axes, in_plane - foot)
        ahead = (angle - self._own_angle + np.pi) % (2 * np.pi) - np.pi
        values[:, 1] = self._arc_m(self._own_angle + ahead) - self._own_arc_m
        return values

    def states(self, values: FloatArray) -> FloatArray:
        angle = self._own_angle + values[:, 1] / self._major_m
        for _ in range(_ITERATIONS):
            excess_m = self._arc_m(angle) - self._own_arc_m - values[:, 1]
            slope_m = np.hypot(self._major_m * np.sin(angle), self._minor_m * np.cos(angle))
            angle = angle - (excess_m / slope_m).clip(-0.5, 0.5)
        foot, axes = self._foot(angle)
        offsets = rotate_states(axes.swapaxes(1, 2), values * [1, 0, 1, 1, 1, 1])
        return rotate_states(self._axes.swapaxes(1, 2), foot + offsets)

    def _eccentric_anomaly(self, position_m: FloatArray) -> FloatArray:
        """The eccentric anomaly, which is exact for a point on the ellipse."""
        cosine = position_m[:, 0] / self._major_m + self._eccentricity
        return np.asarray(np.arctan2(position_m[:, 1] / self._minor_m, cosine))

    def _foot_angle(self, position_m: FloatArray) -> FloatArray:
        a, b = self._major_m, self._minor_m
        x, y = position_m[:, 0] + a * self._eccentricity, position_m[:, 1]
        angle = self._eccentric_anomaly(position_m)
        for _ in range(_ITERATIONS):
            cos, sin = np.cos(angle), np.sin(angle)
            slope = a * x * sin - b * y * cos - (a**2 - b**2) * sin * cos
            curve = a * x * cos + b * y * sin - (a**2 - b**2) * (cos**2 - sin**2)
            angle = angle - (slope / abs(curve)).clip(-0.5, 0.5)
        return angle

    def _foot(self, angle: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The orbit's state at an eccentric anomaly, and its NTW axes there, in perifocal axes."""
        a, b, e = self._major_m, self._minor_m, self._eccentricity
        cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros_like(angle)
        rate_rad_s = np.sqrt(MU_EARTH_M3_S2 / a**3) / (1 - e * cos)
        state = [a * (cos - e), b * sin, zero, -a * sin * rate_rad_s, b * cos * rate_rad_s, zero]
        length_m = np.hypot(a * sin, b * cos)
        return np.column_stack(state), _about_third_axis(b * cos / length_m, a * sin / length_m)

    def _arc_m(self, angle: FloatArray) -> FloatArray:
        from scipy.special import ellipeinc

        return np.asarray(self._major_m * ellipeinc(angle - np.pi / 2, self._eccentricity**2))


def curvilinear_offsets_m(states: FloatArray, positions_m: FloatArray) -> FloatArray:
    """N, T and W (n, 3) of positions, from the orbits of ``states``."""
    return OsculatingEllipses(states).coordinates(np.hstack([positions_m, states[:, 3:]]))[:, :3]


def rotate_states(axes: FloatArray, states: FloatArray) -> FloatArray:
    """Positions and velocities along the rows of ``axes``."""
    return np.asarray((states.reshape(-1, 2, 3) @ axes.swapaxes(1, 2)).reshape(-1, 6))


def _about_third_axis(cos: FloatArray, sin: FloatArray) -> FloatArray:
    zero, one = np.zeros_like(cos), np.ones_like(cos)
    entries = [cos, sin, zero, -sin, cos, zero, zero, zero, one]
    return np.column_stack(entries).reshape(-1, 3, 3)
