import gzip
import json
import subprocess
import sys
import threading

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catacc.formats import read_vectors
from catacc.sources import celestrak
from catacc.sources._storing import store
from catacc.sources.connection import ReplyError
from tests.sources.stand_in import LOGIN_PAGE, Reply, element_sets, serving, space_weather

HOUR_S = 3600
SETS = element_sets("2026-06-10")
NOT_UPDATED = Reply("GP data has not updated since your last successful download", 403)
FAILURES = {
    "a web page": Reply(LOGIN_PAGE),
    "No GP data found": Reply("No GP data found"),
    "Invalid query": Reply('Invalid query: "GROUP=active&FORMAT=csv" (GROUP=active not found)'),
    "an empty reply": Reply(""),
    "cut off or garbled (": Reply(SETS, missing_bytes=100),
    "table that was cut off": Reply(SETS[:-9]),
    "one line": Reply(SETS.partition("\n")[0] + "\n"),
    "cannot be used": Reply("a,b\n1,2\n"),
    "status 403": Reply("Your address is blocked", 403),
    "has not updated": NOT_UPDATED,
    "status 404": Reply(LOGIN_PAGE, 404),
    "status 503": Reply("", 503),
    "status 206": Reply(SETS, 206),
    "redirected the request to /moved": Reply("", 301, [("Location", "/moved")]),
}


def test_a_group_is_fetched_once_in_two_hours(fetch, site, clock, out, tmp_path):
    assert fetch("celestrak", "--group", "gps-ops")[0] == 0
    assert list(read_vectors(out).records["object_id"]) == ["90001", "100002"]
    clock.sleep(2 * HOUR_S - 1)
    code, said = fetch("celestrak", "--group", "GPS-OPS", to=tmp_path / "other")
    assert (code, len(site.asked())) == (0, 1)
    assert "no request was made" in said
    assert "2026-06-10 14:00 UTC" in said
    assert len(read_vectors(tmp_path / "other").records) == 2
    clock.sleep(2)
    fetch("celestrak", "--group", "gps-ops")
    assert (len(site.asked()), len(list(out.iterdir()))) == (2, 1), "the same sets add no file"
    clock.sleep(24 * HOUR_S)
    fetch("celestrak", "--group", "gps-ops")
    assert len(read_vectors(out).records) == 4


@pytest.mark.parametrize("cause", FAILURES)
def test_a_bad_reply_is_named_and_neither_stored_nor_asked_for_again(cause, fetch, site, out):
    site.replies["gp.php"] = FAILURES[cause]
    for _ in range(2):
        code, said = fetch("celestrak")
        assert code == 1
        assert cause in said
    assert len(site.asked()) == 1
    assert list(out.iterdir()) == []


def test_a_refusal_stops_every_request_for_as_long_as_it_asks(fetch, site, clock):
    site.replies["SW-All"] = Reply("Slow down", 429, [("Retry-After", 5 * HOUR_S)])
    assert fetch("weather")[0] == 1
    site.replies.clear()
    clock.sleep(4 * HOUR_S)
    assert [fetch(source)[0] for source in ("celestrak", "objects", "weather")] == [1, 1, 1]
    assert len(site.asked()) == 1
    clock.sleep(2 * HOUR_S)
    assert fetch("weather")[0] == 0


def test_nothing_newer_is_no_failure_once_there_is_a_copy(fetch, site, clock):
    fetch("celestrak")
    clock.sleep(3 * HOUR_S)
    site.replies["gp.php"] = NOT_UPDATED
    code, said = fetch("celestrak")
    assert (code, "nothing newer" in said) == (0, True)
    assert fetch("objects")[0] == 0


@pytest.mark.slow
def test_errors_and_megabytes_stay_below_the_limits(fetch, site, clock, monkeypatch):
    site.replies["GROUP=typo"] = Reply("", 404)
    said = [fetch("celestrak", "--group", f"typo{number}")[1] for number in range(12)]
    assert len(site.asked()) == 10
    assert "blocks an address at 50" in said[-1]
    clock.sleep(3 * HOUR_S)
    monkeypatch.setattr(celestrak, "_MOST_BYTES_A_DAY", 2 * len(SETS))
    code, said = fetch("celestrak", "--group", "a", "--group", "b", "--group", "c")
    assert (code, len(site.asked()), "100 MB" in said) == (1, 12, True)


