"""The ``[forces]`` and ``[data]`` sections of the settings."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from catacc.section import Section

MAX_GRAVITY_DEGREE = 70


class ForceSettings(Section):
    """The force model. Drag and radiation pressure follow each vector's own coefficients.

    Attributes
    ----------
    gravity_degree
        Degree and order of EGM2008, up to 70; below 2 the Earth is a point mass.
    sun_moon
        Whether to include the attraction of the Sun and the Moon.
    solid_tides
        Whether to include the attraction of the tides that they raise in the solid Earth.
    step_scale
        A factor from 0.05 to 1.25 on the integration step. Comparing with 0.5 shows the step error.
    density_sigma, density_half_life_h
        The error of the air's density that predicted covariances consider: its sigma as a share of
        the density at 400 km, and the hours in which its correlation halves. They move no state.
    """

    gravity_degree: int = Field(default=36, ge=0, le=MAX_GRAVITY_DEGREE)
    sun_moon: bool = True
    solid_tides: bool = True
    step_scale: float = Field(default=1.0, ge=0.05, le=1.25)
    density_sigma: float = Field(default=0.17, ge=0, le=2)
    density_half_life_h: float = Field(default=24, ge=0.25, le=1e6)


class DataSettings(Section):
    """Files to use in place of those that were installed with catacc, and how to take input.

    Attributes
    ----------
    earth_orientation
        An IERS ``finals2000A`` file, or CelesTrak's ``EOP-All`` as CSV or text.
    space_weather
        CelesTrak's ``SW-All`` as CSV or text.
    ephemeris_type_2, ephemeris_type_3
        What the producer of element sets means by these types: ``brouwer`` for SGP4 from Brouwer's
        mean motion, ``sgp4`` for the same as type 0, or ``near_earth`` for SGP4 with no deep-space
        terms at any period. If None, ``sgp4`` is assumed with a warning.
    """

    earth_orientation: Path | None = None
    space_weather: Path | None = None
    ephemeris_type_2: Literal["sgp4", "brouwer", "near_earth"] | None = None
    ephemeris_type_3: Literal["sgp4", "brouwer", "near_earth"] | None = None
