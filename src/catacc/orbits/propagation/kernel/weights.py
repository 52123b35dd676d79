"""The weights of the Gauss-Jackson method, derived in exact fractions.

The integrator remembers the accelerations at NODES successive nodes, one step apart, and the
first and second sums of all accelerations so far. A position anywhere near those nodes is a
weighted sum of these SLOTS values. Each weight is a polynomial in the place, and its derivatives
give velocity and acceleration: predictor, corrector, starter and interpolator are all one rule.
Places count steps from the central node.
"""

from fractions import Fraction
from math import factorial

import numpy as np

from catacc.orbits.propagation.kernel.lanes import Array

NODES = 9
CENTRE = NODES // 2
FIRST_SUM, SECOND_SUM, SLOTS = NODES, NODES + 1, NODES + 2

POSITION, VELOCITY, KNOWN_POSITION, KNOWN_VELOCITY = range(4)
"""The rows of a rule. The corrector is the known part plus a share of the new acceleration."""

_NODE_PLACES = [Fraction(node - CENTRE) for node in range(NODES)]
_MIDPOINTS = [place + Fraction(1, 2) for place in _NODE_PLACES[:-1]]
_NEWEST, _COMING = _NODE_PLACES[-1], _NODE_PLACES[-1] + 1


def _derivative(polynomial: Array) -> Array:
    return np.array([Fraction(0), *np.polyder(polynomial)])


def _second_sum(position: Array) -> Array:
    """The polynomial whose second difference is the second derivative of ``position``.

    A second difference is D^2 (1 + 2 D^2 / 4! + 2 D^4 / 6! + ...), so this divides by the series.
    """
    result, factors = position, [Fraction(1)]
    while any(position := _derivative(_derivative(position))):
        earlier = enumerate(reversed(factors))
        factors.append(-sum((2 * f / factorial(2 * n + 4) for n, f in earlier), Fraction(0)))
        result = result + position * factors[-1]
    return result


def _weight(place: Fraction, places: list[Fraction]) -> Array:
    """The weight of the acceleration at one of these places.

    The second sum belongs to the coming node, and the first sum is its last increase.
    """
    lagrange = np.array([Fraction(1)])
    for other in set(places) - {place}:
        lagrange = np.convolve(lagrange, np.array([1, -other]) / (place - other))
    divisors = [power * (power - 1) for power in range(len(places) + 1, 1, -1)]
    position = np.append(lagrange / divisors, [0, 0])
    last, second_sum = np.polyval(_second_sum(position), np.array([_NEWEST, _COMING]))
    position[-2:] = last - second_sum, (second_sum - last) * _COMING - second_sum
    return position


def _polynomials() -> Array:
    """(3, SLOTS, powers) for position, velocity and acceleration."""
    position = np.full((SLOTS, NODES + 2), Fraction(0))
    position[:NODES] = [_weight(place, _NODE_PLACES) for place in _NODE_PLACES]
    position[FIRST_SUM, -2:] = Fraction(1), -_COMING
    position[SECOND_SUM, -1] = Fraction(1)
    velocity = [_derivative(weight) for weight in position]
    return np.array([position, velocity, [_derivative(weight) for weight in velocity]])


_POLYNOMIALS = _polynomials()


def _at(place: Fraction, derivatives: int | slice = slice(2)) -> Array:
    """The weights at a place: by default (2, SLOTS), for position and velocity."""
    powers = np.array([place**power for power in range(NODES + 1, -1, -1)])
    return np.asarray(_POLYNOMIALS[derivatives].dot(powers))


def _corrector() -> tuple[Array, Array]:
    """The rule for the newest node, in terms of what was remembered before it joined."""
    after = _at(_NEWEST)
    known = np.roll(after, 1, axis=1)
    known[:, 0] = 0
    known[:, FIRST_SUM] = after[:, FIRST_SUM] + after[:, SECOND_SUM]
    known[:, SECOND_SUM] = after[:, SECOND_SUM]
    return known, after[:, NODES - 1] + known[:, FIRST_SUM]


def _explicit_rules(places: list[Fraction]) -> Array:
    """(places, 4, SLOTS) for places among the nodes, which need no corrector."""
    return np.array([np.tile(_at(place), (2, 1)) for place in places], dtype=np.float64)


def _for_each_rotation(weights: Array) -> Array:
    """One copy of the weights for each slot of the nodes' ring buffer that can be the oldest."""
    rings = [[*np.roll(range(NODES), oldest), FIRST_SUM, SECOND_SUM] for oldest in range(NODES)]
    rounded = weights.astype(np.float64)
    return np.ascontiguousarray([rounded[:, ring] for ring in rings])


_KNOWN, _SHARES = _corrector()
POSITION_SHARE, VELOCITY_SHARE = map(float, _SHARES)
STEP_RULES = _for_each_rotation(np.vstack([_at(_COMING), _KNOWN]))
"""(oldest, 4, SLOTS) for the coming node."""

START_RULES = _explicit_rules(_NODE_PLACES)
MIDPOINT_RULES = _explicit_rules(_MIDPOINTS)
MIDPOINT_FITS = np.array([_at(place, 2) for place in _MIDPOINTS], dtype=np.float64)
"""(midpoints, SLOTS) for the acceleration that the nodes alone would suggest."""
SHORT_PERIOD_WEIGHTS = np.array(
    [_weight(place, _NODE_PLACES + _MIDPOINTS)[:-3:-1] for place in _MIDPOINTS], dtype=np.float64
)
"""(midpoints, 2): what a departure from that adds to the central position and velocity."""

OUTPUT_POLYNOMIALS = _for_each_rotation(_POLYNOMIALS)
"""(oldest, 3, SLOTS, powers) for position, velocity and acceleration."""
OUTPUT_BOUNDS = _for_each_rotation(np.array([_at(Fraction(end), VELOCITY) for end in (0, 1)]))
"""(oldest, 2, SLOTS) for the velocity at the two ends of the step in which outputs are taken."""
