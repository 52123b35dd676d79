"""What a request to forget would take out. No warehouse is changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import product
from pathlib import Path

import pandas as pd

from catacc.columns import RECORD_COLUMNS, conform
from catacc.exceptions import InputError
from catacc.formats.io.values import object_identifier, parse_time
from catacc.tasks._fingerprints import code_version
from catacc.tasks.bans import PLACE, identities, matching, standing_rules, whole_files
from catacc.tasks.copies import other_homes, sightings
from catacc.tasks.imports import IMPORTED, part_prefix
from catacc.units import format_count
from catacc.warehouse.schemas import BANNED, COLUMNS, KEPT_DAYS
from catacc.warehouse.snapshot import Snapshot


@dataclass(frozen=True)
class Request:
    """Selects what is of any value given, in each field that is given."""

    before: str | date | None = None
    objects: Sequence[str] = ()
    series: Sequence[str] = ()
    files: Sequence[str] = ()
    undo: int | None = None


@dataclass(frozen=True)
class Selection:
    rules: pd.DataFrame
    homes: pd.DataFrame
    """By their identities, where else the selected records were read. Those stay."""
    banned: pd.DataFrame
    truth: list[str]
    error_parts: list[str]
    """The parts of ``truth`` and of imported ``errors`` that go whole."""
    counts: dict[str, int]
    notes: list[str]

    def revise(self, stored: pd.DataFrame) -> pd.DataFrame | None:
        """The records that stay, or None if none is selected."""
        if not (selected := matching(stored, self.rules)).any():
            return None
        if self.homes.empty:
            return stored[~selected]
        content = pd.Index(identities(stored))
        moves = selected & content.isin(self.homes.index) & ~content.isin(content[~selected])
        homes = self.homes.loc[content[moves]]
        moved = stored[moves].assign(**{str(name): homes[name].array for name in homes})
        return pd.concat([stored[~selected], moved[~content[moves].duplicated()]])

    def in_words(self) -> str:
        counted = [format_count(count, what) for what, count in self.counts.items() if count]
        return ", ".join(counted) or "no records"


def select(snapshot: Snapshot, request: Request) -> Selection:
    """Raises InputError for a request that is unclear, or that matches nothing."""
    rules = _rules(snapshot, request)
    if request.undo is not None:
        if len(rules):
            raise InputError("--undo takes no --before, --object, --series or --file beside it.")
        if request.undo not in (runs := sorted(set(standing_rules(snapshot)["run"]))):
            others = f"These have: {', '.join(map(str, runs))}." if runs else "None has."
            raise InputError(f"Run {request.undo} has left no ban to undo. {others}")
    elif rules.empty:
        raise InputError("Say what to forget, with --before, --object, --series or --file.")
    met: dict[str, set[str]] = {"object_id": set(), "series": set()}
    counts = dict.fromkeys(["records", "imported errors", "rows of daily summaries"], 0)
    by_file, seen, notes = bool(request.files), [], []
    error_parts = _error_parts(snapshot, rules)
    for what, part, rows in _selectable(snapshot):
        chosen = rows if part in error_parts else rows[matching(rows, rules)]
        counts[what] += len(chosen)
        for name in met.keys() & set(chosen):
            met[name] |= set(chosen[name].unique())
        if what == "records" and by_file:
            seen.append(sightings(chosen).assign(place=identities(chosen, PLACE)))
        if request.before and what == "imported errors" and rows["epoch"].isna().any():
            notes.append("Imported errors that have no epoch stay. Forget them by series.")
    _require_matches(rules, met, bool(sum(counts.values())) or by_file or rules.empty)

    leaving = pd.concat(seen) if seen else conform(pd.DataFrame(), COLUMNS[BANNED])
    all_rules = pd.concat([standing_rules(snapshot), rules])
    homes = other_homes(snapshot, leaving, all_rules) if seen else pd.DataFrame()
    stays = leaving["content"].isin(homes.index)
    counts["records"] -= int(stays.sum())
    truth = _truth_parts(snapshot, rules, all_rules)
    counts["files of precise orbits"] = len(truth)
    if stays.any():
        notes.append(f"Also read from other files, and so kept: {stays.sum():,} of the records.")
    if (request.objects or by_file) and snapshot.count(KEPT_DAYS):
        notes.append("The daily summaries that [retention] has kept are not computed again.")
    banned = leaving[~stays].assign(version=code_version())
    return Selection(rules, homes, banned, truth, error_parts, counts, list(dict.fromkeys(notes)))


def imported_parts(snapshot: Snapshot) -> list[str]:
    return [path.stem for path in snapshot.files("errors") if path.stem.startswith(IMPORTED)]


def _selectable(snapshot: Snapshot) -> Iterator[tuple[str, str, pd.DataFrame]]:
    for path in snapshot.files("records"):
        rows = conform(snapshot.read_part("records", path.stem), RECORD_COLUMNS)
        yield "records", path.stem, rows
    for part in imported_parts(snapshot):
        yield "imported errors", part, snapshot.read_part("errors", part)
    days = snapshot.read(KEPT_DAYS)
    yield "rows of daily summaries", KEPT_DAYS, days.assign(epoch=end_of_day(days))


def end_of_day(days: pd.DataFrame) -> pd.Series:
    return days["day"] + pd.Timedelta(days=1, microseconds=-1)


def _rules(snapshot: Snapshot, request: Request) -> pd.DataFrame:
    try:
        before = [] if request.before is None else [parse_time(str(request.before))]
    except ValueError as error:
        raise InputError(f"--before: {error}") from None
    given: dict[str, Sequence[object]] = {
        "before": [pd.Timestamp(time, tz="UTC") for time in before],
        "object_id": [object_identifier(name) for name in request.objects],
        "series": list(request.series),
        "file": [file for name in request.files for file in _files_named(snapshot, name)],
    }
    given = {name: values for name, values in given.items() if values}
    rules = pd.DataFrame(list(product(*given.values())) if given else [], columns=list(given))
    return conform(rules.assign(run=0, retention=False), COLUMNS["forgotten"]).drop_duplicates()


def _files_named(snapshot: Snapshot, name: str) -> list[str]:
    """The stored spellings of a file, which is given by its path or by the end of that."""
    inputs, given = snapshot.read("inputs"), Path(name)
    paths = {file: Path(file).resolve() for file in inputs["file"].unique()}
    found = [file for file, path in paths.items() if path == given.resolve()] or [
        file for file in paths if Path(file).parts[-len(given.parts) :] == given.parts
    ]
    if not found:
        reason = 'no run has read this file. `catacc sql "FROM inputs"` lists those that were read.'
        raise InputError(reason, name)
    if len({paths[file] for file in found}) > 1:
        raise InputError(f"this may be {found[0]} or {found[-1]}. Give more of its path.", name)
    if (inputs.loc[inputs["file"].isin(found), "role"] == "objects").any():
        reason = "an object table is not forgotten. Give its cells again, empty, with --objects."
        raise InputError(reason, name)
    return found


def _require_matches(rules: pd.DataFrame, met: dict[str, set[str]], any_match: bool) -> None:
    for name, found in met.items():
        if missing := sorted(set(rules[name].dropna()) - found):
            what = f'{name.removesuffix("_id")} "{missing[0]}"'
            raise InputError(f"Nothing of {what} matches, so nothing was forgotten.")
    if not any_match:
        raise InputError("Nothing in the warehouse is that old, so nothing was forgotten.")


def _error_parts(snapshot: Snapshot, rules: pd.DataFrame) -> list[str]:
    """An imported error does not name its file, but the parts of a file read alone are named so."""
    inputs = snapshot.read("inputs")
    inputs = inputs[inputs["file"].isin(rules["file"])]
    parts: list[str] = []
    for file, own in inputs[~inputs["role"].isin(["vectors", "truth"])].groupby("file"):
        prefixes = tuple(part_prefix([sha256]) for sha256 in own["sha256"])
        found = [part for part in imported_parts(snapshot) if part.startswith(prefixes)]
        if not found or file not in whole_files(rules):
            reason = "no errors can be told to be this file's. Use --series, --object or --before."
            raise InputError(reason, str(file))
        parts += found
    return parts


def _truth_parts(snapshot: Snapshot, rules: pd.DataFrame, all_rules: pd.DataFrame) -> list[str]:
    inputs = snapshot.read("inputs").query("role == 'truth'").dropna(subset="sha256")
    others = inputs.loc[~inputs["file"].isin(whole_files(all_rules)), "sha256"]
    own = inputs.loc[inputs["file"].isin(whole_files(rules)), "sha256"]
    stored = {path.stem for path in snapshot.files("truth")}
    return sorted(stored & set(own[~own.isin(others)].str[:16]))
