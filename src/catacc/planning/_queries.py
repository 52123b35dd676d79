"""The error to expect at a tracking density, and the reverse, from the curve that a query names."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray
from catacc.columns import CLASS_KEYS, DATASET_KEYS, KIND_KEYS, SAMPLE_KEYS
from catacc.curves import CurveTables, evaluate_curve
from catacc.exceptions import InputError
from catacc.planning._growth import predict_from_growth
from catacc.planning._keys import (
    KeyedTable,
    Queries,
    as_table,
    by_keys,
    in_words,
    listed,
    parsed_keys,
    query_values,
)
from catacc.units import format_count, format_length

AS_OBSERVED = "as observed"
_ANY_HORIZON = "Without tracks, `predict` answers from a warehouse at any horizon."
_GROUNDS = ["tracking_helps", "basis"]
_MOST_LISTED = 40
_CALIBRATION = ["tracks_from", "tracks_below", "ratio"]
_SCAN_STEPS = 2000


def find_curve(
    curves: KeyedTable, unfitted: KeyedTable, points: KeyedTable, asked: Mapping[str, Any]
) -> int:
    """The row of the curve with these keys. A key that is left out must have only one value."""
    keys = parsed_keys(asked)
    if len(rows := curves.rows(keys)) == 1:
        return int(rows[0])
    wanted = in_words(keys)
    if len(matches := curves.table.iloc[rows]):
        open_keys = [name for name in DATASET_KEYS if matches[name].nunique() > 1]
        choices = "; ".join(f"{name} ({listed(matches[name], ' or ')})" for name in open_keys)
        raise InputError(f"{len(matches)} curves match {wanted}. Choose by {choices}.")
    lacking = unfitted.table.iloc[unfitted.rows(keys)]
    cause = _why_unfitted(lacking, points) if len(lacking) else f". {_ANY_HORIZON}"
    raise InputError(f"There is no curve for {wanted}{cause}\n{_available(curves.table)}")


def _why_unfitted(lacking: pd.DataFrame, points: KeyedTable) -> str:
    """The reason, the points and the needs of the largest of some rows of ``unfitted``."""
    row = lacking.iloc[int(lacking["vectors"].argmax())]
    open_keys = {name: row[name] for name in DATASET_KEYS if lacking[name].nunique() > 1}
    which = f" (of {len(lacking)} datasets, the largest has {in_words(open_keys)})" * bool(
        open_keys
    )
    own = points.numbers(dict(row[DATASET_KEYS]), "tracks", "error_m", "vectors", "objects")
    lines = [
        f"  density {tracks:.3g}: {format_length(error_m)}, from "
        f"{format_count(int(vectors), 'vectors')} of {format_count(int(objects), 'objects')}"
        for tracks, error_m, vectors, objects in own.T
    ]
    shown = ["Its points:", *lines] if lines else []
    needs = [row["needs"]] if pd.notna(row.get("needs")) else []
    return "\n".join([f"{which}: {row['reason'].rstrip('.')}.", *shown, *needs])


def _available(curves: pd.DataFrame) -> str:
    if curves.empty:
        return "No dataset has enough points for a curve; the table `unfitted` says why."
    kinds = [name for name in KIND_KEYS if curves[name].nunique() > 1]
    names = [*kinds, *CLASS_KEYS]
    lines = [
        in_words(dict(zip(names, keys, strict=True)))
        + f": horizon_h {listed(rows['horizon_h'])}; percentile {listed(rows['percentile'])}"
        for keys, rows in curves.groupby(names)
    ]
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"and {len(lines) - _MOST_LISTED} more in the table `curves`."]
    return "\n  ".join(["These classes have curves:", *lines])


class Tables(Protocol):
    """What the queries need of a Warehouse, which this package cannot import."""

    def tables(self) -> list[str]: ...

    def read_together(self, tables: Sequence[str], /) -> list[pd.DataFrame]: ...


Source: TypeAlias = Tables | CurveTables


class Curve(NamedTuple):
    """A selected curve, with its own part of ``bands`` and ``calibration``."""

    row: Mapping[Any, Any]
    band: FloatArray
    """Tracks, and the low and the high edge there."""
    calibration: FloatArray
    """The lower and the upper end of each range of densities, and its ratio."""

    @classmethod
    def of(cls, row: Mapping[Any, Any], bands: KeyedTable, calibration: KeyedTable) -> "Curve":
        dataset, sample = ({key: row[key] for key in keys} for keys in (DATASET_KEYS, SAMPLE_KEYS))
        band = bands.numbers(dataset, "tracks", "low_m", "high_m")
        return cls(row, band, calibration.numbers(sample, *_CALIBRATION))

    def errors_m(self, tracks: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The curve and its band, which keeps its ratio to the curve off its own grid."""
        error_m, (at, *edges_m) = evaluate_curve(self.row, tracks), self.band
        drawn_m = np.interp(tracks, at, evaluate_curve(self.row, at))
        scale = np.divide(error_m, drawn_m, out=np.ones_like(error_m), where=drawn_m > 0)
        low_m, high_m = (np.interp(tracks, at, edge_m) * scale for edge_m in edges_m)
        return error_m, np.minimum(low_m, error_m), np.maximum(high_m, error_m)

    def ratios(self, tracks: FloatArray) -> FloatArray:
        """Measured over true median error at these densities; NaN where that is not known."""
        ratios = np.full(len(tracks), np.nan)
        for least, below, ratio in self.calibration.T:
            ratios[(tracks == least) | ((tracks > least) & (tracks < below))] = ratio
        return ratios


