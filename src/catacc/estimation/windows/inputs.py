"""What batch fits and the filter share: checks of their inputs, and the form of their outputs."""

import pandas as pd

from catacc.columns import NUMBER, TEXT, TIME, conform
from catacc.estimation.windows.schedule import Schedule
from catacc.exceptions import InputError
from catacc.tracking.observations import Observations

FILTER = "filter"
RESIDUAL_COLUMNS = {
    "object_id": TEXT,
    "epoch": TIME,
    "time": TIME,
    **dict.fromkeys(["sensor", "quantity"], TEXT),
    **dict.fromkeys(["observed", "residual", "sigma", "bias"], NUMBER),
    "outlier": "bool",
}
NOTHING_NEW = "all of its new observations were rejected; a manoeuvre can cause that"
_FAILED_COLUMNS = {"object_id": TEXT, "start": TIME, "end": TIME, "reason": TEXT}
_SHORTEST_D, _LONGEST_D = 1 / 86400, 366


def series_name(estimator: str, span_d: float | None) -> str:
    """The ``series`` of an estimator's vectors, such as ``least-squares 7d``."""
    return f"{estimator} {'auto' if span_d is None else f'{span_d:g}d'}"


def check_spans(span_d: float | None, every_d: float) -> None:
    for name, days in {"span": span_d, "time between updates": every_d}.items():
        if days is not None and not _SHORTEST_D <= days <= _LONGEST_D:
            raise InputError(f"The {name} needs to be between 1s and 366d, but is {days:g}d.")


def window_failures(windows: pd.DataFrame) -> pd.Series:
    """Each window's failure, counting a fit whose epoch is no later than an earlier fit's."""
    epochs = windows["epoch"].where(windows["failure"] == "")
    by_object = windows["object_id"]
    reached = epochs.groupby(by_object).cummax().groupby(by_object).ffill()
    return windows["failure"].mask(epochs <= reached.groupby(by_object).shift(), NOTHING_NEW)


def failed_table(observations: Observations, plan: Schedule, windows: pd.DataFrame) -> pd.DataFrame:
    spans = windows.assign(start=observations.times[plan.first], end=observations.times[plan.last])
    failed = spans[windows["failure"] != ""]
    return conform(failed.rename(columns={"failure": "reason"}), _FAILED_COLUMNS)