def test_no_connection_uses_up_no_turn(fetch, site):
    site.shutdown()
    site.socket.shutdown(0)  # The port stays ours, and refuses connections.
    for _ in range(2):
        code, said = fetch("celestrak")
        assert (code, "cannot be reached" in said, "No request" in said) == (1, True, False)


def test_weather_is_kept_where_runs_find_it_and_survives_a_bad_reply(
    fetch, site, clock, out, catacc_home
):
    assert fetch("weather")[0] == fetch("weather")[0] == 0
    assert site.asked() == ["/SpaceData/SW-All.csv", "/SpaceData/EOP-All.csv"]
    cut_between_rows, absurd = space_weather(50), space_weather().replace("150.0", "1.0")
    for body in (cut_between_rows, absurd, LOGIN_PAGE, SETS):
        clock.sleep(25 * HOUR_S)
        site.replies["SW-All"] = Reply(body)
        assert fetch("weather")[0] == 1
        for folder in (catacc_home, out):
            assert (folder / "SW-All.csv").read_bytes() == space_weather().encode()
    assert len(site.asked("EOP")) == 5


@pytest.mark.parametrize(
    ("arguments", "url"),
    [(["--group", "a&FORMAT=tle"], "{}"), ([], "{}/?a=1"), ([], ""), ([], "ftp://127.0.0.1")],
)
def test_bad_usage_makes_no_request(arguments, url, fetch, site):
    assert fetch("celestrak", *arguments, url=url.format(site.url))[0] == 2
    assert site.asked() == []


def test_a_folder_that_cannot_be_made_wastes_no_request(fetch, site, out):
    out.touch()
    assert (fetch("celestrak")[0], site.asked()) == (2, [])


def test_a_damaged_ledger_is_not_taken_for_an_empty_one(fetch, site, catacc_home):
    fetch("celestrak")
    next(catacc_home.rglob("ledger.json")).write_text("{")
    code, said = fetch("celestrak")
    assert (code, "ledger.json" in said, len(site.asked())) == (1, True, 1)


@settings(max_examples=30)
@given(st.integers(0, len(SETS) - 1).filter(lambda cut: not SETS[:cut].endswith("\n")))
def test_a_table_cut_within_any_row_is_not_stored(tmp_path, cut):
    with pytest.raises(ReplyError):
        store(SETS[:cut], tmp_path / "sets.csv", lambda _path: [1])
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_real_replies_are_stored_as_they_came(fetch, site, data, out):
    sets = pd.DataFrame(json.loads((data / "formats/celestrak/visual-snapshot.json").read_text()))
    weather = gzip.decompress((data / "space-weather/SW-All.csv.gz").read_bytes())
    site.replies = {"gp.php": Reply(sets.to_csv(index=False)), "SW-All": Reply(weather.decode())}
    assert fetch("celestrak")[0] == fetch("weather")[0] == 0
    records, rejected = read_vectors(out)
    assert (len(records), len(rejected)) == (len(sets), 0)
    assert (out / "SW-All.csv").read_bytes() == weather


@pytest.mark.slow
def test_two_processes_at_once_make_one_request(out):
    with serving() as site:
        asking, may_answer = threading.Event(), threading.Event()
        site.on_request = lambda _path: (asking.set(), may_answer.wait(60))
        command = [sys.executable, "-m", "catacc", "fetch", "celestrak", "-o", out, "--url"]
        with subprocess.Popen([*command, site.url]) as first:
            assert asking.wait(60)
            with subprocess.Popen([*command, site.url], stdout=subprocess.PIPE) as second:
                waiting = second.stdout.readline()
                may_answer.set()
                rest = second.stdout.read()
        assert (first.returncode, second.returncode, len(site.asked())) == (0, 0, 1)
        assert b"Waiting" in waiting
        assert b"no request was made" in rest
