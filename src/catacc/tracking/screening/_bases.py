"""The linear model of a window: its basis functions of time, and its constraints.

A basis is made of powers, of harmonics, or of the principal components of simulated orbits.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple, TypeAlias

import erfa
import numpy as np
from scipy import special
from scipy.interpolate import make_interp_spline

from catacc.arrays import FloatArray, IntArray, duration
from catacc.orbits import ForceSettings, propagate
from catacc.orbits.constants import (
    EARTH_RADIUS_M,
    EARTH_ROTATION_RAD_S,
    MU_EARTH_M3_S2,
    SECONDS_PER_DAY,
)
from catacc.orbits.elements import unit_vectors
from catacc.tracking.screening._fits import OutlierTest, Regression, conditioned
from catacc.tracking.screening._windows import Series, distinct_times, geometry_rate_rad_s
from catacc.tracking.screening.settings import ScreeningSettings

Basis: TypeAlias = Callable[[FloatArray], FloatArray]
"""From times, which run from -1 to 1 over the window, to a column for each term."""

_CONSTRAINED_TIMES = np.linspace(-1, 1, 97)
_DAILY = EARTH_ROTATION_RAD_S
_LUNAR = 2 * np.pi / (27.321661 * SECONDS_PER_DAY)
_MOST_POWERS = 8
_TIMES_PER_EXTRA_TERM = 4

# The simulated ensemble behind the principal components.
_MEMBERS = 96
_FIRST_EPOCH = np.datetime64("2018-03-01", "us")
_SPIN_RAD_S = np.array([0, 0, EARTH_ROTATION_RAD_S])
_SYNCHRONOUS_M = float(np.cbrt(MU_EARTH_M3_S2 / EARTH_ROTATION_RAD_S**2))
_LOW_PASS_M = 1.5e6
_LONGEST_STEP_S = 1800


class _Term(NamedTuple):
    """A power of time, alone or times a cosine and a sine; used from a span of so many days."""

    power: int
    rate_rad_s: float
    from_d: float

    @property
    def size(self) -> int:
        return 2 if self.rate_rad_s else 1


# In order of need: six functions up to 30 h, and 16 to 18 over 4 to 8 days. They follow the sets
# that fitted ATS-6 in section 4.0 of the note on L1 fits for outliers in orbital tracking data.
_HARMONICS = (
    _Term(0, 0, 0),
    _Term(0, _DAILY, 0),
    _Term(1, 0, 0),
    _Term(0, 2 * _DAILY, 0),
    _Term(1, _DAILY, 1.25),
    _Term(1, 2 * _DAILY, 2.5),
    _Term(0, 2 * _LUNAR, 2.5),
    _Term(2, _DAILY, 3.5),
    _Term(2, 2 * _DAILY, 3.5),
    _Term(0, 3 * _LUNAR, 6.5),
)
_HIGHER_HARMONICS = (_Term(0, 3 * _DAILY, 0), _Term(0, 4 * _DAILY, 0))


def regression(window: Series, synchronous: bool, settings: ScreeningSettings) -> Regression:
    """A window's linear problem. Rows of squared values are scaled back to the measured unit."""
    squared = settings.squared and bool(np.all(window.range_m > 0))
    basis, times = _choose_basis(window, synchronous, squared, settings), window.scaled_times
    values, divisor = window.values, np.ones(len(times))
    if squared and window.is_rate:
        divisor = window.range_m
    elif squared:
        divisor = 2 * window.range_m
        values = values**2 / divisor
    design = basis(times) / divisor[:, None]
    rows, bounds = [np.empty((0, design.shape[1]))], [np.empty(0)]
    for matrix, low, high in _constraints(window, basis, divisor, squared, settings):
        rows += [matrix, -matrix]
        bounds += [np.full(len(matrix), high), np.full(len(matrix), -low)]
    omitted = (
        design[:, :0] if synchronous else _omitted_terms(window, times, design.shape[1], squared)
    )
    return conditioned(Regression(design, values, np.vstack(rows), np.concatenate(bounds), omitted))


def unsquared(window: Series, test: OutlierTest) -> OutlierTest:
    """Turn the residuals and limits of a fit to squared ranges into exact ones of range."""
    fitted_m = np.sqrt(np.maximum(window.values**2 - 2 * window.range_m * test.residual, 0))
    stretch = 2 * window.range_m / (window.values + fitted_m)
    return OutlierTest(test.residual * stretch, test.limit * stretch, test.outlier)


