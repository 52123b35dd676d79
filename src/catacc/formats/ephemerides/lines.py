"""Lines of a time and some numbers: all at once where they are sound, and else one by one."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from catacc.arrays import FloatArray, IntArray, TimeArray
from catacc.formats.io.found import Rejection
from catacc.formats.io.values import YEARS, parse_number, parse_time

_FEW_LINES = 20
_BLANKS = csv.ParseOptions(delimiter=" ", quote_char=False, ignore_empty_lines=False)
_FIRST_DAY, _LAST_DAY = (np.datetime64(str(year), "us") for year in (YEARS.start, YEARS.stop))


class TimeForm(NamedTuple):
    """How a format writes times: parsers of one and of many. Both raise ValueError."""

    one: Callable[[str], np.datetime64]
    many: Callable[[pa.ChunkedArray], TimeArray]


class Rows(NamedTuple):
    """The sound lines. ``steps`` are their places among all."""

    lines: IntArray
    steps: IntArray
    times: TimeArray
    numbers: FloatArray


def _iso_times(texts: pa.ChunkedArray) -> TimeArray:
    with suppress(pa.ArrowInvalid):
        return np.asarray(texts.cast(pa.timestamp("us")).to_numpy())
    with suppress(pa.ArrowInvalid):
        return np.asarray(texts.cast(pa.timestamp("us", "UTC")).to_numpy())
    return np.array([parse_time(text) for text in texts.to_pylist()])


CALENDAR = TimeForm(parse_time, _iso_times)


def timed_rows(
    text: str,
    lines: IntArray,
    counts: Sequence[int],
    form: TimeForm,
    rejections: list[Rejection],
) -> Rows:
    """Each line has one of ``counts`` numbers after its time, and the first count is kept."""
    if len(lines) > _FEW_LINES:
        for tidy in (str.strip, _single_blanks):
            with suppress(ValueError):
                return _all_at_once(tidy(text), lines, counts, form)
    steps, times, numbers = [], [], []
    for step, line in enumerate(text.split("\n") if len(lines) else ()):
        time, *words = line.split() or [""]
        try:
            if len(words) not in counts:
                expected = " or ".join(map(str, counts))
                found = line.strip()[:60]
                raise ValueError(f'expected a time and {expected} numbers, found "{found}".')
            when, values = form.one(time), [parse_number(word) for word in words[: counts[0]]]
        except ValueError as error:
            rejections.append(Rejection(int(lines[step]), str(error)))
        else:
            steps.append(step)
            times.append(when)
            numbers.append(values)
    at = np.array(steps, dtype=np.int64)
    return Rows(lines[at], at, np.array(times, "M8[us]"), np.reshape(numbers, (-1, counts[0])))


def triangle(text: str, size: int = 6) -> FloatArray:
    """The 21 numbers of a covariance, or the 6 of a position's and then NaN."""
    words, count = text.split(), size * (size + 1) // 2
    if len(words) != count:
        raise ValueError(f"expected {count} numbers, found {len(words)}.")
    try:
        values = list(map(float, words))
    except ValueError:
        values = list(map(parse_number, words))
    return np.array(values + [np.nan] * (21 - count))


def _all_at_once(text: str, lines: IntArray, counts: Sequence[int], form: TimeForm) -> Rows:
    count = text[: text.find("\n")].count(" ")
    if count not in counts:
        raise ValueError("The first line is irregular.")
    names = [str(number) for number in range(count + 1)]
    types = {name: pa.float64() for name in names} | {"0": pa.string()}
    table = csv.read_csv(
        pa.BufferReader(text.encode()),
        csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
        _BLANKS,
        csv.ConvertOptions(column_types=types, null_values=[], check_utf8=False),
    )
    times = form.many(table[0])
    numbers = np.column_stack([column.to_numpy() for column in table.columns[1 : counts[0] + 1]])
    in_range = times.min() >= _FIRST_DAY and times.max() < _LAST_DAY
    if len(times) != len(lines) or not in_range or not np.isfinite(numbers).all():
        raise ValueError("Some line is irregular.")
    return Rows(lines, np.arange(len(lines)), times, numbers)


def _single_blanks(text: str) -> str:
    characters = np.frombuffer(text.strip().replace("\t", " ").encode(), np.uint8)
    spare = (characters[1:] == ord(" ")) & (characters[:-1] <= ord(" "))
    return bytes(characters[np.append(True, ~spare)].data).decode().replace(" \n", "\n")
