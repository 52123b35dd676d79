"""The Parquet tables that runs write, and queries read."""

from catacc.warehouse.schemas import FORMAT_VERSION
from catacc.warehouse.warehouse import Warehouse

__all__ = ["FORMAT_VERSION", "Warehouse"]
