"""Predicted errors, required tracking, and the accuracy of a catalog under other networks."""

from typing import TYPE_CHECKING

from catacc.planning._queries import predict, require

if TYPE_CHECKING:
    from catacc.planning._plan import expected_tracks, plan
    from catacc.planning.placement import place

__all__ = ["expected_tracks", "place", "plan", "predict", "require"]


def __getattr__(name: str) -> object:
    """Import the planner on first use, so that ``predict`` does not wait for SciPy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from catacc.planning import _plan, placement

    return getattr(placement if name == "place" else _plan, name)


def __dir__() -> list[str]:
    return __all__
