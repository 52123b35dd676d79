"""The true orbits, and the ephemeris of them from which ``assess`` interpolates.

Time is divided into legs of 12 hours. Force coefficients change, and manoeuvres happen, only at
the start of a leg.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy import EvaluationSettings
from catacc.arrays import FloatArray, IntArray, TimeArray
from catacc.columns import POSITION, STATE
from catacc.orbits import ForceSettings, Trajectory, propagate
from catacc.orbits.constants import MU_EARTH_M3_S2, SECONDS_PER_DAY
from catacc.orbits.elements import rtn_axes
from catacc.simulation._noise import log_interpolate, stream
from catacc.simulation.passes import MeanElements, positions_km
from catacc.simulation.scenario import Scenario

LEG_S = 43200.0
LEG = np.timedelta64(int(LEG_S), "s")
_SRP_M2_KG = (0.008, 0.05)
_BALLISTIC_M2_KG = (1e-4, 1.0)
_PROBE_M2_KG = 1e-6
_COARSE_FORCES = ForceSettings(gravity_degree=3, solid_tides=False, step_scale=1.25)
_CROSS_TO_INTRACK = 0.3
# The ephemeris step is set for a tenth of a metre from ten-point Lagrange interpolation.
_CIRCULAR_STEP_RAD, _FINER_PER_ECCENTRICITY = 0.22, 2.5
_SAMPLES_PER_LEG = 360


@dataclass(frozen=True)
class Truth:
    """The true orbits, as arrays by object and leg. NaN after an object's decay."""

    starts: TimeArray
    """When each leg starts."""
    initial: FloatArray
    """The state in which each leg begins, after its manoeuvre if it has one."""
    delta_v_m_s: FloatArray
    coefficients_m2_kg: FloatArray
    """Ballistic and radiation-pressure, with the density error included in the first."""
    usual_m2_kg: FloatArray
    """By object: the coefficients' nominal values, which the fits take as a priori."""
    origin: IntArray
    """The last leg with a change, to propagate from: a restart elsewhere would add noise."""
    edr_per_ballistic: FloatArray
    """The leg's mean EDR in W/kg, as the model's atmosphere would give it for 1 m^2/kg."""
    settings: EvaluationSettings

    def legs_at(self, times: TimeArray) -> IntArray:
        return np.asarray((times - self.starts[0]) // LEG).clip(0, len(self.starts) - 1)

    def states(self, objects: IntArray, times: TimeArray) -> FloatArray:
        return self.propagated(objects, self.origin[objects, self.legs_at(times)], times).states

    def propagated(self, objects: IntArray, legs: IntArray, times: TimeArray) -> Trajectory:
        """The trajectory from the start of ``legs``, with no later manoeuvre or force change."""
        used, index = np.unique(objects * len(self.starts) + legs, return_inverse=True)
        ballistic_m2_kg, srp_m2_kg = self.coefficients_m2_kg.reshape(-1, 2)[used].T
        return propagate(
            self.initial.reshape(-1, 6)[used],
            self.starts[used % len(self.starts)],
            index,
            times,
            ballistic_m2_kg=ballistic_m2_kg,
            srp_m2_kg=srp_m2_kg,
            forces=self.settings.forces,
            data=self.settings.data,
        )


def make_truth(
    scenario: Scenario, objects: pd.DataFrame, start: np.datetime64, settings: EvaluationSettings
) -> Truth:
    """Propagate the catalog from ``start`` to the longest horizon after the end of tracking."""
    days = scenario.tracked_d + max(settings.errors.horizons_h) / 24
    starts = start + LEG * np.arange(np.ceil(days * SECONDS_PER_DAY / LEG_S) + 1, dtype=np.int64)
    shape, random = (len(objects), len(starts)), stream(scenario.seed, "forces")
    srp_m2_kg = log_interpolate(_SRP_M2_KG, random.random(len(objects)))
    usual = np.column_stack([_ballistic_m2_kg(objects, starts[[0, -1]], settings), srp_m2_kg])
    coefficients = usual[:, np.newaxis] * _coefficient_factors(scenario, shape, random)
    delta_v_m_s = _delta_v_m_s(scenario, shape)

    changes = np.diff(coefficients, axis=1, prepend=0).any(axis=2) | delta_v_m_s.any(axis=2)
    origin = np.maximum.accumulate(changes * np.arange(len(starts)), axis=1)
    initial, edr = np.empty((*shape, 6)), np.zeros(shape)
    initial[:, 0] = objects[STATE].to_numpy()
    truth = Truth(starts, initial, delta_v_m_s, coefficients, usual, origin, edr, settings)
    for leg in np.unique(origin):
        _propagate_from(truth, leg)
    return truth


def _propagate_from(truth: Truth, leg: int) -> None:
    """Fill in the objects for which something changes at this leg, up to their next change."""
    manoeuvring = truth.delta_v_m_s[:, leg].any(axis=1)
    axes, delta_v_m_s = (
        rtn_axes(truth.initial[manoeuvring, leg]),
        truth.delta_v_m_s[manoeuvring, leg],
    )
    truth.initial[manoeuvring, leg, 3:] += np.einsum("ni,nij->nj", delta_v_m_s, axes)
    rows, legs = np.nonzero(truth.origin[:, :-1] == leg)
    propagated = truth.propagated(rows, truth.origin[rows, legs], truth.starts[legs + 1])
    truth.initial[rows, legs + 1] = propagated.states
    work_j_kg = propagated.drag_work_j_kg - np.where(
        legs > leg, np.roll(propagated.drag_work_j_kg, 1), 0
    )
    ballistic_m2_kg = truth.coefficients_m2_kg[rows, legs, 0]
    truth.edr_per_ballistic[rows, legs] = work_j_kg / LEG_S / ballistic_m2_kg.clip(_PROBE_M2_KG)


def _ballistic_m2_kg(
    objects: pd.DataFrame, period: TimeArray, settings: EvaluationSettings
) -> FloatArray:
    """The ballistic coefficient that gives each object its EDR, scaled from a tiny trial value."""
    edr_w_kg = objects["edr_w_kg"].to_numpy()
    rows, ballistic_m2_kg = np.flatnonzero(edr_w_kg > 0), np.zeros(len(objects))
    work_j_kg = propagate(
        objects[STATE].to_numpy(),
        np.full(len(objects), period[0]),
        rows,
        np.full(len(rows), period[1]),
        ballistic_m2_kg=_PROBE_M2_KG,
        forces=_COARSE_FORCES,
        data=settings.data,
    ).drag_work_j_kg
    wanted_j_kg = edr_w_kg[rows] * ((period[1] - period[0]) / np.timedelta64(1, "s"))
    ratio = np.divide(wanted_j_kg, work_j_kg, out=np.zeros(len(rows)), where=work_j_kg > 0)
    ballistic_m2_kg[rows] = (_PROBE_M2_KG * ratio).clip(*_BALLISTIC_M2_KG)
    return ballistic_m2_kg


def _coefficient_factors(
    scenario: Scenario, shape: tuple[int, int], random: np.random.Generator
) -> FloatArray:
    """Random factors on both coefficients, by object and leg. All share one density error."""
    truth = scenario.truth
    if not truth.unknown_forces:
        return np.ones((*shape, 2))
    density = _gauss_markov((1, shape[1]), truth.half_life_d, stream(scenario.seed, "air"))
    ballistic, srp = (_gauss_markov(shape, truth.half_life_d, random) for _ in range(2))
    drag = truth.density_error * density + truth.ballistic_wander * ballistic
    return np.exp(np.stack([drag, truth.srp_wander * srp], axis=2))


def _gauss_markov(
    shape: tuple[int, int], half_life_d: float, random: np.random.Generator
) -> FloatArray:
    """Rows that are first-order Gauss-Markov processes of unit variance, one value a leg."""
    correlation = 0.5 ** (LEG_S / SECONDS_PER_DAY / half_life_d)
    values = random.standard_normal(shape)
    for leg in range(1, shape[1]):
        values[:, leg] = (
            correlation * values[:, leg - 1] + np.sqrt(1 - correlation**2) * values[:, leg]
        )
    return values


def _delta_v_m_s(scenario: Scenario, shape: tuple[int, int]) -> FloatArray:
    """Radial, in-track and cross-track delta-v by object and leg; mostly in-track."""
    random, delta_v_m_s = stream(scenario.seed, "burns"), np.zeros((*shape, 3))
    probability = scenario.truth.manoeuvres_per_year * LEG_S / (365.25 * SECONDS_PER_DAY)
    manoeuvring = random.random(shape) < probability
    directions = _CROSS_TO_INTRACK * random.standard_normal((manoeuvring.sum(), 3))
    directions[:, 1] = random.choice([-1, 1], len(directions))
    sizes_m_s = log_interpolate(scenario.truth.manoeuvre_m_s, random.random(len(directions)))
    delta_v_m_s[manoeuvring] = (
        directions * (sizes_m_s / np.linalg.norm(directions, axis=1))[:, np.newaxis]
    )
    return delta_v_m_s


class Nodes(NamedTuple):
    """The object and the time of each row of an ephemeris."""

    owner: IntArray
    times: TimeArray


def continuous_nodes(truth: Truth, legs: MeanElements) -> Nodes:
    """Ephemeris times that are evenly spread round each orbit, so closest together at perigee."""
    sample_s = LEG_S / _SAMPLES_PER_LEG
    each = []
    for number in range(len(legs.axis_m)):
        elements = legs.take(np.array([number]))
        position_km = positions_km(elements, sample_s * (np.arange(_SAMPLES_PER_LEG) + 0.5))
        radius_m = 1e3 * np.linalg.norm(position_km[:, 0].astype(float), axis=0)
        swept_rad = np.r_[0, np.nancumsum(np.sqrt(MU_EARTH_M3_S2 / radius_m**3) * sample_s)]
        step_rad = _CIRCULAR_STEP_RAD / (1 + _FINER_PER_ECCENTRICITY * elements.eccentricity[0, 0])
        marks = np.arange(0, swept_rad[-1], step_rad) if swept_rad[-1] else np.zeros(0)
        each.append(np.interp(marks, swept_rad, sample_s * np.arange(len(swept_rad))))
    seconds = np.rint(np.concatenate(each)).astype("timedelta64[s]")
    return Nodes(np.repeat(np.arange(len(each)), list(map(len, each))), truth.starts[0] + seconds)


def truth_table(truth: Truth, nodes: Nodes, object_ids: pd.Series) -> pd.DataFrame:
    """GCRF positions. An arc begins with each manoeuvre, so that nothing interpolates over one."""
    manoeuvring = truth.delta_v_m_s.any(axis=2)
    arc_starts = truth.starts[
        np.maximum.accumulate(manoeuvring * np.arange(manoeuvring.shape[1]), axis=1)
    ]
    table = pd.DataFrame(truth.states(*nodes)[:, :3], columns=POSITION).assign(
        object_id=object_ids.array[nodes.owner],
        time=pd.to_datetime(nodes.times, utc=True),
        arc_start=pd.to_datetime(arc_starts[nodes.owner, truth.legs_at(nodes.times)], utc=True),
    )
    return table[["object_id", "time", *POSITION, "arc_start"]].dropna()
