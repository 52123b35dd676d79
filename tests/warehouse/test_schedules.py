"""Requirements, and which files of a watched folder a run takes."""

import numpy as np
import pytest

from catacc.settings import load_settings
from catacc.tasks import ingest
from catacc.warehouse import Warehouse
from experiments.catalogs import catalog, saved
from experiments.warehouses import assess_here, last_run, watch_here

TWO_BODY = "[forces]\ngravity_degree = 0\nsun_moon = false\nsolid_tides = false\n"
REQUIREMENT = '[[requirements]]\nregime = "{}"\nhorizon_h = 18\npercentile = 95\nlimit_m = {}\n'


@pytest.fixture
def config(tmp_path):
    (path := tmp_path / "settings.toml").write_text(TWO_BODY)
    return path


def test_requirements_are_checked_against_the_errors(warehouse, history, config):
    errors = Warehouse(warehouse).read("errors").query("horizon_h == 18 and status == 'ok'")
    actual_m = np.percentile(errors["error_m"], 95)
    stated = [("LEO", actual_m + 1), ("LEO", actual_m - 1), ("GEO", 100)]
    config.write_text(TWO_BODY + "".join(REQUIREMENT.format(*one) for one in stated))
    assert assess_here(history, warehouse, load_settings(config)).missed == 1
    checks = Warehouse(warehouse).read("requirements")
    assert checks["status"].tolist() == ["met", "missed", "no_data"]
    assert checks["error_m"][0] == pytest.approx(actual_m)


@pytest.mark.slow
def test_a_watched_folder_gives_only_files_that_are_new_and_whole(tmp_path, config, monkeypatch):
    inbox, warehouse = tmp_path / "inbox", tmp_path / "w"
    first, second, third = (rows for _, rows in catalog(objects=3).groupby("object_id"))
    saved(first, inbox / "first.csv")
    saved(third, inbox / "third.csv").rename(inbox / "third.csv.part")
    saved(second[:5], inbox / "second.csv")
    monkeypatch.setattr(ingest.time, "sleep", lambda _: saved(second, inbox / "second.csv"))
    assert watch_here(inbox, warehouse, config).added == 16

    monkeypatch.setattr(ingest.time, "sleep", lambda _: None)
    summary = watch_here(inbox, warehouse, config)
    assert (summary.records, summary.added, summary.objects) == (16, 16, 2)
    assert watch_here(inbox, warehouse, config).records == 0
    assert last_run(warehouse)["shards_evaluated"] == 0


def test_a_bad_file_does_not_stop_the_schedule_and_a_miss_fails_the_run(
    warehouse, tmp_path, config, monkeypatch
):
    monkeypatch.setattr(ingest, "_QUIET_S", 0)
    (inbox := tmp_path / "inbox").mkdir()
    (inbox / "today.tle").write_text("<html>Too many requests</html>")
    config.write_text(TWO_BODY + REQUIREMENT.format("LEO", 1))
    assert watch_here(inbox, warehouse, config).is_failed()
    assert Warehouse(warehouse).read("rejected")["file"].tolist() == [str(inbox / "today.tle")]
