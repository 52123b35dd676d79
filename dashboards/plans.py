"""The comparison of sensor networks that ``catacc plan`` saved last."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from catacc.dashboards._kinds import labels_of
from catacc.dashboards._packing import Part
from catacc.exceptions import CataccError
from catacc.warehouse.parquet import read_file

LATEST_PLAN = Path("plans", "latest.parquet")


def plan_parts(warehouse: Path) -> Iterator[Part]:
    """A plan is no part of a run, so one that cannot be read must not fail a run."""
    path = warehouse / LATEST_PLAN
    rows, labels, about = pd.DataFrame(), pd.DataFrame(), pd.DataFrame()
    try:
        saved = pd.Timestamp(path.stat().st_mtime, unit="s", tz="UTC")
        rows = read_file(path).to_pandas()
        labels, about = labels_of(rows), pd.DataFrame({"saved": [saved]})
    except FileNotFoundError:
        pass
    except (CataccError, OSError, KeyError):
        rows, about = pd.DataFrame(), pd.DataFrame({"damaged": [LATEST_PLAN.as_posix()]})
    yield Part({"plan": rows}, 400, "rows of the plan, the whole catalog's first")
    yield Part({"plan_labels": labels, "plan_file": about}, 5, "notes on the plan")
