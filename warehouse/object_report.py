"""All that a warehouse knows of one object, found by its number or name."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from catacc.accuracy.outlook import at_age
from catacc.columns import EXPECTED_COLUMNS, GROWTH_AGES_H, HISTORY_KEYS
from catacc.exceptions import InputError
from catacc.formats.io.values import object_identifier
from catacc.warehouse.objects import describe_objects
from catacc.warehouse.snapshot import Snapshot

AHEAD_D = (0, 3)
_MOST_LISTED = 20
_OWN = " AND ".join(f"{key} = ?" for key in HISTORY_KEYS)
_BY_AGE = f"SELECT * EXCLUDE ({', '.join(HISTORY_KEYS)}) FROM object_growth WHERE {_OWN}"
_BY_HORIZON = f"""
    WITH own AS (
        SELECT series, theory, if(fallback, 'refit', reference) AS reference, horizon_h,
            coalesce(if(status = 'ok', error_m, NULL), manoeuvre_error_m) AS suffered_m
        FROM errors WHERE {_OWN} AND suffered_m IS NOT NULL
    )
    SELECT horizon_h, count(*) AS vectors, median(suffered_m) AS error_p50_m,
        quantile_cont(suffered_m, 0.95) AS error_p95_m,
        any_value(coalesce(with_manoeuvres_p50_m, peers.error_p50_m)) AS class_p50_m,
        any_value(coalesce(with_manoeuvres_p95_m, peers.error_p95_m)) AS class_p95_m
    FROM own LEFT JOIN peers USING (series, theory, reference, horizon_h)
    WHERE reference = (SELECT reference FROM own GROUP BY ALL ORDER BY -count(*), 1 LIMIT 1)
    GROUP BY ALL
"""
_CLASS_ACCURACY = "FROM accuracy WHERE series = ? AND theory = ? AND regime = ? AND edr_group = ?"
_MANOEUVRES = f"SELECT earliest, latest, axis_change_m FROM manoeuvres WHERE {_OWN} ORDER BY 1"
_BREAKS = f"""
    SELECT count(*) FILTER (manoeuvre_follows) AS breaks FROM reference_pieces WHERE {_OWN}
    GROUP BY reference
"""


@dataclass(frozen=True)
class ObjectReport:
    """One history: an object in one series and theory."""

    row: pd.Series
    """Of the table ``objects``."""
    by_age: pd.DataFrame
    recent: bool
    """Whether ``by_age`` is from ``object_growth``, or else from all of the object's ``errors``."""
    expected: pd.DataFrame
    """The latest orbit's age and errors, now and three days on. Null beyond the measured ages."""
    manoeuvres: pd.DataFrame
    class_accuracy: pd.DataFrame


def report_object(snapshot: Snapshot, wanted: str, now: datetime) -> list[ObjectReport]:
    """A report for each history of the object. InputError unless just one object matches."""
    stored = bool(snapshot.files("object_growth"))
    objects = snapshot.read("objects") if stored else describe_objects(snapshot)
    own = objects[objects["object_id"] == _find(objects, wanted)]
    return [_report(snapshot, row, now) for _, row in own.iterrows()]


def _find(objects: pd.DataFrame, wanted: str) -> str:
    """By id, else by a whole name, else by a part of one, in any case."""
    ids, names = objects["object_id"], objects["object_name"].fillna("").str.casefold()
    identifier, text = object_identifier(wanted), wanted.strip().casefold()
    if not text:
        raise InputError("Give the number or the name of an object.")
    # A number that is absent is not sought in names: 2251 does not mean COSMOS 2251.
    in_name = names.str.contains(text, regex=False) & (not text.isdigit())
    for matches in (ids == identifier, ids.str.casefold() == text, names == text, in_name):
        found = objects[matches].drop_duplicates("object_id")
        if len(found) == 1:
            return str(found["object_id"].iloc[0])
        if len(found):
            raise InputError(_ambiguous(found, wanted))
    raise InputError(
        f'No object has the number or name "{wanted}". The warehouse holds {ids.nunique():,}.'
    )


def _ambiguous(found: pd.DataFrame, wanted: str) -> str:
    listed = found.sort_values("object_id", key=lambda ids: ids.str.zfill(9))[:_MOST_LISTED]
    lines = listed["object_id"].str.rjust(8) + "  " + listed["object_name"].fillna("")
    more = [f"  and {len(found) - len(listed):,} more"] if len(found) > len(listed) else []
    return "\n".join([f'{len(found):,} objects match "{wanted}". Give one number:', *lines, *more])


def _report(snapshot: Snapshot, row: pd.Series, now: datetime) -> ObjectReport:
    keys, assessed = row[HISTORY_KEYS].tolist(), pd.notna(row["newest_epoch"])
    peers = snapshot.query(_CLASS_ACCURACY, *row[["series", "theory", "regime", "edr_group"]])
    if recent := pd.notna(row["manoeuvres"]):
        by_age = snapshot.query(_BY_AGE, *keys)
    else:
        by_age = snapshot.query(_BY_HORIZON, *keys, peers=peers)
    for percentile in (50, 95):
        names = [EXPECTED_COLUMNS.get((percentile, age_h), "") for age_h in by_age["horizon_h"]]
        by_age[f"expected_p{percentile}_m"] = row.reindex(names).to_numpy(float)
    manoeuvres = pd.DataFrame(columns=["earliest", "latest", "axis_change_m"])
    if snapshot.files("manoeuvres"):
        manoeuvres = snapshot.query(_MANOEUVRES, *keys)
    elif assessed:
        row = row.copy()
        row["manoeuvres"] = max(snapshot.query(_BREAKS, *keys)["breaks"], default=0)
    by_age = by_age.sort_values("horizon_h", ignore_index=True)
    expected = pd.DataFrame([_expected(row, now + timedelta(days)) for days in AHEAD_D])
    return ObjectReport(row, by_age, recent, expected, manoeuvres, peers)


def _expected(row: pd.Series, time: datetime) -> dict[str, object]:
    """A time before the epoch is taken to be as hard to predict as one as long after it."""
    age_h = (time - row["newest_epoch"]) / timedelta(hours=1)
    found: dict[str, object] = {"time": time, "age_h": age_h}
    for percentile in (50, 95):
        errors_m = row[[EXPECTED_COLUMNS[percentile, each] for each in GROWTH_AGES_H]]
        found[f"expected_p{percentile}_m"] = at_age(
            np.array(GROWTH_AGES_H), errors_m.to_numpy(float), abs(age_h)
        )
    return found
