import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
OUTER = ["cli", "flows", "tasks", "dashboards", "warehouse"]
LIBRARY = [
    *("planning", "simulation", "settings", "accuracy", "curves"),
    *("estimation", "tracking", "formats", "orbits"),
]
ORDER = [*OUTER, *LIBRARY]


def imports_of(layer):
    place = ROOT / layer if layer in OUTER else ROOT / "src" / "catacc" / layer
    files = list(place.rglob("*.py")) or [place.with_suffix(".py")]
    for file in files:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((file.name, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("layer", ORDER[1:])
def test_imports_run_one_way(layer):
    above = [["catacc", name] for name in ORDER[: ORDER.index(layer)]]
    assert [found for found in imports_of(layer) if found[1].split(".")[:2] in above] == []


@pytest.mark.parametrize("layer", ORDER[2:])
def test_only_the_flows_know_prefect(layer):
    assert [found for found in imports_of(layer) if found[1].startswith("prefect")] == []


def test_help_loads_no_heavy_library():
    program = (
        "import atexit, sys; from catacc.cli import main;"
        "atexit.register(lambda: print({'pandas', 'prefect', 'numba'} & set(sys.modules)));"
        "main(['assess', '--help'])"
    )
    done = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True)
    assert "--reference" in done.stdout
    assert done.stdout.endswith("set()\n")
