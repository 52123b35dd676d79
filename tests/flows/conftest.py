from types import SimpleNamespace

import pytest

from experiments.catalogs import catalog, saved, two_body
from experiments.warehouses import assess_here
from tests.flows.processes import TWO_BODY


@pytest.fixture(scope="session")
def job(tmp_path_factory):
    """A simulated history of four shards, its settings, and the warehouse of an unbroken run."""
    folder = tmp_path_factory.mktemp("job")
    history = saved(catalog(objects=320, days=32), folder / "history.parquet")
    (config := folder / "settings.toml").write_text(TWO_BODY + "[curves]\nresamples = 20\n")
    assess_here(history, folder / "w", two_body(curves={"resamples": 20}))
    return SimpleNamespace(arguments=("assess", history, "--config", config), expected=folder / "w")
