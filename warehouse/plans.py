"""The latest results of plan and compare, kept beside the snapshots."""

from pathlib import Path

import pandas as pd

from catacc.files import replacing
from catacc.warehouse.consistency import require_consistent
from catacc.warehouse.parquet import read_file

LATEST_PLAN = Path("plans", "latest.parquet")
LATEST_SITES = Path("plans", "sites.parquet")
LATEST_PROVIDERS = Path("plans", "providers.parquet")


def save_plan(warehouse: Path, rows: pd.DataFrame, file: Path = LATEST_PLAN) -> None:
    """Replace the latest plan with the rows of ``catacc.planning.plan``, or of ``place``."""
    path = warehouse / file
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as unfinished:
        rows.to_parquet(unfinished, index=False, write_page_checksum=True)


def read_plan(warehouse: Path, file: Path = LATEST_PLAN) -> tuple[pd.DataFrame, pd.Timestamp]:
    """The latest plan and when it was saved. Raises FileNotFoundError if there is none."""
    path = warehouse / file
    saved = pd.Timestamp(path.stat().st_mtime, unit="s", tz="UTC")
    require_consistent(path)
    return read_file(path).to_pandas(), saved
