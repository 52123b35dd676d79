"""Lines of text, and the fields in them, many at a time."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catacc._arrays import BoolArray, FloatArray

_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"


def lines_of(text: str) -> pa.Array:
    """Every line, without the spaces around it."""
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    return pc.utf8_trim_whitespace(lines)


def words_of(lines: pa.Array, count: int) -> list[pa.Array]:
    """The first ``count`` words of each line; null where it has fewer."""
    words = pc.ascii_split_whitespace(lines, max_splits=count)
    starts, lengths = words.offsets.to_numpy()[:-1], pc.list_value_length(words).to_numpy()
    return [words.values.take(pa.array(starts + n, mask=lengths <= n)) for n in range(count)]


def as_numbers(texts: pa.Array) -> FloatArray:
    """NaN for whatever is not a finite number."""
    try:
        numbers = texts.cast(pa.float64())
    except pa.ArrowInvalid:
        numbers = pc.if_else(pc.match_substring_regex(texts, _NUMBER), texts, None).cast("float64")
    values = numbers.to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)


def as_mask(flags: pa.Array) -> BoolArray:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False))
