"""CelesTrak's space weather, as a table (``SW-All.csv``) or as text (``SW-All.txt``)."""

from pathlib import Path

import pandas as pd

from catacc.exceptions import InputError
from catacc.formats.earth._daily import has_sections, read_days, section_rows, table_of
from catacc.formats.io.cells import column_names
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Source
from catacc.formats.tables.table import Table

_NEEDED = _DATE, _FLUX, _MEAN_FLUX, _AP = ("date", "f10_7_obs", "f10_7_obs_center81", "ap_avg")
_TYPE, _FORECAST_TYPES = "f10_7_data_type", ["PRD", "PRM"]
_BARTELS = ("bsrn", "nd")
_KNOWN = (*_NEEDED, _TYPE, *_BARTELS)
_START_OF_ROTATION_1700, _ROTATION_D = pd.Timestamp("1957-09-13T00:00Z"), 27
_DAILY_WORDS, _MONTHLY_WORDS = 32, 12
_AP_WORD, _QUALIFIER_WORD = 22, 27
_LOWEST_FLUX, _HIGHEST_FLUX, _HIGHEST_MEAN_FLUX, _HIGHEST_AP = 30, 1e4, 400, 400


def read(path: Path) -> pd.DataFrame:
    """``date``, ``flux`` and ``mean_flux`` in solar flux units, ``ap``, ``forecast``, ``line``."""
    return read_days(path, _find, "CelesTrak's SW-All.csv or SW-All.txt")


def _find(source: Source) -> Found | None:
    if has_sections(source):
        rows = {line: _cells(line, section, words) for line, section, words in section_rows(source)}
        table = table_of(rows, (*_NEEDED, _TYPE), source.path)
        return _parse(table, table.times(_DATE, required=True))
    if not column_names(source, _KNOWN):
        return None
    table = Table.of(source, _KNOWN)
    table.require_columns(_NEEDED)
    return _parse(table, _dates(table, Table.of(source, _KNOWN) if "nd" in table else None))


def _cells(line: int, section: str, words: list[str]) -> tuple[str, ...]:
    """The observed flux and its centred mean are the last words but one, whatever is blank."""
    qualified = len(words) > _QUALIFIER_WORD and len(words[_QUALIFIER_WORD]) == 1
    daily = len(words) == _DAILY_WORDS + qualified
    if not daily and (len(words) != _MONTHLY_WORDS or not section.startswith("MONTHLY")):
        reason = f"the row has {len(words)} values, and is no row of CelesTrak's SW-All.txt."
        raise InputError(reason, line=line)
    kind = "OBS" if section == "OBSERVED" else "PRD"
    return "-".join(words[:3]), words[-3], words[-2], words[_AP_WORD] if daily else "", kind


def _dates(table: Table, trial: Table | None) -> pd.Series:
    """Where a spreadsheet has left the dates unreadable, the Bartels rotation and its day serve."""
    if trial is not None and trial.times(_DATE).isna().any():
        rotation, day = (table.numbers_within(name, 1, 1e4) for name in _BARTELS)
        if (days := (rotation - 1700) * _ROTATION_D + day - 1).notna().all():
            return pd.to_timedelta(days, unit="D") + _START_OF_ROTATION_1700
    return table.times(_DATE, required=True)


def _parse(table: Table, dates: pd.Series) -> Found:
    columns = {
        "date": dates.dt.floor("D"),
        "flux": _flux(table, _FLUX, _HIGHEST_FLUX),
        "mean_flux": _flux(table, _MEAN_FLUX, _HIGHEST_MEAN_FLUX),
        "ap": table.numbers_within(_AP, 0, _HIGHEST_AP),
        "forecast": table.choices(_TYPE, str.upper, default="OBS").isin(_FORECAST_TYPES),
    }
    return table.found(columns)


def _flux(table: Table, name: str, highest: float) -> pd.Series:
    """Zero stands for no reading."""
    flux = table.numbers(name)
    flux = flux.mask(flux == 0)
    reason = f"{name} is outside {_LOWEST_FLUX} to {highest:g}. Give it in solar flux units."
    table.reject((flux < _LOWEST_FLUX) | (flux > highest), reason)
    return flux
