"""Running a flow's tasks on a Dask cluster."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from catacc import __version__
from catacc.exceptions import CataccError, InputError
from catacc.flows.runtime.server import NO_TELEMETRY, is_private
from catacc.flows.runtime.workers import WORKERS, prepare_worker

if TYPE_CHECKING:
    from distributed import Client
    from prefect_dask.task_runners import DaskTaskRunner

_CONNECT_S = 15


def require_dask() -> None:
    if not find_spec("prefect_dask"):
        raise InputError("--dask needs prefect-dask. Install catacc with its extra named dask.")


@contextmanager
def dask_runner(address: str) -> Iterator["DaskTaskRunner"]:
    """For a scheduler's address, or for ``local``: a worker on each core, on loopback."""
    from distributed import Client, LocalCluster
    from prefect_dask.task_runners import DaskTaskRunner

    with ExitStack() as stack:
        if local := address == "local":
            logging.getLogger("distributed").setLevel(logging.CRITICAL)
            cluster = LocalCluster(
                host="127.0.0.1",
                n_workers=WORKERS,
                threads_per_worker=1,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                memory_limit=None,
                silence_logs=logging.CRITICAL,
                env={**NO_TELEMETRY, "PREFECT_LOGGING_LEVEL": "CRITICAL"},
            )
            address = stack.enter_context(cluster).scheduler_address
        try:
            client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise CataccError(f"No Dask scheduler answers at {address} ({error}).") from None
        with client:
            _check_workers(client, address)
            if local:
                client.run(prepare_worker, os.getpid())
        yield DaskTaskRunner(address=address)


def _check_workers(client: "Client", address: str) -> None:
    def installed() -> str:
        os.environ.update({**NO_TELEMETRY, **os.environ})
        return __import__("catacc").__version__ if find_spec("catacc") else "no version"

    for worker, version in client.run(installed).items():
        if version != __version__:
            raise CataccError(f"Worker {worker} has {version} of catacc. Install {__version__}.")
        if is_private() and not worker.partition("://")[2].startswith(_own_hosts()):
            raise CataccError(
                f"The worker {worker} of {address} is on another machine, and cannot reach this "
                "run's private Prefect server. Set PREFECT_API_URL to a server that all can reach."
            )


def _own_hosts() -> tuple[str, ...]:
    import psutil

    addresses = (one.address for each in psutil.net_if_addrs().values() for one in each)
    return ("127.", "localhost:", "[::1]", *(f"{address}:" for address in addresses))
