"""The objects of a scenario: generated at random, or read from element sets."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy.reference.element_set_drag import element_set_edr
from catacc.accuracy.timeline import Timeline
from catacc.arrays import FloatArray, IntArray, utc_times
from catacc.classes.edr import edr_bins, edr_groups, longest_span_d, shortest_span_d
from catacc.classes.labels import EDR_GROUPS
from catacc.classes.regime import mean_shape, osculating_shape, regimes
from catacc.classes.settings import ClassSettings
from catacc.columns import STATE
from catacc.exceptions import DataWarning, InputError
from catacc.formats import read_vectors
from catacc.orbits import ElementSets
from catacc.orbits.constants import EQUATORIAL_RADIUS_M, MU_EARTH_M3_S2
from catacc.simulation._noise import log_interpolate, stream
from catacc.simulation.scenario import Scenario
from catacc.simulation.sizes import with_sizes

_START = np.datetime64("2025-09-01", "us")
_OBJECTS = 460
_FIRST_NUMBER = 900_000_001


class _Family(NamedTuple):
    """The ranges from which one regime and EDR group is drawn. EDR falls as the perigee rises."""

    edr_w_kg: tuple[float, float] | None
    perigee_km: tuple[float, float]
    apogee_over_perigee_km: tuple[float, float]
    inclination_deg: tuple[float, float]


_FAMILIES = (  # In the order of the scenario's shares.
    _Family(None, (1400, 2400), (1, 200), (50, 105)),
    _Family((3e-4, 2e-5), (680, 950), (1, 80), (50, 102)),
    _Family((1.6e-3, 7.5e-4), (540, 590), (1, 50), (45, 100)),
    _Family((7e-3, 2.6e-3), (450, 510), (1, 40), (45, 100)),
    _Family((0.03, 0.012), (380, 420), (1, 30), (45, 100)),
    _Family(None, (1500, 5000), (30000, 37000), (20, 65)),
    _Family((3e-4, 3e-5), (400, 550), (25000, 36000), (10, 30)),
    _Family((1.5e-3, 8e-4), (310, 340), (20000, 35000), (10, 30)),
    _Family((6e-3, 3e-3), (255, 280), (18000, 35000), (10, 30)),
    _Family((0.025, 0.014), (205, 225), (16000, 30000), (10, 30)),
    _Family(None, (10000, 24000), (1, 1000), (35, 66)),
    _Family(None, (35650, 35950), (1, 150), (0.1, 13)),
)


class Catalog(NamedTuple):
    """The simulated objects, and the time at which tracking starts.

    ``objects`` has ``object_id``, the GCRF state then, ``edr_w_kg``, ``regime``, ``edr_group`` and
    the limits of the fit span, ``shortest_span_d`` and ``span_d``, which are equal if it is fixed.
    ``size_m`` and ``rcs_m2`` are its diameter and radar cross-section.
    """

    objects: pd.DataFrame
    start: np.datetime64


def make_catalog(scenario: Scenario, classes: ClassSettings) -> Catalog:
    start: np.datetime64 | None = None
    if scenario.start:
        start = np.datetime64(scenario.start.replace(tzinfo=None), "us")
    random, wanted = stream(scenario.seed, "catalog"), scenario.catalog.objects
    if given := scenario.catalog.given:
        objects, start = given.objects, given.start
    elif scenario.catalog.from_warehouse is True:
        raise InputError(
            f'"{scenario.name}" takes its catalog from a warehouse, which only `plan` reads. '
            'Set from_warehouse to "auto" or false under [catalog].'
        )
    elif path := scenario.catalog.element_sets:
        objects, start = _from_element_sets(path, start, classes)
    else:
        objects = _generated(_families(scenario.catalog.shares, wanted or _OBJECTS), random)
    if wanted and wanted < len(objects):
        objects = objects.iloc[np.sort(random.choice(len(objects), wanted, replace=False))]
    regime = regimes(osculating_shape(objects), classes)
    bins = edr_bins(objects["edr_w_kg"].to_numpy(), regime, classes)
    objects = objects.reset_index(drop=True).assign(regime=regime, edr_group=edr_groups(bins))
    span_d = objects["edr_group"].map(dict(zip(EDR_GROUPS, scenario.fits.span_d, strict=True)))
    objects = objects.assign(span_d=span_d, shortest_span_d=span_d)
    if scenario.fits.dynamic_span:
        objects["span_d"] = longest_span_d(bins, osculating_shape(objects), classes)
        objects["shortest_span_d"] = np.fmin(shortest_span_d(bins, classes), objects["span_d"])
    return Catalog(with_sizes(objects, scenario), _START if start is None else start)


def _from_element_sets(
    path: Path, start: np.datetime64 | None, classes: ClassSettings
) -> tuple[pd.DataFrame, np.datetime64]:
    """Each object's state at the start, from its latest element set, and that start."""
    records, rejected = read_vectors(path)
    sets = records[records["theory"] == "sgp4"].sort_values(["object_id", "epoch"])
    if sets.empty:
        raise InputError("it holds no element sets. Give TLEs or OMMs.", path)
    sets = sets.drop_duplicates("object_id", keep="last").reset_index(drop=True)
    epochs, rows = utc_times(sets["epoch"]), np.arange(len(sets))
    if start is None:
        start = np.sort(epochs)[len(epochs) // 2].astype("datetime64[D]").astype(epochs.dtype)
    orbits, shape = ElementSets(sets), mean_shape(sets)
    leo = regimes(shape, classes) == "LEO"
    objects = pd.DataFrame(orbits.states(rows, np.full(len(rows), start)), columns=STATE).assign(
        object_id=sets["object_id"],
        edr_w_kg=abs(element_set_edr(sets, orbits, shape, Timeline(rows, epochs), leo)),
    )
    objects = objects.dropna().join(sets["object_name"])
    if objects.empty:
        raise InputError(f"none of its objects is in orbit on {start.astype('M8[D]')}.", path)
    left_out = {
        "objects are not in orbit at the start": len(sets) - len(objects),
        "records cannot be read": len(rejected),
    }
    for cause in filter(left_out.get, left_out):
        message = f"{path}: {left_out[cause]:,} {cause}, and are left out."
        warnings.warn(message, DataWarning, stacklevel=2)
    return objects, start


def _families(shares: tuple[float, ...], count: int) -> IntArray:
    """The family of each of ``count`` objects, in numbers as near to the shares as possible."""
    return np.searchsorted(np.cumsum(shares), (np.arange(count) + 0.5) / count * sum(shares))


def _generated(families: IntArray, random: np.random.Generator) -> pd.DataFrame:
    height_share, rise_share, inclination_share, node, argument = random.random((5, len(families)))
    drag, perigee, rise, inclination = (
        np.array([ends or (np.nan, np.nan) for ends in column])[families].T
        for column in zip(*_FAMILIES, strict=True)
    )
    perigee_m = EQUATORIAL_RADIUS_M + 1e3 * log_interpolate(perigee, height_share)
    states = _at_perigee(
        perigee_m,
        perigee_m + 1e3 * log_interpolate(rise, rise_share),
        np.radians(inclination[0] + inclination_share * (inclination[1] - inclination[0])),
        2 * np.pi * node,
        2 * np.pi * argument,
    )
    return pd.DataFrame(states, columns=STATE).assign(
        object_id=[str(_FIRST_NUMBER + number) for number in range(len(states))],
        edr_w_kg=np.nan_to_num(log_interpolate(drag, height_share)),
    )


def _at_perigee(
    perigee_m: FloatArray,
    apogee_m: FloatArray,
    inclination: FloatArray,
    node: FloatArray,
    argument: FloatArray,
) -> FloatArray:
    """GCRF states at perigee. Periods differ, so the objects spread out before the first fit."""
    to_node = np.array([np.cos(node), np.sin(node), np.zeros_like(node)])
    cos_i = np.cos(inclination)
    ahead = np.array([-np.sin(node) * cos_i, np.cos(node) * cos_i, np.sin(inclination)])
    speed_m_s = np.sqrt(MU_EARTH_M3_S2 * (2 / perigee_m - 2 / (perigee_m + apogee_m)))
    position_m = perigee_m * (to_node * np.cos(argument) + ahead * np.sin(argument))
    velocity_m_s = speed_m_s * (ahead * np.cos(argument) - to_node * np.sin(argument))
    return np.vstack([position_m, velocity_m_s]).T
