"""What reference orbits and errors need of a source of positions."""

from typing import Protocol

from catacc._arrays import FloatArray, IntArray, TimeArray


class Orbits(Protocol):
    """Numbered orbits, of any theory."""

    def states(self, index: IntArray, times: TimeArray) -> FloatArray:
        """GCRF states (n, 6) of the orbits ``index`` at UTC ``times``; NaN once one has decayed."""
        ...
