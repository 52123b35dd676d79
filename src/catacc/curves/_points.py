"""From an error table to points: a percentile of the errors at each tracking density.

The table is split into samples, one for each kind of data, class and horizon, as in Hejduk (2008),
"Accuracy Curve-Fitting". Densities with too few vectors for a point are merged.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.arrays import FloatArray, IntArray
from catacc.columns import SAMPLE_KEYS
from catacc.curves._tables import KEY_TYPES
from catacc.exceptions import InputError

_DEFAULT_KINDS = {"series": "", "theory": "sp", "density_source": "tracks", "reference": "given"}
_REQUIRED_KEYS = [key for key in SAMPLE_KEYS if key not in _DEFAULT_KINDS]
_REQUIRED = [*_REQUIRED_KEYS, "object_id", "tracks", "error_m"]


class Sample(NamedTuple):
    """The errors that share the sample keys. The arrays hold the vectors that enter a curve."""

    keys: dict[str, Any]
    tracks: FloatArray
    error_m: FloatArray
    objects: IntArray
    """Each vector's object, numbered from 0 in the order of their names."""
    unknown_density: int
    thrusting: int
    """Vectors left out because thrust, and not tracking, decides their error."""


def split_samples(errors: pd.DataFrame) -> Iterator[Sample]:
    """The samples among the usable rows, one at a time so that the table is never copied whole."""
    from catacc.accuracy.summaries import pooled  # That package loads SciPy; queries must not.

    missing = [name for name in _REQUIRED if name not in errors]
    if missing:
        raise InputError(
            f"the error table has no column {', '.join(missing)}. It needs {', '.join(_REQUIRED)}."
        )
    tracks, error_m = _numbers(errors["tracks"]), _numbers(errors["error_m"])
    objects = _rank_names(errors["object_id"])
    thrusts = np.zeros(len(errors), dtype=bool)
    if "behaviour" in errors:
        thrusts = errors["behaviour"].isin(["thrusting"]).to_numpy(dtype=bool)
    usable = ~(thrusts | np.isnan(tracks))
    for keys, rows in _rows_by_keys(pooled(errors)):
        count, thrusting = len(rows), int(np.count_nonzero(thrusts[rows]))
        known = _as_slice(rows[usable[rows]])
        del rows  # There may be tens of millions.
        yield Sample(
            dict(zip(SAMPLE_KEYS, keys, strict=True)),
            _checked("tracks", tracks[known]),
            _checked("error_m", error_m[known]),
            _renumber(objects[known]),
            unknown_density=count - thrusting - len(objects[known]),
            thrusting=thrusting,
        )


def _as_slice(rows: IntArray) -> IntArray | slice:
    """A slice, which copies nothing, if these distinct rows leave no gap."""
    unbroken = len(rows) and rows.max() - rows.min() + 1 == len(rows)
    return slice(rows.min(), rows.max() + 1) if unbroken else rows


def _rows_by_keys(errors: pd.DataFrame) -> Iterator[tuple[tuple[Any, ...], IntArray]]:
    """The keys and the usable rows of each sample.

    Tables usually come in long runs of equal keys, so only each run's first row is looked up.
    """
    names = [name for name in [*SAMPLE_KEYS, "status"] if name in errors]
    starts = _run_starts(errors[names])
    heads = errors[names].iloc[starts].reset_index(drop=True)
    lengths = np.diff(starts, append=len(errors))
    runs_by_keys: dict[tuple[Any, ...], list[IntArray]] = {}
    group = heads.groupby(names, dropna=False, sort=False, observed=True).ngroup().to_numpy()
    order = np.argsort(group.astype(np.min_scalar_type(group.max(initial=0))), kind="stable")
    for runs in np.split(order, np.cumsum(np.bincount(group)))[:-1]:
        head = heads.iloc[runs[0]]
        if str(head.get("status", "ok")) == "ok":
            keys = tuple(_key(name, head.get(name)) for name in SAMPLE_KEYS)
            runs_by_keys.setdefault(keys, []).append(runs)
    for keys, parts in runs_by_keys.items():
        runs = np.concatenate(parts)
        offsets = starts[runs] - (np.cumsum(lengths[runs]) - lengths[runs])
        yield keys, np.repeat(offsets, lengths[runs]) + np.arange(lengths[runs].sum())


def _run_starts(keys: pd.DataFrame) -> IntArray:
    starts = np.arange(len(keys)) == 0
    for name in keys:
        column = keys[name].reset_index(drop=True)
        changed = column.iloc[1:].reset_index(drop=True) != column.iloc[:-1]
        starts[1:] |= changed.to_numpy(dtype=bool, na_value=True)
    return np.flatnonzero(starts)


def _key(name: str, value: Any) -> Any:
    """A key in its own type, so that 18 and 18.0, or 1 and "1", name the same sample."""
    if pd.isna(value):
        if name in _DEFAULT_KINDS:
            return _DEFAULT_KINDS[name]
        raise InputError(f"{name} is empty in some rows of the error table. Fill or drop them.")
    if KEY_TYPES[name] == "str":
        return f"{value:.15g}" if isinstance(value, float) else str(value)
    number = float(pd.to_numeric(value, errors="coerce")) + 0.0  # Adding turns -0 into 0.
    whole = KEY_TYPES[name] == "int64"
    if not np.isfinite(number) or (whole and not number.is_integer()):
        raise InputError(f'{name} must be a {"whole " * whole}number, not "{value}".')
    return int(number) if whole else number


def _numbers(column: "pd.Series[Any]") -> FloatArray:
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


