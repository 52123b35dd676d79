"""Fetched weather and Earth orientation: which file is used, and what a newer one recomputes."""

import io
from importlib.resources import files

import astropy_iers_data
import numpy as np
import pandas as pd
import pytest

from catacc.accuracy.memo import Memo
from catacc.exceptions import InputError
from catacc.files import replace_file
from catacc.orbits import DataSettings
from catacc.orbits.earth.orientation import earth_orientation
from catacc.orbits.earth.space_weather import space_weather
from catacc.settings import load_settings
from catacc.tasks.earth import earth_changed_from
from catacc.warehouse import Warehouse
from catacc.warehouse.warehouse import current_snapshot
from experiments import catalogs
from experiments.warehouses import RESULTS, assert_same_results, assess_here, last_run

START = pd.Timestamp(catalogs.START).tz_localize(None)


def weather_table():
    """The installed file from 2023, with every daily row called observed."""
    path = files("ssapy_data") / "data/environment/space_weather/SW-All.csv"
    table = pd.read_csv(io.BytesIO(path.read_bytes()), parse_dates=["DATE"])
    table = table[(table["DATE"] >= "2023") & table["AP_AVG"].notna()]
    return table.assign(**{"F10.7_DATA_TYPE": "OBS"}).set_index("DATE")


def orientation_table(measured_to="2040-06-01"):
    days = pd.date_range("2023-01-01", "2040-12-01", name="DATE")
    kinds = np.where(days <= measured_to, "O", "P")
    return pd.DataFrame({"X": 0.1, "Y": 0.3, "UT1-UTC": 0.0, "DX": 0.0, "DATA_TYPE": kinds}, days)


def store(table, path):
    replace_file(path, table.to_csv())
    return path


def test_a_process_sees_each_newer_file_and_a_named_one_wins(catacc_home, tmp_path):
    table, day = weather_table(), np.array(["2024-05-11"], dtype="M8[us]")
    assert space_weather(None).on(day)[0].ap == 271
    named = DataSettings(space_weather=store(table[:"2024-12"], tmp_path / "named.csv"))
    for ap in (100, 200):
        table.loc["2024-05-11", "AP_AVG"] = ap
        store(table, catacc_home / "SW-All.csv")
        assert space_weather(None).on(day)[0].ap == ap
    assert space_weather(named).on(day)[0].ap == 271


def test_a_file_measured_to_an_earlier_day_than_the_installed_one_is_not_used(catacc_home):
    table = weather_table()
    table.loc["2026-01-01":, "F10.7_DATA_TYPE"] = "PRD"
    store(table, catacc_home / "SW-All.csv")
    assert space_weather(None).gaps.path.parent != catacc_home
    store(orientation_table("2026-01-01"), catacc_home / "EOP-All.csv")
    assert str(earth_orientation(None).gaps.path) == astropy_iers_data.IERS_A_FILE
    measured_to = earth_orientation(None).last_measured
    assert np.datetime64("2026-08") < measured_to < earth_orientation(None).dates[-300]
    path = store(
        orientation_table(str(measured_to + np.timedelta64(1, "D"))), catacc_home / "EOP-All.csv"
    )
    assert earth_orientation(None).gaps.path == path


@pytest.mark.parametrize(
    ("name", "use"), [("SW-All.csv", space_weather), ("EOP-All.csv", earth_orientation)]
)
@pytest.mark.parametrize("content", ["", "<html>Log in</html>"])
def test_a_damaged_fetched_file_is_named(catacc_home, name, use, content):
    (catacc_home / name).write_text(content)
    with pytest.raises(InputError, match="fetched file is damaged") as caught:
        use(None)
    assert caught.value.file == catacc_home / name


@pytest.fixture
def computed(monkeypatch):
    """How many rows the memos have lacked, in a list that a test may clear."""
    counts, recall = [], Memo.recall

    def counting(self, kind, keys, width, compute):
        return recall(
            self, kind, keys, width, lambda rows: counts.append(len(rows)) or compute(rows)
        )

    monkeypatch.setattr(Memo, "recall", counting)
    return counts


@pytest.mark.slow
@pytest.mark.parametrize("known", ["known", "observed"])
def test_newer_data_recomputes_its_own_days_and_gives_a_fresh_runs_tables(
    catacc_home, tmp_path, computed, known
):
    sets = catalogs.element_sets(range(60), np.random.default_rng(0).normal(0, 1e-3, 60))
    sets = catalogs.as_omm(sets).assign(MEAN_MOTION=15.2)
    vectors = catalogs.vectors(np.arange(60.0)).assign(ballistic_m2_kg=0.02)
    catalogs.saved(sets, tmp_path / "in/sets.csv")
    catalogs.saved(vectors, tmp_path / "in/vectors.parquet")
    settings = load_settings(errors={"weather": known}, forces={"gravity_degree": 2})
    weather, orientation, kept = weather_table(), orientation_table(), tmp_path / "kept"

    def run(warehouse):
        store(weather, catacc_home / "SW-All.csv")
        store(orientation, catacc_home / "EOP-All.csv")
        computed.clear()
        assess_here(tmp_path / "in", warehouse, settings)
        return sum(computed)

    everything, before = run(kept), Warehouse(kept).read("errors")
    assert last_run(kept)["space_weather_file"] == str(catacc_home / "SW-All.csv")
    assert last_run(kept)["earth_orientation_until"] == pd.Timestamp("2040-06-01T00:00Z")

    weather.loc[START + pd.Timedelta(days=200), "AP_AVG"] = 99
    assert run(kept) == last_run(kept)["shards_evaluated"] == 0

    revised, last = START + pd.Timedelta(days=52), current_snapshot(kept)
    weather.loc[revised, "AP_AVG"] = 333
    weather.loc[revised:, "F10.7_OBS_CENTER81"] += 5
    orientation.loc[revised + pd.Timedelta(days=2) :, ["UT1-UTC", "DX"]] += 0.001
    assert 0 < run(kept) < 0.3 * everything
    assert earth_changed_from(last, settings.data) == revised
    assert earth_changed_from(current_snapshot(kept), settings.data) is None
    assert not before.equals(Warehouse(kept).read("errors"))
    run(tmp_path / "fresh")
    assert_same_results(kept, tmp_path / "fresh", [*RESULTS, "records", "storms"])


def test_storms_are_the_observed_days_of_high_ap_among_the_errors(tmp_path):
    days = (pd.Timestamp("2024-05-05") - START).days + np.arange(20.0)
    path = catalogs.saved(catalogs.vectors(days), tmp_path / "vectors.parquet")
    assess_here(path, tmp_path / "w", catalogs.two_body())
    storms = Warehouse(tmp_path / "w").read("storms")
    assert storms["day"].dt.strftime("%F").tolist() == ["2024-05-10", "2024-05-11", "2024-05-12"]
    assert storms["ap"].max() == 271
