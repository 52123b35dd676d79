"""Scheduled runs in this process, with a webhook on loopback and no Prefect server."""

import gzip
import logging
from datetime import timedelta
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from catacc import InputError
from catacc.accuracy.worsening import CLASS, storm_note, worsened_classes
from catacc.flows import serve
from catacc.flows.alarms.delivery import WEBHOOK, deliver
from catacc.flows.alarms.feed import too_old
from catacc.flows.alarms.state import stored_alarms
from catacc.orbits.earth.space_weather import space_weather
from catacc.settings import load_settings
from catacc.tasks import ingest
from catacc.warehouse import Warehouse
from experiments.catalogs import START, catalog, saved, vectors
from experiments.warehouses import watch_here
from tests.flows.processes import TWO_BODY
from tests.flows.webhook import TOKEN, listening

REQUIREMENT = "[[requirements]]\nhorizon_h = 18\nlimit_m = {}\n"
LOGIN_PAGE = "<!DOCTYPE html><html><body>Please log in</body></html>"


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with listening() as hook:
        monkeypatch.setenv(WEBHOOK, hook.url)
        yield hook


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "_QUIET_S", 0)
    monkeypatch.setattr("catacc.flows._assess.publish", lambda _warehouse: None)
    (tmp_path / "inbox").mkdir()

    def run(settings=""):
        (config := tmp_path / "site.toml").write_text(TWO_BODY + settings)
        return watch_here(tmp_path / "inbox", tmp_path / "w", config)

    return run


def subjects(hook):
    return [message["subject"] for message in hook.received]


def test_unusable_files_are_named_and_break_the_feed_until_a_good_one_comes(run, hook, tmp_path):
    inbox, rows = tmp_path / "inbox", catalog(objects=1)
    (inbox / "today.tle").write_text(LOGIN_PAGE)
    (inbox / "cut.csv.gz").write_bytes(gzip.compress(rows.to_csv().encode())[:200])
    state = run()
    assert state.is_failed()
    for name in ("today.tle", "cut.csv.gz"):
        assert name in state.message
        assert name in hook.received[0]["text"]
    assert run().records == 0
    assert subjects(hook) == ["Alarm: Broken feed"]

    saved(pd.concat([rows, rows[:1].assign(tracks_range=99)]), inbox / "reissued.csv")
    (inbox / "again.tle").write_text(LOGIN_PAGE)
    summary = run()
    (named,) = (line for line in summary.warnings if str(inbox) in line)
    assert named.startswith(f"Not used: {inbox / 'again.tle'}")
    assert summary.rejected == 2
    assert subjects(hook) == ["Alarm: Broken feed", "Recovered: Broken feed"]


def test_a_failed_delivery_loses_nothing_and_shows_no_address(run, hook, tmp_path, capsys, caplog):
    caplog.set_level(logging.DEBUG)
    saved(catalog(objects=1), tmp_path / "inbox" / "first.csv")
    hook.status = 503
    assert run(REQUIREMENT.format(1)).name == "Missed"
    assert len(Warehouse(tmp_path / "w").read("vectors")) == 16
    hook.status = 200
    run(REQUIREMENT.format(1))
    (subject,) = subjects(hook)
    assert subject.startswith("Alarm: Requirement missed: All objects: 50 % within 1")
    said = "".join(capsys.readouterr())
    assert "HTTP 503" in said
    assert TOKEN not in said + caplog.text
    assert TOKEN not in (tmp_path / "w" / "alarms.json").read_text()
    assert TOKEN not in Warehouse(tmp_path / "w").read("runs").to_csv()


@pytest.mark.slow
def test_old_data_fails_a_run_only_if_an_age_is_set(run, hook, tmp_path):
    saved(vectors([0, 1, 2, 3650]), tmp_path / "inbox" / "first.csv")
    assert "2024-03-03 00:00 UTC" in run("[alarms]\nmax_age_h = 24").message
    now = START.to_pydatetime() + timedelta(days=3)
    assert too_old(tmp_path / "w", 24.1, now) == too_old(tmp_path / "w", None, now) == ""
    assert "24.0 h old" in too_old(tmp_path / "w", 23.9, now)
    assert subjects(hook) == ["Alarm: Broken feed"]


