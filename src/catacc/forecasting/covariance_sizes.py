"""How large a forecast's errors will be: the object's own past errors, drawn towards a prior."""

from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.arrays import FloatArray, IntArray
from catacc.forecasting.covariance_matrix import Sigmas
from catacc.orbits.constants import MU_EARTH_M3_S2, SECONDS_PER_DAY

ERRORS = ["radial_m", "intrack_m", "crosstrack_m"]
CURVE = [*ERRORS, "radial_m_d", "intrack_m_d", "crosstrack_m_d", "intrack_m_d2", "drag_share"]
TAILS = ["radial_tail", "intrack_tail", "crosstrack_tail"]
HIDDEN = ["hidden_radial_ppm", "hidden_intrack_ppm", "hidden_crosstrack_ppm"]
"""The error that no reference orbit shows, in millionths of the semi-major axis."""

KNOWN_AFTER_D = 3.0
"""A shorter history does not tell whether an object manoeuvres."""
_POWER = 1.0
"""Past errors are averaged to this power. At 2, one bad set would decide the result."""
_PRIOR_WEIGHT = 1.0
"""The prior counts as so many of the object's own past forecasts."""
_MAY_BURN = ["LEO manoeuvring", "LEO thrusting", "GEO", "GEO passive"]
_BURN_SHARE = 0.3
"""However quiet its past, such an object keeps this share of its kind's in-track growth."""
_HALF_DAY_AXIS_M = 26_560e3
_STEP_D = 1e-3
_LEAST_SHARE = 1e-3


@cache
def shipped_defaults() -> pd.DataFrame:
    """By kind of object. ``python -m studies.forecast_covariance DATA --fit`` writes them."""
    with (files(__package__) / "data" / "covariance_defaults.csv").open() as file:
        return pd.read_csv(file, index_col="kind")


def kinds(objects: pd.DataFrame, history_d: FloatArray) -> NDArray[np.str_]:
    """Each object's row of the defaults."""
    behaviour = objects["behaviour"].where(history_d >= KNOWN_AFTER_D, "unknown")
    regime = objects["regime"]
    rules = [regime == "LEO", regime.isin(["MEO", "HEO"]), behaviour == "passive"]
    return np.select(rules, ["LEO " + behaviour, regime, "GEO passive"], "GEO").astype(str)


def drag_m_d2(edr_w_kg: FloatArray, axis_m: FloatArray) -> FloatArray:
    """Drag moves an object along its track by this times the square of the age."""
    return np.asarray(1.5 * abs(edr_w_kg) * np.sqrt(axis_m / MU_EARTH_M3_S2) * SECONDS_PER_DAY**2)


def prior_m(priors: pd.DataFrame, index: IntArray, age_d: FloatArray) -> FloatArray:
    """Sigmas (n, 3) of SGP4 by the curves ``index``, which also have ``drag_m_d2``."""
    curves, drag_m_d2 = priors[CURVE].to_numpy(np.float64), priors["drag_m_d2"].to_numpy()
    return curve_m(curves[index], scales(priors)[index], drag_m_d2[index], age_d)


def scales(priors: pd.DataFrame) -> FloatArray:
    """In MEO and HEO, whose orbits differ much in size, errors go with its square."""
    varied = priors["regime"].isin(["MEO", "HEO"])
    return np.where(varied, (priors["axis_m"] / _HALF_DAY_AXIS_M) ** 2, 1.0)


def curve_m(
    curves: FloatArray, scale: FloatArray, drag_m_d2: FloatArray, age_d: FloatArray
) -> FloatArray:
    """Errors of place, of rate and, along the track, of acceleration, added in quadrature."""
    terms = curves[:, :7] * scale[:, np.newaxis]
    variances_m2 = terms[:, :3] ** 2 + (terms[:, 3:6] * age_d[:, np.newaxis]) ** 2
    variances_m2[:, 1] += (terms[:, 6] ** 2 + (curves[:, 7] * drag_m_d2) ** 2) * age_d**4
    return np.asarray(np.sqrt(variances_m2))


