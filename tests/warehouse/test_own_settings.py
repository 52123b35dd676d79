"""A ``catacc.toml`` in the warehouse is its default settings."""

import json
import zipfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

from catacc import InputError, flows
from catacc.cli._app import app
from catacc.settings import warehouse_settings
from experiments import catalogs
from experiments.warehouses import assess_here, fit_here, last_run, watch_here

TEXT = "[forces]\ngravity_degree = 0\n[curves]\nresamples = 20\n[errors]\nhorizons_h = [{}]\n"


@pytest.fixture
def warehouse(tmp_path):
    (folder := tmp_path / "warehouse").mkdir()
    (folder / "catacc.toml").write_text(TEXT.format(5))
    return folder


def horizons_h(warehouse):
    return json.loads(last_run(warehouse)["settings"])["errors"]["horizons_h"]


@pytest.mark.slow
def test_each_run_reads_the_file_again_unless_it_is_given_another(warehouse, tmp_path, capsys):
    assess_here(catalogs.saved(catalogs.vectors([0]), tmp_path / "in/one.csv"), warehouse)
    assert horizons_h(warehouse) == [5]
    assert f"Using the settings in {warehouse / 'catacc.toml'}" in capsys.readouterr().err
    (warehouse / "catacc.toml").write_text(TEXT.format(6))
    watch_here(tmp_path / "in", warehouse)
    assert horizons_h(warehouse) == [6]
    (tmp_path / "other.toml").write_text(TEXT.format(7))
    watch_here(tmp_path / "in", warehouse, tmp_path / "other.toml")
    assert horizons_h(warehouse) == [7]
    assert (warehouse / "catacc.toml").read_text() == TEXT.format(6)


def test_options_win_over_the_file(warehouse):
    settings = warehouse_settings(warehouse, errors={"horizons_h": [9]})
    assert (settings.errors.horizons_h, settings.forces.gravity_degree) == ((9,), 0)


def test_the_file_outlasts_a_failed_first_run(warehouse, tmp_path):
    (tmp_path / "empty.csv").touch()
    with pytest.raises(InputError):
        fit_here(tmp_path / "empty.csv", warehouse)
    assert [path.name for path in warehouse.iterdir()] == ["catacc.toml"]


@pytest.mark.slow
def test_the_file_serves_and_outlasts_an_upgrade(tmp_path):
    zipfile.ZipFile(Path(__file__).with_name("format-1.zip")).extractall(tmp_path / "old")
    warehouse = next(tmp_path.rglob("warehouse.json")).parent
    (warehouse / "catacc.toml").write_text(TEXT.format(5))
    assess_here(catalogs.saved(catalogs.vectors([0]), tmp_path / "one.csv"), warehouse)
    assert horizons_h(warehouse) == [5]
    assert (warehouse / "catacc.toml").read_text() == TEXT.format(5)


@pytest.mark.parametrize(
    "command",
    [
        "assess x",
        "fit x",
        "thin x --sensors x --noise 1m",
        "plan default",
        "demo",
        "serve --watch .",
    ],
)
def test_every_command_names_a_fault_in_the_file(warehouse, tmp_path, monkeypatch, command):
    (warehouse / "catacc.toml").write_text("[errors]\nhorizon = 3\n")
    monkeypatch.chdir(tmp_path)
    error = CliRunner().invoke(app, [*command.split(), "-w", str(warehouse)]).exception
    assert (error.file, error.line) == (warehouse / "catacc.toml", 2)


@pytest.mark.parametrize("function", [flows.assess, flows.fit])
def test_functions_read_the_file_too(warehouse, function):
    (warehouse / "catacc.toml").write_text("[errors]\nhorizon = 3\n")
    with pytest.raises(InputError, match=r"catacc\.toml, line 2"):
        function("x", warehouse)
