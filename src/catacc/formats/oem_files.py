"""A folder of OEM files, each with one ephemeris."""

import hashlib
import re
from pathlib import Path

from catacc.files import replace_file
from catacc.formats._oem_writer import Segment as Segment
from catacc.formats._oem_writer import message

_LONGEST_PART = 60


def oem_file_name(*keys: str) -> str:
    """A name that stays in its folder, is not hidden, and that no other keys share.

    >>> oem_file_name("25544"), oem_file_name("25544", "owner"), oem_file_name("../a b")
    ('25544.oem', '25544.owner.oem', 'a_b~2c2c791a0618.oem')
    """
    return ".".join([*map(_safe, keys), "oem"])


def write_oem_file(path: Path, segment: Segment) -> None:
    """Whole or not at all, and in ASCII, as the standard asks."""
    replace_file(path, message([segment]).encode("ascii", "backslashreplace").decode())


def _safe(key: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", key).lstrip("_-")[:_LONGEST_PART]
    if key and plain == key:
        return key
    return f"{plain}~{hashlib.sha256(key.encode()).hexdigest()[:12]}"
