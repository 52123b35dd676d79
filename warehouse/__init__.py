"""The Parquet tables that runs write, and queries read."""

from catacc.warehouse._schemas import FORMAT_VERSION
from catacc.warehouse._warehouse import Warehouse

__all__ = ["FORMAT_VERSION", "Warehouse"]
