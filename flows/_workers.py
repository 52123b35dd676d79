"""The processes in which tasks do their work, one for each core."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ParamSpec, TypeVar

import loky

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

WORKERS: int = min(loky.cpu_count(), 16)
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
_IDLE_S = 300
_stopping = threading.Event()


def pool() -> Executor:
    """The same pool from call to call, but a new one once a worker has died."""
    if _stopping.is_set():
        raise InterruptedError("the run is being stopped")
    executor: Executor = loky.get_reusable_executor(
        WORKERS,
        timeout=_IDLE_S,
        initializer=prepare_worker,
        initargs=(os.getpid(),),
        env=_ONE_THREAD,
    )
    return executor


def in_worker(
    function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    return pool().submit(in_folder, Path.cwd(), function, *args, **kwargs).result()


@contextmanager
def stopped_on_failure() -> Iterator[None]:
    """If the block fails, end the work that is under way, so that nothing writes after it."""
    _stopping.clear()
    try:
        yield
    except BaseException:
        if not _stopping.is_set():
            executor = pool()
            _stopping.set()
            executor.shutdown(kill_workers=True)  # type: ignore[call-arg]
        raise


@contextmanager
def with_workers() -> Iterator[None]:
    """No worker outlasts the block. The process of a deployed run would wait for it for ever."""
    with stopped_on_failure():
        yield
    pool().shutdown(kill_workers=True)  # type: ignore[call-arg]


def in_folder(
    folder: Path,
    function: Callable[Arguments, Result],
    /,
    *args: Arguments.args,
    **kwargs: Arguments.kwargs,
) -> Result:
    """Users' paths are relative to where their program is now, not where the pool began."""
    with suppress(FileNotFoundError):  # A worker on another machine needs absolute paths.
        os.chdir(folder)
    return function(*args, **kwargs)


def prepare_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end if it does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
