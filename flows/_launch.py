"""Running a flow with nothing set up."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from catacc._exceptions import CataccError
from catacc.flows._progress import report
from catacc.flows._server import connected, import_prefect, start_server
from catacc.flows._workers import WORKERS, in_worker, stopped_on_failure
from catacc.formats._opening import PathArgument, Paths
from catacc.settings import Settings
from catacc.tasks._provenance import RunSummary
from catacc.tasks._staging import plan_batches, read_batch, require_usable
from catacc.warehouse._commit import check_writable
from catacc.warehouse._warehouse import DEFAULT_PATH


def assess(
    paths: Paths,
    warehouse: PathArgument = DEFAULT_PATH,
    settings: Settings | None = None,
    *,
    truth: Paths = (),
    aliases: Mapping[str, str] | None = None,
) -> RunSummary:
    """Add the vectors in some files and folders to a warehouse, and bring all of it up to date.

    ``truth`` names precise orbits, and ``aliases`` turn their ids into catalog numbers; both stay
    in the warehouse. Raises InputError, and changes nothing, if a file or folder is of no use.
    """
    inputs, folder, settings = _as_list(paths), Path(warehouse), settings or Settings()
    precise, names = _as_list(truth), {name: str(text) for name, text in (aliases or {}).items()}
    with _ready({"vectors": inputs, "truth": precise}, folder, settings) as scratch:
        from catacc.flows._flows import assess_flow

        return assess_flow(inputs, folder, settings, truth=precise, aliases=names, scratch=scratch)


def fit(
    paths: Paths, warehouse: PathArgument = DEFAULT_PATH, settings: Settings | None = None
) -> RunSummary:
    """Store tables of errors that were evaluated elsewhere, and fit their curves."""
    inputs, folder, settings = _as_list(paths), Path(warehouse), settings or Settings()
    with _ready({"errors": inputs}, folder, settings) as scratch:
        from catacc.flows._flows import fit_flow

        return fit_flow(inputs, folder, settings, scratch=scratch)


@contextmanager
def _ready(
    inputs: Mapping[str, Sequence[Path]], warehouse: Path, settings: Settings
) -> Iterator[Path]:
    """Prefect, connected, and a scratch folder into which the input was read while it started."""
    check_writable(warehouse)
    with tempfile.TemporaryDirectory(prefix="catacc-") as folder:
        roles = [plan_batches(role, paths, Path(folder)) for role, paths in inputs.items() if paths]
        start_server()
        report("Reading input while Prefect starts")
        with ThreadPoolExecutor(WORKERS) as threads, stopped_on_failure():
            reads = [
                threads.submit(in_worker, read_batch, batch, warehouse, settings.data)
                for batches in roles
                for batch in batches
            ]
            import_prefect()
            for read in reads:
                # Any other failure is left to the flow's task, which has retries.
                if isinstance(error := read.exception(), CataccError):
                    raise error
        for batches in roles:
            if all(batch.is_read for batch in batches):
                require_usable(batches)
        with connected():
            yield Path(folder)


def _as_list(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | PathLike) else [Path(path) for path in paths]
