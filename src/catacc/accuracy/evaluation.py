"""From vectors to their classes, reference orbits and errors."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy._errors import measure_errors
from catacc.accuracy.reference import element_sets, precision_vectors
from catacc.accuracy.reference.histories import Histories, ReferenceMethod
from catacc.accuracy.reissues import drop_reissues
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.truth import catalog_numbers
from catacc.columns import (
    CLASSIFIED_COLUMNS,
    ERROR_COLUMNS,
    HISTORY_KEYS,
    PIECE_COLUMNS,
    RECORD_COLUMNS,
    conform,
)
from catacc.exceptions import InputError


class Evaluation(NamedTuple):
    """The warehouse's tables of these names, and the reissues that were left out of them."""

    vectors: pd.DataFrame
    reference_pieces: pd.DataFrame
    errors: pd.DataFrame
    rejected: pd.DataFrame


class _Theory(NamedTuple):
    histories: Callable[[pd.DataFrame, EvaluationSettings], Histories]
    standards: Callable[[Histories, EvaluationSettings], list[ReferenceMethod]]


_THEORIES = {
    "sgp4": _Theory(element_sets.histories, element_sets.standards),
    "sp": _Theory(precision_vectors.histories, precision_vectors.standards),
}


def evaluate(
    records: pd.DataFrame,
    settings: EvaluationSettings | None = None,
    truth: pd.DataFrame | None = None,
    aliases: Mapping[str, str] | None = None,
) -> Evaluation:
    """Classify vectors, build their reference orbits, and measure their errors.

    ``records`` are as ``catacc.formats.read_vectors`` gives them, in any order. An object's
    results depend on its own vectors alone. ``truth`` is as ``read_truth`` gives it, and
    ``aliases`` turn its ids into those of the vectors.
    """
    settings = settings or EvaluationSettings()
    records = conform(records, RECORD_COLUMNS).fillna({"series": "", "theory": "sp"})
    if truth is not None:
        truth = truth.assign(object_id=catalog_numbers(truth["object_id"], aliases))
    kept, reissues = drop_reissues(records)
    vectors, errors = [], []
    pieces: list[pd.DataFrame] = []
    for name, group in kept.groupby("theory"):
        if (theory := _THEORIES.get(str(name))) is None:
            raise InputError(f'The theory "{name}" is not known. Use {" or ".join(_THEORIES)}.')
        histories = theory.histories(group.reset_index(drop=True), settings)
        standards = theory.standards(histories, settings)
        vectors.append(histories.vectors)
        pieces.extend(_pieces(histories, standard) for standard in standards)
        errors.append(measure_errors(histories, standards, settings, truth))
    return Evaluation(
        _joined(vectors, CLASSIFIED_COLUMNS, "epoch"),
        _joined(pieces, PIECE_COLUMNS, "reference", "piece_start"),
        _joined(errors, ERROR_COLUMNS, "epoch", "horizon_h"),
        reissues,
    )


def _pieces(histories: Histories, standard: ReferenceMethod) -> pd.DataFrame:
    arcs, first_rows = np.unique(histories.arc, return_index=True)
    rows = first_rows[np.searchsorted(arcs, standard.reference.fits.arc)]
    owners = histories.vectors[HISTORY_KEYS].iloc[rows].reset_index(drop=True)
    last_of_arc = ~pd.Series(rows).duplicated(keep="last").to_numpy()
    return pd.concat([owners, standard.reference.table()], axis=1).assign(
        reference=standard.name, manoeuvre_follows=last_of_arc & ~np.isnat(histories.resumes[rows])
    )


def _joined(parts: list[pd.DataFrame], columns: Mapping[str, str], *order: str) -> pd.DataFrame:
    table = pd.concat([conform(part, columns) for part in parts or [pd.DataFrame()]])
    return table.sort_values([*HISTORY_KEYS, *order], ignore_index=True)
