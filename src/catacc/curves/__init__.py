"""Error against tracking density: points, fitted curves, their selection, bias and bands.

After Hejduk (2008), "Space Catalogue Accuracy Modeling Simplifications", section IV. SciPy and
statsmodels are imported only once a fit starts, so evaluating a curve is quick.
"""

from catacc.curves._forms import evaluate_curve
from catacc.curves._residuals import catalog_bias, summarise_residuals
from catacc.curves._settings import CurveSettings
from catacc.curves._tables import CurveTables
from catacc.curves.fit import fit_curves

__all__ = [
    "CurveSettings",
    "CurveTables",
    "catalog_bias",
    "evaluate_curve",
    "fit_curves",
    "summarise_residuals",
]
