"""``warehouse.json``: the format version, and which snapshot is current.

Replacing this one file is what commits a run.
"""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from catacc.exceptions import InputError
from catacc.files import replace_file
from catacc.warehouse.schemas import FORMAT_VERSION

MANIFEST = "warehouse.json"
SNAPSHOTS = "snapshots"


@dataclass(frozen=True)
class Manifest:
    format_version: int = FORMAT_VERSION
    run: int = 0
    shards: int = 1
    fingerprints: dict[str, str] = field(default_factory=dict)
    """For each piece of work, a hash of the settings and code that it was done with."""

    def snapshot(self, warehouse: Path) -> Path:
        return warehouse / SNAPSHOTS / f"{self.run:06d}"


def read_manifest(warehouse: Path) -> Manifest | None:
    """The manifest, or None where no run has been committed."""
    path = warehouse / MANIFEST
    if not path.is_file():
        return None
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format_version"]) in range(1, FORMAT_VERSION + 1):
            run, shards = int(content["run"]), int(content["shards"])
            return Manifest(int(version), run, shards, dict(content["fingerprints"]))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"the manifest is damaged ({error!r}). Restore it from a copy.", path
        ) from None
    raise InputError(
        f"this warehouse has format version {version}, and this catacc reads format versions 1 to "
        f"{FORMAT_VERSION}. Install a newer catacc to open it.",
        warehouse,
    )


def write_manifest(warehouse: Path, manifest: Manifest) -> None:
    replace_file(
        warehouse / MANIFEST, json.dumps(asdict(manifest), indent=2, sort_keys=True) + "\n"
    )
