"""Keeping a command's output off what it reads, by whichever name or link either is reached."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from catacc import InputError

if TYPE_CHECKING:
    from catacc.settings import Settings


def refuse_overwriting(inputs: Iterable[Path | None], *outputs: Path | None) -> None:
    """An output may not be an input, nor a file that is already in an input folder."""
    written = [path for path in outputs if path and path.is_file()]
    for path in filter(None, inputs):
        for output in written:
            if path.is_file() and path.samefile(output):
                raise InputError("this input would be overwritten. Name another output file.", path)
            if path.is_dir() and _holds(path, output):
                reason = f"this file of the input folder {path} would be overwritten."
                raise InputError(f"{reason} Name an output file outside it.", output)


def refuse_writing_into(warehouse: Path, output: Path | None) -> None:
    """An output may lie beside a warehouse's own files, but not among them."""
    from catacc.files import WAREHOUSE_SETTINGS
    from catacc.warehouse.manifest import MANIFEST, SNAPSHOTS, TABLES_LINK
    from catacc.warehouse.plans import LATEST_PLAN
    from catacc.warehouse.reservation import DASHBOARD

    own = [warehouse / name for name in (MANIFEST, SNAPSHOTS, TABLES_LINK, LATEST_PLAN, DASHBOARD)]
    own.append(warehouse / WAREHOUSE_SETTINGS)
    if output and any(output.resolve().is_relative_to(path.resolve()) for path in own):
        raise InputError("this place is the warehouse's own. Name another output file.", output)
    refuse_overwriting(own, output)


def data_files(settings: "Settings") -> list[Path]:
    """The inputs that a settings file names."""
    return [value for _, value in settings.data if isinstance(value, Path)]


def _holds(folder: Path, file: Path) -> bool:
    from catacc.formats.io.opening import visible_files

    inside = file.resolve().is_relative_to(folder.resolve())
    return inside or any(map(file.samefile, visible_files(folder)))
