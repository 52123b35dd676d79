"""Ephemerides of catalog vectors, whatever their theory: a table in, and a table out."""

from collections.abc import Sequence
from functools import partial
from typing import Protocol

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, utc_times
from catacc.columns import COVARIANCE, STATE, VECTOR_COLUMNS, conform
from catacc.formats.dataframes import checked_vectors
from catacc.orbits import DataSettings, ElementSets, ForceSettings, add_elapsed, propagate
from catacc.orbits.elements import rtn_axes
from catacc.orbits.propagation.numerical import intrack_empirical
from catacc.orbits.propagation.uncertainty import Uncertainties, propagate_covariances
from catacc.orbits.tabulated import Ephemerides


class PropagationSettings(Protocol):
    """Any settings that have the ``[forces]`` and ``[data]`` sections."""

    @property
    def forces(self) -> ForceSettings: ...

    @property
    def data(self) -> DataSettings: ...


def propagate_vectors(
    vectors: pd.DataFrame,
    offsets_h: Sequence[float],
    settings: PropagationSettings | None = None,
    *,
    covariance: bool = False,
) -> pd.DataFrame:
    """Propagate element sets by SGP4, and precision vectors by the numerical model.

    An operator's ephemeris is read instead, and is ``not_covered`` at a time outside it.

    Parameters
    ----------
    vectors
        As ``catacc.formats.read_vectors`` gives them.
    offsets_h
        Elapsed hours from each vector's epoch, before or after it.
    settings
        Such as ``catacc.settings.Settings``, for the force model. Defaults if None.
    covariance
        Whether to add ``sigma_radial_m``, ``sigma_intrack_m`` and ``sigma_crosstrack_m``, and the
        state's GCRF covariance, ``cov_x_x`` to ``cov_vz_vz``. Null for a vector that has none.

    Returns
    -------
    DataFrame
        One row for each vector and offset, with its UTC ``time`` and GCRF state in m and m/s.
        A row whose ``status`` is not ``ok`` has no state.

    Examples
    --------
    >>> vector = {"object_id": "1", "epoch": "2026-01-01T00:00Z", "x_m": 42164e3, "y_m": 0}
    >>> vector |= {"z_m": 0, "vx_m_s": 0, "vy_m_s": 3074.7, "vz_m_s": 0}
    >>> rows = propagate_vectors(pd.DataFrame([vector]), [0, 12])
    >>> (rows["x_m"] / 1e6).round().tolist()
    [42.0, -42.0]
    """
    data = settings.data if settings else None
    vectors = conform(checked_vectors(vectors, data, keep_unusable=True), VECTOR_COLUMNS)
    rows = np.repeat(np.arange(len(vectors)), len(offsets_h))
    offset_h = np.tile(np.asarray(offsets_h, dtype=np.float64), len(vectors))
    times = add_elapsed(utc_times(vectors["epoch"])[rows], offset_h * 3600)
    states, status = np.empty((len(rows), 6)), np.empty(len(rows), dtype=object)

    is_set = (vectors["theory"] == "sgp4").to_numpy()
    if (sets := is_set[rows]).any():
        index = (np.cumsum(is_set) - 1)[rows[sets]]
        states[sets] = ElementSets(vectors[is_set], data).states(index, times[sets])
        status[sets] = np.where(np.isnan(states[sets, 0]), "decayed", "ok")
    issued = Ephemerides(vectors["trajectory"], utc_times(vectors["epoch"]))
    if (issues := (vectors["theory"] == "ephemeris").to_numpy()[rows]).any():
        states[issues] = issued.states(rows[issues], times[issues])
        status[issues] = np.where(np.isnan(states[issues, 0]), "not_covered", "ok")
    forces = settings.forces if settings else ForceSettings()
    propagator = partial(
        propagate,
        vectors[STATE].to_numpy(),
        utc_times(vectors["epoch"]),
        ballistic_m2_kg=vectors["ballistic_m2_kg"].to_numpy(),
        srp_m2_kg=vectors["srp_m2_kg"].to_numpy(),
        empirical=intrack_empirical(vectors["thrust_m_s2"]),
        ballistic_profile=vectors,
        forces=forces,
        data=data,
    )
    if (precise := ~sets & ~issues).any():
        trajectory = propagator(rows[precise], times[precise])
        states[precise], status[precise] = trajectory.states, trajectory.status

    table = vectors[["object_id", "epoch"]].iloc[rows].reset_index(drop=True)
    table = table.assign(
        offset_h=offset_h,
        time=pd.to_datetime(times, utc=True),
        **dict(zip(STATE, states.T, strict=True)),
        status=pd.Series(status, dtype="str"),
    )
    if not covariance:
        return table
    known, matrices = Uncertainties.of(vectors, forces), np.full((len(rows), 6, 6), np.nan)
    given = known.given[rows] & precise & (status == "ok")
    _, matrices[given] = propagate_covariances(
        partial(propagator, partials=True), known, rows[given], times[given], forces
    )
    if issues.any():
        matrices[issues] = issued.covariances(rows[issues], times[issues])
    return table.assign(**_covariance_columns(states, matrices))


def _covariance_columns(states: FloatArray, matrices: FloatArray) -> dict[str, FloatArray]:
    with np.errstate(all="ignore"):
        axes = rtn_axes(states)
        sigmas_m = np.sqrt(np.einsum("nij,njk,nik->in", axes, matrices[:, :3, :3], axes))
    names = [f"sigma_{axis}_m" for axis in ("radial", "intrack", "crosstrack")]
    values = [*sigmas_m, *matrices[:, *np.tril_indices(6)].T]
    return dict(zip([*names, *COVARIANCE], values, strict=True))
