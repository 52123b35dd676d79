"""The delay and the refraction of a signal in the neutral atmosphere.

Light follows Mendes and Pavlis (2004) and radio Saastamoinen (1972), as chapter 9 of the IERS
Conventions (2010) gives them. Both are mapped to the elevation by FCULa (Mendes et al., 2002).
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray

_LONGEST_OPTICAL_NM = 20_000.0
_ZERO_CELSIUS_K = 273.15
# For each coefficient of FCULa: a constant, and factors of Celsius, cos(latitude) and metres.
_FCULA = np.array(
    [
        [12100.8e-7, 1729.5e-9, 319.1e-7, -1847.8e-11],
        [30496.5e-7, 234.6e-8, -103.5e-6, -185.6e-10],
        [6877.7e-5, 197.2e-7, -345.8e-5, 106.0e-9],
    ]
)
_TOP_OF_TROPOSPHERE_M = 11e3


class Weather(NamedTuple):
    pressure_hpa: FloatArray
    temperature_k: FloatArray
    humidity_percent: FloatArray

    def or_standard(self, height_m: FloatArray) -> "Weather":
        """The standard atmosphere, half saturated, in place of what is missing or impossible."""
        standard_k = 288.15 - 0.0065 * height_m.clip(-500, _TOP_OF_TROPOSPHERE_M)
        standard_hpa = 1013.25 * (standard_k / 288.15) ** 5.2559
        pressure, temperature, humidity = self
        return Weather(
            np.where((pressure > 300) & (pressure < 1200), pressure, standard_hpa),
            np.where((temperature > 170) & (temperature < 340), temperature, standard_k),
            np.where(humidity >= 0, humidity.clip(max=100), 50.0),
        )

    @property
    def vapour_hpa(self) -> FloatArray:
        celsius = self.temperature_k - _ZERO_CELSIUS_K
        return self.humidity_percent / 100 * 6.1094 * np.exp(17.625 * celsius / (celsius + 243.04))


class Troposphere(NamedTuple):
    """The troposphere above each observation."""

    zenith_delay_m: FloatArray
    refractivity: FloatArray
    """The refractive index at the ground, less one."""
    mapping_coefficients: FloatArray
    """(n, 3): a, b and c of the mapping function's continued fraction."""

    def delay_m(self, sin_elevation: FloatArray) -> FloatArray:
        return self.zenith_delay_m * self.mapping(sin_elevation)

    def refraction_rad(self, sin_elevation: FloatArray) -> FloatArray:
        """Flat layers bend by refractivity x cot(elevation). The mapping allows for their curve."""
        cosine = np.sqrt((1 - sin_elevation**2).clip(0))
        return np.asarray(self.refractivity * cosine * self.mapping(sin_elevation))

    def mapping(self, sin_elevation: FloatArray) -> FloatArray:
        """The delay over that at the zenith. Below the horizon it stays as it is there."""
        sine, (a, b, c) = sin_elevation.clip(0), self.mapping_coefficients.T
        return np.asarray((1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c))))


def troposphere_above(
    latitude_rad: FloatArray, height_m: FloatArray, weather: Weather, wavelength_nm: FloatArray
) -> Troposphere:
    """The troposphere for each site, weather and signal. One with no wavelength is radio."""
    pressure, kelvin, vapour = weather.pressure_hpa, weather.temperature_k, weather.vapour_hpa
    optical = is_optical(wavelength_nm)
    dry, wet = _dispersion(np.where(optical, wavelength_nm, 532.0))
    optical_m = 0.002416579 * dry * pressure + 1e-4 * (5.316 * wet - 3.759 * dry) * vapour
    radio_m = 0.0022768 * pressure + 0.002277 * (1255 / kelvin + 0.05) * vapour
    height_m = height_m.clip(-500, _TOP_OF_TROPOSPHERE_M)
    gravity = 1 - 0.00266 * np.cos(2 * latitude_rad) - 2.8e-7 * height_m
    parts_per_million = np.where(
        optical, 79.0 * pressure - 11.3 * vapour, 77.6 * (pressure + 4810 * vapour / kelvin)
    )
    site = [np.ones_like(kelvin), kelvin - _ZERO_CELSIUS_K, np.cos(latitude_rad), height_m]
    return Troposphere(
        np.where(optical, optical_m, radio_m) / gravity,
        1e-6 * parts_per_million / kelvin,
        np.column_stack(site) @ _FCULA.T,
    )


def is_optical(wavelength_nm: FloatArray) -> BoolArray:
    return (wavelength_nm > 200) & (wavelength_nm < _LONGEST_OPTICAL_NM)


def _dispersion(wavelength_nm: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The group refractivity of dry air and of water vapour, over that at 532 nm."""
    squared = (1000 / wavelength_nm) ** 2
    dry = 19990.975 * (238.0185 + squared) / (238.0185 - squared) ** 2
    dry += 579.55174 * (57.362 + squared) / (57.362 - squared) ** 2
    wet = 295.235 + squared * (3 * 2.6422 + squared * (5 * -0.032380 + squared * 7 * 0.004028))
    return 0.01 * 0.99995995 * dry, 0.003101 * wet
