"""Classes and reference orbits for element sets, which state neither fit span nor tracks."""

import numpy as np
import pandas as pd

from catacc.accuracy.predictions import RememberedSets
from catacc.accuracy.reference._refit import refit
from catacc.accuracy.reference.element_set_drag import element_set_edr
from catacc.accuracy.reference.histories import (
    NEW_DATA_TAKES,
    SAME_SOLUTION_WITHIN,
    Histories,
    ReferenceMethod,
    cut_into_arcs,
    history_numbers,
)
from catacc.accuracy.reference.stitching import Fits, Reference
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.timeline import Timeline
from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, duration, utc_times
from catacc.classes.edr import edr_bins, edr_groups, longest_span_d
from catacc.classes.regime import mean_shape, regimes
from catacc.columns import STATE


def histories(
    sets: pd.DataFrame, settings: EvaluationSettings, known_weather: bool = False
) -> Histories:
    """Classify sets that are sorted by object and epoch, and find their manoeuvres."""
    orbits, shape = RememberedSets(sets, settings.data), mean_shape(sets)
    epochs = Timeline(history_numbers(sets), utc_times(sets["epoch"]))
    repeated = _repeated(epochs)
    regime = regimes(shape, settings.classes)
    edr_w_kg = element_set_edr(sets, orbits, shape, epochs, leo=regime == "LEO")
    bins = edr_bins(edr_w_kg, regime, settings.classes)
    if sets["ephemeris_type"].notna().any():
        # A stored state follows the settings of the run that read it.
        sets = sets.copy()
        sets[STATE] = orbits.states(np.arange(len(sets)), epochs.times)
    classified = sets.assign(
        regime=regime,
        edr_w_kg=edr_w_kg,
        edr_bin=bins,
        edr_group=edr_groups(bins),
        mix=0,
        tracks=_updates(epochs, repeated, longest_span_d(bins, shape, settings.classes)),
        density_source="updates",
    )
    ratio = settings.reference.manoeuvre_ratio
    return cut_into_arcs(
        classified, orbits, epochs.times, repeated, ratio, settings.data, known_weather
    )


def reference_methods(sets: Histories, settings: EvaluationSettings) -> list[ReferenceMethod]:
    refits = [refit(sets, settings)] if settings.reference.method == "refit" else []
    return [*refits, _later_sets(sets, settings)]


def _later_sets(sets: Histories, settings: EvaluationSettings) -> ReferenceMethod:
    """Each set's piece is centred on its epoch, as it is equally good on either side."""
    epochs, rows = sets.epochs, np.flatnonzero(sets.trusted)
    reach = duration(settings.reference.element_set_reach_d)
    fits = Fits(sets.arc[rows], rows, epochs[rows] - reach, epochs[rows] + reach)
    reference = Reference(fits, sets.orbits, used=1.0)

    def choose(rows: IntArray, arcs: IntArray, times: TimeArray) -> IntArray:
        # A reference has to know more of that time than the set it judges: it is the nearer one.
        lead = np.maximum((times - epochs[rows]) // 2, NEW_DATA_TAKES)
        return reference.pieces_at(arcs, times, middle_from=epochs[rows] + lead)

    return ReferenceMethod("overlap", reference, choose)


def _repeated(epochs: Timeline) -> BoolArray:
    """A solution is often published again with the last digit of its epoch changed."""
    rows = epochs.followed()
    repeated = np.zeros(len(epochs.times), dtype=bool)
    repeated[rows] = epochs.times[rows + 1] - epochs.times[rows] < SAME_SOLUTION_WITHIN
    return repeated


def _updates(epochs: Timeline, repeated: BoolArray, span_d: FloatArray) -> FloatArray:
    """Distinct sets in the span that ends with each; NaN if it begins before the history does."""
    groups, begins = epochs.groups, epochs.times - duration(span_d)
    distinct = Timeline(groups[~repeated], epochs.times[~repeated])
    through = distinct.first_from(groups, epochs.times) + 1
    count = through - distinct.first_after(groups, begins)
    return np.where(begins < epochs.times[epochs.first_of(groups)], np.nan, count)
