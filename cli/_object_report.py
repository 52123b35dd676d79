"""An object's report in words, and as rows for JSON."""

import textwrap
from collections.abc import Iterator, Sequence

import pandas as pd

from catacc.accuracy import object_worsening
from catacc.accuracy.outlook import WINDOW_D
from catacc.accuracy.worsening import FALSE_ALARM_RATE, FEWEST_OBJECTS
from catacc.caveats import caveats
from catacc.cli._rows import as_table, with_text_times
from catacc.units import format_count, format_length
from catacc.warehouse.object_report import AHEAD_D, ObjectReport

_WIDTH, _MOST_MANOEUVRES = 96, 10
_MINUTE = "%Y-%m-%d %H:%M"
_HEADINGS = {
    "error_p50_m": "Median",
    "error_p95_m": "95th",
    "class_p50_m": "Class median",
    "class_p95_m": "Class 95th",
    "expected_p50_m": "Expect median",
    "expected_p95_m": "Expect 95th",
}


def as_rows(reports: Sequence[ObjectReport]) -> pd.DataFrame:
    """The rows of ``objects``, with the report's tables and notes nested in them."""

    def nested(rows: pd.DataFrame) -> object:
        return with_text_times(rows).to_dict("records")

    return pd.DataFrame(
        {
            **report.row.to_dict(),
            "by_age": nested(report.by_age),
            "expected": nested(report.expected),
            "manoeuvre_list": nested(report.manoeuvres),
            "notes": list(_notes(report)),
        }
        for report in reports
    )


def as_text(report: ObjectReport) -> str:
    parts = (_heading, _latest_orbit, _by_age, _manoeuvres, _change, _notes)
    blocks = ("\n".join(map(_wrapped, part(report))) for part in parts)
    return "\n\n".join(filter(None, blocks)) + "\n"


def _wrapped(text: str) -> str:
    """A table, which has lines of its own, is indented instead."""
    return textwrap.indent(text.rstrip(), "  ") if "\n" in text else textwrap.fill(text, _WIDTH)


def _heading(report: ObjectReport) -> Iterator[str]:
    row = report.row
    yield "  ".join(row[["object_id", "object_name"]].dropna())
    known = row[["behaviour", "object_type", "constellation", "owner"]].dropna()
    words = [word for word in known if word not in ("unknown", "other")]
    yield ", ".join([f"Class {row['regime']}", f"EDR {row['edr_group']}", *words]) + "."
    series = f" of series {row['series']}" if row["series"] else ""
    yield f"{format_count(row['vectors'], 'vectors')}{series}, theory {row['theory']}."


def _latest_orbit(report: ObjectReport) -> Iterator[str]:
    if pd.isna(epoch := report.row["newest_epoch"]):
        yield "Its errors were evaluated elsewhere, so its latest orbit is not known."
        return
    age_h = report.expected["age_h"].iloc[0]
    age = f"{_duration(age_h)} old" if age_h >= 0 else f"{_duration(-age_h)} ahead of the clock"
    yield f"Its latest orbit, of {epoch:{_MINUTE}} UTC, is {age}."
    measured = report.by_age.dropna(subset="expected_p50_m")
    if not report.recent:
        yield "The next `assess` upgrades this warehouse, and gives the errors to expect."
    elif measured.empty:
        yield "No error can be expected yet: neither it nor its class has a measured one."
    else:
        lines = []
        for days, one in zip(AHEAD_D, report.expected.to_dict("records"), strict=True):
            when = f"In {days} days:" if days else "Now:"
            found = _expectation(one["expected_p50_m"], one["expected_p95_m"], measured)
            lines.append(f"{when:<11}{found}")
        yield "\n".join(lines)


def _expectation(p50_m: float, p95_m: float, measured: pd.DataFrame) -> str:
    if pd.isna(p50_m):
        first, last = (_duration(measured["horizon_h"].iloc[end]) for end in (0, -1))
        return f"no figure, as that is beyond the ages that were measured, {first} to {last}"
    high = f", and under {format_length(p95_m)} 19 times in 20" if pd.notna(p95_m) else ""
    return f"expect an error of {format_length(p50_m)}{high}"


