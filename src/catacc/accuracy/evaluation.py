"""From vectors to their classes, reference orbits and errors."""

import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy._errors import HistorySource, measure_errors
from catacc.accuracy._issue_errors import IssueSource, measure_issues
from catacc.accuracy.reference import element_sets, issues, precision_vectors
from catacc.accuracy.reference.histories import Histories, ReferenceMethod
from catacc.accuracy.reference.manoeuvre_list import list_manoeuvres
from catacc.accuracy.reissues import drop_reissues
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.truth import catalog_numbers, numbered_ephemerides
from catacc.accuracy.weather import forecast_notes
from catacc.columns import (
    AGE_COLUMNS,
    CLASSIFIED_COLUMNS,
    ERROR_COLUMNS,
    HISTORY_KEYS,
    MANOEUVRE_COLUMNS,
    NORMALISED_COLUMNS,
    PIECE_COLUMNS,
    RECORD_COLUMNS,
    conform,
)
from catacc.exceptions import DataWarning
from catacc.formats.dataframes import checked_truth, checked_vectors


class Evaluation(NamedTuple):
    """The result of ``evaluate``, as the warehouse's tables of the same names.

    Attributes
    ----------
    vectors
        One row a vector, with its regime, EDR, tracking mix and density.
    reference_pieces
        One row for each piece of a reference orbit, with its abutment error in m.
    errors
        One row for each vector and horizon: the error in m, or a ``status`` that says why not.
    rejected
        The file, line and reason of each record that was left out as a reissue.
    """

    vectors: pd.DataFrame
    reference_pieces: pd.DataFrame
    errors: pd.DataFrame
    rejected: pd.DataFrame


class Assessment(NamedTuple):
    """An evaluation, and the tables that only a warehouse keeps."""

    evaluation: Evaluation
    ages: pd.DataFrame
    manoeuvres: pd.DataFrame
    normalised: pd.DataFrame


class _Theory(NamedTuple):
    histories: Callable[[pd.DataFrame, EvaluationSettings], Histories]
    methods: Callable[[Histories, EvaluationSettings], list[ReferenceMethod]]


_THEORIES = {
    "sgp4": _Theory(element_sets.histories, element_sets.reference_methods),
    "sp": _Theory(precision_vectors.histories, precision_vectors.reference_methods),
}


def evaluate(
    records: pd.DataFrame,
    settings: EvaluationSettings | None = None,
    truth: pd.DataFrame | None = None,
    aliases: Mapping[str, str] | None = None,
) -> Evaluation:
    """Classify vectors, build their reference orbits, and measure their errors.

    Follows Hejduk (2008), section III. An object's results depend on its own vectors alone.

    Parameters
    ----------
    records
        Vectors as ``catacc.formats.read_vectors`` gives them, in any order.
    settings
        Classes, reference orbits, horizons and force model. Defaults if None.
    truth
        Precise orbits as ``catacc.formats.read_truth`` gives them, for ``true_error_m``.
    aliases
        The vectors' object ids, by the ids that ``truth`` or ephemerides use.

    Returns
    -------
    Evaluation
        The classified vectors, the pieces of the reference orbits, and the errors in m.

    Examples
    --------
    A single vector is classified, but has no later fit to be measured against:

    >>> vector = {"object_id": "1", "epoch": "2026-01-01T00:00Z", "fit_start": "2025-12-18T00:00Z"}
    >>> vector |= {"x_m": 42164e3, "y_m": 0, "z_m": 0, "vx_m_s": 0, "vy_m_s": 3074.7, "vz_m_s": 0}
    >>> result = evaluate(pd.DataFrame([vector | {"ballistic_m2_kg": 0, "srp_m2_kg": 0.02}]))
    >>> result.errors[["regime", "horizon_h", "status"]]
      regime  horizon_h        status
    0    GEO        0.0  no_reference
    1    GEO       18.0  no_reference
    2    GEO       72.0  no_reference
    """
    settings = settings or EvaluationSettings()
    if truth is not None:
        truth = checked_truth(truth, settings.data)
        truth = truth.assign(object_id=catalog_numbers(truth["object_id"], aliases))
    records = numbered_ephemerides(checked_vectors(records, settings.data), aliases)
    result = evaluate_records(records, settings, truth).evaluation
    for note in forecast_notes(result.vectors, settings) + issues.late_issue_notes(result.vectors):
        warnings.warn(note, DataWarning, stacklevel=2)
    return result


