"""How each kind of code block in the manual is run, in the current folder."""

import argparse
import contextlib
import re
import runpy
import shlex
import tomllib
from pathlib import Path
from unittest import mock

import pytest
import typer.main

from catacc import InputError
from catacc.cli import main
from catacc.cli._app import app
from catacc.formats import read_records
from catacc.settings import load_settings
from catacc.simulation import load_scenario

ROOT = Path(__file__).parents[2]

ONLY_PARSED = {"demo", "fetch", "serve", "--dask"}
"""A catacc command with one of these words is too slow to run, never ends, or needs the network."""
SMALLER = {
    "catacc simulate bounded.toml": "--objects 1 --days 2",
    "catacc simulate ours.toml": "--objects 1 --days 3",
    "catacc determine sentinel3a/*202202": "--predict 3h",
    "catacc plan default --place radar": "--sites sites.csv",
    "catacc thin lageos1": "--draws 12",
    "catacc thin sim": "--draws 2 --tracks 4",
}
"""Options that are added to a command that starts so, to make it quick."""


def run_python(text, names):
    exec(text, names)


def run_toml(text, _names):
    named = re.match(r"# (\S+\.toml)\n", text)
    path = Path(named[1] if named else "example.toml")
    path.write_text(text, "utf-8")
    try:
        load_settings(path)
    except InputError:
        load_scenario(path)


def run_csv(text, _names):
    Path("example.csv").write_text(text, "utf-8")
    records, rejected = read_records("example.csv")
    assert (len(records), len(rejected)) == (text.count("\n") - 1, 0)


def run_shell(text, _names):
    # A command ends with its line, unless that is escaped or within quotes.
    for command in re.findall(r'(?:"[^"]*"|[^"\n])+', text.replace("\\\n", " ")):
        more = [options for start, options in SMALLER.items() if command.startswith(start)]
        program, *arguments = shlex.split(command, comments=True) + " ".join(more).split()
        PROGRAMS[program](arguments)


def _catacc(arguments):
    if ONLY_PARSED & set(arguments):
        command, options = typer.main.get_command(app), arguments
        while hasattr(command, "commands"):
            name, *options = options
            command = command.commands[name]
        command.make_context(name, options)
        return
    with contextlib.ExitStack() as stack:
        if arguments[-2] == ">":
            *arguments, _, target = arguments
            output = stack.enter_context(Path(target).open("w", encoding="utf-8"))
            stack.enter_context(contextlib.redirect_stdout(output))
        with pytest.raises(SystemExit) as stop:
            main([expanded for word in arguments for expanded in _expanded(word)])
    assert stop.value.code == 0, f"catacc {shlex.join(arguments)}"


def _expanded(word):
    is_pattern = "*" in word and " " not in word
    return sorted(map(str, Path().glob(word))) if is_pattern else [word]


def _make(targets):
    known = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE)
    assert set(targets) <= set(known)


def _pip(arguments):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    targets = [".", *(f".[{name}]" for name in extras["optional-dependencies"])]
    assert arguments in [["install", target] for target in targets]


def _prefect(arguments):
    from prefect.cli._app import _app

    _app.parse_args(arguments, exit_on_error=False)


class _ParsedError(Exception):
    """Stops a script once it has accepted its arguments."""


def _python(arguments):
    """A study or benchmark is imported, and runs until it has parsed its arguments."""
    flag, module, *options = arguments
    assert flag == "-m"

    def parse_and_stop(parser):
        assert not parser.parse_known_args(options)[1]
        raise _ParsedError

    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", parse_and_stop),
        pytest.raises(_ParsedError),
    ):
        runpy.run_module(module, run_name="__main__")


PROGRAMS = {"catacc": _catacc, "make": _make, "pip": _pip, "prefect": _prefect, "python": _python}
LANGUAGES = {"python": run_python, "toml": run_toml, "csv": run_csv, "sh": run_shell}