def _by_age(report: ObjectReport) -> Iterator[str]:
    if (rows := report.by_age).empty:
        yield "It has no measured error: a vector needs later ones to be compared with."
        return
    if report.recent:
        yield (
            f"Error by age, of one vector a day over its last {WINDOW_D} days, those across "
            "manoeuvres included. The class is the objects of its regime, EDR group and behaviour."
        )
    else:
        yield "Error by age, of all its vectors, beside that of its regime and EDR group."
    if rows["class_p95_m"].equals(rows["error_p95_m"]):
        yield "No other object of its class has a measured error."
        rows = rows.assign(class_p50_m=None, class_p95_m=None)
    lengths = {
        heading: rows[name].map(format_length)
        for name, heading in _HEADINGS.items()
        if rows[name].notna().any()
    }
    ages = rows["horizon_h"].map("{:g} h".format)
    yield as_table(pd.DataFrame({"Age": ages, "Vectors": rows["vectors"], **lengths}))


def _manoeuvres(report: ObjectReport) -> Iterator[str]:
    if pd.isna(count := report.row["manoeuvres"]):
        return
    shown = report.manoeuvres[-_MOST_MANOEUVRES:]
    last = f" The last {len(shown)}:" if 0 < len(shown) < count else ""
    yield f"Manoeuvres found: {count or 'none'}.{last}"
    if len(shown):
        table = {
            "After (UTC)": shown["earliest"].dt.strftime(_MINUTE),
            "Seen by": shown["latest"].dt.strftime(_MINUTE),
            "Change of height": shown["axis_change_m"].map(format_length, na_action="ignore"),
        }
        yield as_table(pd.DataFrame(table).dropna(axis=1, how="all"))
        yield "Each is a jump between orbits. A small one may be a poor fit or a change of drag."
    if report.row["behaviour"] == "thrusting":
        yield "It thrusts, and burns that are small or steady are not listed."


def _change(report: ObjectReport) -> Iterator[str]:
    row, test = report.row, object_worsening
    if not report.recent:
        return
    if pd.isna(row["worse"]):
        yield (
            f"Got worse: not tested. That takes {test.FEWEST_RECENT} errors in its last "
            f"{test.RECENT_D} days and {test.FEWEST_EARLIER} before, on days when "
            f"{FEWEST_OBJECTS} objects of its class have one."
        )
        return
    verdict = "YES" if row["worse"] else "not shown"
    if not row["worse"] and row["change_p_value"] < FALSE_ALARM_RATE:
        verdict = "perhaps, but among so many objects it could be chance"
    yield (
        f"Got worse: {verdict}. Against its class on the same days, "
        f"its errors at {test.AGE_H:g} h in its last {test.RECENT_D} days are "
        f"{row['change_ratio']:.2f} times those before (p = {row['change_p_value']:.2g})."
    )


def _notes(report: ObjectReport) -> Iterator[str]:
    if report.recent and report.row["edr_group"] == "8-10":
        yield "Drag is high. If its decay quickens, errors will be larger than those expected."
    peers = report.class_accuracy
    trusted = peers[peers["trusted_from_m"].notna() & (peers["error_p50_m"] > 0)]
    ranges = [
        f"{one['trusted_from_m'] / one['error_p50_m']:.2g} to "
        f"{one['trusted_to_m'] / one['error_p50_m']:.2g} at {one['horizon_h']:g} h"
        for one in trusted.to_dict("records")
    ]
    if ranges:
        yield (
            "Errors are measured against a reference orbit. In this regime and EDR group, the true "
            f"median is expected to be the measured one times {'; '.join(ranges)}."
        )
    yield from caveats(peers.assign(density_source=""))


def _duration(hours: float) -> str:
    return f"{round(hours, 1):g} h" if hours < 48 else f"{round(hours / 24, 1):,g} days"
