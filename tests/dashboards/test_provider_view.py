"""From two named inputs, through the command, to the page."""

import pandas as pd
import pytest

from catacc.cli import main
from catacc.warehouse import Warehouse
from experiments.catalogs import saved, two_body
from experiments.providers import provider
from experiments.warehouses import assess_here
from tests.dashboards.reader import HOSTILE, metres, rounded


@pytest.mark.slow
def test_the_page_shows_what_the_command_found(read, tmp_path, capsys):
    made = [provider("good", 100, objects=4), provider(HOSTILE, 900, objects=4, stated_m=100)]
    assess_here(saved(pd.concat(made), tmp_path / "v.parquet"), tmp_path / "w", two_body())
    with pytest.raises(SystemExit, match="0"):
        main(["compare", "good", HOSTILE, "--horizons", "0h,24h", "-w", str(tmp_path / "w")])
    said = capsys.readouterr()
    assert "worse" in said.out
    assert "Two providers cannot tell" in said.err

    rows = pd.read_parquet(tmp_path / "w/plans/providers.parquet").query("level == 'catalog'")
    reader = read(Warehouse(tmp_path / "w")).go("Providers")
    shown = reader.table("providers")
    assert list(shown["Horizon"]) == ["0 h", "0 h", "24 h", "24 h"]
    assert metres(" ".join(shown["Median"])) == rounded(rows["error_p50_m"])
    assert list(reader.table("provider_realism")["Provider"]) == [HOSTILE] * 2
    assert "favours none" in reader.text()
    assert "NaN" not in reader.text()
    assert reader.page.locator("main img").count() == 0
