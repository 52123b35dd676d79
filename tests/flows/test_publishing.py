"""A scheduled run publishes forecasts, and keeps its results if it cannot."""

import pytest

from catacc import InputError, flows
from catacc.flows.alarms.state import stored_alarms
from catacc.tasks import ingest
from catacc.warehouse import Warehouse
from experiments.catalogs import catalog, saved
from experiments.warehouses import forget_here, watch_here
from tests.flows.processes import TWO_BODY


@pytest.mark.slow
def test_a_failure_raises_an_alarm_and_later_runs_keep_the_folder_current(tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "_QUIET_S", 0)
    monkeypatch.setattr("catacc.flows._assess.publish", lambda _warehouse: None)
    inbox, warehouse, folder, config = (tmp_path / name for name in ("in", "w", "oem", "s.toml"))
    inbox.mkdir()
    config.write_text(TWO_BODY)
    saved(catalog(objects=2, days=6), inbox / "first.csv")

    def run():
        result = watch_here(inbox, warehouse, config, forecasts=folder)
        with stored_alarms(warehouse) as alarms:
            return result, list(alarms.raised)

    folder.touch()
    state, raised = run()
    assert state.is_failed()
    assert raised == ["Forecasts not published"]
    assert len(Warehouse(warehouse).read("vectors")) == 12

    folder.unlink()
    assert run()[1] == []
    assert sorted(path.name for path in folder.iterdir()) == ["100.oem", "101.oem"]

    (folder / "mine.oem").write_text("CCSDS_OEM_VERS = 2.0\n")
    forget_here(warehouse, objects=["101"])
    run()
    assert sorted(path.name for path in folder.iterdir()) == ["100.oem", "mine.oem"]


def test_forecasts_may_not_go_into_the_watched_folder(tmp_path):
    (tmp_path / "in").mkdir()
    with pytest.raises(InputError, match="would be mixed"):
        flows.serve(tmp_path / "in", tmp_path / "w", forecasts=tmp_path / "in" / "oem")
