"""Settings and scenario files."""

import tomllib
from typing import Any

from catacc.exceptions import InputError
from catacc.formats.io.opening import PathArgument


def parse_toml(text: str, path: PathArgument | None) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = " Put a path with backslashes in 'single quotes'." if "\\" in text else ""
        raise InputError(f"this is not valid TOML: {error}.{hint}", path) from None