def read_tables(source: Source, *names: str) -> list[pd.DataFrame]:
    """The named tables, all from one run, so that no band is paired with another run's curve."""
    if isinstance(source, str | PathLike):
        raise TypeError(f'Give Warehouse("{source}") from catacc.warehouse, not its path.')
    if not isinstance(source, CurveTables):
        return source.read_together(names)
    uncalibrated = pd.DataFrame(columns=[*SAMPLE_KEYS, *_CALIBRATION])
    tables = {**source.by_name(), "calibration": uncalibrated}
    return [tables[name] for name in names]


def _curve_tables(source: Source, as_observed: bool) -> tuple[str, str]:
    """The names of the tables of curves and of bands to answer from."""
    if isinstance(source, CurveTables):
        advised = source.advice is not None
    else:
        advised = not isinstance(source, str | PathLike) and "advice" in source.tables()
    return ("advice", "advice_bands") if advised and not as_observed else ("curves", "bands")


def _selected(curves: pd.DataFrame) -> pd.DataFrame:
    if "basis" not in curves:
        curves = curves.assign(basis=AS_OBSERVED, tracking_helps=None)
    return curves[curves["selected"]].astype({"basis": "str", "tracking_helps": "boolean"})


def answer(
    source: Source,
    queries: Queries,
    given: str,
    columns: list[str],
    read: Callable[[Curve, FloatArray], tuple[FloatArray, ...]],
    as_observed: bool,
) -> pd.DataFrame:
    """A row for each query: its keys, its ``given`` value, and the ``columns`` from ``read``.

    ``tracks`` is either the given value or one of the columns. The curve's quality, whether it was
    extrapolated, the calibration ratio and what the curve rests on are added.
    """
    fitted = _curve_tables(source, as_observed)
    curves, *others = read_tables(source, *fitted, "unfitted", "points", "calibration")
    selected = KeyedTable(_selected(curves))
    bands, unfitted, points, calibration = map(KeyedTable, others)
    queries, records = as_table(queries, given), selected.table.to_dict("records")
    values, names = query_values(queries, given), [given, *columns, "calibration_ratio"]
    curve_rows, answers = np.zeros(len(values), dtype=np.int64), np.zeros((len(names), len(values)))
    for keys, rows in by_keys(queries, values):
        curve_rows[rows] = number = find_curve(selected, unfitted, points, keys)
        curve = Curve.of(records[number], bands, calibration)
        own = (values[rows], *read(curve, values[rows]))
        answers[:, rows] = (*own, curve.ratios(own[names.index("tracks")]))
    described = [*DATASET_KEYS, "quality", "tracks_min", "tracks_max", *_GROUNDS]
    found = selected.table[described].iloc[curve_rows]
    found = found.set_axis(queries.index).assign(**dict(zip(names, answers, strict=True)))
    outside = (found["tracks"] < found["tracks_min"]) | (found["tracks"] > found["tracks_max"])
    order = [*DATASET_KEYS, *names[:-1], "quality", "extrapolated", names[-1], *_GROUNDS]
    return found.assign(extrapolated=outside)[order]


