"""How kernel functions are compiled, and where the machine code is kept between runs."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernel allocates nothing, so it can do without numba's reference counting (_nrt).
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """A small kernel function, merged into its callers."""
    options = {"forceinline": True, "no_cpython_wrapper": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


def compiled(function: Function) -> Function:
    """A larger kernel function, called from other kernel functions."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """A kernel function that Python calls. It is cached with all that it calls in turn."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = _TolerantCache(function)
    return cast(Function, dispatcher)


def cache_folder() -> Path:
    """One folder for each version of the source, since numba itself watches a single file."""
    here = Path(__file__).parent
    digest = hashlib.sha256(numba.__version__.encode())
    for path in [*sorted(here.glob("*.py")), here.parents[1] / "constants.py"]:
        digest.update(path.read_bytes())
    root = os.environ.get("CATACC_CACHE_DIR") or platformdirs.user_cache_dir("catacc")
    return Path(root).expanduser().absolute() / f"kernel-{digest.hexdigest()[:16]}"


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self) -> None:
        self._folder = cache_folder()

    @classmethod
    def from_function(cls, _function: object, _file: str) -> "_Locator":
        return cls()

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        """Machines that share a home folder must not race for one file name."""
        target = numba.core.registry.cpu_target.target_context.codegen().magic_tuple()
        return hashlib.sha256(repr(target).encode()).hexdigest()[:8]


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _TolerantCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that is damaged or cannot be written costs a compilation, and never the run."""

    _impl_class = _Storage

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)
