"""The functions of time that a window is fitted with, and how many of them it can bear."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from catacc._arrays import FloatArray, IntArray
from catacc.orbits._constants import EARTH_RADIUS_M, EARTH_ROTATION_RAD_S, SECONDS_PER_DAY
from catacc.tracking._screen_ensemble import principal_components
from catacc.tracking._screen_settings import ScreeningSettings
from catacc.tracking._screen_windows import Series, pace_rad_s, places

Basis: TypeAlias = Callable[[FloatArray], FloatArray]
"""From times, which run from -1 to 1 over the window, to a column for each term."""

FEWEST_PLACES = 5
_DAILY = EARTH_ROTATION_RAD_S
_LUNAR = 2 * np.pi / (27.321661 * SECONDS_PER_DAY)
_MOST_POWERS = 8
_PLACES_FOR_AN_OVERTONE = 4


class _Term(NamedTuple):
    """A power of time, alone or times a cosine and a sine; used from a span of so many days."""

    power: int
    rate_rad_s: float
    from_d: float

    @property
    def size(self) -> int:
        return 2 if self.rate_rad_s else 1


# In order of need. Up to 30 h these are the paper's six; over 4 to 8 days, 16 to 18.
_HARMONICS = (
    *(_Term(0, 0, 0), _Term(0, _DAILY, 0), _Term(1, 0, 0), _Term(0, 2 * _DAILY, 0)),
    *(_Term(1, _DAILY, 1.25), _Term(1, 2 * _DAILY, 2.5), _Term(0, 2 * _LUNAR, 2.5)),
    *(_Term(2, _DAILY, 3.5), _Term(2, 2 * _DAILY, 3.5), _Term(0, 3 * _LUNAR, 6.5)),
)
_OVERTONES = (_Term(0, 3 * _DAILY, 0), _Term(0, 4 * _DAILY, 0))


def choose_basis(
    window: Series, synchronous: bool, squared: bool, settings: ScreeningSettings
) -> Basis:
    count = places(window.seconds)
    size = min(settings.terms or count, most_terms(count))
    harmonic = synchronous and settings.basis != "powers" and window.span_s >= SECONDS_PER_DAY / 2
    terms = _harmonic_terms(window.span_s, count, size, as_many_as_fit=bool(settings.terms))
    if not settings.terms:
        size = sum(term.size for term in terms) if harmonic else min(size, _MOST_POWERS)
    if settings.basis == "components":
        return principal_components(window, synchronous, squared, size)
    if harmonic:
        return partial(_harmonics, terms, window.span_s / 2)
    return partial(powers, size)


def powers(size: int, times: FloatArray) -> FloatArray:
    """As Chebyshev polynomials, which span the same curves and are better conditioned."""
    return np.asarray(np.polynomial.chebyshev.chebvander(times, size - 1), dtype=np.float64)


def omitted_terms(window: Series, times: FloatArray, size: int, squared: bool) -> FloatArray:
    """The next two Chebyshev terms of a pass, about as large as they can be."""
    orders = np.array([size, size + 1])
    terms = powers(size + 2, times)[:, size:]
    if not window.is_rate:
        return terms * _range_terms_m(window, orders)
    return terms * (0.0 if squared else _rate_terms_m_s(window, orders))


def _range_terms_m(window: Series, orders: IntArray) -> FloatArray:
    """Squared range holds 2 r R cos(pace t), whose coefficients are Bessel functions."""
    nearest_m = window.range_m.min()
    sizes = 2 * special.jv(orders, pace_rad_s(nearest_m) * window.span_s / 2)
    return np.outer(EARTH_RADIUS_M * (EARTH_RADIUS_M + nearest_m) / window.range_m, sizes)


def _rate_terms_m_s(window: Series, orders: IntArray) -> FloatArray:
    """A flyby's range rate turns in a time of speed over slope, which sets how its terms fall."""
    rates_m_s, half_span_s = window.without_spikes[1:-1], window.span_s / 2
    steps_s = np.maximum(np.diff(window.seconds[1:-1]), half_span_s / 100)
    speed_m_s, slope_m_s2 = np.abs(rates_m_s).max(), np.abs(np.diff(rates_m_s) / steps_s).max()
    turning = speed_m_s / max(slope_m_s2 * half_span_s, 1e-9)
    return np.asarray(speed_m_s * np.exp(-orders * np.arcsinh(turning)) / orders)


def most_terms(places: int) -> int:
    """The guard. With more, a fit could pass through an outlier and leave too few to show it."""
    return places // 2 + 1


def _harmonic_terms(span_s: float, places: int, size: int, as_many_as_fit: bool) -> list[_Term]:
    due = [term for term in _HARMONICS if span_s >= term.from_d * SECONDS_PER_DAY]
    if as_many_as_fit:
        return _first([*due, *_OVERTONES, *_HARMONICS[len(due) :]], size)
    dense = _first([*due, *_OVERTONES], places // _PLACES_FOR_AN_OVERTONE)
    return max(_first(due, size), dense, key=len)


def _first(terms: list[_Term], size: int) -> list[_Term]:
    return terms[: np.searchsorted(np.cumsum([term.size for term in terms]), size, side="right")]


def _harmonics(terms: list[_Term], half_span_s: float, times: FloatArray) -> FloatArray:
    return np.column_stack(
        [
            times**term.power * wave(term.rate_rad_s * half_span_s * times)
            for term in terms
            for wave in (np.cos, np.sin)[: term.size]
        ]
    )