def own_corrections(priors: pd.DataFrame, backtests: pd.DataFrame) -> FloatArray:
    """Logarithms (objects, 3 ages, 3 directions) of each object's sigmas over its prior's.

    The prior describes SGP4, so it is SGP4's errors that are drawn towards it. A better method
    keeps the gain over them that it showed. TAILS turn a mean error into a sigma whose 95 %
    ellipsoid holds 95 % of the errors to come, which are not Gaussian. ``late_tail`` widens it with
    age, as a storm or a burn becomes likelier.
    """
    plain = [f"sgp4_{name}" for name in ERRORS]
    backtests = backtests.dropna(subset=[*ERRORS, *plain])
    backtests = backtests.assign(**_without_sag(backtests, priors))
    index, age_d = backtests["history"].to_numpy(), backtests["age_h"].to_numpy() / 24
    expected_m, weights = prior_m(priors, index, age_d), _age_weights(age_d)[:, :, np.newaxis]

    def total(values: FloatArray) -> FloatArray:
        sums = np.zeros((len(priors), *values.shape[1:]))
        np.add.at(sums, index, values)
        return sums

    def log_mean(names: list[str]) -> FloatArray:
        shares = (abs(backtests[names].to_numpy()) / expected_m).clip(_LEAST_SHARE)
        sums = total(weights * shares[:, np.newaxis] ** _POWER)
        return np.log(np.divide(sums, weight, out=np.ones_like(sums), where=weight > 0)) / _POWER

    weight = total(weights)
    # The errors of one forecast at several ages are one piece of evidence, not several.
    alike = backtests.groupby(["history", "epoch"])["age_h"].transform("size").to_numpy()
    count = total(np.minimum(3 * weights, 1.5) / np.maximum(alike, 3)[:, np.newaxis, np.newaxis])
    trust = count / (count + _PRIOR_WEIGHT)
    tail = np.log(priors[TAILS].to_numpy(np.float64))[:, np.newaxis]
    tail = tail + np.outer(np.log(priors["late_tail"]), [0, 0.5, 1])[:, :, np.newaxis]
    of_sgp4 = log_mean(plain)
    gain = (log_mean(ERRORS) - of_sgp4) * count / (count + _PRIOR_WEIGHT / 4)
    # The method that did best in the past was partly lucky.
    luck = np.log(priors["fit_tail"].where(priors["method"] != "sgp4", 1.0).to_numpy(np.float64))
    return np.asarray(trust * (of_sgp4 + tail + luck[:, np.newaxis, np.newaxis]) + gain)


def sigmas_at(
    priors: pd.DataFrame, corrections: FloatArray, index: IntArray, age_d: FloatArray
) -> Sigmas:
    """Of the objects ``index``, with the part of the error that no reference orbit shows."""
    hidden_m = priors[HIDDEN].mul(priors["axis_m"] / 1e6, axis=0).to_numpy(np.float64)[index]
    at_epoch_m = prior_m(priors, index, 0 * age_d)
    burn_share = np.outer(priors["kind"].isin(_MAY_BURN).to_numpy()[index], [0, _BURN_SHARE, 0])

    def at(age_d: FloatArray) -> FloatArray:
        correction = np.einsum("na,nad->nd", _age_weights(age_d), corrections[index])
        usual_m = prior_m(priors, index, age_d)
        burn_m2 = burn_share**2 * (usual_m**2 - at_epoch_m**2)
        return np.asarray(np.sqrt((usual_m * np.exp(correction)) ** 2 + burn_m2 + hidden_m**2))

    now_m, soon_m = at(age_d), at(age_d + _STEP_D)
    drift_m_s = (soon_m - now_m)[:, 1] / (_STEP_D * SECONDS_PER_DAY)
    return Sigmas(now_m[:, 0], now_m[:, 1], now_m[:, 2], drift_m_s)


def _without_sag(backtests: pd.DataFrame, priors: pd.DataFrame) -> dict[str, pd.Series]:
    """Radial errors from the curved orbit, where the backtests have them from its tangent."""
    axis_m = priors["axis_m"].to_numpy()[backtests["history"]]
    return {
        f"{by}radial_m": backtests[f"{by}radial_m"] + backtests[f"{by}intrack_m"] ** 2 / axis_m / 2
        for by in ("", "sgp4_")
    }


def _age_weights(age_d: FloatArray) -> FloatArray:
    """Bernstein polynomials (n, 3) that peak at the epoch, after a day, and in the far future."""
    late = age_d / (age_d + 1)
    return np.column_stack([(1 - late) ** 2, 2 * late * (1 - late), late**2])
