"""Past forecasts of real objects, each beside where the object then was."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy import EvaluationSettings
from catacc.accuracy.reference import element_sets
from catacc.accuracy.reference.stitching import NO_PIECE
from catacc.accuracy.reissues import drop_reissues
from catacc.accuracy.truth import catalog_numbers, true_positions_m
from catacc.arrays import utc_times
from catacc.classes.regime import mean_shape, regimes
from catacc.columns import HISTORY_KEYS, POSITION, RECORD_COLUMNS, STATE, conform
from catacc.forecasting import covariance
from catacc.forecasting.covariance_classes import set_pairs, with_class
from catacc.forecasting.covariance_sizes import ERRORS
from catacc.forecasting.forecasts import as_of, forecasts
from catacc.formats import read_vectors
from catacc.orbits import ElementSets
from experiments.true_errors import load

SETTINGS = EvaluationSettings()
AGES_H = [0, 7, 18, 36, 72, 120, 168]
INSIDE_BELOW = 7.815
"""The 95th percentile of chi-squared with three degrees of freedom."""
TARGET = [f"target_{name}" for name in POSITION]
DAY = pd.Timedelta(days=1)


class Trial(NamedTuple):
    """All that a covariance is made from. ``states`` also has TARGET, where the object was."""

    states: pd.DataFrame
    objects: pd.DataFrame
    backtests: pd.DataFrame
    history_d: np.ndarray
    pairs: pd.DataFrame

    def by_sgp4(self):
        states = self.states.assign(method="sgp4")
        states[STATE] = ElementSets(self.objects).states(
            states["history"].to_numpy(), utc_times(states["time"])
        )
        plain = {name: self.backtests[f"sgp4_{name}"] for name in ERRORS}
        objects, backtests = self.objects.assign(method="sgp4"), self.backtests.assign(**plain)
        return self._replace(states=states.dropna(), objects=objects, backtests=backtests)

    def alone(self):
        """SGP4, with neither past errors nor a class."""
        return self.by_sgp4()._replace(backtests=self.backtests[:0], pairs=self.pairs[:0])

    def priors(self, defaults):
        priors = covariance.default_priors(self.objects, self.history_d, defaults)
        return with_class(priors, self.pairs)

    def offsets_m(self):
        return self.states[POSITION].to_numpy() - self.states[TARGET].to_numpy()

    def scores(self, defaults):
        """Each state's squared Mahalanobis distance, and the mean radius of its 95 % ellipsoid."""
        priors, offsets_m = self.priors(defaults), self.offsets_m()
        matrices = covariance.learnt_covariances(self.states, priors, self.backtests)[:, :3, :3]
        squared = (offsets_m * np.linalg.solve(matrices, offsets_m[..., np.newaxis])[..., 0]).sum(1)
        labels = priors[["kind", "regime", "edr_group"]].iloc[self.states["history"]]
        return labels.set_axis(self.states.index).assign(
            **self.states[["object_id", "offset_h", "method"]],
            squared=squared,
            inside=squared < INSIDE_BELOW,
            radius_m=np.sqrt(INSIDE_BELOW) * np.linalg.det(matrices) ** (1 / 6),
        )


def trial(histories, positions_m, ages_h=AGES_H):
    """Forecasts from ``histories``, where ``positions_m(states)`` knows the object's place."""
    found = forecasts(histories, ages_h)
    states = found.states.query("status == 'ok'").copy()
    states[TARGET] = positions_m(states)
    return Trial(
        states.dropna(),
        found.objects,
        found.backtests,
        covariance.history_lengths_d(found.objects, found.records),
        set_pairs(found.records, found.objects, SETTINGS),
    )


def sample(data, month, part, most):
    """The sets of up to ``most`` objects of each regime, from one ``part`` of two."""
    sets = read_vectors(data / "element-sets" / f"{month}.tle.gz").records
    sets = drop_reissues(conform(sets, RECORD_COLUMNS).fillna({"series": ""})).kept
    objects = sets[sets["object_id"].astype(int) // 8 % 2 == part].drop_duplicates("object_id")
    objects = objects.sample(frac=1, random_state=0)
    chosen = objects.groupby(regimes(mean_shape(objects), SETTINGS.classes)).head(most)
    return sets[sets["object_id"].isin(chosen["object_id"])].reset_index(drop=True)


def later_reference(sets):
    """Positions by the reference orbit of the whole history, across manoeuvres too."""
    sets = sets.sort_values([*HISTORY_KEYS, "epoch"], ignore_index=True)
    histories = element_sets.histories(sets, SETTINGS)
    method = element_sets.reference_methods(histories, SETTINGS)[0]
    numbered = pd.MultiIndex.from_frame(sets[["object_id", "epoch"]])

    def positions_m(states):
        rows = numbered.get_indexer(pd.MultiIndex.from_frame(states[["object_id", "epoch"]]))
        times, found_m = utc_times(states["time"]), np.full((len(states), 3), np.nan)
        pieces = method.choose(rows, histories.arc_at(rows, times), times)
        served = pieces != NO_PIECE
        found_m[served] = method.reference.states(pieces[served], times[served])[:, :3]
        return found_m

    return positions_m


def month_trials(sets, days_before_end):
    """From the histories up to some days, and from their newest sets alone."""
    end, reference = sets["epoch"].max().floor("D"), later_reference(sets)
    histories = as_of(sets, [end - days * DAY for days in days_before_end])
    newest = histories.sort_values("epoch").drop_duplicates(HISTORY_KEYS, keep="last")
    return trial(histories, reference), trial(newest, reference)


def true_trial(data, name, most_histories=120, most_objects=60):
    """Forecasts from cut-offs spread over the days that a case's truth covers."""
    sets, truth, aliases, _ = load(data, name)
    truth = truth.assign(object_id=catalog_numbers(truth["object_id"], aliases))
    known = sets["object_id"][sets["object_id"].isin(truth["object_id"])].drop_duplicates()
    known = known.sample(min(len(known), most_objects), random_state=0)
    sets = sets[sets["object_id"].isin(known)]
    first = max(truth["time"].min() - 4 * DAY, sets["epoch"].min() + DAY)
    last = min(truth["time"].max() - DAY / 2, sets["epoch"].max())
    count = np.clip(most_histories // len(known), 3, 60)
    cutoffs = pd.date_range(first, last, count).floor("s")
    histories = as_of(sets[sets["epoch"] > first - 60 * DAY], list(cutoffs))
    newest = histories.groupby(["series", "object_id"])["epoch"].transform("max")
    first_series = histories.groupby(["object_id", newest])["series"].transform("first")
    return trial(
        histories[histories["series"] == first_series],
        lambda states: true_positions_m(truth, states["object_id"], utc_times(states["time"])),
        np.r_[0:24:1.7, 24:168.1:4],
    )
