"""Covariances, from the frame that a file gave to GCRF."""

import re

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, TimeArray, utc_times
from catacc.columns import COVARIANCE, FULL_COVARIANCE, STATE
from catacc.exceptions import InputError
from catacc.orbits import DataSettings, frame_name, gcrf_transform
from catacc.orbits.constants import MU_EARTH_M3_S2
from catacc.orbits.covariance import from_triangles, square_roots

_LOCAL_FRAME = re.compile(r"(RTN|RSW|RIC|QSW|UVW|TNW|NTW|VNC|VNB)(?:_(INERTIAL|ROTATING))?")
FRAMES_OF_DATE = ("TOD", "MOD", "TEME")
_ROUNDING = 1e-3
"""How far below zero an eigenvalue may lie, over the trace, in a matrix written to four digits."""


def covariances_in_gcrf(rows: pd.DataFrame, data: DataSettings | None) -> pd.DataFrame:
    """The FULL_COVARIANCE columns of rows whose states are in GCRF already.

    Null where a covariance is invalid. If only its velocity part is, the position part is kept,
    and if only its drag and radiation-pressure rows are, the state's part.
    """
    triangles = rows.reindex(columns=FULL_COVARIANCE).to_numpy(dtype=np.float64)
    result = np.full_like(triangles, np.nan)
    given = np.isfinite(triangles[:, 0])
    for frame in rows.loc[given, "covariance_frame"].dropna().unique():
        chosen = given & (rows["covariance_frame"] == frame).to_numpy()
        try:
            transforms = _transforms(rows[chosen], frame, data)
        except InputError:
            continue
        of_state = _transformed(triangles[chosen, : len(COVARIANCE)], transforms)
        of_forces = _force_rows(triangles[chosen], transforms)
        of_forces[np.isnan(of_state).any(axis=1)] = np.nan
        result[chosen] = np.hstack([of_state, of_forces])
    return pd.DataFrame(result, index=rows.index, columns=FULL_COVARIANCE)


def triangles_in_gcrf(
    triangles: FloatArray,
    states: FloatArray,
    times: TimeArray,
    frame: str,
    frame_epoch: np.datetime64 | None,
    data: DataSettings | None,
) -> FloatArray:
    """As `covariances_in_gcrf`, for the lower triangles (n, 21) of states in one frame."""
    if local := _LOCAL_FRAME.fullmatch(frame.upper()):
        return _transformed(triangles, _from_local(states, local[1], local[2] == "ROTATING"))
    if frame_epoch is not None and frame_name(frame) in FRAMES_OF_DATE:
        times = np.full_like(times, frame_epoch)
    return _transformed(triangles, gcrf_transform(times, frame, data))


def is_covariance_frame(frame: str) -> bool:
    try:
        return bool(_LOCAL_FRAME.fullmatch(frame.upper()) or frame_name(frame))
    except InputError:
        return False


def frame_times(rows: pd.DataFrame, frame: str, times: TimeArray) -> TimeArray:
    """The epoch of a frame of date: each row's ``frame_epoch``, or else its own time."""
    if frame not in FRAMES_OF_DATE or "frame_epoch" not in rows:
        return times
    held = utc_times(pd.to_datetime(rows["frame_epoch"]))
    return np.where(np.isnat(held), times, held)


def _transforms(rows: pd.DataFrame, frame: str, data: DataSettings | None) -> FloatArray:
    if local := _LOCAL_FRAME.fullmatch(frame.upper()):
        with np.errstate(all="ignore"):
            return _from_local(rows[STATE].to_numpy(), local[1], rotating=local[2] == "ROTATING")
    name = frame_name(frame)
    if "covariance_frame_epoch" in rows:
        rows = rows.assign(frame_epoch=rows["covariance_frame_epoch"])
    return gcrf_transform(frame_times(rows, name, utc_times(rows["epoch"])), name, data)


