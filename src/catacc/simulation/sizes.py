"""How large objects are: as an object table says, or else drawn from what is usual for their type.

An object is a sphere. ``size_m`` is its diameter, and ``rcs_m2`` its radar cross-section, which is
its area in outline unless both are given.
"""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray
from catacc.classes.groups import object_types
from catacc.exceptions import DataWarning
from catacc.formats.readers import read_labels, read_sizes
from catacc.simulation._noise import log_interpolate, stream
from catacc.simulation.scenario import Scenario

SIZE_BANDS = ("under 0.1 m", "0.1 to 0.3 m", "0.3 to 1 m", "1 to 3 m", "3 m and over")
_BAND_EDGES_M = (0.1, 0.3, 1.0, 3.0)

# These are assumptions, but for the edges at 0.1 and 1 square metre, which are Space-Track's.
_RCS_BY_CLASS_M2 = {"small": (0.01, 0.1), "medium": (0.1, 1.0), "large": (1.0, 20.0)}
_SIZE_BY_TYPE_M = {"payload": (0.5, 5.0), "rocket body": (1.5, 5.0), "debris": (0.1, 0.5)}
_SIZE_OF_OTHERS_M = (0.1, 1.0)
_GENERATED_SHARES = {"payload": 0.5, "rocket body": 0.1, "debris": 0.4}


class Sizes(NamedTuple):
    """Each object's diameter and radar cross-section."""

    size_m: FloatArray
    rcs_m2: FloatArray

    @classmethod
    def of(cls, objects: pd.DataFrame) -> "Sizes":
        return cls(objects["size_m"].to_numpy(), objects["rcs_m2"].to_numpy())

    def take(self, objects: IntArray) -> "Sizes":
        return Sizes(self.size_m[objects], self.rcs_m2[objects])


def with_sizes(objects: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """The objects with ``size_m`` and ``rcs_m2``. If they have ``object_name``, it gives a type.

    Their own ``object_type`` and class of ``size`` count where the object table has none.
    """
    random = stream(scenario.seed, "sizes")
    share = random.random(len(objects))
    known = _known(scenario.catalog.object_table, objects["object_id"]).set_axis(objects.index)
    for label in objects.columns.intersection(["object_type", "size"]):
        known[label] = known[label].where(known[label].notna(), objects[label])
    if "object_name" in objects:
        types = object_types(objects["object_name"])
    else:
        drawn = random.choice(
            list(_GENERATED_SHARES), len(objects), p=[*_GENERATED_SHARES.values()]
        )
        types = pd.Series(drawn, objects.index)
    named = object_types(known["object_name"]).where(known["object_name"].notna(), types)
    types = known["object_type"].where(known["object_type"].notna(), named)

    by_type_m = [_SIZE_BY_TYPE_M.get(name, _SIZE_OF_OTHERS_M) for name in types]
    by_class_m2 = [_RCS_BY_CLASS_M2.get(str(name).lower(), [np.nan] * 2) for name in known["size"]]
    rcs_m2 = known["rcs_m2"].fillna(np.pi / 4 * known["size_m"] ** 2)
    for usual_m2 in (np.transpose(by_class_m2), np.pi / 4 * np.transpose(by_type_m) ** 2):
        rcs_m2 = rcs_m2.where(rcs_m2.notna(), log_interpolate(usual_m2, share))
    return objects.assign(size_m=known["size_m"].fillna((4 / np.pi * rcs_m2) ** 0.5), rcs_m2=rcs_m2)


def size_bands(size_m: pd.Series) -> pd.Series:
    """The one of ``SIZE_BANDS`` that holds each size, as ordered categories."""
    return pd.cut(size_m, [0, *_BAND_EDGES_M, np.inf], right=False, labels=SIZE_BANDS).rename(
        "size"
    )


def _known(path: Path | None, object_ids: pd.Series) -> pd.DataFrame:
    """What the object table says of each object, with nulls for the rest."""
    labels = ["object_name", "object_type", "size"]
    if path is None:
        return pd.DataFrame(np.nan, object_ids.index, [*labels, "size_m", "rcs_m2"])
    said = read_labels(path).groupby(["object_id", "label"])["value"].last().unstack()
    if missing := (~object_ids.isin(said.index)).sum():
        message = f"{path}: {missing:,} of {len(object_ids):,} objects are not in it."
        warnings.warn(f"{message} They are sized by type.", DataWarning, stacklevel=2)
    return said.reindex(columns=labels).join(read_sizes(path)).reindex(object_ids)
