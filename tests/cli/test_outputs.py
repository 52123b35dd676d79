"""What commands write is safe in a spreadsheet, and never takes the place of what they read."""

import csv
import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from catacc.cli import main
from catacc.formats import read_vectors
from catacc.formats.io.formulas import as_csv
from experiments.catalogs import saved, vectors

WRITTEN = {
    "=1+1": "'=1+1",
    "+A1": "'+A1",
    "-2+3": "'-2+3",
    "@SUM(A1,B1)": "'@SUM(A1,B1)",
    '=HYPERLINK("x")': '\'=HYPERLINK("x")',
    "\uff1d1": "'\uff1d1",
    "'=1+1": "''=1+1",
    "''-5": "'''-5",
    "'t Hooft": "'t Hooft",
    "-5": "-5",
    "A=B": "A=B",
}


@pytest.fixture
def catacc(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    rows = pd.concat([vectors([0])[:1]] * len(WRITTEN))
    rows = rows.assign(object_id=list(WRITTEN), object_name=list(WRITTEN), x_m=-rows["x_m"].abs())
    saved(rows, Path("in/names.parquet"))
    shutil.unpack_archive(Path(__file__).parents[1] / "warehouse" / "format-1.zip", "w")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        return stop.value.code, "".join(capsys.readouterr())

    return run


def cells(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def test_names_are_guarded_and_read_back_exactly(catacc):
    assert catacc("convert", "in", "-o", "out.csv")[0] == 0
    rows = cells(Path("out.csv").read_text("utf-8"))
    assert {row["object_name"] for row in rows} == set(WRITTEN.values())
    assert all(float(row["x_m"]) < 0 for row in rows)
    back = read_vectors("out.csv").records
    assert set(back["object_name"]) == set(back["object_id"]) == set(WRITTEN)


def test_element_sets_get_their_names_back_too(tmp_path):
    (path := tmp_path / "omm.csv").write_text(
        "OBJECT_NAME,NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,"
        "ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n'=1+1,5,2026-01-01T00:00:00,15,0.001,51,1,2,3,0\n"
    )
    assert list(read_vectors(path).records["object_name"]) == ["=1+1"]


@pytest.mark.parametrize("command", [["convert"], ["propagate", "--at", "0h"]])
def test_the_switch_gives_raw_text(catacc, command):
    for switch, names in ([], WRITTEN.values()), (["--raw-csv"], WRITTEN):
        catacc(*command, "in", "-o", "out.csv", *switch)
        rows = cells(Path("out.csv").read_text("utf-8"))
        assert {row["object_id"] for row in rows} == set(names)


def test_sql_guards_headers_and_leaves_numbers(catacc):
    query = """SELECT '=a' AS "=b", -1 AS i, -2.5 AS d, -1e-9 AS f, '@x'::ENUM('@x') e, NULL n"""
    said = catacc("sql", query, "-w", "w", "--format", "csv")[1]
    assert said == "'=b,i,d,f,e,n\n'=a,-1,-2.5,-1e-09,'@x,\n"
    assert json.loads(catacc("sql", query, "-w", "w", "--format", "json")[1])[0]["=b"] == "=a"


def test_a_line_break_in_a_name_starts_no_row():
    rows = cells(as_csv(pd.DataFrame({"name": ["a\r=1", "\t=1", " =1"]})))
    assert [row["name"] for row in rows] == ["a\r=1", "'\t=1", "' =1"]


_DETERMINE = "determine in --sensors in --estimator filter --resume kept.csv"


@pytest.mark.parametrize(
    "command",
    [
        "convert in -o in/names.parquet",
        "convert . -o in/names.parquet",
        "convert folder-link -o in/names.parquet",
        "convert in -o file-link",
        "convert in -o hard-link",
        "convert links -o kept.csv",
        "convert in --config data.toml -o kept.csv",
        "propagate in --at 0h -o in/names.parquet",
        "screen in --plot in/names.parquet",
        f"{_DETERMINE} -o kept.csv",
        f"{_DETERMINE} --history links/kept.csv",
        f"{_DETERMINE} --save in/names.parquet",
        "thin in --sensors in --guess in --alias kept.csv -o kept.csv",
        "sql SELECT(1) -w w -o w/warehouse.json",
        "sql SELECT(1) -w w -o w/snapshots/000001/errors/new.parquet",
        "predict --horizon 1h -w w -o w/snapshots/000001/curves/all.parquet",
        "plan derived.toml -w w -o base.toml",
        "simulate base.toml -o sets",
    ],
)
def test_no_output_overwrites_an_input(catacc, command):
    for name in ("links", "sets"):
        Path(name).mkdir()
    for name in ("kept.csv", "sets/vectors.parquet"):
        Path(name).write_text("kept")
    Path("data.toml").write_text('[data]\nspace_weather = "kept.csv"')
    Path("base.toml").write_text('[catalog]\nelement_sets = "sets"')
    Path("derived.toml").write_text('base = "base.toml"')
    Path("links/kept.csv").symlink_to("../kept.csv")
    Path("folder-link").symlink_to("in")
    Path("file-link").symlink_to("in/names.parquet")
    Path("hard-link").hardlink_to("in/names.parquet")

    def everything():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = everything()
    code, said = catacc(*command.split())
    assert (code, everything() == before) == (2, True)
    assert "would be overwritten" in said or "the warehouse's own" in said


def test_a_new_file_may_go_into_an_input_folder_and_a_report_beside_the_tables(catacc):
    assert catacc("convert", "in", "-o", "in/new.csv")[0] == 0
    for _ in range(2):
        assert catacc("sql", "SELECT 1", "-w", "w", "-o", "w/report.csv")[0] == 0
