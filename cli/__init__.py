"""The command line: options in, results and errors out."""

from catacc.cli._app import main

__all__ = ["main"]
