"""The tracks and mixes that a catalog's fits would have, from geometry and capacity alone."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from catacc.arrays import FloatArray, IntArray
from catacc.classes.mix import tracking_mixes
from catacc.columns import STATE, TRACKS_BY_SENSOR
from catacc.orbits.constants import SECONDS_PER_DAY
from catacc.settings import Settings
from catacc.simulation.catalog import make_catalog
from catacc.simulation.passes import Course, legs_from, passes_per_day
from catacc.simulation.scenario import KINDS, Scenario
from catacc.simulation.tasking import tracks_per_day

GROUP_KEYS = ["regime", "edr_group"]
_LOOK_D = 5.0
_PRESENT = np.array(list(product([False, True], repeat=len(KINDS))))
_MIXES = tracking_mixes(pd.DataFrame(_PRESENT, columns=TRACKS_BY_SENSOR))
# The root of a Poisson count has a standard deviation of 0.5, so steps of this size are not felt.
_ROOT_STEP = 0.02
_NEGLIGIBLE = 1e-9


class Tracking(NamedTuple):
    scenario: Scenario
    objects: pd.DataFrame
    tracks_day: FloatArray
    """By object and sensor."""

    def per_span(self, lost: int | None = None) -> FloatArray:
        """Expected tracks in a fit, by object and kind of sensor, perhaps with one sensor lost."""
        kinds = np.array([[one.kind == kind for kind in KINDS] for one in self.scenario.sensors])
        if lost is not None:
            kinds[lost] = False
        return np.asarray(self.tracks_day @ kinds * self.objects[["span_d"]].to_numpy())

    def table(self) -> pd.DataFrame:
        tracks = pd.DataFrame(self.per_span(), columns=TRACKS_BY_SENSOR)
        more_likely_than_not = tracks.where(tracks > np.log(2), 0.0)
        known = self.objects[["object_id", *GROUP_KEYS, "span_d"]]
        return pd.concat([known, tracks], axis=1).assign(
            tracks=tracks.sum(axis=1), mix=tracking_mixes(more_likely_than_not)
        )


def expected_tracking(scenarios: Sequence[Scenario], settings: Settings) -> list[Tracking]:
    """Scenarios with the same catalog share the work of following it."""
    catalogs = [(one.catalog, one.start, one.seed, one.fits.span_d) for one in scenarios]
    found = {}
    for catalog in dict.fromkeys(catalogs):
        sharing = {n: one for n, one in enumerate(scenarios) if catalogs[n] == catalog}
        sensors = list(dict.fromkeys(sensor for one in sharing.values() for sensor in one.sensors))
        objects, start = make_catalog(scenarios[min(sharing)], settings.classes)
        legs = legs_from(objects[STATE].to_numpy()[:, np.newaxis], np.array([start]), settings.data)
        passes = passes_per_day(
            Course(legs, start, _LOOK_D * SECONDS_PER_DAY, settings.data), sensors
        )
        for number, one in sharing.items():
            own = passes[:, [sensors.index(sensor) for sensor in one.sensors]]
            found[number] = Tracking(one, objects, tracks_per_day(one, objects, own))
    return [found[number] for number in range(len(scenarios))]


def spread_over_fits(tracking: Tracking, lost: int | None = None) -> pd.DataFrame:
    """A row for each class and count of ``tracks``: the ``objects`` that have it at any one time,
    and the ``vectors`` a day that come of them. Mix 0 is for those with no track at all."""
    expected, fits, parts = tracking.per_span(lost), tracking.scenario.fits, []
    for number, rows in enumerate(tracking.objects.groupby(GROUP_KEYS).indices.values()):
        mix, tracks, objects = _counts(expected[rows])
        regime, group, span_d = tracking.objects[[*GROUP_KEYS, "span_d"]].iloc[rows[0]]
        fresh = 1 - (1 - min(1, fits.every_h / 24 / span_d)) ** tracks
        vectors = objects * (tracks >= fits.min_tracks) * fresh * 24 / fits.every_h
        counts = {"mix": mix, "tracks": tracks, "objects": objects, "vectors": vectors}
        parts.append(
            pd.DataFrame({"regime": regime, "edr_group": group, "group": number, **counts})
        )
    return pd.concat(parts, ignore_index=True)


def _counts(expected: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Each kind is there by its Poisson chance, and then has one track and a Poisson count more."""
    there = -np.expm1(-expected)
    more = np.divide(expected, there, out=np.ones_like(expected), where=there > 0) - 1
    parts = []
    for mix, present in zip(_MIXES, _PRESENT, strict=True):
        chances = np.where(present, there, 1 - there).prod(axis=1)
        objects = np.bincount(
            np.rint(np.sqrt(more.clip(0) @ present) / _ROOT_STEP).astype(int), chances
        )
        steps = np.flatnonzero(objects)
        means = (steps[:, np.newaxis] * _ROOT_STEP) ** 2
        count = np.arange(int((np.sqrt(means.max(initial=0)) + 3) ** 2))
        weights = objects[steps] @ np.exp(
            special.xlogy(count, means) - means - special.gammaln(count + 1)
        )
        kept = weights > _NEGLIGIBLE
        parts.append((np.full(kept.sum(), mix), count[kept] + present.sum(), weights[kept]))
    mixes, tracks, weights = map(np.concatenate, zip(*parts, strict=True))
    return mixes, tracks, weights
