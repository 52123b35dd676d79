import re

import pytest
from typer.main import get_command

from catacc.cli import main
from catacc.cli._app import app

# One name between angle brackets, like <bool> or <list[Path]>. Choices, like <csv|json>, are fine.
PYTHON_TYPE = re.compile(r"<[\w\[\] ]+>")


COMMANDS = get_command(app).commands
FETCHES = [f"fetch {name}" for name in COMMANDS["fetch"].commands]


@pytest.mark.parametrize("command", ["", *COMMANDS, *FETCHES])
def test_help_names_no_python_type(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    shown = capsys.readouterr().out
    assert "Show this message" in shown
    assert PYTHON_TYPE.findall(shown) == []
