"""Object type, constellation and height band, from names and elements alone."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

UNKNOWN, OTHER = "unknown", "other"

_EDGES_KM = (0, 300, 400, 500, 600, 800, 1000, 2000, 30000, 40000)
HEIGHTS = (
    *(f"{low}-{high} km" for low, high in pairwise(_EDGES_KM)),
    f"over {_EDGES_KM[-1]} km",
    "eccentric",
)

# The first that matches decides: "SL-12 R/B DEB" is debris. All other names are payloads'.
_TYPES_BY_NAME = {
    UNKNOWN: r"^$|^(?:TBA|UNKNOWN|ANALYST|OBJECT)\b|\bOBJECT [A-Z]{1,3}$|^[\d-]+[A-Z]{0,3}$",
    "debris": r"\b(?:DEB|DEBRIS|COOLANT|FUEL CORE|NEEDLES|INTERSTAGE|SHROUD|FAIRING|ADAPTER)\b",
    "rocket body": r"\bR/B|\b(?:AKM|PKM|PLAT|ROCKET BODY)\b",
}
_TYPE_CODES = {
    **dict.fromkeys(["pay", "payload"], "payload"),
    **dict.fromkeys(["rb", "rocketbody"], "rocket body"),
    **dict.fromkeys(["deb", "debris"], "debris"),
    **dict.fromkeys(["unk", "tba", "unknown"], UNKNOWN),
}

_FEWEST_MEMBERS = 10
_FIRST_WORD = r"^([A-Z]+(?:\d[A-Z]+\b)?)"
# Constellations whose members go by several names, or by one that is not the first word.
_OTHER_NAMES = {
    "GPS": r"^(?:NAVSTAR|GPS)\b",
    "GLONASS": r"GLONASS",
    "GALILEO": r"GALILEO|^GSAT0\d{3}",
    "GUOWANG": r"^(?:HULIANWANG|GUOWANG)",
    "O3B": r"^O3B",
    "SDA": r"(?:^|\s)SDA[_ -]",
}
_WELL_KNOWN = ("STARLINK", "ONEWEB", "KUIPER", "QIANFAN", "IRIDIUM", "GLOBALSTAR", "ORBCOMM")
_WELL_KNOWN_TOO = ("BEIDOU", "FLOCK", "LEMUR", *_OTHER_NAMES)
# Cover names and series of unrelated satellites.
_NO_CONSTELLATION = r"COSMOS|KOSMOS|USA|OPS|OSCAR|EXPLORER|SHIYAN|SHIJIAN|SJ|TJS|TRANSPORTER|.?"


def parse_object_type(text: str) -> str:
    """The plain word for a SATCAT's code, such as R/B. Any other type is kept as it is."""
    return _TYPE_CODES.get(re.sub(r"[\W_]", "", text.lower()), text.strip())


def parse_height(text: str) -> str:
    wanted = re.sub(r"\s|km", "", text.lower()).replace("\N{EN DASH}", "-")
    for band in HEIGHTS:
        if re.sub(r"\s|km", "", band) == wanted:
            return band
    raise ValueError(f'"{text}" is not a height band. Use {", ".join(HEIGHTS)}.')


def object_types(names: pd.Series) -> pd.Series:
    """By the naming conventions of the US catalog."""
    names = _plain(names)
    matches = [names.str.contains(pattern) for pattern in _TYPES_BY_NAME.values()]
    return pd.Series(np.select(matches, list(_TYPES_BY_NAME), "payload"), names.index, dtype="str")


def constellations(names: pd.Series, types: pd.Series, object_ids: pd.Series) -> pd.Series:
    """The first word of a payload's name, if it is well known or enough payloads share it."""
    names = _plain(names)
    words = names.str.extract(_FIRST_WORD, expand=False)
    for name, pattern in _OTHER_NAMES.items():
        words = words.mask(names.str.contains(pattern), name)
    is_spacecraft = ~types.isin(["debris", "rocket body", UNKNOWN])
    words = words.where(is_spacecraft & ~words.str.fullmatch(_NO_CONSTELLATION, na=True))
    members = object_ids.groupby(words).nunique()
    named = [*_WELL_KNOWN, *_WELL_KNOWN_TOO, *members.index[members >= _FEWEST_MEMBERS]]
    return words.where(words.isin(named), OTHER)


def height_bands(height_m: pd.Series, regimes: pd.Series) -> pd.Series:
    """The band of each mean height. No one height describes an orbit in HEO."""
    places = np.searchsorted(1000 * np.array(_EDGES_KM[1:]), height_m, side="right")
    bands = pd.Series(np.array(HEIGHTS)[places], height_m.index, dtype="str")
    return bands.mask(height_m.isna(), UNKNOWN).mask(regimes == "HEO", HEIGHTS[-1])


def _plain(names: pd.Series) -> pd.Series:
    return names.astype("str").fillna("").str.strip().str.upper()
