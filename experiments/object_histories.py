"""Simulated daily errors of objects, none of which changes."""

import numpy as np
from scipy.signal import lfilter

from catacc.accuracy.outlook import WINDOW_D


def simulated_errors(random, sizes=(15, 85, 400), persistence=0.6, storm=1, wild_share=0):
    """The arguments of ``worsened_objects``: lengths of Gaussian errors, mostly along one axis.

    Objects differ in size of error, classes share good and bad days, and a quarter of the days are
    missing. A storm multiplies the last five days' errors, by more for some objects than others.
    """

    def persisting(*shape):
        noise = random.normal(size=(*shape, 2 * WINDOW_D))
        return lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], noise)[..., WINDOW_D:]

    classes = np.repeat(np.arange(len(sizes)), sizes)
    count = len(classes)
    errors_m = np.linalg.norm(persisting(count, 3) * np.array([[30], [100], [30]]), axis=1)
    errors_m *= random.lognormal(0, 1, (count, 1)) * np.exp(0.3 * persisting(len(sizes)))[classes]
    errors_m[:, :5] *= storm ** random.uniform(0.5, 1.5, (count, 1))
    errors_m[random.random(errors_m.shape) < wild_share] *= 30
    errors_m[random.random(errors_m.shape) < 0.25] = np.nan
    return errors_m, np.zeros(count, dtype=np.int64), classes
