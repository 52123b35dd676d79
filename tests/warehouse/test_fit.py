import pandas as pd
import pytest

from catacc import InputError
from catacc.warehouse import Warehouse
from experiments.catalogs import error_table, saved
from experiments.warehouses import fit_here

OBJECTS = 61


def test_an_error_table_becomes_exact_percentiles_and_its_curve(tmp_path):
    table = pd.concat(
        [error_table(OBJECTS), error_table(OBJECTS, regime="GEO", edr_group="0")[:200]]
    )
    summary = fit_here(saved(table, tmp_path / "errors.csv"), tmp_path / "w")
    assert (summary.records, summary.added, summary.fitted, summary.unfitted) == (1420, 1420, 2, 2)
    tables = Warehouse(tmp_path / "w")
    points = tables.read("points").query("regime == 'LEO' and percentile == 95")
    expected = table.query("regime == 'LEO'").groupby("tracks")["error_m"].quantile(0.95)
    assert points["error_m"].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-12)
    curve = tables.read("curves").query("selected and percentile == 50").iloc[0]
    assert curve["residual_p90_m"] < 0.01
    assert set(tables.read("unfitted")["regime"]) == {"GEO"}
    assert (tmp_path / "w" / "dashboard" / "index.html").is_file()


def test_a_table_in_several_files_gives_the_same_points(tmp_path):
    table = error_table(OBJECTS)
    fit_here(saved(table, tmp_path / "one.parquet"), tmp_path / "one")
    for first, suffix in enumerate(["csv", "parquet"]):
        saved(table[first::2], tmp_path / "parts" / f"{first}.{suffix}")
    fit_here(tmp_path / "parts", tmp_path / "two")
    one, two = (Warehouse(tmp_path / name).read("points") for name in ("one", "two"))
    pd.testing.assert_frame_equal(one, two)


def test_a_table_given_again_adds_nothing_and_a_new_one_replaces_its_classes(tmp_path):
    first = pd.concat([error_table(OBJECTS), error_table(OBJECTS, horizon_h=72)])
    for _ in range(2):
        summary = fit_here(saved(first, tmp_path / "errors.csv"), tmp_path / "w")
    assert (summary.added, summary.already_stored) == (0, len(first))
    doubled = error_table(OBJECTS).eval("error_m = 2 * error_m")
    summary = fit_here(saved(doubled, tmp_path / "errors.csv"), tmp_path / "w")
    assert "were replaced" in summary.warnings[0]
    points = Warehouse(tmp_path / "w").read("points").query("percentile == 50 and tracks == 4")
    assert points.set_index("horizon_h")["error_m"].to_dict() == pytest.approx({18: 300, 72: 150})


def test_a_table_that_lacks_a_column_changes_nothing(tmp_path):
    path = saved(error_table().drop(columns="tracks"), tmp_path / "errors.csv")
    with pytest.raises(InputError, match=r"errors\.csv.*tracks"):
        fit_here(path, tmp_path / "w")
    assert not (tmp_path / "w").exists()
