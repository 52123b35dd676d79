"""Catalog numbers for the ids that precise orbits and operators' ephemerides go by."""

from collections.abc import Mapping

from catacc.formats.io.values import object_identifier
from catacc.warehouse.snapshot import Snapshot


def all_aliases(snapshot: Snapshot | None, given: Mapping[str, str] | None) -> dict[str, str]:
    """The stored aliases and the given ones, which replace any older one for their id."""
    stored = dict(snapshot.read_part("aliases").values) if snapshot else {}
    pairs = (given or {}).items()
    return stored | {object_identifier(name): object_identifier(text) for name, text in pairs}


def stored_under_alias(snapshot: Snapshot | None, given: Mapping[str, str] | None) -> list[str]:
    """A warning for each given id whose ephemerides were stored before it had a number."""
    if not (snapshot and given):
        return []
    stored = snapshot.query("SELECT DISTINCT object_id FROM vectors WHERE theory = 'ephemeris'")
    ids = set(stored["object_id"])
    return [
        f"Ephemerides that were stored as {name} keep that id, and those read now are {number}. "
        f"`catacc forget --object {name}` takes the old ones out."
        for name, number in all_aliases(None, given).items()
        if name in ids and name != number
    ]
