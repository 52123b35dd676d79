"""The covariance of the parameters: as a fit takes it a priori, and as it truly is."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray
from catacc.columns import DRAG_SEGMENTS, STATE
from catacc.estimation.settings import DragSegmentSettings
from catacc.orbits.constants import MU_EARTH_M3_S2, SECONDS_PER_DAY, SOLAR_PRESSURE_N_M2
from catacc.orbits.elements import perigee_height_m, semi_major_axis_m
from catacc.orbits.gauss_markov import correlation
from catacc.orbits.propagation.uncertainty import height_factor
from catacc.planning._partials import (
    BIAS,
    DRAG,
    DRAG_EDGES_D,
    ELEMENTS,
    FIRST_DEPARTURE,
    PARAMETERS,
    SRP,
    SRP_EDGES_D,
)
from catacc.settings import Settings
from catacc.simulation.scenario import TruthSection

_SRP_M2_KG = 0.02
"""Of a typical object. The a priori sigmas of the coefficients are those of ``determine``."""
_SRP_SIGMA_M2_KG, _DRAG_SIGMA = 0.05, 2.0
_FREE_M, _HELD = 1e7, 1e-9
_SEGMENTS_BELOW_M = 1e6


class Priors(NamedTuple):
    """By object, two matrices over the parameters."""

    information: FloatArray
    """What the fit knows a priori. It is all but infinite for what the fit holds fixed."""
    consider: FloatArray
    """The true covariance of the departures of the forces, and of the biases."""


def priors(
    objects: pd.DataFrame,
    truth: TruthSection,
    settings: Settings,
    future_edges_d: FloatArray,
) -> Priors:
    states = objects[STATE].to_numpy()
    axis_m, edges_d = semi_major_axis_m(states), np.r_[DRAG_EDGES_D, future_edges_d]
    decay_m_day = 2 * axis_m**2 * objects["edr_w_kg"].to_numpy() / MU_EARTH_M3_S2 * SECONDS_PER_DAY
    count, past = PARAMETERS + len(future_edges_d), FIRST_DEPARTURE + len(DRAG_EDGES_D) - 1
    drag, srp = np.r_[FIRST_DEPARTURE:past, PARAMETERS:count], np.arange(past, PARAMETERS)
    information, consider = np.zeros((2, len(objects), count, count))

    sigmas = np.full((len(objects), count), _HELD)
    sigmas[:, ELEMENTS], sigmas[:, SRP] = _FREE_M, _SRP_SIGMA_M2_KG
    sigmas[:, DRAG] += _DRAG_SIGMA * decay_m_day
    information[:, range(count), range(count)] = sigmas**-2.0
    segments = settings.estimation.drag_segments
    segmented = segments.enabled & (perigee_height_m(states) < _SEGMENTS_BELOW_M)
    sigma_m_day = _HELD + segmented * segments.sigma * decay_m_day
    information[:, drag[:, np.newaxis], drag] = (
        np.linalg.inv(_as_segments(edges_d, objects["span_d"].to_numpy(), segments))
        / sigma_m_day[:, np.newaxis, np.newaxis] ** 2
    )

    consider[:, BIAS, BIAS] = 1
    if truth.unknown_forces:
        srp_m2_kg, time_d = truth.srp_wander * _SRP_M2_KG, truth.half_life_d / np.log(2)
        consider[:, srp[:, np.newaxis], srp] = srp_m2_kg**2 * _mean_correlations(
            SRP_EDGES_D, truth.half_life_d
        )
        # A change df of radiation pressure moves the mean semi-major axis by 2 a^2 df.r / mu, so
        # that walks at random. The mean square of the cosine between df and r is a third.
        step_m = 2 * axis_m**3 * srp_m2_kg * SOLAR_PRESSURE_N_M2 / MU_EARTH_M3_S2
        walk = np.multiply.outer(step_m**2 / 3 * 2 / time_d, np.diag(1 / np.diff(edges_d)))
        share = np.hypot(truth.density_error, truth.ballistic_wander)
        consider[:, drag[:, np.newaxis], drag] = walk + np.multiply.outer(
            (share * decay_m_day) ** 2, _mean_correlations(edges_d, truth.half_life_d)
        )
    forecast_m_day = settings.forces.density_sigma * height_factor(states) * decay_m_day
    consider[:, PARAMETERS:, PARAMETERS:] += np.multiply.outer(
        forecast_m_day**2,
        _mean_correlations(np.r_[0, future_edges_d], settings.forces.density_half_life_h / 24),
    )
    return Priors(information, consider)


def _as_segments(
    edges_d: FloatArray, span_d: FloatArray, settings: DragSegmentSettings
) -> FloatArray:
    """By object, the covariance of the means between edges, as a fit's equal segments have it."""
    number, half_life_d = np.arange(len(DRAG_SEGMENTS)), settings.half_life_h / 24
    length_d = np.maximum(span_d / len(number), settings.shortest_h / 24)[:, np.newaxis, np.newaxis]
    ends_d = np.maximum(edges_d[:, np.newaxis], -len(number) * length_d)
    overlaps_d = np.diff(ends_d.clip(-(number + 1) * length_d, -number * length_d), axis=1)
    shares = overlaps_d / np.diff(ends_d, axis=1).clip(_HELD)
    middles_d = (edges_d[1:] + edges_d[:-1]) / 2
    shares[:, middles_d > 0, 0] = correlation(
        middles_d[middles_d > 0] + length_d[:, 0] / 2, half_life_d
    )
    between = correlation(abs(np.subtract.outer(number, number)) * length_d, half_life_d)
    return np.asarray(shares @ between @ shares.swapaxes(1, 2) + 1e-6 * np.eye(len(middles_d)))


def _mean_correlations(edges_d: FloatArray, half_life_d: float) -> FloatArray:
    """The covariance of a unit Gauss-Markov process's means between each two edges."""
    lengths = np.diff(edges_d) * np.log(2) / half_life_d
    gaps_d = np.subtract.outer(edges_d[:-1], edges_d[1:])
    ends = -np.expm1(-lengths) / lengths
    result = correlation(np.maximum(gaps_d, gaps_d.T).clip(0), half_life_d) * np.outer(ends, ends)
    np.fill_diagonal(result, 2 * (1 - ends) / lengths)
    return np.asarray(result)
