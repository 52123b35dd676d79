"""The ``catacc`` command, and how its failures become messages and exit codes.

Commands import what they need when they run, so that ``--help`` and queries start quickly.
"""

import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from catacc import CataccError, DataWarning, InputError, __version__
from catacc.cli import (
    _compare,
    _determine,
    _fetch,
    _files,
    _forecast,
    _object,
    _queries,
    _runs,
    _simulation,
    _thin,
)


def _without_python_types(parameters: list[Any]) -> list[Any]:
    """Blank the type that Typer's help gives flags and arguments: <bool>, <list[Path]>."""
    for parameter in parameters:
        if parameter.param_type_name == "argument":
            parameter.display_type_rich = lambda ctx: None
        elif parameter.is_flag:
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_python_types(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_python_types(super().get_params(ctx))


app = typer.Typer(
    cls=_Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_PANELS: dict[str, list[Callable[..., None]]] = {
    "How accurate is a catalog?": [
        _simulation.demo,
        _runs.assess,
        _runs.fit,
        _queries.predict,
        _compare.compare,
        _queries.sql,
        _runs.dashboard,
    ],
    "How far can I trust one object?": [_object.show_object, _forecast.forecast],
    "What would other tracking give?": [
        _queries.require,
        _simulation.plan,
        _simulation.simulate,
        _thin.thin,
    ],
    "What is in these files?": [
        _files.convert,
        _files.propagate,
        _determine.determine,
        _files.screen,
    ],
    "How do I keep it current?": [_runs.serve, _runs.forget],
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        _name = _command.__name__.removeprefix("show_")
        app.command(_name, cls=_Command, rich_help_panel=_panel)(_command)
_fetching = typer.Typer(cls=_Group, no_args_is_help=True, help=_fetch.HELP)
for _command in (_fetch.celestrak, _fetch.space_track, _fetch.weather, _fetch.objects):
    _fetching.command(cls=_Command)(_command)
app.add_typer(_fetching, name="fetch", rich_help_panel="How do I keep it current?")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"catacc {__version__}")
        raise typer.Exit


@app.callback()
def _catacc(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
    encoding: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The code page of files that are not UTF-8, as cp1251."),
    ] = None,
) -> None:
    """How accurate is a space-object catalog, and how accurate would it be with other tracking?"""
    if encoding:
        from catacc.formats.io.code_pages import VARIABLE, chosen_encoding

        os.environ[VARIABLE] = encoding  # So that worker processes have it too.
        chosen_encoding()


def main(arguments: list[str] | None = None) -> None:
    """Run a ``catacc`` command, and exit.

    Parameters
    ----------
    arguments
        The words after ``catacc``. None takes them from ``sys.argv``.

    Raises
    ------
    SystemExit
        With 0 for success, 1 for a failed run or missed requirement, 2 for bad input or usage.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with warnings.catch_warnings():
        warnings.simplefilter("once", DataWarning)
        warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
        try:
            app(arguments, prog_name="catacc")
        except Exception as error:
            if os.environ.get("CATACC_DEBUG"):
                raise
            _say(f"Error: {_explained(error)}")
            sys.exit(2 if isinstance(error, InputError) else 1)


def _explained(error: Exception) -> str:
    if isinstance(error, CataccError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error}\nSet CATACC_DEBUG=1 to see where this happened."


def _say(text: str) -> None:
    print(text, file=sys.stderr)
