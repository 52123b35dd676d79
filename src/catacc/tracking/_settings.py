"""The ``[measurements]`` section of the settings."""

from typing import Literal

from pydantic import Field, PositiveFloat

from catacc.section import Section

CENTRE_OF_MASS_M = {
    "7646": 0.075,  # Starlette
    "8820": 0.251,  # LAGEOS-1
    "16908": 1.01,  # Ajisai
    "19751": 0.576,  # Etalon-1
    "20026": 0.576,  # Etalon-2
    "22195": 0.251,  # LAGEOS-2
    "22824": 0.075,  # Stella
    "27944": 0.056,  # Larets
    "38077": 0.133,  # LARES
}
"""The standard corrections of the International Laser Ranging Service, by catalog number."""


class MeasurementSettings(Section):
    """How observations were made, where their own files do not say.

    Attributes
    ----------
    atmosphere
        Whether ranges, range rates and elevations still hold the atmosphere's delay and refraction.
    station_tides
        Whether stations move with the tides of the solid Earth.
    ra_dec
        ``astrometric``: reduced against catalog places of stars, so off by their annual aberration.
        ``corrected``: that has been put right. ``apparent``: with diurnal aberration as well.
    centre_of_mass_m
        By object, how far the reflection is in front of the centre. Adds to the built-in list.
    transponder_m
        By object, what a transponder's delay adds to every range.
    range_sigma_m, range_rate_sigma_m_s, azimuth_elevation_sigma_deg, ra_dec_sigma_deg, cosine_sigma
        The noise of sensors that have no sigma of their own.
    laser_sigma_m
        The same for laser ranges. Far above a laser's noise, as it covers the force model's errors.
    """

    atmosphere: bool = True
    station_tides: bool = True
    ra_dec: Literal["astrometric", "corrected", "apparent"] = "astrometric"
    centre_of_mass_m: dict[str, float] = Field(default_factory=dict)
    transponder_m: dict[str, float] = Field(default_factory=dict)

    range_sigma_m: PositiveFloat = 30
    laser_sigma_m: PositiveFloat = 0.3
    range_rate_sigma_m_s: PositiveFloat = 0.5
    azimuth_elevation_sigma_deg: PositiveFloat = 0.02
    ra_dec_sigma_deg: PositiveFloat = 0.001
    cosine_sigma: PositiveFloat = 2e-4
