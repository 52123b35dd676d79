"""The processes in which tasks do their work, one for each core."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import ParamSpec, TypeVar

import loky

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

WORKERS: int = min(loky.cpu_count(), 16)
_ENVIRONMENT = {
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"),
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e9",  # loky replaces a worker that grows by more.
}


class _Pool:
    """One set of workers for all threads, made when it is needed and again if a worker dies."""

    def __init__(self) -> None:
        self.stopping = False
        self._lock = threading.Lock()
        self._executor: loky.ProcessPoolExecutor | None = None

    def started(self) -> loky.ProcessPoolExecutor:
        with self._lock:
            if self.stopping:
                raise InterruptedError("the run is being stopped")
            if self._executor is None:
                self._executor = loky.ProcessPoolExecutor(
                    WORKERS, initializer=prepare_worker, initargs=(os.getpid(),), env=_ENVIRONMENT
                )
                self._executor.submit(int)  # The first job starts the processes.
            return self._executor

    def run(self, call: Callable[[], Result]) -> Result:
        executor = self.started()
        try:
            result: Result = executor.submit(call).result()
        except loky.BrokenProcessPool:
            with self._lock:
                if self._executor is executor:
                    self._executor = None
            raise
        return result

    def close(self) -> None:
        with self._lock:
            executor, self._executor = self._executor, None
        if executor:
            executor.shutdown(kill_workers=True)


_pool = _Pool()
start_workers = _pool.started


def in_worker(
    function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Call a function in one of the worker processes, and wait for its result."""
    return _pool.run(partial(in_folder, Path.cwd(), function, *args, **kwargs))


@contextmanager
def stopped_on_failure() -> Iterator[None]:
    """If the block fails, end the work that is under way, so that nothing writes after it."""
    _pool.stopping = False
    try:
        yield
    except BaseException:
        _pool.stopping = True
        _pool.close()
        raise


@contextmanager
def with_workers() -> Iterator[None]:
    """End the workers with the block; otherwise a deployed run's process would never exit."""
    with stopped_on_failure():
        yield
    _pool.close()


def in_folder(
    folder: Path,
    function: Callable[Arguments, Result],
    /,
    *args: Arguments.args,
    **kwargs: Arguments.kwargs,
) -> Result:
    """Call a function in the caller's working directory, to which users' paths are relative."""
    with suppress(FileNotFoundError):  # A worker on another machine needs absolute paths.
        os.chdir(folder)
    return function(*args, **kwargs)


def prepare_worker(parent: int) -> None:
    """Make this worker ignore Ctrl-C, and exit when the process with the id ``parent`` does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