def _constraints(
    window: Series, basis: Basis, divisor: FloatArray, squared: bool, settings: ScreeningSettings
) -> Iterator[tuple[FloatArray, float, float]]:
    """Linear functions of the coefficients, each with its lowest and highest value."""
    grid = _CONSTRAINED_TIMES
    if settings.range_limits_m and not window.is_rate:
        low, high = (limit ** (2 if squared else 1) for limit in settings.range_limits_m)
        yield basis(grid), low, high
    if fastest := settings.largest_range_rate_m_s:
        rates = basis(grid)
        if not window.is_rate:
            rates = np.diff(rates, axis=0) / (window.span_s / (len(grid) - 1))
            grid = (grid[1:] + grid[:-1]) / 2
        yield rates / np.interp(grid, window.scaled_times, divisor)[:, None], -fastest, fastest


def _omitted_terms(window: Series, times: FloatArray, size: int, squared: bool) -> FloatArray:
    """The next two Chebyshev terms of a pass, about as large as they can be."""
    orders = np.array([size, size + 1])
    terms = powers(size + 2, times)[:, size:]
    if not window.is_rate:
        return terms * _range_terms_m(window, orders)
    return terms * (0.0 if squared else _rate_terms_m_s(window, orders))


def _range_terms_m(window: Series, orders: IntArray) -> FloatArray:
    """Omitted terms' sizes. Squared range holds 2 r R cos(w t), so they are Bessel functions."""
    nearest_m = window.range_m.min()
    sizes = 2 * special.jv(orders, geometry_rate_rad_s(nearest_m) * window.span_s / 2)
    return np.outer(EARTH_RADIUS_M * (EARTH_RADIUS_M + nearest_m) / window.range_m, sizes)


def _rate_terms_m_s(window: Series, orders: IntArray) -> FloatArray:
    """The same for range rate, whose terms fall off faster the more slowly it changes sign."""
    rates_m_s, half_span_s = window.median_filtered[1:-1], window.span_s / 2
    steps_s = np.maximum(np.diff(window.seconds[1:-1]), half_span_s / 100)
    speed_m_s, slope_m_s2 = np.abs(rates_m_s).max(), np.abs(np.diff(rates_m_s) / steps_s).max()
    turning = speed_m_s / max(slope_m_s2 * half_span_s, 1e-9)
    return np.asarray(speed_m_s * np.exp(-orders * np.arcsinh(turning)) / orders)


