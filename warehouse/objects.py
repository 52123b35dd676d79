"""What is known of each object, apart from its errors: its names, its class and its labels."""

import pandas as pd

from catacc.classes import groups
from catacc.columns import HISTORY_KEYS, OBJECT_COLUMNS, POSITION, STATE, TEXT, conform
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2
from catacc.warehouse.parquet import read_file
from catacc.warehouse.schemas import LABELS, TALLIES
from catacc.warehouse.snapshot import Snapshot

_KEYS = ", ".join(HISTORY_KEYS)
_RADIUS, _SPEED = (
    f"sqrt({' + '.join(f'{name} ** 2' for name in names)})" for names in (POSITION, STATE[3:])
)
AXIS_M = f"""coalesce(
    cbrt({MU_EARTH_M3_S2} / (mean_motion_rev_day * 2 * pi() / 86400) ** 2),
    1 / (2 / {_RADIUS} - {_SPEED} ** 2 / {MU_EARTH_M3_S2}))"""
_NEWEST = ["object_name", "regime", "edr_group", "behaviour"]
_ASSESSED = f"""
    SELECT {_KEYS}, count(*) AS vectors, median({AXIS_M}) - {EARTH_RADIUS_M} AS height_m,
        {", ".join(f"arg_max({name}, epoch) AS {name}" for name in _NEWEST)},
        max(epoch) AS newest_epoch
    FROM vectors GROUP BY ALL
"""
_CLASS = ["regime", "edr_group"]
_OF_PART = ["series", "theory", "reference", *_CLASS, "horizon_h"]


def describe_objects(snapshot: Snapshot) -> pd.DataFrame:
    """A row for each series, theory and object, with OBJECT_COLUMNS and then the user's labels."""
    known = {**OBJECT_COLUMNS, "height_m": "float64"}
    found = [conform(rows, known) for rows in (snapshot.query(_ASSESSED), _imported(snapshot))]
    objects = pd.concat(found).drop_duplicates(HISTORY_KEYS)
    objects = objects.sort_values(HISTORY_KEYS, ignore_index=True)
    labels = snapshot.read_part(LABELS).pivot(index="object_id", columns="label", values="value")
    own = sorted(set(labels.columns) - set(OBJECT_COLUMNS))
    given = labels.reindex(index=objects["object_id"], columns=[*OBJECT_COLUMNS, *own])
    given = given.astype("str").set_axis(objects.index)

    # A provider that gives no names has those that another gives for the same objects.
    names = given["object_name"].fillna(objects["object_name"])
    names = names.fillna(names.groupby(objects["object_id"]).transform("first"))
    types = given["object_type"].mask(given["object_type"] == groups.UNKNOWN)
    types = types.fillna(groups.object_types(names))
    constellations = groups.constellations(names, types, objects["object_id"])
    objects = objects.assign(
        object_name=names,
        object_type=types,
        owner=given["owner"],
        size=given["size"],
        constellation=given["constellation"].fillna(constellations),
        height=groups.height_bands(objects["height_m"], objects["regime"]),
        behaviour=objects["behaviour"].fillna(groups.UNKNOWN),
    )
    return pd.concat([objects[list(OBJECT_COLUMNS)], given[own]], axis=1)


def _imported(snapshot: Snapshot) -> pd.DataFrame:
    """Objects of error tables, each in its commonest class. Their rows may have no epoch."""
    tallies = snapshot.read(TALLIES)
    counts = []
    for part, held in tallies[~tallies["part"].str.startswith("shard")].groupby("part"):
        same = {name: held[name].iloc[0] for name in _OF_PART if held[name].nunique() == 1}
        names = ["object_id", *(name for name in _OF_PART if name not in same)]
        rows = read_file(snapshot.path("errors", str(part)), names, names).to_pandas()
        sizes = rows["object_id"].value_counts() if len(names) == 1 else rows.value_counts()
        counts.append(sizes[sizes > 0].reset_index().astype({"object_id": TEXT}).assign(**same))
    if not counts:
        return pd.DataFrame()
    rows = pd.concat(counts)
    vectors = rows.groupby([*HISTORY_KEYS, "reference", "horizon_h"])["count"].sum()
    classes = rows.groupby([*HISTORY_KEYS, *_CLASS])["count"].sum()
    classes = classes.sort_values(ascending=False, kind="stable").reset_index()
    most = vectors.groupby(HISTORY_KEYS).max().reset_index(name="vectors")
    objects: pd.DataFrame = classes.drop_duplicates(HISTORY_KEYS).merge(most)
    return objects
