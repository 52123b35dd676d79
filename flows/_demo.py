"""A first run that needs no data."""

import tempfile
from pathlib import Path

from catacc.flows._launch import assess
from catacc.flows.runtime.progress import report
from catacc.flows.runtime.server import start_server
from catacc.formats.io.opening import PathArgument
from catacc.settings import Settings, warehouse_settings
from catacc.simulation import load_scenario, simulate
from catacc.tasks.record_run import RunSummary
from catacc.warehouse.reservation import check_writable
from catacc.warehouse.warehouse import DEFAULT_PATH


def demo(warehouse: PathArgument = DEFAULT_PATH, settings: Settings | None = None) -> RunSummary:
    """Simulate the default scenario, and assess its vectors against references and the truth.

    Parameters
    ----------
    warehouse
        The warehouse's folder. It is made if it does not exist.
    settings
        As ``catacc.settings.load_settings`` gives them. None for the warehouse's
        ``catacc.toml``, or else the defaults.

    Returns
    -------
    RunSummary
        Counts of what the run read, stored and fitted, and of the requirements missed.
    """
    check_writable(Path(warehouse))
    settings = settings or warehouse_settings(warehouse)
    start_server()
    scenario = load_scenario(truth={"ephemeris": "scored"})
    with tempfile.TemporaryDirectory(prefix="catacc-") as folder:
        files = simulate(scenario, settings, progress=report).write(folder)
        return assess(files["vectors"], warehouse, settings, truth=files["truth"])