def _choose_basis(
    window: Series, synchronous: bool, squared: bool, settings: ScreeningSettings
) -> Basis:
    count = distinct_times(window.seconds)
    # With more terms, a fit could pass through an outlier and leave too few values to show it.
    size = min(settings.terms or count, count // 2 + 1)
    harmonic = synchronous and settings.basis != "powers" and window.span_s >= SECONDS_PER_DAY / 2
    terms = _harmonic_terms(window.span_s, count, size, as_many_as_fit=bool(settings.terms))
    if not settings.terms:
        size = sum(term.size for term in terms) if harmonic else min(size, _MOST_POWERS)
    if settings.basis == "components":
        return _principal_components(window, synchronous, squared, size)
    if harmonic:
        return partial(_harmonics, terms, window.span_s / 2)
    return partial(powers, size)


def powers(size: int, times: FloatArray) -> FloatArray:
    """As Chebyshev polynomials, which span the same curves and are better conditioned."""
    return np.asarray(np.polynomial.chebyshev.chebvander(times, size - 1), dtype=np.float64)


def _harmonic_terms(span_s: float, time_count: int, size: int, as_many_as_fit: bool) -> list[_Term]:
    """The harmonics that the span calls for, with higher ones if the data are dense."""
    due = [term for term in _HARMONICS if span_s >= term.from_d * SECONDS_PER_DAY]
    if as_many_as_fit:
        return _first([*due, *_HIGHER_HARMONICS, *_HARMONICS[len(due) :]], size)
    dense = _first([*due, *_HIGHER_HARMONICS], time_count // _TIMES_PER_EXTRA_TERM)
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


def _principal_components(window: Series, synchronous: bool, squared: bool, size: int) -> Basis:
    """A constant and the leading principal components of an ensemble of simulated orbits.

    Neither the orbit nor the sensor's position is known, so both are drawn at random, with the
    dates. The ensemble takes from the data only their span, their range, and how much that varies.
    """
    if synchronous:
        low, high = np.percentile(window.values, [15, 85])
        amplitude_m = (high - low) / 2 / (EARTH_ROTATION_RAD_S if window.is_rate else 1)
        length_m = _rounded_up(float(np.clip(amplitude_m, 1e3, 3e6)), 4)
    else:
        known_m = window.range_m[np.isfinite(window.range_m)]
        length_m = _rounded_up(max(np.median(known_m), 3e5) if len(known_m) else _LOW_PASS_M, 1.3)
    span_s = _rounded_up(window.span_s, 1.1)
    components = _components(span_s, synchronous, length_m, window.is_rate, squared)
    return lambda times: components(times * window.span_s / 2)[:, :size]


def _rounded_up(value: float, ratio: float) -> float:
    """To a power of the ratio, so that like windows share an ensemble."""
    return float(ratio ** np.ceil(np.log(value) / np.log(ratio)))


@lru_cache(maxsize=512)
def _components(
    span_s: float, synchronous: bool, length_m: float, is_rate: bool, squared: bool
) -> Basis:
    random = np.random.default_rng(0)
    seconds = np.linspace(-span_s / 2, span_s / 2, max(65, int(span_s / _LONGEST_STEP_S)))
    sites_m = EARTH_RADIUS_M * erfa.s2c(*np.radians(random.uniform(-55, 55, (2, _MEMBERS))))
    states = (_near_synchronous if synchronous else _passing)(random, sites_m, length_m)
    relative_m, relative_m_s = _relative_states(
        sites_m, _trajectories(random, states, seconds), seconds
    )
    range_m = np.linalg.norm(relative_m, axis=2)
    curves = np.sum(relative_m * relative_m_s, axis=2) / range_m if is_rate else range_m
    curves = (curves * range_m if squared else curves)[np.isfinite(range_m).all(axis=1)]
    shapes = np.linalg.svd(curves - curves.mean(axis=1, keepdims=True), full_matrices=False).Vh
    columns = np.column_stack([np.ones(len(seconds)), shapes.T])
    spline: Basis = make_interp_spline(seconds, columns, k=7)
    return spline


def _near_synchronous(random: np.random.Generator, _: FloatArray, amplitude_m: float) -> FloatArray:
    """Eccentricity, inclination and drift that move the range by about so much."""
    speed_m_s = _SYNCHRONOUS_M * EARTH_ROTATION_RAD_S
    states = np.tile([_SYNCHRONOUS_M, 0, 0, 0, speed_m_s, 0], (_MEMBERS, 1))
    outward, northward = random.normal(0, amplitude_m, (2, 2, _MEMBERS))
    # Seen from the ground, a tenth of the motion to north and south is along the line of sight.
    states[:, [0, 2]] += np.column_stack([outward[0], 5 * northward[0]])
    states[:, [3, 5]] += EARTH_ROTATION_RAD_S * np.column_stack([outward[1], 5 * northward[1]])
    axis_m = _SYNCHRONOUS_M + random.normal(0, 3e3, _MEMBERS)
    wanted_m_s = np.sqrt(MU_EARTH_M3_S2 * (2 / np.linalg.norm(states[:, :3], axis=1) - 1 / axis_m))
    states[:, 3:] *= (wanted_m_s / np.linalg.norm(states[:, 3:], axis=1))[:, None]
    return states


def _passing(random: np.random.Generator, sites_m: FloatArray, range_m: float) -> FloatArray:
    """Nearly circular orbits that are about so far from their sites, and above the horizon."""
    sight = unit_vectors(
        sites_m / EARTH_RADIUS_M
        + _random_horizontal(random, sites_m) * random.uniform(0, 2, (_MEMBERS, 1))
    )
    position_m = sites_m + sight * range_m * random.uniform(0.75, 1, (_MEMBERS, 1))
    speed_m_s = np.sqrt(MU_EARTH_M3_S2 / np.linalg.norm(position_m, axis=1, keepdims=True))
    heading = _random_horizontal(random, position_m) + random.normal(0, 0.01, (_MEMBERS, 3))
    return np.hstack([position_m, speed_m_s * heading])


def _trajectories(
    random: np.random.Generator, states: FloatArray, seconds: FloatArray
) -> FloatArray:
    epochs = _FIRST_EPOCH + duration(random.uniform(0, 28, _MEMBERS))
    index = np.repeat(np.arange(_MEMBERS), len(seconds))
    times = epochs[index] + duration(np.tile(seconds, _MEMBERS) / SECONDS_PER_DAY)
    forces = ForceSettings(gravity_degree=8)
    trajectories = propagate(states, epochs, index, times, srp_m2_kg=0.02, forces=forces, threads=1)
    return trajectories.states.reshape(_MEMBERS, len(seconds), 6)


def _relative_states(
    sites_m: FloatArray, trajectories: FloatArray, seconds: FloatArray
) -> tuple[FloatArray, FloatArray]:
    turned_m = erfa.rxp(erfa.rz(-EARTH_ROTATION_RAD_S * seconds, np.eye(3)), sites_m[:, None])
    return trajectories[..., :3] - turned_m, trajectories[..., 3:] - np.cross(_SPIN_RAD_S, turned_m)


def _random_horizontal(random: np.random.Generator, up: FloatArray) -> FloatArray:
    return unit_vectors(np.cross(up, random.normal(size=up.shape)))
