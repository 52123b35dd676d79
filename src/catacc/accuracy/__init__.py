"""Classes, reference orbits and errors."""

from catacc.accuracy.evaluation import Evaluation, evaluate
from catacc.accuracy.providers.comparison import compare
from catacc.accuracy.realism import covariance_realism
from catacc.accuracy.settings import ErrorSettings, EvaluationSettings, ReferenceSettings
from catacc.accuracy.thinning.experiment import ThinningSettings, thin
from catacc.classes.settings import ClassSettings
from catacc.ephemerides import propagate_vectors

__all__ = [
    "ClassSettings",
    "ErrorSettings",
    "Evaluation",
    "EvaluationSettings",
    "ReferenceSettings",
    "ThinningSettings",
    "compare",
    "covariance_realism",
    "evaluate",
    "propagate_vectors",
    "thin",
]
