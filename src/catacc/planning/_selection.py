"""Choosing a set of candidates one at a time, each given the earlier ones."""

from collections.abc import Callable, Mapping, Sequence

Choice = tuple[int, ...]
Gain = Callable[[Choice], float]
_ROUNDING = 1e-9
_LEADERS = 5


def choose(
    gain: Gain, costs: Sequence[float], count: int, budget: float | None, rough: Gain | None = None
) -> Choice:
    """The candidates to take, in order. ``gain`` is that of a set over none, and should be cached.

    Within a budget, taking the most gain for the money can miss one dear candidate that beats all
    the cheap ones, and taking the most gain can miss many cheap ones. So both are tried, and the
    better set is kept. ``rough`` is a quicker estimate of ``gain``, to find the leaders by.
    """

    def greedy(divisors: Sequence[float]) -> Choice:
        chosen: Choice = ()
        while len(chosen) < count:
            spent = sum(costs[number] for number in chosen)
            affordable = {
                number: divisors[number]
                for number, cost in enumerate(costs)
                if number not in chosen
                and (budget is None or spent + cost <= budget * (1 + _ROUNDING))
            }
            found = merits(gain, rough or gain, chosen, affordable)
            best = max(found, key=found.__getitem__, default=None)
            if best is None or found[best] * divisors[best] <= _ROUNDING:
                break
            chosen = (*chosen, best)
        return chosen

    by_gain = greedy([1.0] * len(costs))
    return by_gain if budget is None else max(greedy(costs), by_gain, key=gain)


def merits(
    gain: Gain, rough: Gain, chosen: Choice, divisors: Mapping[int, float]
) -> dict[int, float]:
    """What each candidate adds to the ``chosen``, over its divisor.

    The best of many rough estimates is the luckiest too, so they are replaced by ``gain`` until no
    rough one is among the leaders.
    """

    def merit(estimate: Gain, number: int) -> float:
        return (estimate((*chosen, number)) - estimate(chosen)) / divisors[number]

    found, refined = {number: merit(rough, number) for number in divisors}, set[int]()
    while new := set(sorted(found, key=lambda number: -found[number])[:_LEADERS]) - refined:
        found |= {number: merit(gain, number) for number in new}
        refined |= new
    return found
