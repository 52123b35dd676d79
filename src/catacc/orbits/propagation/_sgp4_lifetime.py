"""The first time, either side of its epoch, at which SGP4 loses an element set's orbit.

Past re-entry the drag polynomial turns round and, with no error code, gives orbits again. So each
set has an end, which depends on no time that is asked for. The secular terms (Hoots and Roehrich
1980, section 6) show where it cannot be, which is nearly everywhere; the rest is searched minute by
minute. Lengths are in Earth radii and times in minutes, as in SGP4.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sgp4.earth_gravity import wgs72

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.orbits.propagation._sgp4_variants import Satellite

_KM = 1 / wgs72.radiusearthkm
_DIP_IN_A_MINUTE = 5 * _KM
"""The most that the radius can pass its values at the whole minutes on either side."""
_PERIODIC_RADIUS = 35 * _KM
"""That, and the periodic terms of J2 and J3."""
_RESONANT_SHARE = 0.003
"""A bound on the change of the semi-major axis in a resonance."""
_LUNISOLAR_RAD_MIN = 4e-5
"""Times e sqrt(1 - e^2) / n, a bound on the periodic terms that Sun and Moon add to e."""
_LEAST_ECCENTRICITY, _FAILING_ECCENTRICITY = 1e-6, -0.001
"""SGP4 raises a mean eccentricity to the first, and gives up below the second."""
_LADDER_MIN = 4.0 ** np.arange(3, 15)
_KNOTS_MIN = np.unique(np.r_[0, np.geomspace(1, _LADDER_MIN[-1], 2000).round()])
_MINUTES_AT_ONCE = 1440
_SIGNS = (1.0, -1.0)


class _Secular(NamedTuple):
    """a = axis (1 - the polynomial ``drag``)^2, and e = eccentricity + rate t, give or take."""

    axis: FloatArray
    drag: FloatArray
    """(4, n): C1, D2, D3 and D4."""
    eccentricity: FloatArray
    rate: FloatArray
    drag_swing: FloatArray
    lunisolar_swing: FloatArray
    axis_share: FloatArray
    farthest: FloatArray

    def may_fail(self, shrink: FloatArray, change: FloatArray) -> BoolArray:
        """Whether some point of the orbit may be out of bounds, after these secular changes."""
        axis, mean = self.axis * np.maximum(1 - shrink, 0) ** 2, self.eccentricity + change
        most = np.maximum(mean + self.drag_swing, 0) + self.lunisolar_swing
        least = mean - self.drag_swing
        safe = (
            (axis * (1 - self.axis_share) * (1 - most) > 1 + _PERIODIC_RADIUS)
            & (axis * (1 + self.axis_share) * (1 + most) < self.farthest - _PERIODIC_RADIUS)
            & (np.maximum(least, _LEAST_ECCENTRICITY) > self.lunisolar_swing)
            & (least > _FAILING_ECCENTRICITY)
        )
        return np.asarray(~safe)


class Lifetimes:
    """``inputs`` are the arguments with which the satellites were initialised, a row for each."""

    def __init__(
        self,
        satellites: Sequence[Satellite],
        inputs: FloatArray,
        farthest_m: FloatArray,
    ) -> None:
        self._satellites = satellites
        with np.errstate(all="ignore"):
            self._terms = _secular_terms(satellites, inputs, farthest_m / 1e3 * _KM)
            self._end = np.column_stack([_eccentricity_fails(self._terms, s) for s in _SIGNS])
            self._known_to = np.column_stack([_surely_aloft(self._terms)] * 2)

    def ended(self, index: IntArray, minutes: FloatArray) -> BoolArray:
        """Whether each of the sets ``index`` is lost between its epoch and its time."""
        arcs, spans = 2 * index + (minutes < 0), np.abs(minutes)
        unknown = np.flatnonzero((spans > self._known_to.ravel()[arcs]) & np.isfinite(spans))
        unknown = unknown[np.argsort(-spans[unknown])]
        wanted, longest = np.unique(arcs[unknown], return_index=True)
        for arc, span in zip(wanted.tolist(), spans[unknown[longest]].tolist(), strict=True):
            self._search(arc // 2, arc % 2, span)
        return np.asarray(spans > self._end.ravel()[arcs])

    def _search(self, row: int, side: int, span: float) -> None:
        own, sign = _Secular._make(term[..., row] for term in self._terms), _SIGNS[side]
        knots = sign * _KNOTS_MIN
        at_risk = own.may_fail(_polynomial(own.drag, knots), own.rate * knots)
        cells = np.flatnonzero(at_risk[:-1] | at_risk[1:])
        first = np.floor(self._known_to[row, side])
        last = np.ceil(min(span, self._end[row, side])) + 1
        while len(cells := cells[_KNOTS_MIN[cells + 1] >= first]):
            if (first := max(first, _KNOTS_MIN[cells[0]])) > last:
                self._known_to[row, side] = first - 1
                return
            minutes = np.arange(first, min(first + _MINUTES_AT_ONCE, last + 1))
            radii = _radii(self._satellites[row], sign * minutes)
            aloft = (radii > 1 + _DIP_IN_A_MINUTE) & (radii < own.farthest - _DIP_IN_A_MINUTE)
            if not aloft.all():
                self._end[row, side] = np.clip(minutes[~aloft][0] - 1, 0, self._end[row, side])
                break
            first = minutes[-1] + 1
            if first > last:
                self._known_to[row, side] = last - 1
                return
        self._known_to[row, side] = np.inf


def _radii(satellite: Satellite, minutes: FloatArray) -> FloatArray:
    """NaN where SGP4 reports an error."""
    whole = np.full(len(minutes), satellite.jdsatepoch)
    errors, positions_km, _ = satellite.sgp4_array(whole, satellite.jdsatepochF + minutes / 1440)
    return np.where(errors == 0, np.linalg.norm(positions_km, axis=1) * _KM, np.nan)


def _polynomial(drag: FloatArray, minutes: FloatArray | float) -> FloatArray:
    c1, d2, d3, d4 = drag
    return np.asarray(minutes * (c1 + minutes * (d2 + minutes * (d3 + minutes * d4))))


def _surely_aloft(terms: _Secular) -> FloatArray:
    """A span either side of the epoch in which nothing can fail, whatever the terms' signs."""
    span, drag, rate = np.zeros(len(terms.axis)), np.abs(terms.drag), np.abs(terms.rate)
    for minutes in _LADDER_MIN.tolist():
        shrink, change = _polynomial(drag, minutes), rate * minutes
        at_risk = terms.may_fail(shrink, change) | terms.may_fail(-shrink, change)
        span[~(at_risk | terms.may_fail(shrink, -change))] = minutes - 1
    return span


