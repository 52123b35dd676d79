"""Truth."""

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
from catacc.simulation._noise import log_between, stream
from catacc.simulation.passes import Legs, positions_km
from catacc.simulation.scenario import Scenario

LEG_S = 43200.0
LEG = np.timedelta64(int(LEG_S), "s")
_SRP_M2_KG = (0.008, 0.05)
_BALLISTIC_M2_KG = (1e-4, 1.0)
_PROBE_M2_KG = 1e-6
_ROUGH = ForceSettings(gravity_degree=3, solid_tides=False, step_scale=1.25)
_ACROSS_OVER_ALONG = 0.3


@dataclass(frozen=True)
class Truth:
    """Arrays by object and leg. An object that has decayed is NaN from then on."""

    starts: TimeArray
    """Of the legs."""
    initial: FloatArray
    """The state in which each leg begins, after its burn if it has one."""
    burns_m_s: FloatArray
    coefficients_m2_kg: FloatArray
    """Ballistic and radiation-pressure, with the density's error in the first."""
    usual_m2_kg: FloatArray
    """By object: the values about which they wander, which an operator would know by now."""
    origin: IntArray
    """The leg in which something last changed. Starting again at any other would add noise."""
    edr_per_ballistic: FloatArray
    """The leg's mean EDR in W/kg, as the model's atmosphere would give it for 1 m^2/kg."""
    settings: EvaluationSettings

    def legs_at(self, times: TimeArray) -> IntArray:
        return np.asarray((times - self.starts[0]) // LEG).clip(0, len(self.starts) - 1)

    def states(self, objects: IntArray, times: TimeArray) -> FloatArray:
        return self.flown(objects, self.origin[objects, self.legs_at(times)], times).states

    def flown(self, objects: IntArray, legs: IntArray, times: TimeArray) -> Trajectory:
        """From the start of ``legs``, as if nothing changed after it."""
        used, index = np.unique(objects * len(self.starts) + legs, return_inverse=True)
        ballistic_m2_kg, srp_m2_kg = self.coefficients_m2_kg.reshape(-1, 2)[used].T
        return propagate(
            *(self.initial.reshape(-1, 6)[used], self.starts[used % len(self.starts)]),
            *(index, times),
            ballistic_m2_kg=ballistic_m2_kg,
            srp_m2_kg=srp_m2_kg,
            forces=self.settings.forces,
            data=self.settings.data,
        )


def make_truth(
    scenario: Scenario, objects: pd.DataFrame, start: np.datetime64, settings: EvaluationSettings
) -> Truth:
    """It runs on past the tracking by the longest horizon."""
    days = scenario.tracked_d + max(settings.errors.horizons_h) / 24
    starts = start + LEG * np.arange(np.ceil(days * SECONDS_PER_DAY / LEG_S) + 1, dtype=np.int64)
    shape, random = (len(objects), len(starts)), stream(scenario.seed, "forces")
    srp_m2_kg = log_between(_SRP_M2_KG, random.random(len(objects)))
    usual = np.column_stack([_ballistic_m2_kg(objects, starts[[0, -1]], settings), srp_m2_kg])
    coefficients = usual[:, np.newaxis] * _factors(scenario, shape, random)
    burns_m_s = _burns_m_s(scenario, shape)

    changes = np.diff(coefficients, axis=1, prepend=0).any(axis=2) | burns_m_s.any(axis=2)
    origin = np.maximum.accumulate(changes * np.arange(len(starts)), axis=1)
    initial, edr = np.empty((*shape, 6)), np.zeros(shape)
    initial[:, 0] = objects[STATE].to_numpy()
    truth = Truth(starts, initial, burns_m_s, coefficients, usual, origin, edr, settings)
    for leg in np.unique(origin):
        _fly_from(truth, leg)
    return truth


def _fly_from(truth: Truth, leg: int) -> None:
    """Fill in the objects for which something changes at this leg, up to their next change."""
    burning = truth.burns_m_s[:, leg].any(axis=1)
    axes, burns_m_s = rtn_axes(truth.initial[burning, leg]), truth.burns_m_s[burning, leg]
    truth.initial[burning, leg, 3:] += np.einsum("ni,nij->nj", burns_m_s, axes)
    rows, legs = np.nonzero(truth.origin[:, :-1] == leg)
    flown = truth.flown(rows, truth.origin[rows, legs], truth.starts[legs + 1])
    truth.initial[rows, legs + 1] = flown.states
    work_j_kg = flown.drag_work_j_kg - np.where(legs > leg, np.roll(flown.drag_work_j_kg, 1), 0)
    ballistic_m2_kg = truth.coefficients_m2_kg[rows, legs, 0]
    truth.edr_per_ballistic[rows, legs] = work_j_kg / LEG_S / ballistic_m2_kg.clip(_PROBE_M2_KG)


def _ballistic_m2_kg(
    objects: pd.DataFrame, period: TimeArray, settings: EvaluationSettings
) -> FloatArray:
    """The coefficient that gives each object its EDR, going by a flight with next to no drag."""
    edr_w_kg = objects["edr_w_kg"].to_numpy()
    rows, ballistic_m2_kg = np.flatnonzero(edr_w_kg > 0), np.zeros(len(objects))
    work_j_kg = propagate(
        *(objects[STATE].to_numpy(), np.full(len(objects), period[0])),
        *(rows, np.full(len(rows), period[1])),
        ballistic_m2_kg=_PROBE_M2_KG,
        forces=_ROUGH,
        data=settings.data,
    ).drag_work_j_kg
    wanted_j_kg = edr_w_kg[rows] * ((period[1] - period[0]) / np.timedelta64(1, "s"))
    ratio = np.divide(wanted_j_kg, work_j_kg, out=np.zeros(len(rows)), where=work_j_kg > 0)
    ballistic_m2_kg[rows] = (_PROBE_M2_KG * ratio).clip(*_BALLISTIC_M2_KG)
    return ballistic_m2_kg


def _factors(scenario: Scenario, shape: tuple[int, int], random: np.random.Generator) -> FloatArray:
    """On both coefficients. The density's error is the same for all objects."""
    truth = scenario.truth
    if not truth.unknown_forces:
        return np.ones((*shape, 2))
    air = _wandering((1, shape[1]), truth.half_life_d, stream(scenario.seed, "air"))
    own, light = (_wandering(shape, truth.half_life_d, random) for _ in range(2))
    drag = truth.density_error * air + truth.ballistic_wander * own
    return np.exp(np.stack([drag, truth.srp_wander * light], axis=2))


def _wandering(
    shape: tuple[int, int], half_life_d: float, random: np.random.Generator
) -> FloatArray:
    """Rows that are Gauss-Markov sequences of unit variance."""
    kept = 0.5 ** (LEG_S / SECONDS_PER_DAY / half_life_d)
    values = random.standard_normal(shape)
    for leg in range(1, shape[1]):
        values[:, leg] = kept * values[:, leg - 1] + np.sqrt(1 - kept**2) * values[:, leg]
    return values


def _burns_m_s(scenario: Scenario, shape: tuple[int, int]) -> FloatArray:
    """Radial, in-track and cross-track; mostly the second."""
    random, burns_m_s = stream(scenario.seed, "burns"), np.zeros((*shape, 3))
    chance = scenario.truth.manoeuvres_per_year * LEG_S / (365.25 * SECONDS_PER_DAY)
    burning = random.random(shape) < chance
    directions = _ACROSS_OVER_ALONG * random.standard_normal((burning.sum(), 3))
    directions[:, 1] = random.choice([-1, 1], len(directions))
    sizes_m_s = log_between(scenario.truth.manoeuvre_m_s, random.random(len(directions)))
    burns_m_s[burning] = (
        directions * (sizes_m_s / np.linalg.norm(directions, axis=1))[:, np.newaxis]
    )
    return burns_m_s


# Set for a tenth of a metre from ten-point Lagrange interpolation.
_ROUND_STEP_RAD, _FINER_PER_ECCENTRICITY = 0.22, 2.5
_LOOKS_PER_LEG = 360


class Nodes(NamedTuple):
    owner: IntArray
    times: TimeArray


def continuous_nodes(truth: Truth, legs: Legs) -> Nodes:
    """Times that are evenly spread round each orbit, so closest at perigee."""
    look_s = LEG_S / _LOOKS_PER_LEG
    each = []
    for number in range(len(legs.axis_m)):
        own = legs.take(np.array([number]))
        position_km = positions_km(own, look_s * (np.arange(_LOOKS_PER_LEG) + 0.5))
        radius_m = 1e3 * np.linalg.norm(position_km[:, 0].astype(float), axis=0)
        turned_rad = np.r_[0, np.nancumsum(np.sqrt(MU_EARTH_M3_S2 / radius_m**3) * look_s)]
        step_rad = _ROUND_STEP_RAD / (1 + _FINER_PER_ECCENTRICITY * own.eccentricity[0, 0])
        marks = np.arange(0, turned_rad[-1], step_rad) if turned_rad[-1] else np.zeros(0)
        each.append(np.interp(marks, turned_rad, look_s * np.arange(len(turned_rad))))
    seconds = np.rint(np.concatenate(each)).astype("timedelta64[s]")
    return Nodes(np.repeat(np.arange(len(each)), list(map(len, each))), truth.starts[0] + seconds)


def truth_table(truth: Truth, nodes: Nodes, object_ids: pd.Series) -> pd.DataFrame:
    """GCRF positions. An arc begins with each manoeuvre, so that nothing interpolates over one."""
    burning = truth.burns_m_s.any(axis=2)
    arc_starts = truth.starts[np.maximum.accumulate(burning * np.arange(burning.shape[1]), axis=1)]
    table = pd.DataFrame(truth.states(*nodes)[:, :3], columns=POSITION).assign(
        object_id=object_ids.array[nodes.owner],
        time=pd.to_datetime(nodes.times, utc=True),
        arc_start=pd.to_datetime(arc_starts[nodes.owner, truth.legs_at(nodes.times)], utc=True),
    )
    return table[["object_id", "time", *POSITION, "arc_start"]].dropna()