def _from_local(states: FloatArray, frame: str, rotating: bool) -> FloatArray:
    """Matrices (n, 6, 6) out of a frame that follows the orbit.

    Unless it is named as rotating, its velocities are inertial ones along its axes, as in a CDM.
    """
    position, velocity = states[:, :3], states[:, 3:]
    momentum = np.cross(position, velocity)
    radius_m, speed_m_s = _length(position), _length(velocity)
    radial, along, normal = position / radius_m, velocity / speed_m_s, momentum / _length(momentum)
    outward = np.cross(along, normal)
    following_velocity = {
        "TNW": (along, -outward, normal),
        "NTW": (outward, along, normal),
        "VNC": (along, normal, outward),
        "VNB": (along, normal, outward),
    }
    if frame in following_velocity:
        axes = np.stack(following_velocity[frame], axis=2)
        spin_rad_s = momentum * MU_EARTH_M3_S2 / (radius_m**3 * speed_m_s**2)
    else:
        axes = np.stack([radial, np.cross(normal, radial), normal], axis=2)
        spin_rad_s = momentum / radius_m**2
    transforms = np.zeros((len(states), 6, 6))
    transforms[:, :3, :3] = transforms[:, 3:, 3:] = axes
    if rotating:
        transforms[:, 3:, :3] = np.cross(spin_rad_s[:, :, np.newaxis], axes, axis=1)
    return transforms


def _length(vectors: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.norm(vectors, axis=1, keepdims=True))


def _transformed(triangles: FloatArray, transforms: FloatArray) -> FloatArray:
    row, column = np.tril_indices(6)
    matrices = np.zeros((len(triangles), 6, 6))
    matrices[:, row, column] = matrices[:, column, row] = triangles
    position_only = ~_is_covariance(matrices)
    matrices[position_only, 3:] = matrices[position_only, :, 3:] = 0
    doubtful = np.flatnonzero(position_only)
    matrices[doubtful[~_is_covariance(matrices[doubtful, :3, :3])]] = np.nan
    with np.errstate(all="ignore"):
        result = (transforms @ matrices @ transforms.swapaxes(1, 2))[:, row, column]
    result[np.ix_(position_only, row >= 3)] = np.nan
    return np.asarray(result)


def _force_rows(triangles: FloatArray, transforms: FloatArray) -> FloatArray:
    """Rows 7 and 8. One with no variance is null, and a missing cross term of another is zero."""
    result = np.full((len(triangles), len(FULL_COVARIANCE) - len(COVARIANCE)), np.nan)
    some = np.flatnonzero(np.isfinite(triangles[:, len(COVARIANCE) :]).any(axis=1))
    matrices = from_triangles(triangles[some])
    absent = np.isnan(np.einsum("nii->ni", matrices))
    matrices[np.isnan(matrices) | absent[:, :, np.newaxis] | absent[:, np.newaxis]] = 0
    absent[np.isnan(square_roots(matrices)[:, 0, 0])] = True
    with np.errstate(all="ignore"):
        matrices[:, 6:, :6] = matrices[:, 6:, :6] @ transforms[some].swapaxes(1, 2)
    matrices[absent] = np.nan
    result[some] = matrices[:, *np.tril_indices(8)][:, len(COVARIANCE) :]
    return result


def _is_covariance(matrices: FloatArray) -> BoolArray:
    """Whether each is whole, not all zero and, but for rounding, positive semi-definite."""
    count, size, _ = matrices.shape
    with np.errstate(all="ignore"):
        traces = matrices.diagonal(axis1=1, axis2=2).reshape(count, size // 3, 3).sum(axis=2)
        scales = np.repeat(np.sqrt(traces), 3, axis=1)
        scaled = matrices / scales[:, :, np.newaxis] / scales[:, np.newaxis, :]
    whole = np.isfinite(scaled).all(axis=(1, 2))
    scaled[~whole] = 0
    return np.asarray(whole & (np.linalg.eigvalsh(scaled)[:, 0] > -_ROUNDING))
