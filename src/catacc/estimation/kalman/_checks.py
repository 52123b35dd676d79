"""Whether a filter's noise fits its data: white residual ratios, and a smoother that agrees."""

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray
from catacc.columns import NUMBER, TEXT, WHOLE, conform
from catacc.estimation.kalman._history import CONSISTENCY

_CHECK_COLUMNS = {
    "object_id": TEXT,
    **dict.fromkeys(["values", "rejected"], WHOLE),
    **dict.fromkeys(["ratio_mean", "ratio_rms", "variance_p", "whiteness_p", "consistent"], NUMBER),
}
_LAGS, _VALUES_PER_LAG = 10, 5
_CONSISTENT_SIGMAS = 3


def check_table(residuals: pd.DataFrame, history: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {"object_id": object_id, "values": len(own), "rejected": own["outlier"].sum()}
        | _of_ratios(own.loc[~own["outlier"], "ratio"].to_numpy())
        for object_id, own in residuals.groupby("object_id", sort=False)
    ]
    sizes = history[CONSISTENCY].abs()
    within = (sizes <= _CONSISTENT_SIGMAS).sum(axis=1).groupby(history["object_id"]).sum()
    tested = sizes.count(axis=1).groupby(history["object_id"]).sum()
    table = conform(pd.DataFrame(rows), _CHECK_COLUMNS)
    return table.assign(consistent=table["object_id"].map(within / tested).astype("float64"))


def _of_ratios(ratios: FloatArray) -> dict[str, float]:
    from scipy.stats import chi2
    from statsmodels.stats.diagnostic import acorr_ljungbox

    if not (count := len(ratios)):
        return {}
    squares = np.square(ratios).sum()
    figures = {
        "ratio_mean": ratios.mean(),
        "ratio_rms": np.sqrt(squares / count),
        "variance_p": 2 * min(chi2.cdf(squares, count), chi2.sf(squares, count)),
    }
    if (lags := min(_LAGS, count // _VALUES_PER_LAG)) and np.ptp(ratios) > 0:
        figures["whiteness_p"] = acorr_ljungbox(ratios, [lags])["lb_pvalue"].item()
    return figures
