"""The kernel's vocabulary: numbers, vectors and matrices that hold one value for each arc.

They exist only in compiled code. The classes here describe them to the reader and to mypy.
In memory they are the rows of arrays whose last axis has WIDTH entries.
"""

from collections.abc import Callable
from typing import Any, Protocol, Self, TypeAlias, TypeVar

from numpy.typing import NDArray

from catacc.orbits.propagation.kernel import _llvm

WIDTH = _llvm.WIDTH
Array: TypeAlias = NDArray[Any]
Part = TypeVar("Part", covariant=True)


class Mask(Protocol):
    """A truth value for each lane. Any comparison with NaN is false."""

    def __and__(self, other: "Mask") -> "Mask": ...


class Lanes(Protocol):
    """A number for each lane."""

    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __sub__(self, other: "Lanes | float") -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...
    def __truediv__(self, other: "Lanes | float") -> "Lanes": ...
    def __radd__(self, other: float) -> "Lanes": ...
    def __rsub__(self, other: float) -> "Lanes": ...
    def __rmul__(self, other: float) -> "Lanes": ...
    def __rtruediv__(self, other: float) -> "Lanes": ...
    def __neg__(self) -> "Lanes": ...
    def __abs__(self) -> "Lanes": ...
    def __lt__(self, other: "Lanes | float") -> Mask: ...
    def __le__(self, other: "Lanes | float") -> Mask: ...
    def __gt__(self, other: "Lanes | float") -> Mask: ...
    def __ge__(self, other: "Lanes | float") -> Mask: ...


class Triple(Protocol[Part]):
    """Three components that add and scale together."""

    @property
    def x(self) -> Part: ...
    @property
    def y(self) -> Part: ...
    @property
    def z(self) -> Part: ...
    def __add__(self, other: Self) -> Self: ...
    def __sub__(self, other: Self) -> Self: ...
    def __mul__(self, other: Lanes | float) -> Self: ...
    def __rmul__(self, other: Lanes | float) -> Self: ...
    def __neg__(self) -> Self: ...


Vector: TypeAlias = Triple[Lanes]
Matrix: TypeAlias = Triple[Vector]
"""Three columns."""

Value = TypeVar("Value", Lanes, Vector, Matrix)


class _Select(Protocol):
    def __call__(self, mask: Mask, if_true: Value, if_false: Value | float, /) -> Value: ...


class _Fill(Protocol):
    def __call__(self, like: Value, number: float, /) -> Value: ...


class _Convert(Protocol):
    def __call__(self, value: Value, /) -> Value: ...


vector: Callable[[Lanes, Lanes, Lanes], Vector] = _llvm.triple
matrix: Callable[[Vector, Vector, Vector], Matrix] = _llvm.triple
filled: _Fill = _llvm.filled
"""A value of the same shape and precision, with one number throughout."""

single: _Convert = _llvm.single
"""In single precision, where arithmetic runs twice as fast."""
double: _Convert = _llvm.double

sqrt: Callable[[Lanes], Lanes] = _llvm.sqrt
floor: Callable[[Lanes], Lanes] = _llvm.floor
at_least: Callable[[Lanes, Lanes | float], Lanes] = _llvm.at_least
"""The value or the bound, whichever is greater; the bound for NaN."""
at_most: Callable[[Lanes, Lanes | float], Lanes] = _llvm.at_most
"""The value or the bound, whichever is less; the bound for NaN."""

where: _Select = _llvm.where
any_lane: Callable[[Mask], bool] = _llvm.any_lane
lane: Callable[[Lanes, int], float] = _llvm.lane

load: Callable[[Array, int], Lanes] = _llvm.load
"""A row of an (n, WIDTH) array, or the entry of a flat array, which serves every lane."""
load_vector: Callable[[Array, int], Vector] = _llvm.load
"""A row of an (n, 3, WIDTH) array."""
store: Callable[[Array, int, Lanes | Vector], None] = _llvm.store
