import pytest

from catacc.cli import main
from catacc.curves import fit_curves
from catacc.settings import Settings
from experiments.warehouses import fit_here
from tests.planning import known


@pytest.fixture(scope="session")
def curves():
    return fit_curves(known.catalog(), known.SETTINGS)


@pytest.fixture(scope="session")
def warehouse(tmp_path_factory):
    """The same errors, each a quarter above its true one."""
    folder, errors = tmp_path_factory.mktemp("planning"), known.catalog()
    errors.assign(true_error_m=errors["error_m"] / 1.25).to_parquet(folder / "errors.parquet")
    fit_here(folder / "errors.parquet", folder / "warehouse", Settings(curves=known.SETTINGS))
    return folder / "warehouse"


@pytest.fixture
def run(warehouse, capsys):
    def run(command, *more):
        with pytest.raises(SystemExit) as stop:
            main([*command.split(), *map(str, more), "-w", str(warehouse)])
        return stop.value.code, *capsys.readouterr()

    return run
