"""An object that a fault keeps from being assessed must fail the run, however it was started."""

import pytest

from catacc.accuracy import isolation
from catacc.cli import main
from experiments.catalogs import catalog, saved
from experiments.warehouses import assess_here, watch_here
from tests.flows.processes import TWO_BODY


def test_assess_exits_1_and_a_scheduled_run_fails(tmp_path, monkeypatch, capsys):
    evaluate = isolation.evaluate_records

    def failing(records, *arguments):
        if (records["object_id"] == "101").any():
            raise ZeroDivisionError("no luck")
        return evaluate(records, *arguments)

    monkeypatch.setattr(isolation, "evaluate_records", failing)
    monkeypatch.setattr("catacc.flows.assess", lambda *given, **_options: assess_here(*given))
    monkeypatch.chdir(tmp_path)
    (config := tmp_path / "settings.toml").write_text(TWO_BODY)
    saved(catalog(objects=3), tmp_path / "inbox/history.parquet")

    with pytest.raises(SystemExit, match="1"):
        main(["assess", "inbox", "--config", "settings.toml", "-w", "w"])
    assert "no luck" in capsys.readouterr().out
    state = watch_here("inbox", "w", config)
    assert state.is_failed()
    assert "no luck" in state.message
