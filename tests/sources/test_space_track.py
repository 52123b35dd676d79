import gzip
import logging
from urllib.parse import quote_plus

import pytest

from catacc.formats import read_vectors
from catacc.sources import space_track
from tests.sources.stand_in import IDENTITY, LOGIN_PAGE, PASSWORD, Reply, element_sets

HOUR_S = 3600
HISTORY, NEWEST = "query/class/gp_history/", "query/class/gp/"
SECOND_DAY = "creation_date/2026-06-08"
SETS = element_sets("2026-06-08")
RATE_LIMIT = '[{"error":"You\'ve violated your query rate limit."}]'
FAILURES = {
    "a web page": Reply(LOGIN_PAGE),
    "Query range out of bounds": Reply('[{"error":"Query range out of bounds"}]'),
    "cut off or garbled (": Reply(SETS, missing_bytes=100),
    "table that was cut off": Reply(SETS[:-9]),
    "status 401": Reply("", 401),
    "status 500": Reply("", 500),
}
REFUSALS = [
    Reply(RATE_LIMIT),
    Reply(RATE_LIMIT, 500),
    Reply("", 403),
    Reply("", 429),
    Reply("", 302, [("Location", "/auth/login")]),
]


def days_in(folder):
    return sorted(set(read_vectors(folder).records["epoch"].dt.day))


def test_each_day_is_asked_for_once_ever_and_the_newest_once_an_hour(
    fetch, site, clock, out, tmp_path
):
    code, said = fetch("space-track", "--since", "3d")
    assert (code, days_in(out)) == (0, [7, 8, 9, 10])
    assert "2026-06-08 (2 of 3): 2 element sets." in said
    assert site.asked()[-1] == "/ajaxauth/logout"
    site.requests.clear()
    clock.sleep(HOUR_S - 1)
    code, said = fetch("space-track", "--since", "3d", to=tmp_path / "other")
    assert (code, site.asked(), days_in(tmp_path / "other")) == (0, [], [7, 8, 9, 10])
    assert "no request was made" in said
    clock.sleep(24 * HOUR_S)
    fetch("space-track", "--since", "2026-06-06")
    pieces = [path.split("/")[6] for path in site.asked(HISTORY)]
    assert pieces == ["2026-06-06--2026-06-07", "2026-06-10--2026-06-11"]
    assert len(site.asked(NEWEST)) == 1


def test_a_day_is_not_asked_for_until_it_has_settled(fetch, site, clock):
    clock.sleep(12.1 * HOUR_S)
    fetch("space-track", "--since", "1d")
    assert site.asked(HISTORY) == []
    assert ">2026-06-10" in site.asked(NEWEST)[0]


@pytest.mark.parametrize("cause", FAILURES)
def test_a_bad_reply_stops_it_and_the_next_fetch_resumes_there(cause, fetch, site, out):
    site.replies[SECOND_DAY] = FAILURES[cause]
    code, said = fetch("space-track", "--since", "3d", "--until", "1d")
    assert (code, cause in said, len(list(out.iterdir()))) == (1, True, 1)
    assert site.asked(SECOND_DAY) == site.asked()[-1:]
    site.replies.clear()
    assert fetch("space-track", "--since", "3d", "--until", "1d")[0] == 0
    assert (days_in(out), len(site.asked(HISTORY)), site.asked(NEWEST)) == ([7, 8, 9], 4, [])


@pytest.mark.parametrize("refusal", REFUSALS)
def test_after_a_refusal_nothing_is_asked_for_an_hour(refusal, fetch, site, clock):
    site.replies[SECOND_DAY] = refusal
    assert [fetch("space-track", "--since", "2d")[0] for _ in range(2)] == [1, 1]
    assert site.asked(SECOND_DAY) == site.asked()[-1:]
    site.replies.clear()
    clock.sleep(HOUR_S + 1)
    assert fetch("space-track", "--since", "2d")[0] == 0


