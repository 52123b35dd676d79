"""Alarms of accuracy: a requirement that is missed, and a class that has got worse."""

from collections.abc import Hashable, Mapping
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from catacc.accuracy.requirements import finding
from catacc.accuracy.worsening import storm_note, worsened_classes
from catacc.flows.alarms.state import Alarms
from catacc.orbits.earth.space_weather import space_weather
from catacc.settings import Settings
from catacc.warehouse.changes import days_until, newest_errors, object_changes
from catacc.warehouse.snapshot import Snapshot

_MISSED = "Requirement missed: "


def judge_requirements(alarms: Alarms, snapshot: Snapshot, run: int) -> None:
    """A requirement with no data stays as it was. One that is no longer stated is cleared."""
    checks = snapshot.query("FROM requirements WHERE run = ?", run)
    stated = tuple(f"{_MISSED}{label} (" for label in checks["requirement"])
    for title in list(alarms.raised):
        if title.startswith(_MISSED) and not title.startswith(stated):
            alarms.judge(title, False, "The settings no longer have this requirement.")
    for _, check in checks.query("status != 'no_data'").iterrows():
        alarms.judge(
            f"{_MISSED}{check['requirement']} (series {check['series']})",
            check["status"] == "missed",
            f"Found {finding(check)}, from {check['vectors']:,} vectors.",
        )


def judge_classes(alarms: Alarms, snapshot: Snapshot, settings: Settings) -> None:
    """Compare the last days with those before them.

    A class that is worse keeps the baseline of its alarm: a moving one would take in the bad days,
    and announce a recovery where there is none.
    """
    rules, newest = settings.alarms, newest_errors(snapshot)
    if not newest:
        return
    recent = {series: days_until(end, rules.recent_d) for series, _, end in newest}

    def compared(baseline_end: datetime | None) -> dict[str, dict[Hashable, Any]]:
        changes = []
        for series, horizon_h, _ in newest:
            baseline = days_until(baseline_end or recent[series][0], rules.baseline_d)
            changes.append(object_changes(snapshot, series, horizon_h, baseline, recent[series]))
        classes = worsened_classes(pd.concat(changes), rules.worse_ratio)
        return {_title(one): one for one in classes.to_dict("records")}

    moving = compared(None)
    kept = {end: compared(end) for end in set(alarms.baseline_ends.values())}
    for title, end in list(alarms.baseline_ends.items()):
        # The baseline's vectors may have been forgotten since.
        now = kept[end].get(title) or moving.get(title)
        if now and now["ratio"] <= rules.worse_ratio and not moving.get(title, now)["worse"]:
            alarms.judge(title, False, _found(now, recent[now["series"]][0]))
            del alarms.baseline_ends[title]
    for title, one in moving.items():
        if one["worse"] and title not in alarms.baseline_ends:
            start, end = recent[one["series"]]
            alarms.judge(title, True, _found(one, start) + _cause(one, start, end, settings))
            alarms.baseline_ends[title] = start


def _title(one: Mapping[Hashable, Any]) -> str:
    kind = f"series {one['series']}, {one['theory']}, {one['reference']}"
    return f"Worse: {one['regime']}, EDR {one['edr_group']} ({kind})"


def _found(one: Mapping[Hashable, Any], start: datetime) -> str:
    return (
        f"Since {start:%Y-%m-%d}, errors at {one['horizon_h']:g} h are {one['ratio']:.2f} times "
        f"those of the baseline (median of {one['objects']:,} objects)."
    )


def _cause(one: Mapping[Hashable, Any], start: datetime, end: datetime, settings: Settings) -> str:
    if one["edr_group"] == "0":  # No drag.
        return ""
    end += timedelta(hours=one["horizon_h"])
    first, last = (np.datetime64(time.replace(tzinfo=None)) for time in (start, end))
    return " " + storm_note(space_weather(settings.data), first, last)
