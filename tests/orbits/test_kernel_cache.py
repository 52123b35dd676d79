"""The cache of compiled code, tried with a small function in a copy of the kernel's folder."""

import os
import shutil
import subprocess
import sys
from importlib.resources import files

import pytest

PROGRAM = """
from kernel._compile import entry_point
from kernel.callee import answer

@entry_point
def main():
    return answer()

print(main(), "loaded" if main.stats.cache_hits else "compiled")
"""
CALLEE = "from kernel._compile import inlined\n@inlined\ndef answer():\n    return {}\n"


@pytest.fixture
def project(tmp_path):
    source, folder = files("catacc.orbits"), tmp_path / "propagation"
    (folder / "kernel").mkdir(parents=True)
    shutil.copy(source / "propagation" / "kernel" / "_compile.py", folder / "kernel")
    shutil.copy(source / "constants.py", tmp_path)
    (folder / "kernel" / "callee.py").write_text(CALLEE.format(1))
    (folder / "main.py").write_text(PROGRAM)
    return folder


def run(*arguments, cache=""):
    environment = {**os.environ, "CATACC_CACHE_DIR": str(cache)}
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_code_is_reused_until_any_kernel_file_changes(project, tmp_path):
    cache = tmp_path / "cache"
    assert run(project / "main.py", cache=cache) == "1 compiled"
    assert run(project / "main.py", cache=cache) == "1 loaded"
    (project / "kernel" / "callee.py").write_text(CALLEE.format(22))
    assert run(project / "main.py", cache=cache) == "22 compiled"
    assert not list(project.rglob("*.nb?"))


def test_a_damaged_cache_is_replaced(project, tmp_path):
    cache = tmp_path / "cache"
    run(project / "main.py", cache=cache)
    for path in cache.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert run(project / "main.py", cache=cache) == "1 compiled"
    assert run(project / "main.py", cache=cache) == "1 loaded"


def test_a_cache_that_cannot_be_written_is_done_without(project):
    assert run(project / "main.py", cache=project / "main.py" / "cache") == "1 compiled"


@pytest.mark.parametrize("package", ["catacc.orbits", "catacc.tracking"])
def test_importing_the_package_loads_no_heavy_library(package):
    code = f"import sys, {package}; print({{'numba', 'scipy', 'pymsis'}} & set(sys.modules))"
    assert run("-c", code) == "set()"
