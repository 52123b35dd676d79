import re

import pytest
from typer.main import get_command

from catacc.cli import main
from catacc.cli._app import app

# One name between angle brackets, like <bool> or <list[Path]>. Choices, like <csv|json>, are fine.
PYTHON_TYPE = re.compile(r"<[\w\[\] ]+>")


@pytest.mark.parametrize("command", ["", *get_command(app).commands])
def test_help_names_no_python_type(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    shown = capsys.readouterr().out
    assert "Show this message" in shown
    assert PYTHON_TYPE.findall(shown) == []
