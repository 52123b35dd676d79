"""Running the watch flow on a schedule, with a Prefect server of its own if need be."""

import asyncio
import re
import signal
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path

import filelock

from catacc.exceptions import CataccError, InputError
from catacc.flows._launch import as_list
from catacc.flows.alarms.delivery import check_webhook
from catacc.flows.fetching import check_sources, default_inbox
from catacc.flows.runtime.server import OwnServer, connected, import_prefect, users_url
from catacc.formats.io.opening import PathArgument, Paths, find_files
from catacc.formats.readers import read_labels
from catacc.settings import warehouse_settings
from catacc.tasks.forecast import check_folder
from catacc.tasks.ingest import series_label
from catacc.warehouse.manifest import SNAPSHOTS
from catacc.warehouse.reservation import DASHBOARD, check_writable
from catacc.warehouse.warehouse import DEFAULT_PATH

_USUAL_PORT = 4200
_POLL_S = 2


def serve(
    watch: PathArgument | None = None,
    warehouse: PathArgument = DEFAULT_PATH,
    *,
    cron: str = "0 */8 * * *",
    config: PathArgument | None = None,
    truth: PathArgument | None = None,
    objects: Paths = (),
    port: int | None = None,
    fetch: str | Sequence[str] = (),
    url: str | None = None,
    forecasts: PathArgument | None = None,
    series: str | None = None,
) -> None:
    """Assess the new files in a folder now, and then on a schedule, until interrupted.

    Unless ``PREFECT_API_URL`` or Prefect's profile names a server, one is started on loopback,
    which keeps its history in the warehouse.

    Parameters
    ----------
    watch
        The folder in which element sets or state vectors arrive, outside the warehouse. With
        ``fetch`` it is made if need be, and by default is ``WAREHOUSE-inbox``.
    warehouse
        The warehouse's folder. It is made if it does not exist.
    cron
        When to assess, as a cron expression in UTC.
    config
        A TOML settings file, which each run reads again. None for the warehouse's ``catacc.toml``.
    truth
        The folder in which precise orbits arrive.
    objects
        Object tables: a SATCAT, or ``object_id`` and labels. Each run reads them again.
    port
        The port of Prefect's UI; 0 for any. By default 4200, if that is free.
    fetch
        Sources to fetch before each run, with the weather and the SATCAT: ``celestrak``,
        ``celestrak:GROUP``, ``space-track``, ``space-track:SINCE``, or ``weather`` for no more.
    url
        A mirror's address, in place of those of the sources.
    forecasts
        A folder in which each run leaves a 7-day forecast of each object, as an OEM file.
    series
        A name for the provider of these vectors, in place of any in the files.
    """
    sources = [fetch] if isinstance(fetch, str) else list(fetch)
    check_sources(sources, url, has_folder=watch is not None)
    watch = default_inbox(Path(warehouse)) if watch is None else watch
    given = {"watch": watch, "warehouse": warehouse, "config": config, "truth": truth}
    given["forecasts"] = forecasts
    paths = {name: Path(path).absolute() for name, path in given.items() if path}
    for folder in filter(None, (None if sources else watch, truth)):
        if not Path(folder).is_dir():
            raise InputError("there is no such folder to watch.", folder)
    if paths["watch"].resolve().is_relative_to(paths["warehouse"].resolve()):
        raise InputError("the watched folder must lie outside the warehouse.", watch)
    if forecasts:
        own = [paths["warehouse"] / name for name in (SNAPSHOTS, DASHBOARD.parent)]
        check_folder(paths["forecasts"], [paths["watch"], paths.get("truth"), *own])
    if not re.fullmatch(r"\s*(@\w+|(\S+\s+){4,6}\S+)\s*", cron):
        raise _not_cron(cron)
    warehouse_settings(warehouse, config)
    tables = [path.absolute() for path in as_list(objects)]
    for file in find_files(tables) if tables else []:
        read_labels(file.path)
    series = series_label(series)
    check_webhook()
    check_writable(paths["warehouse"])
    paths["watch"].mkdir(parents=True, exist_ok=True)
    more: dict[str, object] = {"objects": list(map(str, tables))} if tables else {}
    more |= {"fetch": sources, "url": url} if sources else {}
    more |= {"series": series} if series else {}
    with suppress(KeyboardInterrupt), _server(paths["warehouse"], port) as server:
        import_prefect(server)
        _check_cron(cron)
        with connected(server):
            asyncio.run(_run_schedule(cron, paths, more))
    print("Stopped.", flush=True)


@contextmanager
def _server(warehouse: Path, port: int | None) -> Iterator[OwnServer | None]:
    if users_url():
        yield None
        return
    (home := warehouse / ".prefect").mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(home / "serve.lock").acquire(timeout=0)
    except filelock.Timeout:
        raise CataccError(f"{warehouse}: another `catacc serve` has this warehouse.") from None
    with lock:
        if port and not _is_free(port):
            raise InputError(f"Port {port} is in use. Name another with --port.")
        print("Starting a Prefect server", flush=True)
        server = OwnServer(
            home, _USUAL_PORT if port is None and _is_free(_USUAL_PORT) else port or 0
        )
        try:
            yield server
        finally:
            server.stop()


def _is_free(port: int) -> bool:
    with suppress(OSError), socket.create_server(("127.0.0.1", port)):
        return True
    return False


def _check_cron(cron: str) -> None:
    from prefect.client.schemas.schedules import CronSchedule

    try:
        CronSchedule(cron=cron)
    except ValueError:
        raise _not_cron(cron) from None


def _not_cron(text: str) -> InputError:
    return InputError(f'"{text}" is not a cron schedule. Write it like "0 */8 * * *".')


async def _run_schedule(cron: str, paths: dict[str, Path], more: dict[str, object]) -> None:
    from prefect import get_client
    from prefect.runner import Runner
    from prefect.settings import get_current_settings
    from prefect.types.entrypoint import EntrypointType

    from catacc.flows._watch import watch_flow

    runner = Runner(name="catacc", query_seconds=_POLL_S, limit=1, pause_on_shutdown=True)
    deployment = await runner.aadd_flow(
        watch_flow,
        name=f"assess-{paths['warehouse'].name}",
        cron=cron,
        paused=False,
        parameters={name: str(path) for name, path in paths.items()} | more,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    async with get_client() as client:
        await client.create_flow_run_from_deployment(deployment)
    settings = get_current_settings()
    print(
        f"Prefect UI: {settings.ui_url or str(settings.api.url).removesuffix('/api')}",
        f"Dashboard:  {paths['warehouse'] / DASHBOARD}",
        f'Assessing {paths["watch"]} now, and then at "{cron}" (UTC). Ctrl-C stops.',
        sep="\n",
        flush=True,
    )
    # Prefect's own way out cancels a run that is under way; a KeyboardInterrupt would wait for it.
    on_main_thread = threading.current_thread() is threading.main_thread()
    with ExitStack() as restore:
        for number in (signal.SIGINT, signal.SIGTERM) if on_main_thread else ():
            restore.callback(signal.signal, number, signal.signal(number, runner.handle_sigterm))
        restore.enter_context(_sigint_blocked_in_children())
        await runner.start()


@contextmanager
def _sigint_blocked_in_children() -> Iterator[None]:
    """Keep Ctrl-C from a run's own process, which would print a traceback as it is cancelled.

    Children inherit this thread's signal mask. An idle thread, started before the signal is
    blocked, still receives it for this process.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Starting it unblocks the signal.
    done = threading.Event()
    threading.Thread(target=done.wait, daemon=True).start()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        done.set()
