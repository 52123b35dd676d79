"""What a dataset lacks for a curve against density, and how much more history would give it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from catacc.curves._points import Sample, merge_densities
from catacc.curves._settings import CurveSettings, vectors_needed
from catacc.units import format_count

_FACTORS_TRIED = 60
_ONCE_A_DAY = 1.5
"""Fewer element sets a day than this are taken to be limited by the downloads."""
_MEANWHILE = "`predict` without `--tracks` answers now, from the growth of error with age."


def shortfall(sample: Sample, percentile: float, settings: CurveSettings) -> dict[str, int]:
    """The columns of ``unfitted`` that count what a dataset has and lacks.

    With enough distinct densities, ``vectors_lacking`` supposes that new vectors spread over them
    as the present ones do. Otherwise it is the least that could do.
    """
    counts, each = np.unique_counts(sample.tracks).counts, vectors_needed(settings, percentile)
    needed = each * settings.min_points
    if len(counts) >= settings.min_points:
        for factor in np.geomspace(1, each, _FACTORS_TRIED):
            grown = np.floor(counts * factor).astype(np.int64)
            if len(merge_densities(grown, each, settings.min_points)) >= settings.min_points:
                needed = int(grown.sum())
                break
    return {
        "densities": len(counts),
        "unknown_density": sample.unknown_density,
        "vectors_lacking": max(needed - len(sample.tracks), 0),
    }


class History(NamedTuple):
    """The medians over a class's objects."""

    length_d: float
    vectors_a_day: float
    wait_d: float
    """The length below which a history gives no density: for element sets, the longest fit span."""


def history_needed(row: Mapping[Any, Any], history: History | None, settings: CurveSettings) -> str:
    """For a row of ``unfitted``, in sentences. Imported errors have no ``history``."""
    if not row["vectors"] + row["unknown_density"]:
        return f"More history gives no curve while all its objects thrust. {_MEANWHILE}"
    if not row["vectors"] and not (history and history.wait_d):
        return f"More history gives no curve unless its vectors count their tracks. {_MEANWHILE}"
    sentences = []
    if history and history.length_d < history.wait_d:
        sentences.append(
            f"Density is unknown until a history is a fit span long: {history.wait_d:.0f} days "
            f"here, where there are {history.length_d:.1f}."
        )
    if row["vectors_lacking"]:
        is_varied = row["densities"] >= settings.min_points
        about, proviso = (
            ("about", ", if its rare densities recur") if is_varied else ("at least", "")
        )
        vectors = format_count(row["vectors_lacking"], "more vectors")
        days = _days_to_wait(row, history)
        time = f", or {about} {format_count(days, 'more days')} at the present rate" if days else ""
        sentences.append(f"A curve needs {about} {vectors} of known density{time}{proviso}.")
    if row["densities"] < settings.min_points:
        sentences.append(_too_few_densities(row["densities"], history, settings))
    return " ".join([*sentences, _MEANWHILE])


def _days_to_wait(row: Mapping[Any, Any], history: History | None) -> int | None:
    """The newest vectors have no error until the history has passed their horizon."""
    if history is None or (measured_d := history.length_d - row["horizon_h"] / 24) <= 0:
        return None
    errors_a_day = (row["vectors"] + row["unknown_density"]) / measured_d
    days: float = max(history.wait_d - measured_d, 0) + row["vectors_lacking"] / errors_a_day
    return math.ceil(days)


def _too_few_densities(densities: int, history: History | None, settings: CurveSettings) -> str:
    lacks = f"It has {densities} of the {settings.min_points} distinct densities that a curve needs"
    if not (history and history.wait_d):
        return f"{lacks}: more history gives them only if the tracking varies more."
    remedy = " More frequent downloads may help." if history.vectors_a_day < _ONCE_A_DAY else ""
    return (
        f"{lacks}. More history may never give them: at {history.vectors_a_day:.1f} sets a day, a "
        f"fit span holds about {history.vectors_a_day * history.wait_d:.0f}.{remedy}"
    )
