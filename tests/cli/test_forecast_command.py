"""``catacc forecast``: rows and OEM files, from files and from a warehouse."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ccsds_ndm.ndm_io import NdmIo
from scipy.interpolate import BarycentricInterpolator

from catacc.accuracy import propagate_vectors
from catacc.cli import main
from catacc.columns import COVARIANCE, POSITION, STATE
from catacc.formats import read_vectors
from catacc.tasks import forecast as tasks
from catacc.tasks import forecast_groups
from catacc.warehouse import Warehouse
from experiments.catalogs import as_omm, element_sets, saved
from experiments.warehouses import assess_here
from tests.oem_peer import covariances_of, states_of

pytestmark = pytest.mark.filterwarnings("ignore::catacc.DataWarning")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    save(element_sets([0, 1]), element_sets([0], object_id="2", motion_rev_day=14.0))


def save(*sets):
    saved(as_omm(pd.concat(sets)), Path("in/sets.csv"))


def run(words):
    with pytest.raises(SystemExit) as stop:
        main(["forecast", *words.split()])
    return stop.value.code


def rows_of(words):
    assert run(f"{words} -o rows.parquet") == 0
    return pd.read_parquet("rows.parquet")


def segment_of(path):
    (segment,) = NdmIo().from_path(Path(path)).body.segment
    return segment


def test_each_oem_holds_the_states_and_covariances_of_the_rows():
    assert run("in --days 0.125 -o out") == 0
    assert sorted(path.name for path in Path("out").iterdir()) == ["1.oem", "2.oem"]
    for one, rows in rows_of("in --at 0h:3h:1h --covariance").groupby("object_id"):
        segment = segment_of(f"out/{one}.oem")
        assert (segment.metadata.object_id, segment.metadata.ref_frame) == (one, "GCRF")
        times, states = states_of(segment)
        np.testing.assert_allclose(states[times.isin(rows["time"])], rows[STATE], rtol=0, atol=0.01)
        times, matrices = covariances_of(segment)
        assert times.equals(pd.DatetimeIndex(rows["time"]))
        np.testing.assert_allclose(matrices[:, *np.tril_indices(6)], rows[COVARIANCE], rtol=1e-6)
        assert np.linalg.eigvalsh(matrices).min() > 0


def test_sgp4_keeps_the_newest_sets_prediction_and_adds_sigmas():
    rows = rows_of("in --sgp4 --object 00001")
    plain = propagate_vectors(element_sets([1]), [0, 18, 72])
    np.testing.assert_allclose(rows[STATE], plain[STATE], rtol=0, atol=1e-3)
    assert (rows[["sigma_radial_m", "sigma_intrack_m", "sigma_crosstrack_m"]] > 0).all(axis=None)


def test_an_eccentric_orbit_can_be_interpolated_at_perigee():
    save(
        sets := element_sets([0], motion_rev_day=2.3).assign(
            eccentricity=0.72, mean_anomaly_deg=330
        )
    )
    assert run("in --sgp4 --days 0.1 -o out") == 0
    times, states = states_of(segment_of("out/1.oem"))
    nearest = np.linalg.norm(states[:, :3], axis=1).argmin() + np.arange(-3, 5)
    offsets_h = (times[nearest] - times[0]).total_seconds().to_numpy() / 3600
    between = BarycentricInterpolator(offsets_h, states[nearest, :3])(offsets_h.mean())
    expected = propagate_vectors(sets, [offsets_h.mean()])[POSITION].iloc[0]
    assert np.linalg.norm(between - expected) < 1


def test_a_decay_ends_the_file_and_is_told(capsys):
    save(element_sets([0], motion_rev_day=16.4).assign(bstar=0.01))
    assert run("in --days 2 -o out") == 0
    segment = segment_of("out/1.oem")
    times, states = states_of(segment)
    assert times[-1] - times[0] < pd.Timedelta(days=2)
    assert np.isfinite(states).all()
    assert "Ends early: decayed" in segment.metadata.comment
    assert run("in --object 1 --at 7d") == 2
    assert capsys.readouterr().err.count("the orbit is decayed: object 1.") == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("in --at 0h,8d", "7 days after"),
        ("in --at -1h", "7 days after"),
        ("in --days 7.5 -o out", "7 days after"),
        ("in --days nan -o out", "7 days after"),
        ("in --days 7", "-o DIR"),
        ("in -o a.oem", "add --days"),
        ("in --days 7 -o in/out", "mixed with in"),
        ("in --days 7 -o in/sets.csv", "this is a file"),
        ("in -o in/sets.csv", "overwritten"),
        ("in --object 9 --days 7 -o out", "no vector of object 9"),
        ("in -w w", "not both"),
        ("", "no warehouse here"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(words, message, capsys):
    assert run(words) == 2
    assert message in capsys.readouterr().err
    assert sorted(map(str, Path().rglob("*"))) == ["in", "in/sets.csv"]


def test_a_failed_write_leaves_the_earlier_file_whole(monkeypatch):
    def full(_path):
        raise OSError("No space left on device")

    Path("out").mkdir()
    Path("out/1.oem").write_text("earlier")
    monkeypatch.setattr("catacc.files.flush_to_disk", full)
    assert run("in --sgp4 --days 0.1 -o out") == 1
    assert [path.read_text() for path in Path("out").iterdir()] == ["earlier"]


def test_an_object_that_sets_off_a_bug_costs_no_other(monkeypatch, capsys):
    def faulty(records, *arguments, real=tasks.ephemerides, **options):
        assert "2" not in set(records["object_id"])
        return real(records, *arguments, **options)

    monkeypatch.setattr(tasks, "ephemerides", faulty)
    assert run("in --sgp4 --days 0.1 -o out") == 1
    assert [path.name for path in Path("out").iterdir()] == ["1.oem"]
    assert "Object 2 could not be forecast" in capsys.readouterr().err


@pytest.mark.slow
def test_a_format_1_warehouse_is_read_as_its_records_would_be(monkeypatch):
    shutil.unpack_archive(Path(__file__).parents[1] / "warehouse/format-1.zip", "w")
    records = Warehouse("w").read("records")
    monkeypatch.setattr(forecast_groups, "HISTORY_D", 2)
    (group,) = forecast_groups.groups_of_warehouse(Path("w"))
    recent = records["epoch"] >= records["epoch"].max() - pd.Timedelta(days=2)
    assert len(group.records()) == recent.sum() < len(records)
    assert set(rows_of("-w w --at 1h")["object_id"]) == set(records["object_id"])


@pytest.mark.slow
def test_files_a_warehouse_workers_and_one_object_give_the_same_rows(monkeypatch):
    noise_deg = np.random.default_rng(0).normal(0, 1e-3, (6, 12))
    save(*(element_sets(range(12), own, str(n + 1)) for n, own in enumerate(noise_deg)))
    assess_here("in", "w")
    monkeypatch.setattr(forecast_groups, "_MOST_OBJECTS", 3)
    assert len(forecast_groups.groups_of_records(read_vectors("in").records)) == 2
    rows = rows_of("-w w")
    alone = rows_of("in --object 4")
    pd.testing.assert_frame_equal(alone, rows.query("object_id == '4'").reset_index(drop=True))


@pytest.mark.slow
def test_prefect_is_not_imported():
    command = [sys.executable, "-X", "importtime", "-m", "catacc", "forecast", "in"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "catacc.forecasting" in imports
    assert " prefect" not in imports
