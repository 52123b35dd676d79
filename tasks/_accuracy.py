"""The ``errors`` table summed up: accuracy by class, and calibration against precise orbits."""

from catacc.warehouse._commit import Draft
from catacc.warehouse._schemas import ACCURACY_KEYS, CALIBRATION_KEYS

_COUNTS = "count(*) AS vectors, count(DISTINCT object_id) AS objects"
_ACCURACY = f"""
    SELECT {", ".join(ACCURACY_KEYS)}, {_COUNTS},
        quantile_cont(error_m, 0.5) AS error_p50_m,
        quantile_cont(error_m, 0.95) AS error_p95_m,
        count(true_error_m) AS true_vectors,
        median(true_error_m) AS true_error_p50_m,
        median(error_m) FILTER (true_error_m IS NOT NULL) / nullif(true_error_p50_m, 0) AS ratio
    FROM errors WHERE status = 'ok' GROUP BY {", ".join(ACCURACY_KEYS)} ORDER BY ALL
"""
# Densities are banded by octave: 4 to under 8, 8 to under 16, and so on.
_CALIBRATION = f"""
    WITH banded AS (
        SELECT *, CASE WHEN tracks > 0 THEN 2 ^ floor(log2(tracks)) ELSE tracks END AS tracks_from,
            2 * tracks_from AS tracks_below
        FROM errors WHERE status = 'ok' AND true_error_m IS NOT NULL
    )
    SELECT {", ".join(CALIBRATION_KEYS)}, {_COUNTS},
        median(error_m) AS error_p50_m,
        median(true_error_m) AS true_error_p50_m,
        error_p50_m / nullif(true_error_p50_m, 0) AS ratio,
        avg(abs(error_m - true_error_m) ORDER BY error_m, true_error_m) AS mean_difference_m
    FROM banded GROUP BY {", ".join(CALIBRATION_KEYS)} ORDER BY ALL
"""


def store_accuracy(draft: Draft) -> None:
    draft.snapshot.write("accuracy", draft.snapshot.query(_ACCURACY))
    draft.snapshot.write("calibration", draft.snapshot.query(_CALIBRATION))
