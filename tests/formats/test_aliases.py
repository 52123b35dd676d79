"""An alias whose number a spreadsheet spoilt would match no object, and is refused."""

import pytest

from catacc import InputError
from catacc.formats.readers import read_aliases


@pytest.mark.parametrize("number", ["n/a", "#DIV/0!", "NaN", "inf", '"8,820"', "8.820", "8.8E+03"])
def test_a_spoilt_number_is_refused_with_its_line(tmp_path, number):
    (path := tmp_path / "aliases.csv").write_text(f"id,number\nL52,22195\nL51,{number}\n")
    with pytest.raises(InputError, match="line 3: number"):
        read_aliases(path)


def test_a_number_or_a_name_is_taken(tmp_path):
    (path := tmp_path / "aliases.csv").write_text("id,number\nL51,08820.0\nL99,1998-067A\n")
    assert read_aliases(path) == {"L51": "8820", "L99": "1998-067A"}
