"""Reading files without saying first what they hold."""

from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from catacc.exceptions import InputError
from catacc.formats._observations import holds_observations, read_observations
from catacc.formats._sensors import holds_sensors, read_sensors
from catacc.formats.io.opening import Paths, Source, find_files, open_source
from catacc.formats.reading import Reading, sources_in
from catacc.formats.vectors import read_vectors
from catacc.orbits import DataSettings


def read_records(
    paths: Paths,
    data: DataSettings | None = None,
    *,
    kind: Literal["vectors", "observations", "sensors"] | None = None,
) -> Reading:
    """What `read_vectors`, `read_observations` or `read_sensors` gives, as the content says.

    Where a folder holds several kinds, it is the first of these three unless ``kind`` chooses.
    """
    given = list(dict.fromkeys(file.given for file in find_files(paths)))
    readers: dict[str, Callable[[], Reading]] = {
        "vectors": lambda: read_vectors(given, data),
        "observations": lambda: read_observations(given, data),
        "sensors": lambda: read_sensors(given),
    }
    if kind is not None:
        if kind not in readers:
            raise InputError(f'"{kind}" is not a kind of record. Use {", ".join(readers)}.')
        return readers[kind]()
    try:
        return readers["vectors"]()
    except InputError:
        others = {"observations": holds_observations, "sensors": holds_sensors}
        other = next((name for name, holds in others.items() if _any_file(given, holds)), None)
        if other is None:
            raise
    return readers[other]()


def _any_file(paths: Paths, holds: Callable[[Source], bool]) -> bool:
    for file in find_files(paths):
        with suppress(InputError):
            sources = (source for _, source in sources_in(open_source(file.path)))
            if any(isinstance(source, Source) and holds(source) for source in sources):
                return True
    return False