def _eccentricity_fails(terms: _Secular, sign: float) -> FloatArray:
    """When the low point of the mean eccentricity's swing gets too low: too brief to search for."""
    room = terms.eccentricity - terms.drag_swing - _FAILING_ECCENTRICITY
    return np.where((room > 0) & (sign * terms.rate < 0), room / np.abs(terms.rate), np.inf)


def _secular_terms(
    satellites: Sequence[Satellite], inputs: FloatArray, farthest: FloatArray
) -> _Secular:
    """The compiled library does not show its drag coefficients, so they are worked out again."""
    a = np.array([satellite.a for satellite in satellites])
    deep = np.array([satellite.method == "d" for satellite in satellites], dtype=bool)
    e, bstar, n = inputs[:, 2], inputs[:, 7], wgs72.xke / a**1.5
    inclination, _, perigee, anomaly = np.radians(inputs[:, 3:7]).T
    height_km = (a * (1 - e) - 1) / _KM
    s_km = np.clip(height_km - 78, 20, 78)
    s = 1 + s_km * _KM
    xi = 1 / (a - s)
    eta, cos2 = a * e * xi, np.cos(inclination) ** 2
    eta2, e_eta, psi2 = eta**2, e * eta, np.abs(1 - eta**2)
    density = bstar * ((120 - s_km) * _KM * xi) ** 4 / psi2**3.5
    oblate = wgs72.j2 * xi / psi2
    c1 = a * (1 + 1.5 * eta2 + e_eta * (4 + eta2))
    c1 = density * n * (c1 + 0.375 * oblate * (3 * cos2 - 1) * (8 + 3 * eta2 * (8 + eta2)))
    c4 = 3 * (1 - 3 * cos2) * (1 - 2 * e_eta + eta2 * (1.5 - 0.5 * e_eta))
    c4 += 0.75 * (1 - cos2) * (2 * eta2 - e_eta * (1 + eta2)) * np.cos(2 * perigee)
    c4 = eta * (2 + 0.5 * eta2) + e * (0.5 + 2 * eta2) - oblate / a * c4
    scale = 2 * density * a * (1 - e**2)
    full = ~deep & (height_km >= 220)  # Otherwise SGP4 keeps only the terms in C1 and C4.
    c5 = full * scale * (1 + 2.75 * (eta2 + e_eta) + e_eta * eta2)
    d2 = full * 4 * a * xi * c1**2
    d3 = (17 * a + s) * d2 * xi * c1 / 3
    d4 = (221 * a + 31 * s) * a * d2 * (xi * c1) ** 2 / 6
    rate = -n * scale * c4
    rate[deep] = [_eccentricity_rate(satellites[row]) for row in np.flatnonzero(deep).tolist()]
    return _Secular(
        axis=a,
        drag=np.array([c1, d2, d3, d4]),
        eccentricity=e + c5 * np.sin(anomaly),
        rate=rate,
        drag_swing=np.abs(c5),
        lunisolar_swing=deep * _LUNISOLAR_RAD_MIN * e * np.sqrt(1 - e**2) / n,
        axis_share=deep * _RESONANT_SHARE,
        farthest=farthest,
    )


def _eccentricity_rate(satellite: Satellite) -> float:
    """In deep space the mean eccentricity is linear in time, from drag, Sun and Moon together."""
    satellite.sgp4_tsince(0.0)
    before = satellite.em
    satellite.sgp4_tsince(1.0)
    return float(satellite.em - before)
