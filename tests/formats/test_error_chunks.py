import gzip
import io

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from catacc import InputError
from catacc.formats import read_errors
from catacc.formats.io import streams
from catacc.formats.io.opening import find_files
from catacc.formats.readers import error_chunks
from tests.formats.samples import ERROR_TABLE, tle, zipped

HEADER = "Object ID,regime,edr_group,mix,tracks,horizon_h,error_m,status\n"
ROWS = """00022,leo,2-4,1,30,18,120.5,
22,GEO,0,3,,72,,decayed
7,LOW,0,3,12,72,5,ok
"A0001",HEO,1,2,4,0,"1,234.5",OK
8,LEO,1,1,4,18,-1,ok
"""
UNTIDY = (
    "Errors\n\n" + HEADER + (ROWS + ',,,\n# note\n9,LEO\n9,LEO,1,1,4,0,1,"ok\n"\n' + HEADER) * 8
)
_TABLE = pd.read_csv(io.StringIO(HEADER + ROWS * 8), thousands=",")
FILES = {
    "CSV": UNTIDY,
    "UTF-16 in gzip": gzip.compress(UNTIDY.replace("\n", "\r\n").encode("utf-16")),
    "decimal commas": _TABLE.to_csv(sep=";", decimal=","),
    "Parquet": _TABLE.to_parquet(row_group_size=7),
    "zip": zipped({"a": UNTIDY, "b": _TABLE.to_json(orient="records")}),
}


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(streams, "ROWS_A_CHUNK", 15)
    monkeypatch.setattr(streams, "BLOCK_CHARACTERS", 170)


def chunks_in(path):
    return [found for file in find_files(path) for _, found in error_chunks(file)]


@pytest.mark.parametrize("name", FILES)
def test_chunks_add_up_to_the_whole_reading(saved, name):
    path = saved(FILES[name])
    chunks, whole = chunks_in(path), read_errors(path)
    assert len(chunks) > 1
    records = pd.concat([chunk.rows for chunk in chunks], ignore_index=True).drop(columns="line")
    assert records["object_id"][:3].tolist() == ["22", "22", "100001"]
    assert records["error_m"][2] == 1234.5
    expected = whole.records[records.columns]
    assert_frame_equal(records.astype(expected.dtypes), expected)
    rejections = sorted(each for chunk in chunks for each in chunk.rejections)
    assert rejections == sorted(zip(whole.rejected["line"], whole.rejected["reason"], strict=True))


def test_chunks_are_small_with_categories_and_only_the_files_columns(saved):
    ((rows, _),) = chunks_in(saved(ERROR_TABLE))
    assert rows.dtypes.map(str).tolist() == ["category"] * 4 + ["float64"] * 3 + ["int64"]


def test_another_kind_of_file_is_skipped_in_a_folder_and_refused_if_named(saved):
    other = saved(tle(), "a")
    with pytest.raises(InputError, match="element sets"):
        chunks_in(other)
    saved(ERROR_TABLE, "b")
    assert [tuple(map(len, chunk)) for chunk in chunks_in(other.parent)] == [(0, 1), (2, 0)]


def test_a_stream_that_is_cut_short_is_not_taken_for_whole(saved):
    rows = "".join(f"{n},LEO,1,1,4,18,{n * 7919 % 1000},ok\n" for n in range(700))
    with pytest.raises(InputError, match="cut short"):
        chunks_in(saved(gzip.compress((HEADER + rows).encode())[:-9]).parent)
