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
from catacc.simulation.passes import Orbits, Passes, find_passes, mean_elements, passes_per_day
from catacc.simulation.scenario import KINDS, Scenario, Sensor
from catacc.simulation.sizes import Sizes
from catacc.simulation.tasking import tracks_per_day

GROUP_KEYS = ["regime", "edr_group"]
SAMPLE = 1800
"""How many updates of objects the covariance analysis takes."""
_PROPAGATION_D = 5.0
_PRESENT = np.array(list(product([False, True], repeat=len(KINDS))))
_MIXES = tracking_mixes(pd.DataFrame(_PRESENT, columns=TRACKS_BY_SENSOR))
# The root of a Poisson count has a standard deviation of 0.5, so steps of this size are not felt.
_ROOT_STEP = 0.02
_NEGLIGIBLE = 1e-9
# Where simulated dynamic spans lie between their limits, on average.
_WAY_TO_LONGEST = 0.9


class Tracking(NamedTuple):
    """A scenario's objects, and the mean tracks a day that its sensors take of them."""

    scenario: Scenario
    objects: pd.DataFrame
    tracks_day: FloatArray
    """By object and sensor."""
    passes_day: FloatArray
    """By object and each of the scenario's ``tasked_sensors``."""
    orbits: Orbits
    passes: dict[Sensor, Passes]
    """Empty if the catalog is larger than ``SAMPLE``."""

    def without(self, lost: int) -> "Tracking":
        """The tracking if one sensor gives nothing. The others make up for it, if tasked to."""
        if self.scenario.tasking.make_up:
            tracks_day = tracks_per_day(self.scenario, self.objects, self.passes_day, lost)
        else:
            tracks_day = self.tracks_day * (np.arange(self.tracks_day.shape[1]) != lost)
        return self._replace(tracks_day=tracks_day)

    def days_earlier(self, days: float) -> "Tracking":
        """The same orbits and network in another season."""
        orbits = self.orbits._replace(start=self.orbits.start - np.timedelta64(round(days), "D"))
        passes_day, passes = _counted_passes(orbits, self.scenario.tasked_sensors)
        tracks_day = tracks_per_day(self.scenario, self.objects, passes_day)
        return Tracking(self.scenario, self.objects, tracks_day, passes_day, orbits, passes)

    def per_span(self, lost: int | None = None) -> FloatArray:
        """Expected tracks in a fit, by object and kind of sensor, perhaps with one sensor lost."""
        kinds = np.array([[one.kind == kind for kind in KINDS] for one in self.scenario.sensors])
        tracks_day = (self if lost is None else self.without(lost)).tracks_day
        return np.asarray(tracks_day @ kinds * self.objects[["span_d"]].to_numpy())

    def table(self) -> pd.DataFrame:
        """The result of ``expected_tracks``."""
        tracks = pd.DataFrame(self.per_span(), columns=TRACKS_BY_SENSOR)
        more_likely_than_not = tracks.where(tracks > np.log(2), 0.0)
        known = self.objects[["object_id", *GROUP_KEYS, "span_d"]]
        return pd.concat([known, tracks], axis=1).assign(
            tracks=tracks.sum(axis=1), mix=tracking_mixes(more_likely_than_not)
        )


def expected_tracking(scenarios: Sequence[Scenario], settings: Settings) -> list[Tracking]:
    """The tracking under each scenario. Those with the same catalog share one pass prediction."""
    catalogs = [
        (one.catalog, one.start, one.seed, one.fits.span_d, one.fits.dynamic_span)
        for one in scenarios
    ]
    found = {}
    for catalog in dict.fromkeys(catalogs):
        sharing = {n: one for n, one in enumerate(scenarios) if catalogs[n] == catalog}
        sensors = list(dict.fromkeys(s for one in sharing.values() for s in one.tasked_sensors))
        objects, start = make_catalog(scenarios[min(sharing)], settings.classes)
        legs = mean_elements(
            objects[STATE].to_numpy()[:, np.newaxis], np.array([start]), settings.data
        )
        leg_s = _PROPAGATION_D * SECONDS_PER_DAY
        orbits = Orbits(legs, start, leg_s, settings.data, Sizes.of(objects))
        passes, each = _counted_passes(orbits, sensors)
        for number, one in sharing.items():
            own = passes[:, [sensors.index(sensor) for sensor in one.tasked_sensors]]
            spanned = objects.assign(span_d=_mean_span_d(one, objects))
            found[number] = Tracking(
                one, spanned, tracks_per_day(one, objects, own), own, orbits, each
            )
    return [found[number] for number in range(len(scenarios))]


