"""Hashes of what a result rests on, by which a run tells what it must compute again."""

import hashlib
import os
from functools import cache
from importlib.metadata import version
from pathlib import Path

import catacc
from catacc.accuracy import EvaluationSettings

_PACKAGE = Path(catacc.__file__).parent
_WITHOUT_RESULTS = {"__pycache__", "cli", "dashboards", "flows", "planning", "simulation"}
_MODELS_AND_DATA = ("astropy-iers-data", "llnl-ssapy-data", "pyerfa", "pymsis", "sgp4")


def digest(*things: object) -> str:
    return hashlib.sha256(repr(things).encode(errors="replace")).hexdigest()[:16]


def code_version() -> str:
    """The release and a hash of its source, so that a mended bug leaves no stale result."""
    return f"{catacc.__version__}+{_source_digest(_PACKAGE)}"


def physics_fingerprint(settings: EvaluationSettings) -> str:
    """A hash of all that a propagation depends on, apart from its state and its days' data."""
    data = settings.data.model_dump(exclude={"space_weather", "earth_orientation"})
    libraries = [version(name) for name in _MODELS_AND_DATA]
    return digest(code_version(), settings.forces.model_dump(), data, libraries)


@cache
def _source_digest(package: Path) -> str:
    """The same wherever the package is installed, as a cluster's workers must agree on it."""
    contents = {}
    for folder, folders, names in os.walk(package, followlinks=True):
        folders[:] = set(folders) - _WITHOUT_RESULTS
        for path in (Path(folder, name) for name in names if name.endswith((".py", ".csv"))):
            contents[path.relative_to(package).as_posix()] = path.read_bytes()
    return digest(sorted(contents.items()))
