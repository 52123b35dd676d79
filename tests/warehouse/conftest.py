import shutil

import pytest

from experiments.catalogs import catalog, saved, two_body
from experiments.warehouses import assess_here


@pytest.fixture(scope="session")
def history(tmp_path_factory):
    """Sixteen days of twelve objects, in one file."""
    return saved(catalog(), tmp_path_factory.mktemp("input") / "history.parquet")


@pytest.fixture(scope="session")
def whole(history, tmp_path_factory):
    """The warehouse of one unbroken run on all of the history. Tests only read it."""
    warehouse = tmp_path_factory.mktemp("whole")
    assess_here(history, warehouse, two_body())
    return warehouse


@pytest.fixture
def warehouse(whole, tmp_path):
    """A copy of that to change."""
    return shutil.copytree(whole, tmp_path / "warehouse", symlinks=True)


@pytest.fixture
def no_dashboard(monkeypatch):
    """Drawing takes as long as the rest of a small run."""
    for flow in ("_assess", "_fit"):
        monkeypatch.setattr(f"catacc.flows.{flow}.publish", lambda _warehouse: None)
