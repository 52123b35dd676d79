"""What is fetched, as `assess` and `serve` meet it."""

import os
import signal
import subprocess
import sys

import pytest

from catacc import InputError, flows
from catacc.formats import read_vectors
from catacc.warehouse import Warehouse
from experiments.warehouses import assess_here, watch_here
from tests.flows.processes import all_ended, catacc, started, wait_for
from tests.sources.stand_in import IDENTITY, LOGIN_PAGE, PASSWORD, SATCAT, Reply

pytestmark = pytest.mark.filterwarnings("ignore::catacc.DataWarning")
SEARCHED = {".db", ".db-wal", ".json", ".log", ".html", ".js", ".parquet", ".toml"}


def test_fetched_tables_are_no_bad_input_but_a_users_own_still_is(fetch, out):
    for source in ("celestrak", "weather", "objects"):
        fetch(source)
    (out / "own").mkdir()
    (out / "own" / "satcat.csv").write_text(SATCAT)
    records, rejected = read_vectors(out)
    assert (len(records), list(rejected["file"])) == (2, [str(out / "own" / "satcat.csv")])


@pytest.mark.slow
def test_a_fetched_satcat_gives_labels_and_the_users_own_prevail(fetch, out, tmp_path):
    for source in ("space-track", "weather", "objects"):
        fetch(source, *(["--since", "2d"] if source == "space-track" else []))
    (own := tmp_path / "own.csv").write_text("object_id,owner\n90001,US\n")
    assess_here(out, tmp_path / "w", objects=own)
    warehouse = Warehouse(tmp_path / "w")
    owners = warehouse.read("objects").set_index("object_id")["owner"]
    assert dict(owners) == {"90001": "US", "100002": "ESA"}
    assert warehouse.read("rejected").empty


@pytest.mark.slow
def test_a_failed_fetch_is_a_broken_feed_and_the_rest_is_assessed(
    fetch, site, clock, out, tmp_path, monkeypatch
):
    monkeypatch.setattr("catacc.tasks.ingest._QUIET_S", 0)
    (config := tmp_path / "site.toml").write_text("[alarms]\nmax_age_h = 1e6\n")
    fetch("weather")
    site.replies["GROUP=geo"] = Reply(LOGIN_PAGE)
    options = {"fetch": ["celestrak:geo", "celestrak"], "url": site.url}
    state = watch_here(out, tmp_path / "w", config, **options)
    assert state.is_failed()
    assert "celestrak:geo failed" in state.message
    warehouse = Warehouse(tmp_path / "w")
    assert list(warehouse.read("objects")["owner"]) == ["ESA", "ESA"]
    assert warehouse.read("rejected").empty
    site.replies.clear()
    clock.sleep(8 * 3600)
    assert watch_here(out, tmp_path / "w", config, **options).run == 2
    assert [len(site.asked(name)) for name in ("SW-All", "EOP-All", "satcat")] == [2, 1, 1]


@pytest.mark.parametrize(
    ("fetch", "cause"),
    [
        ((), "--watch"),
        ("weather", "--watch"),
        ("norad", "not a source"),
        ("celestrak:a b", "not a group"),
        ("space-track:soon", "not a day"),
    ],
)
def test_serve_refuses_what_it_could_never_fetch(fetch, cause, site, tmp_path):
    with pytest.raises(InputError, match=cause):
        flows.serve(warehouse=tmp_path / "w", fetch=fetch, url=site.url)
    assert (list(tmp_path.iterdir()), site.asked()) == ([], [])


@pytest.mark.slow
def test_serve_goes_from_nothing_to_a_dashboard_and_stores_no_login(site, tmp_path, catacc_home):
    options = ("--url", site.url, "--port", 0, "-w", tmp_path / "w")
    with started("serve", "--fetch", "space-track:2d", *options) as serve:
        api = next(line for line in serve.stdout if "Prefect UI" in line).split()[-1] + "/api"
        wait_for((tmp_path / "w/dashboard/index.html").exists, serve)
        files = [path for top in (tmp_path, catacc_home) for path in top.rglob("*")]
        stored = b"".join(path.read_bytes() for path in files if path.suffix in SEARCHED)
        _save_secrets(api)
        by_secret = catacc(
            *("fetch", "space-track", "--since", "4d", "-o", tmp_path / "more", "--url", site.url),
            PREFECT_API_URL=api,
            SPACETRACK_PASSWORD="",
        )
        children = serve.children(recursive=True)
        os.killpg(serve.pid, signal.SIGINT)
        said = "".join(serve.communicate())
        wait_for(lambda: all_ended(children))
    assert set(Warehouse(tmp_path / "w").read("objects")["owner"]) == {"ESA"}
    assert (tmp_path / "w-inbox/satcat.csv").exists()
    assert (by_secret.returncode, len(site.asked("login"))) == (0, 2), by_secret.stderr
    assert b"space-track:2d" in stored, "Prefect's parameters are among what was searched"
    assert [one for one in (IDENTITY, PASSWORD) if one in said or one.encode() in stored] == []


def _save_secrets(api):
    program = (
        "from prefect.blocks.system import Secret;"
        f"Secret(value={IDENTITY!r}).save('spacetrack-identity');"
        f"Secret(value={PASSWORD!r}).save('spacetrack-password')"
    )
    environment = {**os.environ, "PREFECT_API_URL": api}
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)
