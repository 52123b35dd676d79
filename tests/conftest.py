import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Whatever imports Prefect here keeps clear of the user's own server, state and telemetry.
for name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[name]
_PREFECT_HOME = tempfile.TemporaryDirectory(prefix="catacc-tests-")
os.environ.update(PREFECT_HOME=_PREFECT_HOME.name, DO_NOT_TRACK="1")
# Nor do fixtures that outlive a test see what the user has fetched.
os.environ["CATACC_HOME"] = str(Path(_PREFECT_HOME.name, "catacc"))

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def catacc_home(tmp_path_factory, monkeypatch):
    """An empty folder in place of the one that holds fetched files."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("CATACC_HOME", str(folder))
    return folder


@pytest.fixture(scope="session")
def data():
    """The folder of real public data. CI must have it; elsewhere its tests are skipped."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CATACC_REQUIRE_DATA") else pytest.skip
        stop("needs the real data in ../shared/data")
    return folder
