"""The covariance of each forecast state, learnt from measured errors."""

import warnings

import numpy as np
import pandas as pd

from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.timeline import DAY
from catacc.accuracy.trust import MODERN_SETS_FROM, ratios_of
from catacc.arrays import FloatArray, utc_times
from catacc.columns import COVARIANCE, HISTORY_KEYS, STATE
from catacc.exceptions import DataWarning
from catacc.forecasting import covariance_sizes as sizes
from catacc.forecasting.covariance_classes import set_pairs, with_class
from catacc.forecasting.covariance_matrix import orbital_covariances
from catacc.forecasting.covariance_precision import carried_covariances, past_errors
from catacc.orbits.elements import rtn_axes, semi_major_axis_m

SIGMAS = [f"sigma_{name}" for name in sizes.ERRORS]
_CALM_RATIO = 0.85
"""The least measured over true error for a calm object, for which the defaults' hidden error is."""


def with_covariance(
    states: pd.DataFrame,
    objects: pd.DataFrame,
    backtests: pd.DataFrame,
    records: pd.DataFrame,
    settings: EvaluationSettings,
) -> pd.DataFrame:
    """The ``states`` with SIGMAS and COVARIANCE. The tables are those of ``Forecasts``."""
    if objects.empty:
        return states.reindex(columns=[*states.columns, *SIGMAS, *COVARIANCE])
    priors = default_priors(objects, history_lengths_d(objects, records), sizes.shipped_defaults())
    is_set = records["theory"] == "sgp4"
    if is_set.any():
        priors = with_class(priors, set_pairs(records[is_set], objects, settings))
    if is_set.all():
        matrices = learnt_covariances(states, priors, backtests)
    else:
        errors = past_errors(records[~is_set], objects, settings)
        carried = carried_covariances(states, objects, errors, settings)
        learnt = learnt_covariances(states, priors, pd.concat([backtests, errors]))
        _warn_of_borrowed(states[np.isnan(carried[:, 0, 0])], objects)
        matrices = np.where(np.isnan(carried), learnt, carried)
    with np.errstate(all="ignore"):
        axes = rtn_axes(states[STATE].to_numpy())
    columns = [*_sigmas_m(axes, matrices).T, *matrices[:, *np.tril_indices(6)].T]
    return states.assign(**dict(zip([*SIGMAS, *COVARIANCE], columns, strict=True)))


def _warn_of_borrowed(states: pd.DataFrame, objects: pd.DataFrame) -> None:
    """``states`` are those with no covariance of their own."""
    histories = states.loc[states["status"] == "ok", "history"].to_numpy()
    if (objects["theory"].to_numpy()[histories] != "sgp4").any():
        warnings.warn(
            "Some ephemerides or precision vectors state no covariance. Their sigmas are not the "
            "provider's: they start from those of public element sets, and can be many times too "
            "large until their own errors have been measured many times.",
            DataWarning,
            stacklevel=2,
        )


def history_lengths_d(objects: pd.DataFrame, records: pd.DataFrame) -> FloatArray:
    first = records.groupby(HISTORY_KEYS)["epoch"].min().rename("first")
    first = objects[HISTORY_KEYS].join(first, on=HISTORY_KEYS)["first"]
    return np.asarray((utc_times(objects["epoch"]) - utc_times(first)) / DAY)


def default_priors(
    objects: pd.DataFrame, history_d: FloatArray, defaults: pd.DataFrame
) -> pd.DataFrame:
    """Each object's row of the ``defaults``, with its class and its drag."""
    priors = defaults.reindex(sizes.kinds(objects, history_d)).reset_index()
    edr_w_kg = np.where(objects["edr_bin"] > 0, objects["edr_w_kg"].fillna(0), 0)
    axis_m = semi_major_axis_m(objects[STATE].to_numpy())
    drag_m_d2 = np.nan_to_num(sizes.drag_m_d2(edr_w_kg, axis_m))
    labels = objects[["series", "epoch", "regime", "edr_group", "method"]].reset_index(drop=True)
    priors = priors.join(labels).assign(axis_m=axis_m, drag_m_d2=drag_m_d2)
    priors[sizes.HIDDEN] = _hidden_ppm(objects, history_d, priors)
    return priors


def _hidden_ppm(objects: pd.DataFrame, history_d: FloatArray, priors: pd.DataFrame) -> FloatArray:
    """What element sets share with their reference: more where its errors are trusted less."""
    at_epoch = np.zeros(len(objects))
    least, _ = ratios_of(objects, history_d, at_epoch, np.full(len(objects), "refit"))
    unseen = np.sqrt(least**-2 - 1)[:, np.newaxis]
    hidden_ppm = priors[sizes.HIDDEN].to_numpy() * unseen / np.sqrt(_CALM_RATIO**-2 - 1)
    # Old sets can share a bias that is larger than all of their measured error.
    old = utc_times(objects["epoch"]) < MODERN_SETS_FROM
    measured_m = sizes.prior_m(priors, np.arange(len(priors)), at_epoch)
    hidden_ppm[old] = (unseen * measured_m / priors[["axis_m"]].to_numpy() * 1e6)[old]
    hidden_ppm[objects["theory"] != "sgp4"] = 0
    return np.asarray(hidden_ppm)


def learnt_covariances(
    states: pd.DataFrame, priors: pd.DataFrame, backtests: pd.DataFrame
) -> FloatArray:
    """GCRF covariances (n, 6, 6), NaN where there is no state."""
    offset_d = states["offset_h"].to_numpy() / 24
    corrections = sizes.own_corrections(priors, backtests)
    sigmas = sizes.sigmas_at(priors, corrections, states["history"].to_numpy(), abs(offset_d))
    sigmas = sigmas._replace(drift_m_s=np.where(offset_d < 0, -1, 1) * sigmas.drift_m_s)
    with np.errstate(all="ignore"):
        return orbital_covariances(states[STATE].to_numpy(), sigmas)


def _sigmas_m(axes: FloatArray, matrices: FloatArray) -> FloatArray:
    return np.asarray(np.sqrt(((axes @ matrices[:, :3, :3]) * axes).sum(axis=2)))
