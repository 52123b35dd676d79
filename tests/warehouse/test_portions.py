"""A file that is read in portions gives what it gives when read whole."""

import gzip

import pandas as pd
import pytest

from catacc import DataWarning
from catacc.formats import portions, read_vectors
from catacc.formats.io.opening import InputFile, open_source
from catacc.formats.readers import vector_kind
from catacc.formats.reading import combine
from experiments.catalogs import as_omm, catalog, element_sets, saved


@pytest.fixture(autouse=True)
def small_portions(monkeypatch):
    monkeypatch.setattr(portions, "_CHARACTERS", 5000)
    monkeypatch.setattr(portions, "_ROWS", 50)


def in_portions(path):
    kind = vector_kind(None)
    parts = list(portions.read_portions(InputFile(path, path), kind, open_source(path)))
    assert len(parts) > 2
    return combine(parts, kind)


def assert_same_as_whole(path):
    whole = read_vectors(path)
    assert len(whole.rejected) == 1
    for found, expected in zip(in_portions(path), whole, strict=True):
        pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("name", ["vectors.csv", "vectors.parquet", "omm.csv"])
def test_tables(tmp_path, name):
    table = as_omm(element_sets(range(150))) if name == "omm.csv" else catalog()
    table.iloc[140, 3] = None
    assert_same_as_whole(saved(table, tmp_path / name))


def test_real_element_sets(data, tmp_path):
    with gzip.open(data / "element-sets" / "debris-2026-08.tle.gz", "rt") as file:
        lines = [next(file) for _ in range(600)]
    del lines[max(number for number in range(500) if lines[number].startswith("2 "))]
    (path := tmp_path / "sets.tle").write_text("".join(lines))
    assert_same_as_whole(path)


def test_a_warning_names_the_line_of_the_file(tmp_path):
    table = catalog()
    table.loc[150, "tracks_range"] = -1
    with pytest.warns(DataWarning, match="line 152: tracks_range is negative"):
        in_portions(saved(table, tmp_path / "vectors.csv"))
