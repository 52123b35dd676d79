"""Tracks, and what sensors measure of an object."""

from catacc.tracking._measure import measure
from catacc.tracking._settings import MeasurementSettings
from catacc.tracking._tracks import number_tracks

__all__ = ["MeasurementSettings", "measure", "number_tracks"]