def _checked(name: str, values: FloatArray) -> FloatArray:
    bad = values[~(np.isfinite(values) & (values >= 0))]
    if bad.size:
        raise InputError(
            f"{name} must be a finite number, 0 or more, not {bad[0]:g}. "
            'Drop such rows, or give them a status other than "ok".'
        )
    return values


def _rank_names(object_id: "pd.Series[Any]") -> NDArray[np.int32]:
    """Each row's place in the order of the names, or -1 if it has none."""
    codes, names = pd.factorize(object_id)
    ranks = np.append(names.astype("str").argsort().argsort(), -1).astype(np.int32)
    return ranks[codes]


def _renumber(ranks: NDArray[np.int32]) -> IntArray:
    """Object numbers from 0 without gaps, so that they do not depend on the other samples."""
    if (ranks < 0).any():
        raise InputError("object_id is empty in some rows of the error table. Fill or drop them.")
    return np.asarray((np.cumsum(np.bincount(ranks) > 0) - 1)[ranks])


class Points(NamedTuple):
    """One dataset's points by rising density, and the vectors behind them."""

    percentile: float
    tracks: FloatArray
    error_m: FloatArray
    vectors: IntArray
    objects: IntArray
    ranked_m: FloatArray
    """Every vector's error, point after point, and rising within each."""
    point_of_vector: IntArray
    """For each vector of the sample, in the sample's order."""


def make_points(sample: Sample, percentile: float, min_vectors: int, max_points: int) -> Points:
    """The points of a sample; none if it has too few vectors for even one."""
    if len(sample.tracks) < min_vectors:
        none, no_count = np.empty(0), np.empty(0, dtype=np.int64)
        return Points(percentile, none, none, no_count, no_count, none, no_count)
    density_of_vector, densities = _distinct(sample.tracks)
    counts = np.bincount(density_of_vector)
    starts = merge_densities(counts, min_vectors, max_points)
    if len(starts) > max_points:
        cells = _cells(densities, max_points)
        starts = cells[merge_densities(np.add.reduceat(counts, cells), min_vectors, max_points)]

    point_of_density = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(counts)))
    point_of_vector = point_of_density[density_of_vector]
    vectors = np.add.reduceat(counts, starts)
    # Averaging the excess over a point's first density keeps an unmerged density exact.
    excess = densities - densities[starts][point_of_density]
    tracks = densities[starts] + np.add.reduceat(excess * counts, starts) / vectors
    ranked_m, objects = _gather(sample, point_of_vector, vectors)
    error_m = quantiles_m(ranked_m, vectors, np.full(len(starts), percentile / 100))
    return Points(percentile, tracks, error_m, vectors, objects, ranked_m, point_of_vector)


def quantiles_m(ranked_m: FloatArray, vectors: IntArray, levels: FloatArray) -> FloatArray:
    """Each point's error at its level from 0 to 1, to the last bit as ``numpy.percentile``."""
    first = np.cumsum(vectors) - vectors
    fraction, whole = np.modf((vectors - 1) * levels)
    rank = whole.astype(np.int64)
    below, above = ranked_m[first + rank], ranked_m[first + np.minimum(rank + 1, vectors - 1)]
    gap = above - below
    from_below_m, from_above_m = below + gap * fraction, above - gap * (1 - fraction)
    return np.asarray(np.where(fraction < 0.5, from_below_m, from_above_m))


def _distinct(tracks: FloatArray) -> tuple[IntArray, FloatArray]:
    """Each vector's index among the rising densities, and those densities."""
    codes, densities = pd.factorize(tracks + 0.0)
    order = np.argsort(densities)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return rank[codes], densities[order]


def merge_densities(counts: IntArray, min_vectors: int, max_points: int) -> IntArray:
    """The first density of each point, giving up once there are too many.

    Merging runs upwards to keep the peak sharp; what is left over joins the last point.
    """
    totals = np.cumsum(counts)
    starts: list[int] = []
    start, used = 0, 0
    while totals[-1] - used >= min_vectors and len(starts) <= max_points:
        starts.append(start)
        end = int(totals.searchsorted(used + min_vectors))
        start, used = end + 1, totals[end]
    return np.array(starts)


def _cells(densities: FloatArray, cells: int) -> IntArray:
    """The first density in each of at most so many cells.

    Half the edges are even in log density, for the peak; half are even in rank, for any crowd.
    """
    edges = np.geomspace(densities[densities > 0][0], densities[-1], cells // 2 + 2)[1:-1]
    ranks = np.linspace(0, len(densities), cells - len(edges), endpoint=False, dtype=np.int64)
    return np.union1d(ranks, np.searchsorted(densities, edges))


def _gather(
    sample: Sample, point_of_vector: IntArray, vectors: IntArray
) -> tuple[FloatArray, IntArray]:
    """The errors ranked within each point, and the number of objects in each."""
    narrow = point_of_vector.astype(np.min_scalar_type(len(vectors)))  # Sorted by radix.
    order = np.argsort(narrow, kind="stable")
    ranked_m = sample.error_m[order]
    last_vector = np.empty(sample.objects.max() + 1, dtype=np.int64)
    objects = np.empty_like(vectors)
    for point, end in enumerate(np.cumsum(vectors)):
        span = slice(end - vectors[point], end)
        ranked_m[span].sort()
        # One write to each object's slot survives, which counts distinct objects without a sort.
        owners = sample.objects[order[span]]
        last_vector[owners] = order[span]
        objects[point] = np.count_nonzero(last_vector[owners] == order[span])
    return ranked_m, objects
