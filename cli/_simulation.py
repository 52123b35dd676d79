"""The commands that work on scenarios."""

from collections.abc import Callable

COMMANDS: list[Callable[..., None]] = []
