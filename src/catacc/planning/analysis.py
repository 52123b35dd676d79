"""Linear covariance analysis of a catalog under a network, with no observation simulated.

A case is one update of one object. Each sensor's tracks of it are drawn from its passes, and give a
normal matrix. Those of a network add up, so a sensor is cheap to add or to leave out:

    analysis = Analysis(tracking, settings)
    parts = analysis.information(tracking.scenario.sensors, tracking.tracks_day[analysis.rows])
    (errors,) = analysis.errors(total(parts), [18])
    errors.percentile_m(50)

The consider analysis follows Tapley, Schutz and Born (2004), chapter 6.
"""

import zlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray
from catacc.orbits.constants import SECONDS_PER_DAY
from catacc.planning._partials import BIAS, PARAMETERS, LinearModel, partials
from catacc.planning._priors import priors
from catacc.planning._track_geometry import Tracks, possible_tracks
from catacc.planning._tracking import GROUP_KEYS, SAMPLE, Tracking, passes_by_sensor
from catacc.planning.distributions import Errors
from catacc.settings import Settings
from catacc.simulation.scenario import KINDS, Sensor
from catacc.simulation.sizes import size_bands

_MOST_DRAWS, _FEWEST_OF_A_STRATUM = 64, 20
_FUTURE_SHARES = np.array([1 / 8, 1 / 4, 1 / 2, 3 / 4, 1])
_SHORTEST_FUTURE_D = 3.0


class Information(NamedTuple):
    """What some sensors' tracks say in each case."""

    normal: FloatArray
    """(cases, parameters, parameters)"""
    tracks: IntArray
    """(cases, kinds of sensor)"""
    newest_d: FloatArray
    """The age of the newest track, which is the vector's epoch. Infinite if there is none."""

    def plus(self, other: "Information") -> "Information":
        newest_d = np.minimum(self.newest_d, other.newest_d)
        return Information(self.normal + other.normal, self.tracks + other.tracks, newest_d)


def total(parts: Iterable[Information]) -> Information:
    """The information of all these sensors together."""
    first, *others = parts
    normal, tracks, newest_d = whole = Information._make(values.copy() for values in first)
    for one in others:
        normal += one.normal
        tracks += one.tracks
        np.minimum(newest_d, one.newest_d, out=newest_d)
    return whole


