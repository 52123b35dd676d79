"""What B3 and IOD share: numbers with implied decimal points, and a choice of equinoxes."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import erfa
import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, TimeArray, utc_times
from catacc.exceptions import InputError
from catacc.formats.conversion.measurements import as_observations
from catacc.formats.io.found import Found, Row, collect
from catacc.formats.io.opening import Source
from catacc.orbits import DataSettings, to_gcrf

_DIGITS = re.compile(r"[0-9]+ *")
_PARTS = re.compile(r"(H+|D+|M+|S+)([dms]*)")
_PER_UNIT = {"H": 1, "D": 1, "M": 60, "S": 3600}


class Card(NamedTuple):
    line: int
    text: str

    def columns(self, first: int, last: int) -> str:
        """Counted from 1, as the formats' descriptions count them."""
        return self.text[first - 1 : last].ljust(last - first + 1)

    def fault(self, name: str, first: int, last: int, expected: str) -> InputError:
        place = f"column {first}" if first == last else f"columns {first} to {last}"
        reason = f'{name} in {place} is "{self.columns(first, last)}". Expected {expected}.'
        return InputError(reason, line=self.line)

    def sexagesimal(self, name: str, first: int, layout: str) -> float:
        """Hours or degrees in a ``layout`` like ``DDMMmm``, whose small letters are decimals.

        Digits that were not measured may be left blank at the end.
        """
        last = first + len(layout) - 1
        if not _DIGITS.fullmatch(text := self.columns(first, last)):
            raise self.fault(name, first, last, layout)
        total = 0.0
        for part in _PARTS.finditer(layout):
            value = int(text[part.start() : part.end()].replace(" ", "0")) / 10 ** len(part[2])
            # Rounding up gives 60 seconds or 24 hours, and so does a leap second.
            if value >= {"H": 25, "D": 361, "M": 61, "S": 61}[part[1][0]]:
                raise self.fault(name, first, last, layout)
            total += value / _PER_UNIT[part[1][0]]
        return total

    def time(self, day: np.datetime64, first: int) -> np.datetime64:
        hours = self.sexagesimal("the time", first, "HHMMSSsss")
        if hours > 24 + 1 / 3600:
            raise self.fault("the time", first, first + 8, "HHMMSSsss")
        return day + np.timedelta64(round(hours * 3.6e6) * 1000, "us")


def read_cards(source: Source, parse: Callable[[Card], Row], data: DataSettings | None) -> Found:
    """``parse`` gives an ``equinox`` with each right ascension, and nothing for a mere note."""
    rows, rejections = collect(_cards(source), parse)
    if rows.empty:
        return Found(pd.DataFrame(), rejections)
    rows = rows.dropna(subset="line").astype({"line": "int64"})
    rows["time"] = pd.to_datetime(rows["time"], utc=True)
    rows, rejections = as_observations(Found(rows, rejections))
    for equinox, own in rows.groupby("equinox") if "equinox" in rows else ():
        given = erfa.s2c(*np.radians(own[["ra_deg", "dec_deg"]].to_numpy().T))
        ra_rad, dec_rad = erfa.c2s(_in_gcrf(given, str(equinox), utc_times(own["time"]), data))
        rows.loc[own.index, "ra_deg"] = np.degrees(ra_rad) % 360
        rows.loc[own.index, "dec_deg"] = np.degrees(dec_rad)
    return Found(rows, rejections)


def _cards(source: Source) -> Iterator[Card]:
    for line, text in enumerate(source.text.split("\n"), start=1):
        if text.strip() and not text.lstrip().startswith("#"):
            yield Card(line, text.expandtabs())


def _in_gcrf(
    directions: FloatArray, equinox: str, times: TimeArray, data: DataSettings | None
) -> FloatArray:
    """``equinox`` is a frame's name, ``January 0``, or a Besselian or Julian epoch like B1950."""
    if equinox == "January 0":
        equinox, times = "MOD", times.astype("datetime64[Y]") - np.timedelta64(24, "h")
    elif equinox == "B1950":  # The FK4 catalog's, which is not just a precession away from FK5.
        years = 1970 + times.astype("datetime64[D]").astype(np.float64) / 365.2422
        equinox, directions = "J2000", erfa.s2c(*erfa.fk45z(*erfa.c2s(directions), years))
    elif equinox != "J2000" and equinox[1:].isdigit():
        date = (erfa.epb2jd if equinox[0] == "B" else erfa.epj2jd)(float(equinox[1:]))
        return np.asarray(erfa.trxp(erfa.pmat06(*date), directions))
    return to_gcrf(np.pad(directions, [(0, 0), (0, 3)]), times, equinox, data)[:, :3]
