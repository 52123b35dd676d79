"""What loads when. The rules on who imports whom are import-linter's, in pyproject.toml."""

import subprocess
import sys


def test_help_loads_no_heavy_library():
    program = (
        "import atexit, sys; from catacc.cli import main;"
        "atexit.register(lambda: print({'pandas', 'prefect', 'numba'} & set(sys.modules)));"
        "main(['assess', '--help'])"
    )
    done = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True)
    assert "--reference" in done.stdout
    assert done.stdout.endswith("set()\n")