def predict(source: Source, queries: Queries, *, as_observed: bool = False) -> pd.DataFrame:
    """Predict the error of a class of objects at some ages, or at some tracking densities.

    A curve describes a population of objects, not any one of them. A query with no curve raises
    ``InputError``, which shows the points that it has, and lists the curves that there are.

    Parameters
    ----------
    source
        A ``Warehouse``, or the result of ``fit_curves``.
    queries
        ``tracks`` per fit span, and enough dataset keys (``regime``, ``mix``, ``horizon_h`` and so
        on) to name one curve. A DataFrame, or a mapping of single values or lists. With no
        ``tracks``, a warehouse answers from its table ``growth`` at any ``horizon_h``, in hours,
        and a key that is left out gives a row for each of its values.
    as_observed
        Answer from the curve through the population, as Hejduk (2008) fitted it. By default the
        curve is the effect of tracking alone: it takes out each object's level, and never rises.

    Returns
    -------
    pandas.DataFrame
        For each query: its keys, ``tracks``, ``error_m``, the band ``low_m`` to ``high_m``,
        ``quality``, ``extrapolated``, ``calibration_ratio``, whether ``tracking_helps`` measurably,
        and the curve's ``basis``: "within objects", "across objects" or "as observed", which is all
        that a warehouse of format 1 has. With no ``tracks``: the keys,
        ``error_m`` and its band; ``trusted_from_m`` to ``trusted_to_m``, the range of the true
        median; ``with_manoeuvres_m``; the ``vectors`` and ``objects`` at the nearest measured age;
        ``misfit``, the fit's largest relative miss; and whether it is ``extrapolated`` beyond the
        measured ages, ``youngest_h`` to ``oldest_h``.

    Examples
    --------
    >>> import pandas as pd
    >>> from catacc.curves import fit_curves
    >>> keys = {"object_id": "1", "regime": "LEO", "edr_group": "1", "mix": 1, "horizon_h": 18}
    >>> tracks = pd.Series(range(1, 21)).repeat(10)
    >>> tables = fit_curves(pd.DataFrame({**keys, "tracks": tracks, "error_m": 40 + 1200 / tracks}))
    >>> predict(tables, {"regime": "LEO", "tracks": [5, 20]})["error_m"].round().tolist()
    [280.0, 100.0]
    """
    if queries.get("tracks") is None and not isinstance(source, CurveTables):
        growth, accuracy = read_tables(source, "growth", "accuracy")
        return predict_from_growth(growth, accuracy, as_table(queries, "tracks"))
    columns = ["error_m", "low_m", "high_m"]
    return answer(source, queries, "tracks", columns, Curve.errors_m, as_observed)


def require(source: Source, queries: Queries, *, as_observed: bool = False) -> pd.DataFrame:
    """Find the least tracking density at which a class of objects reaches an accuracy.

    Parameters
    ----------
    source
        A ``Warehouse``, or the result of ``fit_curves``.
    queries
        As for ``predict``, with the wanted ``error_m``, in metres, in place of ``tracks``.
    as_observed
        As for ``predict``.

    Returns
    -------
    pandas.DataFrame
        As for ``predict``, with ``tracks`` per fit span, and ``tracks_low`` and ``tracks_high``
        from the band. Each is null where no amount is enough; ``attainable`` says whether
        ``tracks`` is known, and ``best_m`` is the curve's lowest error.
    """
    columns = ["tracks", "tracks_low", "tracks_high", "best_m"]
    answers = answer(source, queries, "error_m", columns, _tracks_needed, as_observed)
    answers.insert(list(answers).index("best_m"), "attainable", answers["tracks"].notna())
    return answers


def _tracks_needed(curve: Curve, wanted_m: FloatArray) -> tuple[FloatArray, ...]:
    """The columns of ``require``. No answer lies below the density where the curve turns flat."""
    least, most = curve.row["flat_below_tracks"], curve.row["tracks_max"]
    scan = np.geomspace(max(least, most * 1e-6), max(least, most), _SCAN_STEPS)
    scan = np.union1d(scan, [least, max(least, curve.row["flat_above_tracks"])])
    lines_m = curve.errors_m(scan)
    needed = (_first_crossing(scan, line_m, wanted_m) for line_m in lines_m)
    return (*needed, np.full(len(wanted_m), lines_m[0].min()))


def _first_crossing(tracks: FloatArray, error_m: FloatArray, wanted_m: FloatArray) -> FloatArray:
    """The density at which the error first falls to each wanted value, or NaN if it never does."""
    reached = np.searchsorted(-np.minimum.accumulate(error_m), -wanted_m)
    after = reached.clip(1, len(tracks) - 1)
    fall_m, left_m = error_m[after - 1] - error_m[after], error_m[after - 1] - wanted_m
    share = np.divide(left_m, fall_m, out=np.zeros_like(left_m), where=(fall_m > 0) & (reached > 0))
    found = tracks[after - 1] + share * (tracks[after] - tracks[after - 1])
    return np.where(reached < len(tracks), found, np.nan)
