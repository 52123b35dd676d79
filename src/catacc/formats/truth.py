"""The kind of record that ingestion reads as precise orbits."""

from catacc.formats.readers import holds_truth, truth_kind

__all__ = ["holds_truth", "truth_kind"]
