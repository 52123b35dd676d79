import hashlib
import shutil

import pytest

from catacc import InputError
from catacc.warehouse import Warehouse
from experiments.catalogs import catalog, saved, two_body
from experiments.warehouses import assess_here


def _contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in files}


def test_each_table_is_a_view(whole):
    tables = Warehouse(whole)
    for name in tables.tables():
        assert tables.sql(f"SELECT count(*) FROM {name}").iloc[0, 0] == len(tables.read(name))


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM errors",
        "DROP VIEW errors",
        "COPY (SELECT 1) TO '{file}'",
        "COPY (SELECT 1) TO '{file}'; SELECT 1",
        "WITH x AS (COPY (SELECT 1) TO '{file}' (USE_TMP_FILE false)) SELECT 1",
        "COPY (PIVOT errors ON status USING count(*)) TO '{file}' (USE_TMP_FILE false)",
        "ATTACH '{folder}/other.db'; SELECT 1",
        "EXPORT DATABASE '{folder}'",
        "SET enable_external_access = true; SELECT 1",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO '{file}'",
        "FROM read_text('{folder}/warehouse.json')",
    ],
)
def test_sql_can_only_read_the_tables(warehouse, query):
    before, file = _contents(warehouse), next((warehouse / "snapshots").glob("*/errors/shard*"))
    with pytest.raises(InputError):
        Warehouse(warehouse).sql(query.format(file=file, folder=warehouse))
    assert _contents(warehouse) == before


def test_a_pivot_is_a_query(whole):
    query = "PIVOT (SELECT regime, horizon_h::INT AS h FROM errors) ON h USING count(*)"
    assert Warehouse(whole).sql(query).values.tolist() == [["LEO", 192, 192, 192]]


def test_a_misspelt_table_is_answered_with_the_right_ones(whole):
    with pytest.raises(InputError, match="The tables are accuracy"):
        Warehouse(whole).sql("FROM eror")
    with pytest.raises(InputError, match="nearest is errors"):
        Warehouse(whole).read("eror")


def test_a_moved_warehouse_opens_under_any_name(whole, tmp_path):
    moved = shutil.copytree(whole, tmp_path / "it's [a] *copy?")
    assert Warehouse(moved).sql("SELECT count(*) FROM vectors").iloc[0, 0] == 192


def test_users_text_stays_text(tmp_path):
    text = "../'); DROP VIEW errors; --<script>alert(1)</script>"
    vectors = catalog(objects=1).assign(series=text, object_id=text)
    requirement = {"series": text, "horizon_h": 0, "percentile": 50, "limit_m": 1e6}
    settings = two_body().model_validate({**two_body().model_dump(), "requirements": [requirement]})
    assess_here(saved(vectors, tmp_path / "in.csv"), tmp_path / "w", settings)
    assert Warehouse(tmp_path / "w").read("requirements")[["series", "status"]].values.tolist() == [
        [text, "met"]
    ]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "w"]
    assert "<script>alert" not in (tmp_path / "w" / "dashboard" / "index.html").read_text()