class Analysis:
    """A sample of a scenario's catalog, on which any sensors can be tried.

    ``rows`` are the sample's places in ``tracking.objects``. ``cases`` has the object of each case,
    and as ``objects`` the number in the catalog that it stands for.
    """

    def __init__(self, tracking: Tracking, settings: Settings, cases: int = SAMPLE) -> None:
        self._scenario, self._settings = tracking.scenario, settings
        random = np.random.default_rng(self._scenario.seed)
        self.rows, weights = _stratified_sample(tracking.objects, cases, random)
        self._objects, self._orbits = (
            tracking.objects.iloc[self.rows],
            tracking.orbits.take(self.rows),
        )
        self._draws = int(np.clip(round(cases / len(self.rows)), 1, _MOST_DRAWS))
        self._owner = np.repeat(np.arange(len(self.rows)), self._draws)
        self.cases = self._objects.iloc[self._owner].reset_index(drop=True)
        self.cases["objects"] = weights[self._owner] / self._draws
        # Passes are predicted for a few days, which then repeat. Updates are spread over those.
        self._cycle_d = self._orbits.leg_s / SECONDS_PER_DAY
        shares = (random.random((len(self.rows), 1)) + np.arange(self._draws)) / self._draws
        self._update_d = self._cycle_d * shares
        self._model = LinearModel(self._orbits)
        self._tracks: dict[Sensor, Tracks] = {}
        self._passes = dict(tracking.passes if len(self.rows) == len(tracking.objects) else {})

    def passes_per_day(self, sensors: Sequence[Sensor]) -> FloatArray:
        """By object of the sample and sensor, whatever the weather."""
        counts = [np.bincount(one.owner, minlength=len(self.rows)) for one in self._of(sensors)]
        return np.transpose(counts) / self._cycle_d

    def information(self, sensors: Sequence[Sensor], tracks_day: FloatArray) -> list[Information]:
        """Each sensor's, from the mean tracks a day by object of the sample and sensor.

        The draws follow a sensor's name, so it takes the same tracks in every network.
        """
        chances = tracks_day / self.passes_per_day(sensors).clip(1e-9)
        return [self._drawn(*each) for each in zip(sensors, chances.T, strict=True)]

    def errors(self, information: Information, horizons_h: Sequence[float]) -> list[Errors]:
        """For each horizon, the distribution of each case's error that long after its epoch."""
        fits, estimation = self._scenario.fits, self._settings.estimation
        kept = np.flatnonzero(information.tracks.sum(axis=1) >= fits.min_tracks)
        ahead_d = np.r_[0, horizons_h] / 24
        covariances_m2 = self._covariances_m2(information, kept, ahead_d)
        mean_square_m2, freedom = np.ones((2, len(ahead_d), len(self.cases)))
        mean_square_m2[:] = np.inf
        mean_square_m2[:, kept] = np.einsum("chii->hc", covariances_m2)
        freedom[:, kept] = mean_square_m2[:, kept] ** 2 / (covariances_m2**2).sum(axis=(2, 3)).T
        mean_square_m2[:, ~(mean_square_m2[0] <= estimation.largest_position_sigma_m**2)] = np.inf
        # Rounding can give a variance below zero where the tracks fix no orbit.
        mean_square_m2[:, ~(mean_square_m2 > 0).all(axis=0)] = np.inf
        objects = self.cases["objects"].to_numpy()
        return [
            Errors(objects, np.sqrt(own_m2), own, np.ones_like(own))
            for own_m2, own in zip(mean_square_m2[1:], freedom[1:], strict=True)
        ]

    def _of(self, sensors: Sequence[Sensor]) -> list[Tracks]:
        new = [one for one in dict.fromkeys(sensors) if one not in self._tracks]
        if unseen := [one for one in new if one not in self._passes]:
            self._passes |= passes_by_sensor(self._orbits, unseen)
        for one in new:
            passes = self._passes.pop(one)
            shares = self._random(one, 0).random(len(passes.owner))
            self._tracks[one] = possible_tracks(self._model, self._orbits, one, passes, shares)
        return [self._tracks[one] for one in sensors]

    def _random(self, sensor: Sensor, purpose: int) -> np.random.Generator:
        name = zlib.crc32(sensor.name.encode())
        return np.random.default_rng([self._scenario.seed, name, purpose])

    def _drawn(self, sensor: Sensor, chances: FloatArray) -> Information:
        tracks, span_d, count = self._tracks[sensor], self._objects["span_d"], len(self.cases)
        shape = (len(tracks.owner), self._draws, int(np.ceil(span_d.max() / self._cycle_d)))
        taken = self._random(sensor, 1).random(shape, np.float32)
        track, draw, cycle = np.nonzero(taken < chances[tracks.owner, np.newaxis, np.newaxis])
        owner = tracks.owner[track]
        age_d = (
            self._update_d[owner, draw] - tracks.end_s[track] / SECONDS_PER_DAY
        ) % self._cycle_d
        age_d += cycle * self._cycle_d
        within = age_d <= span_d.to_numpy()[owner]
        track, case, age_d = track[within], (owner * self._draws + draw)[within], age_d[within]

        counts, newest_d = np.bincount(case, minlength=count), np.full(count, np.inf)
        np.minimum.at(newest_d, case, age_d)
        normal = np.zeros((count, PARAMETERS, PARAMETERS))
        order = np.lexsort((case, counts[case]))
        # Cases with equally many tracks make one stack of matrices.
        for rows in np.split(order, np.flatnonzero(np.diff(counts[case[order]])) + 1):
            if len(rows):
                design = partials(tracks.responses[track[rows]], -age_d[rows])
                design[..., BIAS] = tracks.biases
                own = case[rows[:: counts[case[rows[0]]]]]
                design = design.reshape(len(own), -1, PARAMETERS)
                normal[own] = design.swapaxes(1, 2) @ design
        return Information(normal, np.outer(counts, np.equal(KINDS, sensor.kind)), newest_d)

    def _covariances_m2(
        self, information: Information, kept: IntArray, ahead_d: FloatArray
    ) -> FloatArray:
        """(cases, times, 3, 3): the covariance of position error, ``ahead_d`` after epoch."""
        owner, epoch_d = self._owner[kept], -information.newest_d[kept]
        future_d = max(ahead_d.max(), _SHORTEST_FUTURE_D) * _FUTURE_SHARES
        prior = priors(self._objects, self._scenario.truth, self._settings, future_d)
        normal = np.pad(information.normal[kept], [(0, 0), *[(0, len(future_d))] * 2])

        in_cycle_d = (self._update_d.ravel()[kept] + epoch_d) % self._cycle_d
        seconds = np.add.outer(in_cycle_d, ahead_d).ravel() * SECONDS_PER_DAY
        places = self._model.places(np.repeat(owner, len(ahead_d)), seconds)
        responses = self._model.responses(places, np.eye(3, dtype=np.float32)[..., np.newaxis])
        mapping = partials(responses, np.add.outer(epoch_d, ahead_d).ravel(), future_d)
        mapping = mapping.reshape(len(kept), 3 * len(ahead_d), normal.shape[1])

        whole = normal + prior.information[owner]
        scale = np.einsum("cii->ci", whole)[:, np.newaxis] ** -0.5
        whole *= scale * scale.swapaxes(1, 2)
        gain = np.linalg.solve(whole, (mapping * scale).swapaxes(1, 2)).swapaxes(1, 2) * scale
        followed = gain @ normal
        missed = followed - mapping
        shape = (len(kept), len(ahead_d), 3, normal.shape[1])
        noise, consider = (
            left.reshape(shape) @ right.reshape(shape).swapaxes(2, 3)
            for left, right in ((followed, gain), (missed @ prior.consider[owner], missed))
        )
        return np.asarray(noise + consider)


def _stratified_sample(
    objects: pd.DataFrame, most: int, random: np.random.Generator
) -> tuple[IntArray, FloatArray]:
    """About ``most`` rows, spread over each class, size and drag, and how many each stands for."""
    rows, weights = [], []
    strata = objects.groupby([*GROUP_KEYS, size_bands(objects["size_m"])])
    for members in map(np.asarray, strata.indices.values()):
        wanted = max(round(most * len(members) / len(objects)), _FEWEST_OF_A_STRATUM)
        count = min(len(members), wanted)
        ordered = members[np.argsort(objects["edr_w_kg"].to_numpy()[members], kind="stable")]
        rows.append(
            ordered[((np.arange(count) + random.random()) * len(members) / count).astype(int)]
        )
        weights.append(np.full(count, len(members) / count))
    order = np.argsort(np.concatenate(rows))
    return np.concatenate(rows)[order], np.concatenate(weights)[order]