def evaluate_records(
    records: pd.DataFrame, settings: EvaluationSettings, truth: pd.DataFrame | None
) -> Assessment:
    """As ``evaluate``, for records that a reader has checked, and truth by catalog number."""
    records = conform(records, RECORD_COLUMNS).fillna({"series": "", "theory": "sp"})
    kept, reissues = drop_reissues(records)
    vectors, errors, manoeuvres = [], [], []
    pieces: list[pd.DataFrame] = []
    for name, group in kept.groupby("theory"):
        if name == "ephemeris":
            issued = issues.classify(group.reset_index(drop=True), settings)
            vectors.append(issued.vectors)
            manoeuvres.append(issued.manoeuvres())
            errors.append(measure_issues(issued, settings, truth))
            pieces.append(issued.pieces())
            continue
        theory = _THEORIES[str(name)]
        histories = theory.histories(group.reset_index(drop=True), settings)
        methods = theory.methods(histories, settings)
        vectors.append(histories.vectors)
        manoeuvres.append(list_manoeuvres(histories))
        errors.append(measure_errors(histories, methods, settings, truth))
        pieces.append(_pieces(histories, methods[0]))
        fell_back = errors[-1].at_horizons.query("fallback")[HISTORY_KEYS].drop_duplicates()
        pieces.extend(_pieces(histories, method).merge(fell_back) for method in methods[1:])
    evaluation = Evaluation(
        _joined(vectors, CLASSIFIED_COLUMNS, "epoch"),
        _joined(pieces, PIECE_COLUMNS, "reference", "piece_start"),
        _joined([each.at_horizons for each in errors], ERROR_COLUMNS, "epoch", "horizon_h"),
        reissues,
    )
    return Assessment(
        evaluation,
        _joined([each.at_ages for each in errors], AGE_COLUMNS, "epoch", "horizon_h"),
        _joined(manoeuvres, MANOEUVRE_COLUMNS, "earliest"),
        _joined([each.normalised for each in errors], NORMALISED_COLUMNS, "epoch", "horizon_h"),
    )


def source_of(records: pd.DataFrame, settings: EvaluationSettings) -> HistorySource | IssueSource:
    """From records of one theory, as ``drop_reissues`` leaves them."""
    name, records = records["theory"].iloc[0], records.reset_index(drop=True)
    if name == "ephemeris":
        return IssueSource(issues.classify(records, settings))
    theory = _THEORIES[name]
    histories = theory.histories(records, settings)
    return HistorySource(histories, theory.methods(histories, settings))


def _pieces(histories: Histories, method: ReferenceMethod) -> pd.DataFrame:
    arcs, first_rows = np.unique(histories.arc, return_index=True)
    rows = first_rows[np.searchsorted(arcs, method.reference.fits.arc)]
    owners = histories.vectors[HISTORY_KEYS].iloc[rows].reset_index(drop=True)
    last_of_arc = ~pd.Series(rows).duplicated(keep="last").to_numpy()
    return pd.concat([owners, method.reference.table()], axis=1).assign(
        reference=method.name, manoeuvre_follows=last_of_arc & ~np.isnat(histories.resumes[rows])
    )


def _joined(parts: list[pd.DataFrame], columns: Mapping[str, str], *order: str) -> pd.DataFrame:
    table = pd.concat([conform(part, columns) for part in parts or [pd.DataFrame()]])
    return table.sort_values([*HISTORY_KEYS, *order], ignore_index=True)
