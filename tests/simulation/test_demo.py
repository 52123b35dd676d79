import shlex

import pytest

from catacc.cli import main
from catacc.flows import _demo
from catacc.simulation import load_scenario
from catacc.warehouse import Warehouse
from experiments.warehouses import assess_here

SMALL = {"leo_shares": [0] * 5, "heo_shares": [0] * 5, "meo_share": 0, "objects": 24}


def test_the_demo_has_true_errors_and_suggests_a_query_that_works(tmp_path, monkeypatch, capsys):
    def small(**changes):
        return load_scenario(days=20, catalog=SMALL, tasking={"geo_mixes": {3: 1}}, **changes)

    monkeypatch.setattr(_demo, "load_scenario", small)
    monkeypatch.setattr(_demo, "start_server", lambda: None)
    monkeypatch.setattr(_demo, "assess", assess_here)
    warehouse = tmp_path / "my demo"
    with pytest.raises(SystemExit, match="0"):
        main(["demo", "-w", str(warehouse)])
    printed = capsys.readouterr().out
    assert "describe no real catalog" in printed
    assert Warehouse(warehouse).read("errors")["true_error_m"].notna().all()

    with pytest.raises(SystemExit, match="0"):
        main(shlex.split(printed.partition("Try: catacc ")[2]))
    assert "error_m" in capsys.readouterr().out
