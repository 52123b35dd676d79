"""Saving and resuming filters. The file is a zip of a header and two Parquet tables."""

import io
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray
from catacc.columns import (
    MEASURED,
    NUMBER,
    OBSERVATION_COLUMNS,
    REJECTED_COLUMNS,
    STATE,
    TEXT,
    TIME,
    VECTOR_COLUMNS,
    conform,
)
from catacc.estimation.kalman._adaptive import ModelBank
from catacc.estimation.kalman._arcs import TrackingArcs
from catacc.estimation.kalman._diagnostics import AXES
from catacc.estimation.kalman._estimate import FilterEstimate, force_count
from catacc.estimation.kalman._filter_smoother import ForwardPass
from catacc.estimation.windows.batches import PADDING
from catacc.exceptions import InputError
from catacc.files import replacing

RATIOS = [f"{name}_ratio" for name in MEASURED]
FILTER_COLUMNS = {
    "object_id": TEXT,
    **dict.fromkeys(["time", "issued"], TIME),
    "established": "bool",
    **dict.fromkeys(["sequences", "mean", "root", "models", "ratio_sums"], "object"),
}
RECENT_COLUMNS = {
    **OBSERVATION_COLUMNS,
    **dict.fromkeys(["settled", "accepted"], "bool"),
    **dict.fromkeys(RATIOS, NUMBER),
}
_FORMAT, _VERSION = "catacc filter", 1
_HEADER = "header.json"
_TABLES = {"filters.parquet": FILTER_COLUMNS, "observations.parquet": RECENT_COLUMNS}

_LATE = "The saved filter is past the time of the observation. To use it, start a new filter."


@dataclass(frozen=True, eq=False)
class FilterState:
    """All that ``run_filter`` needs to resume where it stopped. Its content is not public.

    Take one from ``FilterRun.state`` or from ``load``, and pass it as ``resume``.

    Examples
    --------
    >>> from catacc.estimation import run_filter
    >>> from catacc.simulation import load_scenario, simulate
    >>> simulated = simulate(load_scenario(None, catalog={"objects": 1}, days=1))
    >>> seen, sensors = simulated.observations.sort_values("time"), simulated.sensors
    >>> run_filter(seen[:-3], sensors, simulated.vectors, history=False).state.save("filter")
    >>> run = run_filter(seen[-3:], sensors, resume=FilterState.load("filter"), history=False)
    >>> run.residuals["time"].nunique()
    3
    """

    _filters: pd.DataFrame
    _recent: pd.DataFrame
    """The observations of each object's last span, and those that are not ``settled`` yet."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the filters to a file.

        Parameters
        ----------
        path
            The file. An older one of that name is replaced only once the new one is whole.
        """
        path = Path(path)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as unfinished:
                unfinished.write_bytes(self._packed())
        except OSError as error:
            raise InputError(f"cannot be written ({error.strerror}).", path) from None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "FilterState":
        """Read the filters that ``save`` wrote.

        Parameters
        ----------
        path
            The file. One that is damaged, or of a newer format, raises ``InputError``.

        Returns
        -------
        FilterState
            The filters, to pass to ``run_filter`` as ``resume``.
        """
        try:
            with zipfile.ZipFile(path) as archive:
                header = json.loads(archive.read(_HEADER))
                if header["format"] != _FORMAT:
                    raise ValueError("It is of another format.")
                if (version := header["version"]) <= _VERSION:
                    return cls(*_checked(*(_table(archive, name) for name in _TABLES)))
        except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
            raise InputError(f"cannot be read ({error.strerror}).", path) from None
        except (OSError, zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError):
            reason = "this is not a saved filter, or it is damaged. Give a file that --save wrote."
            raise InputError(reason, path) from None
        reason = f"this filter is in format {version}, and catacc reads {_VERSION}. Upgrade catacc."
        raise InputError(reason, path)

    def _packed(self) -> bytes:
        header = json.dumps({"format": _FORMAT, "version": _VERSION})
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            archive.writestr(zipfile.ZipInfo(_HEADER), header)
            for name, table in zip(_TABLES, (self._filters, self._recent), strict=True):
                archive.writestr(zipfile.ZipInfo(name), table.to_parquet(index=False))
        return content.getvalue()


