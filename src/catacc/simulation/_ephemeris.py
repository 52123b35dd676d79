"""The truth as a table of positions, from which ``assess`` interpolates."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import IntArray, TimeArray
from catacc.columns import POSITION
from catacc.orbits.constants import MU_EARTH_M3_S2
from catacc.simulation._truth import LEG_S, Truth
from catacc.simulation.paths import Legs, positions_km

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