def passes_by_sensor(orbits: Orbits, sensors: Sequence[Sensor]) -> dict[Sensor, Passes]:
    passes = find_passes(orbits, sensors)
    return {one: passes.take(passes.sensor == number) for number, one in enumerate(sensors)}


def _counted_passes(
    orbits: Orbits, sensors: Sequence[Sensor]
) -> tuple[FloatArray, dict[Sensor, Passes]]:
    """The passes a day by object and sensor, and for a small catalog the passes themselves."""
    if (count := len(orbits.legs.axis_m)) > SAMPLE:
        return passes_per_day(orbits, sensors), {}
    each = passes_by_sensor(orbits, sensors)
    counts = [np.bincount(passes.owner, minlength=count) for passes in each.values()]
    return np.transpose(counts) / _PROPAGATION_D, each


def _mean_span_d(scenario: Scenario, objects: pd.DataFrame) -> FloatArray:
    """Each object's fixed span, or the mean of the dynamic spans that its fits would choose."""
    shortest_d, longest_d = objects[["shortest_span_d", "span_d"]].to_numpy().T
    if not scenario.fits.dynamic_span:
        return np.asarray(longest_d)
    span_d = shortest_d + _WAY_TO_LONGEST * (longest_d - shortest_d)
    return np.asarray(np.minimum(span_d[:, np.newaxis], scenario.update_days).mean(axis=1))


def track_count_distribution(tracking: Tracking, lost: int | None = None) -> pd.DataFrame:
    """The catalog's distribution over classes and counts of ``tracks`` in a fit span.

    Each row has the expected number of ``objects`` at any one time, and the ``vectors`` a day that
    they give. Mix 0 is for objects with no track. ``lost`` is the index of a sensor to leave out.
    """
    expected, fits, parts = tracking.per_span(lost), tracking.scenario.fits, []
    for number, rows in enumerate(tracking.objects.groupby(GROUP_KEYS).indices.values()):
        mix, tracks, objects = _counts(expected[rows])
        regime, group = tracking.objects[GROUP_KEYS].iloc[rows[0]]
        span_d = tracking.objects["span_d"].iloc[rows].mean()
        fresh = 1 - (1 - min(1, fits.every_h / 24 / span_d)) ** tracks
        vectors = objects * (tracks >= fits.min_tracks) * fresh * 24 / fits.every_h
        counts = {"mix": mix, "tracks": tracks, "objects": objects, "vectors": vectors}
        parts.append(
            pd.DataFrame({"regime": regime, "edr_group": group, "group": number, **counts})
        )
    return pd.concat(parts, ignore_index=True)


def _counts(expected: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Mixes, track counts and the expected objects with each, from mean tracks by object and kind.

    A kind of sensor is present with the Poisson probability of at least one track. If so, it gives
    one track plus a Poisson count that keeps its mean.
    """
    p_present = -np.expm1(-expected)
    more = np.divide(expected, p_present, out=np.ones_like(expected), where=p_present > 0) - 1
    parts = []
    for mix, present in zip(_MIXES, _PRESENT, strict=True):
        probabilities = np.where(present, p_present, 1 - p_present).prod(axis=1)
        objects = np.bincount(
            np.rint(np.sqrt(more.clip(0) @ present) / _ROOT_STEP).astype(int), probabilities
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
