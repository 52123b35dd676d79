"""Taking a selection out of the tables that no shard's evaluation writes, and noting its ban."""

import os

import pandas as pd

from catacc.tasks.bans import matching, standing_rules, whole_files
from catacc.tasks.copies import drop_copies, identical_files
from catacc.tasks.forget_selection import Selection, end_of_day, imported_parts
from catacc.warehouse.commit import Draft
from catacc.warehouse.errors import write_errors
from catacc.warehouse.schemas import BANNED, KEPT_DAYS


def remove_selection(draft: Draft, selection: Selection, undo: int | None) -> None:
    """Write the rules, and drop the imported errors, precise orbits and summaries selected."""
    last, snapshot, new = draft.last, draft.snapshot, selection.rules
    rules, banned = last.read_part("forgotten"), last.read_part(BANNED)
    rules.loc[(rules["run"] == undo) & rules["undone"].isna(), "undone"] = draft.run
    snapshot.write("forgotten", pd.concat([rules, new.assign(run=draft.run)]))
    banned = banned[banned["run"] != undo]
    snapshot.write(BANNED, pd.concat([banned, selection.banned.assign(run=draft.run)]))
    drop_copies(snapshot, new)
    days = last.read_part(KEPT_DAYS)
    snapshot.write(KEPT_DAYS, days[~matching(days.assign(epoch=end_of_day(days)), new)])
    for part in (*selection.truth, *selection.error_parts):
        snapshot.remove(part)
    for part in set(imported_parts(last)) - set(selection.error_parts):
        errors = last.read_part("errors", part)
        if (gone := matching(errors, new)).all():
            snapshot.remove(part)
        elif gone.any():
            write_errors(snapshot, errors[~gone], part)


def remove_rejections(draft: Draft, selection: Selection) -> None:
    """Drop the bad lines of forgotten files, or pass them to a file of the same content."""
    rejected, twins = draft.snapshot.read_part("rejected"), identical_files(draft.last)
    twins = twins[~twins["twin"].isin(whole_files(standing_rules(draft.snapshot)))]
    heirs = dict(twins.values)
    for file in whole_files(selection.rules):
        own = (rejected["file"] == file) | rejected["file"].str.startswith(file + os.sep)
        if file in heirs:
            rejected.loc[own, "file"] = heirs[file] + rejected.loc[own, "file"].str[len(file) :]
        else:
            rejected = rejected[~own]
    draft.snapshot.write("rejected", rejected.drop_duplicates())