def nothing_saved() -> FilterState:
    return FilterState(*(conform(pd.DataFrame(), columns) for columns in _TABLES.values()))


def _table(archive: zipfile.ZipFile, name: str) -> pd.DataFrame:
    columns = _TABLES[name]
    table = pd.read_parquet(io.BytesIO(archive.read(name)))
    for column, default in {"models": np.empty(0), "ratio_sums": np.zeros(2)}.items():
        if column in columns and column not in table:
            table[column] = pd.Series([default] * len(table), dtype=object)
    return conform(table[list(columns)], columns)


def _checked(filters: pd.DataFrame, recent: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    sizes = 6 + 2 * filters["sequences"].map(len)
    whole = (filters["mean"].map(len) == sizes) & (filters["root"].map(len) == sizes**2)
    whole &= filters["models"].map(len) % (1 + sizes + sizes**2) == 0
    whole &= filters["ratio_sums"].map(len) == 2
    if not (np.all(whole) and filters["object_id"].is_unique):
        raise ValueError("The parts of the filters do not fit together.")
    return filters, recent


def after_saved(
    observations: pd.DataFrame, saved: FilterState
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The saved observations followed by the new ones, and those too late to be used."""
    times = saved._filters.set_index("object_id")["time"].reindex(observations["object_id"])
    late = observations["time"] <= times.set_axis(observations.index)
    new = conform(observations[~late].assign(settled=False, accepted=False), RECENT_COLUMNS)
    rejected = conform(observations[late].assign(reason=_LATE), REJECTED_COLUMNS)
    return pd.concat([saved._recent, new], ignore_index=True), rejected


def with_saved(guesses: pd.DataFrame, saved: FilterState) -> pd.DataFrame:
    """The guesses, with each saved filter's state in place of those of its object."""
    filters = saved._filters
    means = np.array([mean[:10] for mean in filters["mean"]]).reshape(-1, 10)
    own = pd.DataFrame(
        means[:, [*range(6), 7, 9]], columns=[*STATE, "ballistic_m2_kg", "srp_m2_kg"]
    )
    own = own.assign(object_id=filters["object_id"], epoch=filters["time"], theory="sp")
    others = guesses[~guesses["object_id"].isin(filters["object_id"])]
    return pd.concat([conform(own, VECTOR_COLUMNS), others], ignore_index=True)


def restore(
    estimate: FilterEstimate, bank: ModelBank, arcs: TrackingArcs, filters: pd.DataFrame
) -> None:
    """Put saved ``filters``, indexed by owner, into ``estimate`` and ``bank``.

    New parameters are left alone. Where the models were not saved, all start from the main filter.
    """
    names = _parameter_names(arcs)
    for owner, time, saved_names, mean, root, models, ratio_sums in zip(
        filters.index,
        filters["time"],
        filters["sequences"],
        filters["mean"],
        filters["root"],
        filters["models"],
        filters["ratio_sums"],
        strict=True,
    ):
        shared = [name for name in saved_names if name in names[owner]]
        here, there = _places(names[owner], shared), _places(list(saved_names), shared)
        columns = np.pad(estimate.roots[owner], [(0, 0), (len(mean), 0)])
        columns[here] = 0.0
        columns[here, : len(mean)] = root.reshape(len(mean), -1)[there]
        estimate.times[owner], estimate.means[owner, here] = time.to_datetime64(), mean[there]
        orthogonal, upper = np.linalg.qr(columns.T)
        estimate.roots[owner] = upper.T
        rows = models.reshape(-1, 1 + len(mean) + len(mean) ** 2)
        if len(rows) == bank.means.shape[1]:
            saved = _unpacked(rows, len(mean), ratio_sums).mapped(
                orthogonal[np.newaxis, : len(mean)]
            )
            bank.put(np.array([owner]), saved)
        else:
            bank.covariances[owner] = np.eye(len(upper))


def _unpacked(rows: FloatArray, size: int, ratio_sums: FloatArray) -> ModelBank:
    log_weights, means, covariances = np.split(rows[np.newaxis], [1, 1 + size], axis=2)
    return ModelBank(
        log_weights[..., 0], means, covariances.reshape(1, -1, size, size), ratio_sums[np.newaxis]
    )


def _root_and_models(columns: FloatArray, bank: ModelBank) -> tuple[FloatArray, FloatArray]:
    """One filter's square root, and its models in units of that, both flattened."""
    orthogonal, upper = np.linalg.qr(columns.T)
    log_weights, means, covariances, _ = bank.mapped(orthogonal[np.newaxis])
    parts = [part.reshape(means.shape[1], -1) for part in (log_weights, means, covariances)]
    return upper.T.ravel(), np.hstack(parts).ravel()


def saved_tables(
    run: ForwardPass, observations: pd.DataFrame, starts: IntArray, issued: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two tables of a ``FilterState``.

    A filter on trial is saved as it was before the trial, to take the same steps again. ``starts``
    are the first rows of each owner's last span, and ``issued`` its last vector's epoch.
    """
    arcs, names = run.arcs, _parameter_names(run.arcs)
    estimate, since = run.estimate.take(np.arange(len(starts))), run.since.copy()
    banks = [run.bank.take(np.array([owner])) for owner in range(len(starts))]
    for owner, trial in run.trials.items():
        banks[owner] = trial.bank
        estimate.put(np.array([owner]), trial.before)
        since[owner] = trial.first
    sizes = [6 + 2 * len(own) for own in names]
    packed = [
        _root_and_models(root[:size], bank)
        for root, size, bank in zip(estimate.roots, sizes, banks, strict=True)
    ]
    filters = {
        "object_id": issued.index,
        "time": estimate.times,
        "issued": issued.array,
        "established": run.established,
        "sequences": names,
        "mean": [mean[:size] for mean, size in zip(estimate.means, sizes, strict=True)],
        "root": [root for root, _ in packed],
        "models": [models for _, models in packed],
        "ratio_sums": [bank.ratio_sums[0] for bank in banks],
    }
    rows = np.arange(len(observations))
    settled, in_span = rows < arcs.bounds[since][arcs.owner], rows >= starts[arcs.owner]
    # A sensor's last observation of each kind is kept too, or its biases would be forgotten.
    kinds = observations[["object_id", "sensor"]].join(observations[MEASURED].isna())
    kept = ~settled | in_span | ~kinds.duplicated(keep="last")
    recent = observations.assign(settled=settled, accepted=observations["accepted"] & in_span)[kept]
    saved = conform(pd.DataFrame(filters), FILTER_COLUMNS)[np.isfinite(estimate.means[:, 0])]
    return saved, conform(recent[recent["object_id"].isin(saved["object_id"])], RECENT_COLUMNS)


def _parameter_names(arcs: TrackingArcs) -> list[list[str]]:
    forces = ["ballistic", "srp", *AXES][: force_count(arcs.settings.estimation)]
    names = [list(forces) for _ in arcs.bias_noise]
    rows, kinds = np.nonzero(arcs.bias != PADDING)
    keys = np.column_stack([arcs.owner[rows], arcs.bias[rows, kinds]])
    sensors = arcs.observations.sensors["sensor"].to_numpy()[arcs.observations.sensor_row]
    for first in np.unique(keys, axis=0, return_index=True)[1]:
        names[keys[first, 0]].append(f"{MEASURED[kinds[first]]} of {sensors[rows[first]]}")
    return names


def _places(names: list[str], wanted: list[str]) -> list[int]:
    """Where the orbit and the parameters ``wanted`` are in a state with parameters ``names``."""
    return [*range(6), *(6 + 2 * names.index(name) + part for name in wanted for part in (0, 1))]
