"""Physical constants, in SI units."""

MU_EARTH_M3_S2 = 3.986004415e14
EARTH_RADIUS_M = 6378136.3
J2 = 1.0826262e-3
"""The Earth's oblateness in EGM2008, for analytic estimates. The propagator has the whole field."""
SECONDS_PER_DAY = 86400.0
EARTH_ROTATION_RAD_S = 7.292115146706979e-5
TT_MINUS_TAI_S = 32.184
J2000_JULIAN_DATE = 2451545.0
EQUATORIAL_RADIUS_M = 6378137.0
"""Of the WGS 84 ellipsoid, from which heights count. EARTH_RADIUS_M scales the gravity field."""
FLATTENING = 1 / 298.257223563
MU_SUN_M3_S2 = 1.32712440041e20
MU_MOON_M3_S2 = 4.902800066e12
SUN_RADIUS_M = 6.957e8
ASTRONOMICAL_UNIT_M = 1.495978707e11
SOLAR_PRESSURE_N_M2 = 4.56e-6
"""At one astronomical unit."""
