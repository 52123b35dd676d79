"""From the ``errors`` table to curves."""

from collections.abc import Sequence

import pandas as pd

from catacc import __version__
from catacc._keys import DATASET_KEYS, SAMPLE_KEYS
from catacc.curves import CurveSettings, CurveTables, catalog_bias, fit_curves, summarise_residuals
from catacc.tasks._staging import digest
from catacc.warehouse._commit import Draft

_MOST_GROUPS = 16
_SAMPLE = ", ".join(SAMPLE_KEYS)


def curves_fingerprint(settings: CurveSettings) -> str:
    return digest(__version__, settings.model_dump())


def plan_sample_groups(draft: Draft) -> list[pd.DataFrame]:
    """The keys of all samples of errors, dealt into groups of about equal size; at least one."""
    samples = draft.snapshot.query(
        f"SELECT {_SAMPLE} FROM errors WHERE status = 'ok' GROUP BY ALL ORDER BY count(*)"
    )
    groups = min(max(len(samples) // 3, 1), _MOST_GROUPS)
    return [samples.iloc[first::groups] for first in range(groups)]


def fit_samples(samples: pd.DataFrame, draft: Draft, settings: CurveSettings) -> CurveTables:
    errors = draft.snapshot.query(
        f"SELECT {_SAMPLE}, object_id, tracks, error_m FROM errors "
        f"SEMI JOIN samples USING ({_SAMPLE}) WHERE status = 'ok'",
        samples=samples,
    )
    return fit_curves(errors, settings)


def store_curves(draft: Draft, groups: Sequence[CurveTables]) -> None:
    tables = CurveTables(*(_joined(parts) for parts in zip(*groups, strict=True)))
    for name, rows in tables._asdict().items():
        draft.snapshot.write(name, rows)
    draft.snapshot.write("residuals", summarise_residuals(tables.curves))
    draft.snapshot.write("catalog_bias", catalog_bias(tables.bias))


def _joined(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts).sort_values(DATASET_KEYS, kind="stable", ignore_index=True)
