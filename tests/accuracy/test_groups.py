"""Object type, constellation and height, and one verdict for a series."""

import numpy as np
import pandas as pd
import pytest

from catacc.accuracy.requirements import Requirement, check_requirement
from catacc.classes.groups import constellations, height_bands, object_types

NAMES = {
    "STARLINK-1008": ("payload", "STARLINK"),
    "NAVSTAR 43 (USA 132)": ("payload", "GPS"),
    "COSMOS 2433 [GLONASS-M]": ("payload", "GLONASS"),
    "GSAT0101 (GALILEO-PFM)": ("payload", "GALILEO"),
    "GSAT-10": ("payload", "other"),
    "DEBUT (ORIZURU)": ("payload", "other"),
    "PLATFORM-1": ("payload", "other"),
    "IRIDIUM 33 DEB": ("debris", "other"),
    "USA 40 R/B DEB": ("debris", "other"),
    "COSMOS 1818 COOLANT": ("debris", "other"),
    "SL-12 R/B(2)": ("rocket body", "other"),
    "GOES 2 AKM": ("rocket body", "other"),
    "TBA - TO BE ASSIGNED": ("unknown", "other"),
    "TRANSPORTER-11 OBJECT BF": ("unknown", "other"),
    "2024-199AC": ("unknown", "other"),
    None: ("unknown", "other"),
}


def grouped(names):
    names = pd.Series(list(names), dtype="str")
    types = object_types(names)
    return list(zip(types, constellations(names, types, names.index.to_series()), strict=True))


def test_names_tell_the_type_and_constellation():
    assert dict(zip(NAMES, grouped(NAMES), strict=True)) == NAMES


@pytest.mark.parametrize(
    ("name", "count", "expected"),
    [("Newsat-{}", 10, "NEWSAT"), ("NEWSAT {}", 9, "other"), ("COSMOS {}", 30, "other")],
)
def test_ten_payloads_of_one_name_are_a_constellation(name, count, expected):
    assert set(grouped(map(name.format, range(count)))) == {("payload", expected)}


def test_a_band_holds_its_lower_edge():
    height_m = pd.Series([399_999, 400_000, 35_786_000, 20e6, np.nan])
    bands = height_bands(height_m, pd.Series(["LEO", "LEO", "GEO", "HEO", "LEO"]))
    assert list(bands) == ["300-400 km", "400-500 km", "30000-40000 km", "eccentric", "unknown"]


def kind(series, theory, errors_m, across_m=()):
    keys = {"series": series, "theory": theory, "reference": "overlap"}
    return keys, np.array(errors_m, float), np.array(across_m, float)


def test_a_series_misses_if_any_of_its_kinds_does():
    kinds = [kind("a", "sgp4", [900]), kind("a", "sp", [10, 20]), kind("b", "sp", [30])]
    a, b = check_requirement(Requirement(horizon_h=18, limit_m=100), kinds)
    assert (a["status"], a["error_m"], a["missed_by"]) == ("missed", 900, "sgp4, overlap")
    assert (b["series"], b["status"], b["missed_by"]) == ("b", "met", None)


@pytest.mark.parametrize(("keys", "status"), [({}, "missed"), ({"include_manoeuvres": 0}, "met")])
def test_errors_across_a_manoeuvre_count_unless_left_out(keys, status):
    requirement = Requirement(horizon_h=18, limit_m=100, **keys)
    (row,) = check_requirement(requirement, [kind("", "sp", [10], [500, 700])])
    assert (row["status"], row["with_manoeuvres_m"], row["without_manoeuvres_m"]) == (
        status,
        500,
        10,
    )
