"""The catalog's objects: their classes, the worst of them, and their reference orbits."""

from collections.abc import Iterator

import pandas as pd

from catacc.classes.edr import _GROUP_OF_BIN
from catacc.dashboards._kinds import KIND, Source
from catacc.dashboards._packing import RANK, Part
from catacc.dashboards._published import EDR_BIN_SHARES
from catacc.warehouse.snapshot import Snapshot

_MOST_PIECES = 1_000_000
_HISTORY = ["series", "theory", "object_id"]
_LATEST = ["regime", "edr_bin", "edr_group", "object_name"]
_OBJECTS = f"""
    SELECT {", ".join(_HISTORY)},
        {", ".join(f"arg_max({name}, epoch) AS {name}" for name in _LATEST)}
    FROM vectors GROUP BY ALL
"""
# Parts hold objects by a hash of their names, so the first pieces are a fair sample.
_PIECES = f"""
    SELECT {", ".join(KIND)}, regime, edr_group,
        count(*) AS pieces, count(DISTINCT object_id) AS objects,
        median(overlap) AS overlap_p50, median(abutment_m) AS abutment_p50_m,
        quantile_cont(abutment_m, 0.95) AS abutment_p95_m, median(sigma_m) AS sigma_p50_m,
        count(*) FILTER (manoeuvre_follows) AS manoeuvres
    FROM (FROM reference_pieces LIMIT {_MOST_PIECES}) JOIN objects USING ({", ".join(_HISTORY)})
    GROUP BY ALL ORDER BY ALL
"""


def object_parts(source: Source) -> Iterator[Part]:
    objects = _latest_of_each_object(source.snapshot)
    bins = pd.DataFrame({"edr_group": _GROUP_OF_BIN, "paper_share": EDR_BIN_SHARES})
    yield Part({"edr_bins": bins.reset_index(names="edr_bin")}, 2, "EDR bins")
    yield Part({"population": _population(source, objects)}, 60, "counts of objects")
    yield Part({"worst": _worst(source, objects)}, 500, "places in each class's worst objects")
    yield Part({"pieces": _pieces(source, objects)}, 40, "summaries of reference orbits")
    for name in ("calibration", "realism"):
        yield Part({name: source.read(name)}, 300, f"rows of the table {name}")


def sampled_pieces(snapshot: Snapshot) -> str | None:
    count = snapshot.count("reference_pieces")
    note = f"Reference orbits are summed up from {_MOST_PIECES:,} of their {count:,} pieces."
    return note if count > _MOST_PIECES else None


def _latest_of_each_object(snapshot: Snapshot) -> pd.DataFrame:
    columns = [*_HISTORY, *_LATEST]
    held = snapshot.query(_OBJECTS) if snapshot.files("vectors") else pd.DataFrame(columns=columns)
    return held.astype({**dict.fromkeys(columns, "str"), "edr_bin": "int64"})


def _population(source: Source, objects: pd.DataFrame) -> pd.DataFrame:
    """Errors from elsewhere come with no vectors, so of their objects only the groups are known."""
    sizes = objects.groupby(["series", "theory", "regime", "edr_group", "edr_bin"]).size()
    by_bin = source.kinds.merge(sizes.reset_index(name="objects"))
    groups = source.read("accuracy").groupby(["kind", "regime", "edr_group"], as_index=False)
    by_group = groups[["objects"]].max()
    by_group = by_group[~by_group["kind"].isin(by_bin["kind"])]
    rows = pd.concat([by_bin, by_group]).astype({"edr_bin": "Int64"})
    columns = ["kind", "regime", "edr_group", "edr_bin", "objects"]
    return rows[columns].sort_values("kind", kind="stable")


def _worst(source: Source, objects: pd.DataFrame) -> pd.DataFrame:
    names = objects[[*_HISTORY, "object_name"]]
    worst = source.numbered(source.snapshot.read("worst_objects").merge(names, how="left"))
    worst = worst.sort_values("error_p50_m", ascending=False, kind="stable")
    places = worst.groupby(["kind", "regime", "edr_group", "horizon_h"]).cumcount()
    return worst.assign(**{RANK: places})


def _pieces(source: Source, objects: pd.DataFrame) -> pd.DataFrame:
    if not source.snapshot.files("reference_pieces"):
        return pd.DataFrame()
    return source.numbered(source.snapshot.query(_PIECES, objects=objects))
