"""Which observations a first orbit starts from, and the order in which it takes in the rest.

An *episode* is an object's observations with no long gap, and gets a first orbit of its own. A
*tracklet* is a few minutes of one track, short enough for a chord to give the velocity.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.tracking.observations import (
    AZIMUTH,
    COS_EAST,
    COS_NORTH,
    DEC,
    ELEVATION,
    RA,
    RANGE,
    Observations,
)

_EPISODE_GAP_S = 10 * 86400
_TRACKLET_S = 360
_LEAST_BASELINE_S = 1200
_GROWTH = 3.0
_TRACKLETS_A_STAGE = 8
_ENOUGH_TRACKS = 8
_WITH_RANGE, _ANGLES_ALONE, _RANGES_ALONE, _ONE_POINT = 1, 3, 1e3, 1e4
"""Factors on a tracklet's cost as a seed: the less it measures, the more there is to search."""
_NEAR_A_FAILURE_S, _AFTER_A_FAILURE = 3 * 3600, 10


class Arc(NamedTuple):
    """The observations of one attempt at a first orbit, as rows of the ``Observations``."""

    first: int
    last: int
    """The ends of the seed tracklet. The orbit's epoch is the time of ``first``."""
    rows: IntArray
    stage: IntArray
    """A few rows of each tracklet, and the stage of growth at which each joins the fit."""
    whole: IntArray
    """All rows within the reach of the last stage."""


def lines_of_sight(observations: Observations) -> FloatArray:
    """GCRF unit vectors (n, 3) to the object, without refraction; NaN where none was measured."""
    values = observations.observed - observations.biases[observations.sensor_row]
    azimuth, elevation, ra, dec = np.radians(values[:, [AZIMUTH, ELEVATION, RA, DEC]]).T
    level = np.cos(elevation)[:, np.newaxis] * np.c_[np.sin(azimuth), np.cos(azimuth)]
    cosines = values[:, [COS_EAST, COS_NORTH]]
    local = np.where(np.isfinite(level), level, cosines)
    up = np.where(np.isfinite(level[:, 0]), np.sin(elevation), _height(cosines))
    turned = np.einsum("ni,nij->nj", np.c_[local, up], observations.sites.horizon)
    celestial = np.c_[np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)]
    return np.asarray(np.where(np.isfinite(ra + dec)[:, np.newaxis], celestial, turned))


def _height(cosines: FloatArray) -> FloatArray:
    return np.asarray(np.sqrt((1 - (cosines**2).sum(axis=1)).clip(0)))


class Episode:
    """One object's tracklets with no long gap, and the seeds that have been tried."""

    def __init__(self, rows: IntArray, seconds: FloatArray, tracklets: pd.DataFrame) -> None:
        self.rows, self._seconds = rows, seconds[rows]
        self._members = tracklets[["first", "middle", "last"]].to_numpy()
        self._track, self._at_s = tracklets["track"].to_numpy(), seconds[self._members[:, 0]]
        # A good seed has other tracklets close by, and is early, which is where a filter starts.
        later = np.searchsorted(self._at_s, self._at_s + _LEAST_BASELINE_S)
        earlier = np.searchsorted(self._at_s, self._at_s - _LEAST_BASELINE_S, side="right") - 1
        padded_s = np.r_[self._at_s, np.inf, np.inf, -np.inf, -np.inf]
        around_s = padded_s[np.c_[later, later + 1, earlier, earlier - 1]]
        gaps_s = np.sort(abs(around_s - self._at_s[:, np.newaxis]), axis=1)[:, :2]
        gaps_s = gaps_s.clip(max=np.ptp(self._seconds) + 1)
        self._baseline_s = gaps_s[:, 0]
        age_d = (self._at_s - self._at_s[0]) / 86400
        self._cost = tracklets["factor"].to_numpy() * (gaps_s @ [2, 1]) * (1 + age_d / 2)

    def next_arc(self, enough_d: float) -> Arc:
        """An arc of ``enough_d`` days or more about the best seed. The next call prefers others."""
        seed = self._cost.argmin()
        away_s = abs(self._at_s - self._at_s[seed])
        self._cost[away_s < _NEAR_A_FAILURE_S] *= _AFTER_A_FAILURE
        self._cost[seed] *= 2
        ratios = np.maximum(away_s / (self._baseline_s[seed] + _TRACKLET_S), 1)
        levels = np.ceil(np.log(ratios) / np.log(_GROWTH))
        chosen = []
        for level in np.unique(levels):
            own, held = np.flatnonzero(levels == level), levels <= level
            chosen.append(np.union1d(spread(own, _TRACKLETS_A_STAGE), own[own == seed]))
            tracks = len(np.unique(self._track[held]))
            if tracks >= _ENOUGH_TRACKS and np.ptp(self._at_s[held]) >= enough_d * 86400:
                break
        stages = [np.unique(self._members[tracklets]) for tracklets in chosen]
        start_s, end_s = self._at_s[held][[0, -1]]
        return Arc(
            first=self._members[seed, 0],
            last=self._members[seed, -1],
            rows=np.concatenate(stages),
            stage=np.repeat(np.arange(len(stages)), [len(rows) for rows in stages]),
            whole=self.rows[(self._seconds >= start_s) & (self._seconds <= end_s + _TRACKLET_S)],
        )


def spread(items: IntArray, most: int) -> IntArray:
    """At most ``most`` of the items, evenly spaced, with the first and the last."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(np.int64)]


def episodes(observations: Observations, pointed: BoolArray) -> list[Episode]:
    """Split observations that are sorted by object and time. ``pointed`` rows have a direction."""
    owner = pd.factorize(observations.object_ids)[0]
    seconds = (observations.times - np.datetime64("2000", "us")) / np.timedelta64(1, "s")
    episode = np.r_[0, np.cumsum((np.diff(owner) != 0) | (np.diff(seconds) > _EPISODE_GAP_S))]
    ranged = np.isfinite(observations.observed[:, RANGE])
    table = pd.DataFrame({"track": observations.track, "pointed": pointed, "ranged": ranged})
    since_s = seconds - pd.Series(seconds).groupby(observations.track).transform("min")
    table = table.assign(part=since_s // _TRACKLET_S, row=table.index)
    groups = table.groupby(["track", "part", "pointed", "ranged"])["row"]
    middle = table["row"].where(groups.cumcount() == groups.transform("size") // 2)
    tracklets = (
        table.assign(middle=middle)
        .groupby(["track", "part", "pointed", "ranged"], as_index=False)
        .agg(first=("row", "min"), middle=("middle", "max"), last=("row", "max"))
        .astype({"middle": np.int64})
        .sort_values("first")
    )
    has_angles, has_range = tracklets["pointed"], tracklets["ranged"]
    factor = np.select(
        [has_angles & has_range, has_angles, has_range],
        [_WITH_RANGE, _ANGLES_ALONE, _RANGES_ALONE],
        np.inf,
    )
    point = seconds[tracklets["last"]] == seconds[tracklets["first"]]
    tracklets["factor"] = factor * np.where(point, _ONE_POINT, 1)
    members = np.split(np.arange(len(episode)), np.flatnonzero(np.diff(episode)) + 1)
    return [
        Episode(rows, seconds, own)
        for rows, (_, own) in zip(
            members, tracklets.groupby(episode[tracklets["first"]]), strict=True
        )
    ]
