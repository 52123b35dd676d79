"""Lines of text, and the fields in them, many at a time."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catacc.arrays import BoolArray, FloatArray, TimeArray
from catacc.formats.io.values import YEARS, is_day_first, parse_time

_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
_ISO_TIME = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(\.\d{1,9})?"
_NO_TIME = np.datetime64("NaT", "ns")
_TRIAL_CELLS = 64


def lines_of(text: str) -> pa.Array:
    return pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()


def words_of(lines: pa.Array, count: int) -> list[pa.Array]:
    """The first ``count`` words of each line; null where it has fewer."""
    words = pc.ascii_split_whitespace(lines, max_splits=count)
    starts, lengths = words.offsets.to_numpy()[:-1], pc.list_value_length(words).to_numpy()
    return [words.values.take(pa.array(starts + n, mask=lengths <= n)) for n in range(count)]


def as_mask(flags: pa.Array) -> BoolArray:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False))


def as_numbers(texts: pa.Array) -> FloatArray:
    """NaN for whatever is not a finite number."""
    numbers = _cast(texts, pa.float64())
    if numbers is None:
        numbers = _only(texts, _NUMBER).cast(pa.float64())
    values = numbers.to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)


def as_times(texts: pa.Array) -> tuple[TimeArray, dict[str, str]]:
    """Times in ns, spelt as `parse_time` allows, and the reason for each text that failed."""
    times = _iso_times(texts)
    years = times.astype("datetime64[Y]").astype(np.int64) + 1970
    rest = np.flatnonzero((years < YEARS.start) | (years >= YEARS.stop))
    coded = texts.take(rest).fill_null("").dictionary_encode()
    parsed, faults = np.full(len(coded.dictionary), _NO_TIME), {}
    distinct = coded.dictionary.to_pylist()
    day_first = is_day_first(distinct)
    for code, text in enumerate(distinct):
        try:
            parsed[code] = parse_time(text, day_first)
        except ValueError as error:
            faults[text] = str(error)
    times[rest] = parsed[coded.indices.to_numpy()]
    return times, faults


def to_microseconds(times: TimeArray) -> TimeArray:
    """Round to the nearest microsecond; a cast alone would round down."""
    if times.dtype == _NO_TIME.dtype:
        times = times + np.timedelta64(500, "ns")
    return times.astype("datetime64[us]")


def _iso_times(texts: pa.Array) -> TimeArray:
    """NaT for the texts that Arrow cannot read."""
    kinds = {"$": pa.timestamp("ns"), r"(Z|[+-]\d\d:\d\d)$": pa.timestamp("ns", "UTC")}
    for kind in kinds.values():
        if (every := _cast(texts, kind)) is not None:
            return np.array(every.to_numpy(zero_copy_only=False))
    times = np.full(len(texts), _NO_TIME)
    for ending, kind in kinds.items():
        if (some := _cast(_only(texts, _ISO_TIME + ending), kind)) is not None:
            times = np.fmax(times, some.to_numpy(zero_copy_only=False))
    return times


def _cast(texts: pa.Array, kind: pa.DataType) -> pa.Array | None:
    """The texts cast to ``kind``, with nulls for empty ones; None if any other fails."""
    with suppress(pa.ArrowInvalid):
        if (empty := pc.equal(pc.binary_length(texts), 0)).true_count:
            texts = pc.if_else(empty, None, texts)
        texts[:_TRIAL_CELLS].cast(kind)  # Arrow words an error for every cell that fails.
        return texts.cast(kind)
    return None


def _only(texts: pa.Array, pattern: str) -> pa.Array:
    return pc.if_else(pc.match_substring_regex(texts, pattern), texts, None)
