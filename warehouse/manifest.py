"""``warehouse.json``: the format version, and which snapshot is current.

Replacing this one file is what commits a run.
"""

import json
import zlib
from dataclasses import asdict, dataclass, field
from pathlib import Path

from catacc.exceptions import InputError
from catacc.files import replace_file
from catacc.warehouse.schemas import FORMAT_VERSION

MANIFEST = "warehouse.json"
SNAPSHOTS = "snapshots"
TABLES_LINK = "tables"


@dataclass(frozen=True)
class Manifest:
    format_version: int = FORMAT_VERSION
    run: int = 0
    shards: int = 1
    fingerprints: dict[str, str] = field(default_factory=dict)
    """For each piece of work, a hash of the settings and code that it was done with."""
    checksums: dict[str, str] = field(default_factory=dict)
    """Of each file of the snapshot. Format 1 has none."""

    def snapshot(self, warehouse: Path) -> Path:
        return warehouse / SNAPSHOTS / f"{self.run:06d}"


def read_manifest(warehouse: Path) -> Manifest | None:
    """The manifest, or None where no run has been committed."""
    path = warehouse / MANIFEST
    if not path.is_file():
        return None
    link = warehouse / TABLES_LINK
    # Read first, as a run moves it last: it is then never ahead of the manifest.
    linked = link.resolve().name if link.is_symlink() else ""
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format_version"]) in range(1, FORMAT_VERSION + 1):
            run, shards = int(content["run"]), int(content["shards"])
            work, files = dict(content["fingerprints"]), dict(content.get("checksums", {}))
            manifest = Manifest(int(version), run, shards, work, files)
            if version == 1:
                _check_against_folders(manifest, warehouse, linked)
            elif content["checksum"] != _checksum(manifest):
                raise ValueError("its checksum has changed")
            return manifest
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"the manifest is damaged ({error!r}). Restore it from a copy.", path
        ) from None
    raise InputError(
        f"this warehouse has format version {version}, and this catacc reads format versions 1 to "
        f"{FORMAT_VERSION}. Install a newer catacc to open it.",
        path,
    )


def write_manifest(warehouse: Path, manifest: Manifest) -> None:
    content = {**asdict(manifest), "checksum": _checksum(manifest)}
    replace_file(warehouse / MANIFEST, json.dumps(content, indent=2, sort_keys=True) + "\n")


def _checksum(manifest: Manifest) -> str:
    return f"{zlib.crc32(json.dumps(asdict(manifest), sort_keys=True).encode()):08x}"


def _check_against_folders(manifest: Manifest, warehouse: Path, linked: str) -> None:
    if manifest.run < (int(linked) if linked.isdigit() else 1):
        raise ValueError(f"run {manifest.run} is not the last")
    parts = manifest.snapshot(warehouse).glob("records/shard-*.parquet")
    if any(not path.stem.endswith(f"-of-{manifest.shards:04d}") for path in parts):
        raise ValueError(f"there are not {manifest.shards} shards")
