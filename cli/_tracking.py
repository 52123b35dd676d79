"""The commands that work on observations."""

from collections.abc import Callable

COMMANDS: list[Callable[..., None]] = []
