"""Tracks, what sensors measure of an object, and the screening of raw values for outliers."""

from catacc.tracking._settings import MeasurementSettings
from catacc.tracking.observations import measure
from catacc.tracking.screening.outliers import Screening, screen
from catacc.tracking.screening.settings import ScreeningSettings
from catacc.tracking.tracks import number_tracks

__all__ = [
    "MeasurementSettings",
    "Screening",
    "ScreeningSettings",
    "measure",
    "number_tracks",
    "screen",
]