def test_a_day_with_no_sets_is_remembered_and_a_blank_reply_is_not(fetch, site, clock):
    site.replies = {"date/2026-06-07": Reply("NO RESULTS RETURNED"), SECOND_DAY: Reply("")}
    for wait_h in (1, 24, 0):
        assert fetch("space-track", "--since", "2026-06-07", "--until", "2026-06-08")[0] == 0
        clock.sleep(wait_h * HOUR_S)
    assert (len(site.asked("date/2026-06-07")), len(site.asked(SECOND_DAY))) == (1, 2)


@pytest.mark.slow
def test_the_rate_limits_hold_across_runs(fetch, site, monkeypatch):
    monkeypatch.setitem(space_track._MOST_REQUESTS, HOUR_S, 50)
    site.replies[HISTORY] = Reply("NO RESULTS RETURNED")
    for days in (20, 40, 60):
        assert fetch("space-track", "--since", f"{days}d", "--until", "1d")[0] == 0
    times_s = [time_s for time_s, _ in site.requests]
    assert len(site.asked(HISTORY)) == 60
    for span_s, most in ((60, 29), (HOUR_S, 50)):
        assert max(sum(0 <= t - start <= span_s for t in times_s) for start in times_s) == most


@pytest.mark.parametrize(
    ("part", "reply"),
    [
        ("login", Reply('{"Login":"Failed"}')),
        ("login", Reply(LOGIN_PAGE)),
        ("login", Reply('{"error":"Your account is suspended"}')),
        ("modeldef", Reply('[{"error":"Down for maintenance"}]')),
    ],
)
def test_a_failed_login_is_explained_and_uses_up_no_turn(part, reply, fetch, site):
    site.replies[part] = reply
    code, said = fetch("space-track", "--since", "0d")
    assert (code, site.asked("query")) == (1, [])
    assert said.startswith("Error: Space-Track")
    site.replies.clear()
    assert fetch("space-track", "--since", "0d")[0] == 0


def test_the_login_reaches_no_file_or_log_even_if_it_is_echoed(
    fetch, site, out, catacc_home, caplog
):
    caplog.set_level(logging.DEBUG)
    secrets = [IDENTITY, PASSWORD, quote_plus(IDENTITY), quote_plus(PASSWORD)]
    site.replies[SECOND_DAY] = Reply("Suspended: " + " ".join(secrets), 403)
    said = fetch("space-track", "--since", "3d")[1]
    assert "Suspended: ***" in said
    files = [path for top in (out, catacc_home) for path in top.rglob("*") if path.is_file()]
    texts = [(gzip.open if path.suffix == ".gz" else open)(path, "rt") for path in files]
    for text in texts:
        with text:
            said += text.read()
    assert [secret for secret in secrets if secret in said + caplog.text] == []


def test_without_a_login_it_says_what_to_set(fetch, site, monkeypatch):
    monkeypatch.delenv("SPACETRACK_PASSWORD")
    monkeypatch.setattr("catacc.flows.fetching.users_url", lambda: None)
    code, said = fetch("space-track")
    assert (code, "SPACETRACK_PASSWORD" in said, site.asked()) == (2, True, [])


def test_the_password_is_sent_in_clear_only_on_loopback(fetch, site, monkeypatch):
    monkeypatch.setattr(space_track, "is_loopback", lambda _url: False)
    code, said = fetch("space-track")
    assert (code, "https" in said, site.asked()) == (2, True, [])
    code, said = fetch("space-track", url=site.url.replace("//", "//me:secret@"))
    assert (code, "secret" in said, site.asked()) == (2, False, [])


@pytest.mark.parametrize("since", ["30", "-3d", "2026-13-01", "2027-01-01", "9999999999d", "1d"])
def test_a_bad_span_makes_no_request(since, fetch, site):
    assert fetch("space-track", "--since", since, "--until", "2d")[0] == 2
    assert site.asked() == []


def test_a_real_reply_gives_the_same_vectors_as_its_file(fetch, site, data, out):
    real = data / "element-sets/space-track-history/20580-44495.csv"
    site.replies[HISTORY] = Reply(real.read_text())
    assert fetch("space-track", "--since", "1d", "--until", "1d")[0] == 0
    found, expected = (read_vectors(path).records for path in (out, real))
    assert found.drop(columns=["file", "source"]).equals(expected.drop(columns=["file", "source"]))
