"""Names survive the code page in which a file was saved."""

import pytest

from catacc import DataWarning, InputError
from catacc.cli._app import main
from catacc.formats import read_sensors
from catacc.formats.io.opening import InputFile
from catacc.formats.readers import error_chunks
from tests.formats.samples import ERROR_TABLE, tle

pytestmark = pytest.mark.filterwarnings("error::catacc.DataWarning")

NAMES = {
    "cp1251 koi8-r cp866 iso8859-5": ["Уссурийск", "Кисловодск", "Терскол", "Научный"],
    "gbk": ["兴隆观测站", "丽江", "青岛雷达"],
    "big5": ["鹿林天文台", "墾丁", "中壢接收站"],
    "shift_jis euc_jp": ["勝浦", "内之浦", "スペースガード", "しきさい"],
    "euc_kr": ["보현산", "소백산 천문대", "제주"],
    "cp1252": ["Tromsø", "Sodankylä", "Açores", "Ñuñoa", "Besançon 47°", "Hveragerði"],
}


def table(names):
    return "sensor,lat_deg,lon_deg,height_m\n" + "".join(f"{name},1,2,3\n" for name in names)


@pytest.mark.parametrize(
    ("encoding", "names"), [(one, NAMES[some]) for some in NAMES for one in some.split()]
)
def test_the_code_page_is_told_from_a_few_names(saved, encoding, names):
    assert read_sensors(saved(table(names).encode(encoding))).records["sensor"].tolist() == names


def test_a_guess_from_too_few_letters_is_named(vector):
    with pytest.warns(DataWarning, match="was used.*--encoding"):
        assert vector(("臼田\n" + tle()).encode("euc_jp")).object_id == "12345"


def test_a_stray_byte_does_not_spoil_utf8(saved):
    content = table(["Терскол", "Tromsø"]).encode().replace("ø".encode(), b"\xf8")
    assert read_sensors(saved(content)).records["sensor"].tolist() == ["Терскол", "Tromsø"]


def test_a_table_that_is_read_in_chunks_is_decoded_too(saved):
    path = saved(ERROR_TABLE.replace("777", "Космос Молния").encode("cp1251"))
    ((_, found),) = error_chunks(InputFile(path, path))
    assert found.rows["object_id"].tolist() == ["12345", "Космос Молния"]


def test_a_named_encoding_is_used_for_what_is_not_utf8(saved, monkeypatch):
    monkeypatch.setenv("CATACC_ENCODING", "cp1250")
    for encoding in ("cp1250", "utf-8"):
        assert read_sensors(saved(table(["Łódź"]).encode(encoding))).records["sensor"][0] == "Łódź"
    monkeypatch.setenv("CATACC_ENCODING", "klingon")
    with pytest.raises(InputError, match='"klingon" is not an encoding'):
        read_sensors(saved(table(["Łódź"]).encode("cp1250")))


def test_the_command_line_takes_an_encoding(saved, monkeypatch, capsys):
    monkeypatch.setenv("CATACC_ENCODING", "")
    with pytest.raises(SystemExit, match="0"):
        main(["--encoding", "cp1253", "convert", str(saved(table(["Αθήνα"]).encode("cp1253")))])
    assert "Αθήνα" in capsys.readouterr().out
