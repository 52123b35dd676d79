"""The checks that all precise orbits pass, whichever reader or DataFrame they come from."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.arrays import BoolArray, IntArray, utc_times
from catacc.columns import STATE
from catacc.exceptions import DataWarning
from catacc.formats.conversion import arcs as checks
from catacc.formats.conversion.arcs import Arcs
from catacc.formats.conversion.states import faults_of_states, states_in_gcrf
from catacc.formats.io.found import Found
from catacc.orbits import DataSettings
from catacc.orbits.calendar import tai_from_utc

_DOWN = "the orbit has come down before this state."
_STRAY = (
    "the state does not follow from those beside it: the positions disagree with the velocities, "
    "or lie too far apart for an Earth orbit."
)
_SPIKE = "the position is a spike, off the smooth orbit through the states beside it."


def as_truth(found: Found, data: DataSettings | None) -> Found:
    """Rows of one segment or product, with GCRF states and each one's ``arc_start``.

    They come with a ``frame``, and a ``step`` that counts the times at which a state is due. An
    arc ends where an object misses a step, and before a row that is marked ``after_break``.
    """
    if found.rows.empty:
        return found
    rows = found.rows.assign(arc_start=_arc_starts(found.rows))
    return plausible_truth(Found(rows, found.rejections), data)


def plausible_truth(found: Found, data: DataSettings | None) -> Found:
    """Rows that have an ``arc_start`` and a ``frame``, in GCRF and less the implausible."""
    if found.rows.empty:
        return found
    rows = without_filler_velocities(found.rows)
    if (rows["frame"] != "GCRF").any():
        rows[STATE] = states_in_gcrf(rows, utc_times(rows["time"]), data)
    faults, starts = truth_faults(rows)
    return Found(rows.assign(arc_start=starts), found.rejections).without_rows(faults)


def without_filler_velocities(rows: pd.DataFrame) -> pd.DataFrame:
    """A velocity of exactly zero stands for none, where a format demands one."""
    filler = (rows[STATE[3:]] == 0).all(axis=1)
    return rows.assign(**{name: rows[name].mask(filler) for name in STATE[3:]})


def truth_faults(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Why GCRF states are implausible, by their index; and every row's new ``arc_start``.

    An arc is split at a fault, a jump or a gap, so that nothing is interpolated across one.
    """
    numbered = rows.reset_index(drop=True)
    reasons = faults_of_states(numbered[STATE].to_numpy(), need_velocity=False)
    with np.errstate(all="ignore"):
        every = _sorted(numbered)
        whole = every.only(np.append(True, every.steps_s != 0))
        breaks, defying = arc_faults(whole, reasons)
    if len(defying):
        warn_of_frame(*numbered.iloc[defying[0]][["object_id", "time"]])
    sound = reasons == ""
    starts = rows["arc_start"]
    if len(after := whole.row[1:][breaks & (np.diff(whole.arc) == 0)]):
        times = numbered["time"].where(numbered.index.isin(after)).iloc[every.row]
        later = times.groupby(every.arc).ffill().sort_index().set_axis(rows.index)
        starts = later.fillna(starts)
    return pd.Series(reasons[~sound], index=rows.index[~sound], dtype="str"), starts


def arc_faults(whole: Arcs, reasons: NDArray[np.object_]) -> tuple[BoolArray, IntArray]:
    """The steps that end an arc, and the rows that defy gravity. It adds to ``reasons``, by row."""
    reasons[whole.row[checks.after_decay(whole)]] = _DOWN
    arcs = whole.only(reasons[whole.row] == "")
    for check, reason in ((checks.strays, _STRAY), (checks.spikes, _SPIKE)):
        if len(arcs.row):
            bad = check(arcs)
            reasons[arcs.row[bad]], arcs = reason, arcs.only(~bad)
    breaks = checks.jumps(whole) | checks.gaps(whole) | (reasons[whole.row[:-1]] != "")
    return breaks, arcs.row[checks.defy_gravity(arcs)]


def _sorted(rows: pd.DataFrame) -> Arcs:
    keys = [name for name in ("file", "object_id", "arc_start") if name in rows]
    groups = rows.groupby(keys, sort=False, dropna=False, observed=True)
    arc = np.asarray(groups.ngroup(), dtype=np.int64)
    tai = tai_from_utc(utc_times(rows["time"]))
    time_s = (tai - tai[0]) / np.timedelta64(1, "s")
    order = np.lexsort((time_s, arc))
    states = rows[STATE].to_numpy(dtype=np.float64)[order]
    position_m, velocity_m_s = states[:, :3].copy(), states[:, 3:].copy()
    return Arcs(order, arc[order], time_s[order], position_m, velocity_m_s, checks.norm(position_m))


def warn_of_frame(name: str, time: pd.Timestamp, what: str = "precise orbit") -> None:
    warnings.warn(
        f"The {what} of {name} from {time:%Y-%m-%d %H:%M} does not move as the Earth's "
        "gravity would make it. Is it in another frame than it says, such as ITRF?",
        DataWarning,
        stacklevel=2,
    )


def _arc_starts(rows: pd.DataFrame) -> pd.Series:
    before = rows.groupby("object_id")[["step", "time"]].shift()
    follows = (rows["step"] == before["step"] + 1) & (rows["time"] > before["time"])
    starts = rows["time"].where(~follows | rows["after_break"])
    return starts.groupby(rows["object_id"]).ffill()
