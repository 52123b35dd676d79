"""A first run that needs no data."""

import tempfile
from pathlib import Path

from catacc.flows._launch import assess
from catacc.flows._progress import report
from catacc.flows._server import start_server
from catacc.formats._opening import PathArgument
from catacc.settings import Settings, load_settings
from catacc.simulation._element_history import simulate_element_sets
from catacc.tasks._provenance import RunSummary
from catacc.warehouse._warehouse import DEFAULT_PATH


def demo(warehouse: PathArgument = DEFAULT_PATH, settings: Settings | None = None) -> RunSummary:
    """Simulate a small catalog and assess it. Its rows all have the series ``simulated``."""
    start_server()
    report("Simulating a catalog")
    with tempfile.TemporaryDirectory(prefix="catacc-") as folder:
        history = Path(folder, "simulated-catalog.parquet")
        simulate_element_sets().to_parquet(history)
        # These sets follow SGP4 and not the real forces, so a refit has nothing to correct.
        settings = settings or load_settings(reference={"method": "overlap"})
        return assess(history, warehouse, settings)
