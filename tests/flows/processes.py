"""The ``catacc`` command in a process of its own, as a user would start it."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

TWO_BODY = "[forces]\ngravity_degree = 0\nsun_moon = false\nsolid_tides = false\n"
_PATIENCE_S = 240


@contextmanager
def started(*arguments, module="catacc", **environment):
    """The process has a group of its own, like a shell's job, and does not outlive the block."""
    process = psutil.Popen(
        [sys.executable, "-m", module, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job ignores SIGINT, and the child would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        env={**os.environ, "COLUMNS": "120", **environment},
    )
    with process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for one in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        one.kill()


def catacc(*arguments, **environment):
    with started(*arguments, **environment) as process:
        output = process.communicate(timeout=_PATIENCE_S)
        return subprocess.CompletedProcess(arguments, process.returncode, *output)


def wait_for(condition, process=None):
    """The condition's value once it is true. The wait ends early if the process does."""
    deadline = time.monotonic() + _PATIENCE_S
    while not (value := condition()):
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def all_ended(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    return not any(map(alive, processes))
