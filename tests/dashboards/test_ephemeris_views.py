import numpy as np
import pytest

from catacc.settings import Settings
from catacc.warehouse import Warehouse
from experiments.issued_ephemerides import write_issue
from experiments.warehouses import assess_here
from tests.dashboards.reader import VIEWS


@pytest.mark.slow
def test_every_view_opens_on_ephemerides_and_realism_is_by_age(read, tmp_path):
    (folder := tmp_path / "in").mkdir()
    for number, draws in enumerate(np.random.default_rng(0).normal(size=(24, 3))):
        write_issue(folder, 1, 12 * number, draws, scales=(1, 4, 1), span_h=24)
    requirements = [{"horizon_h": 24, "scale_within": 1.5}]
    assess_here(folder, tmp_path / "w", Settings(requirements=requirements))
    reader = read(warehouse := Warehouse(tmp_path / "w"))
    for title in VIEWS:
        reader.go(title)
    assert "Found a scale of" in reader.go("Overview").text(".requirement")
    scales = warehouse.read("realism_by_age").query("direction == 'intrack'")["scale"]
    shown = reader.go("Covariance realism").table("realism")
    assert list(shown["In-track"]) == [f"{scale:.2f}" for scale in scales]