def test_a_run_that_raises_is_a_broken_feed(run, hook):
    for _ in range(2):
        with pytest.raises(InputError):
            run("[forces")
    assert "not valid TOML" in hook.received[0]["body"]
    run()
    assert subjects(hook) == ["Alarm: Broken feed", "Recovered: Broken feed"]


@pytest.mark.slow
def test_a_class_recovers_when_its_errors_do_and_not_when_they_become_usual(run, hook, tmp_path):
    random = np.random.default_rng(0)
    settings = "[alarms]\nbaseline_d = 5\n" + REQUIREMENT.format(200) + "last_days = 3\n"
    seen = []
    for start, end, sigma_m in [(0, 16, 50), (16, 23, 1000), (23, 40, 1000), (40, 54, 30)]:
        days = np.arange(start, end)
        rows = [vectors(days, random.normal(0, sigma_m, len(days)), str(n)) for n in range(1, 21)]
        saved(pd.concat(rows), tmp_path / "inbox" / f"{start}.csv")
        run(settings)
        seen.append([subject.split(": ")[:2] for subject in subjects(hook)])
        hook.received.clear()
    both = ["Requirement missed", "Worse"]
    assert seen == [[], [["Alarm", one] for one in both], [], [["Recovered", one] for one in both]]


def test_what_waits_is_sent_in_order_and_a_bad_recipient_holds_up_no_other(
    hook, tmp_path, monkeypatch
):
    monkeypatch.setattr("prefect.blocks.core.Block.load", mock.Mock(side_effect=ValueError))
    for status, is_wrong in [(500, True), (500, False), (200, False), (200, False)]:
        hook.status = status
        with stored_alarms(tmp_path) as alarms:
            alarms.blocks = ("slack-webhook/deleted",)
            alarms.judge("A", is_wrong, "")
            failures = deliver(alarms, tmp_path)
    assert subjects(hook) == ["Alarm: A", "Recovered: A"]
    assert len(failures) == 1


def test_a_full_disk_does_not_silence_an_alarm(hook, tmp_path, monkeypatch):
    full = mock.Mock(side_effect=OSError(28, "No space left on device"))
    monkeypatch.setattr("catacc.flows.alarms.state.replace_file", full)
    with stored_alarms(tmp_path) as alarms:
        alarms.judge("A", True, "")
        deliver(alarms, tmp_path)
    assert subjects(hook) == ["Alarm: A"]


def test_an_address_in_the_wrong_place_is_refused_without_being_shown(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="name a block") as in_settings:
        load_settings(alarms={"notify": [f"http://127.0.0.1/{TOKEN}"]})
    monkeypatch.setenv(WEBHOOK, TOKEN)
    with pytest.raises(InputError, match="must start with") as in_environment:
        serve(tmp_path, tmp_path / "w")
    assert TOKEN not in f"{in_settings.value} {in_environment.value}"


def test_the_evidence_needed_grows_with_the_number_of_classes():
    def classes(count):
        """Ten objects of ten got worse in each, which chance gives once in 2**10."""
        rows = pd.DataFrame({"log_ratio": np.tile(np.linspace(1, 2, 10), count)})
        return worsened_classes(rows.assign(**dict.fromkeys(CLASS, rows.index // 10)), 1.5)

    assert classes(10)["p_value"].tolist() == pytest.approx([2**-10] * 10)
    assert classes(10)["worse"].all()
    assert not classes(11)["worse"].any()


@pytest.mark.parametrize(
    ("day", "said"),
    [
        ("2024-05-10", "likely cause: Ap was 271 on 2024-05-11"),
        ("2019-12-04", "no major storm"),
        ("2099-01-01", "cannot be ruled out"),
    ],
)
def test_a_storm_is_named_only_if_it_was_observed(day, said):
    start = np.datetime64(day, "us")
    assert said in storm_note(space_weather(None), start, start + np.timedelta64(3, "D"))
