"""A plan's catalog, from the newest vector of each object in a warehouse."""

import warnings
from collections.abc import Sequence
from datetime import datetime
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, TimeArray, utc_times
from catacc.caveats import SIMULATED
from catacc.columns import ELEMENTS, STATE, VECTOR_COLUMNS, conform
from catacc.exceptions import DataWarning, InputError
from catacc.orbits import ElementSets, from_gcrf, propagate, to_gcrf
from catacc.settings import Settings
from catacc.simulation.scenario import GivenObjects, Scenario, with_objects

_DAY = np.timedelta64(1, "D")
_STALE_D = 30
_NEEDED = ["object_id", "epoch", "series", "theory", "object_name", "edr_w_kg", *STATE, *ELEMENTS]
_NEWEST = f"""
    SELECT {", ".join(_NEEDED)} FROM vectors SEMI JOIN (
        SELECT object_id, series, max(epoch) AS epoch FROM vectors GROUP BY ALL
    ) USING (object_id, series, epoch)
"""
_LABELLED = f"""
    SELECT * FROM ({_NEWEST}) LEFT JOIN (
        SELECT object_id, series, theory, object_type, size FROM objects
    ) USING (object_id, series, theory)
"""


@runtime_checkable
class Database(Protocol):
    """What the catalog needs of a Warehouse, which this package cannot import."""

    def tables(self) -> list[str]: ...

    def sql(self, query: str, /) -> pd.DataFrame: ...


def with_warehouse_catalog(
    source: object, scenarios: Sequence[Scenario], settings: Settings
) -> list[Scenario]:
    """The scenarios, with the objects of ``source`` in those whose ``from_warehouse`` asks."""
    wishes = [_wish(one) for one in scenarios]
    if not any(wishes):
        return list(scenarios)
    vectors = _newest_vectors(source)
    if vectors.empty and True in wishes:
        raise InputError(
            "There are no vectors to take the catalog from. Name a warehouse that `catacc assess` "
            "has filled, or set from_warehouse = false under [catalog]."
        )
    takes = [wish is True or bool(wish and _is_real(vectors).any()) for wish in wishes]
    starts = {one.start for one, take in zip(scenarios, takes, strict=True) if take}
    given = {start: objects_of(_current(vectors), start, settings) for start in starts}
    if any(takes) and not all(takes):
        message = (
            f'"{scenarios[takes.index(True)].name}" has the warehouse\'s objects and '
            f'"{scenarios[takes.index(False)].name}" has others, so they differ by more than their '
            "sensors. --warehouse-catalog, or from_warehouse = true, gives them the same."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
    return [
        with_objects(one, given[one.start]) if take else one
        for one, take in zip(scenarios, takes, strict=True)
    ]


def objects_of(vectors: pd.DataFrame, start: datetime | None, settings: Settings) -> GivenObjects:
    """The vectors' orbits at ``start``, by default the midnight before their median epoch.

    Each is propagated to the nearest instant with the time of day of ``start``, and then moved by
    whole days in the Earth-fixed frame. That keeps what sets the rate of passes (the shape, the
    node's local time, a geostationary longitude) at the cost of 12 hours' propagation at most.
    """
    epochs = utc_times(vectors["epoch"])
    midnight = _median(epochs).astype("M8[D]")
    time = np.datetime64(start.replace(tzinfo=None) if start else midnight, "us")
    near = time + np.rint((epochs - time) / _DAY).astype(np.int64) * _DAY
    fixed = from_gcrf(_states_at(vectors, near, settings), near, "ITRF", settings.data)
    objects = vectors.reindex(columns=["object_id", "object_name", "object_type", "size"])
    objects[STATE] = to_gcrf(fixed, np.full(len(near), time), "ITRF", settings.data)
    objects["edr_w_kg"] = vectors["edr_w_kg"].abs().fillna(0)
    objects = objects.dropna(subset=STATE).reset_index(drop=True)
    if objects.empty:
        raise InputError("None of the warehouse's objects is still in orbit.")
    _warn_left_out(len(vectors) - len(objects), "they decay within hours of their newest vector")
    return GivenObjects(objects, time)


def _wish(scenario: Scenario) -> bool | str:
    """``from_warehouse``, where "auto" gives way to element sets that the scenario names."""
    catalog = scenario.catalog
    if catalog.given or (catalog.from_warehouse == "auto" and catalog.element_sets):
        return False
    return catalog.from_warehouse


def _newest_vectors(source: object) -> pd.DataFrame:
    """One for each object, of any series. Simulated ones count only where there are no others."""
    if not isinstance(source, Database) or "vectors" not in (tables := source.tables()):
        return conform(pd.DataFrame(), VECTOR_COLUMNS)
    vectors = source.sql(_LABELLED if "objects" in tables else _NEWEST)
    vectors = vectors[real] if (real := _is_real(vectors)).any() else vectors
    vectors = vectors.sort_values(["object_id", "epoch", "series", "theory"])
    return vectors.drop_duplicates("object_id", keep="last", ignore_index=True)


def _is_real(vectors: pd.DataFrame) -> pd.Series:
    return ~vectors["series"].astype("str").str.startswith(SIMULATED)


def _current(vectors: pd.DataFrame) -> pd.DataFrame:
    """Without the objects that have left the catalog, by decay or otherwise."""
    epochs = utc_times(vectors["epoch"])
    stale = epochs < _median(epochs) - _STALE_D * _DAY
    _warn_left_out(stale.sum(), f"their newest vector is over {_STALE_D} days older than most")
    return vectors[~stale].reset_index(drop=True)


def _median(times: TimeArray) -> np.datetime64:
    return np.datetime64(np.sort(times)[len(times) // 2])


def _states_at(vectors: pd.DataFrame, times: TimeArray, settings: Settings) -> FloatArray:
    """GCRF states, each at its own time. Over hours, a precision vector can do without drag."""
    states, is_set = np.empty((len(vectors), 6)), (vectors["theory"] == "sgp4").to_numpy()
    if len(sets := conform(vectors[is_set], VECTOR_COLUMNS)):
        states[is_set] = ElementSets(sets, settings.data).states(
            np.arange(len(sets)), times[is_set]
        )
    if len(precise := vectors[~is_set]):
        states[~is_set] = propagate(
            precise[STATE].to_numpy(),
            utc_times(precise["epoch"]),
            np.arange(len(precise)),
            times[~is_set],
            forces=settings.forces,
            data=settings.data,
        ).states
    return states


def _warn_left_out(count: int, cause: str) -> None:
    if count:
        message = f"The catalog leaves out {count:,} of the warehouse's objects: {cause}."
        warnings.warn(message, DataWarning, stacklevel=2)
