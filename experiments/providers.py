"""Simulated providers of one set of two-body orbits, each with errors of a known size."""

import numpy as np
import pandas as pd

from catacc.columns import COVARIANCE
from experiments.catalogs import RADIUS_M, STATE, on_circle, times, vectors


def provider(name, sigma_m, bias_m=0.0, *, objects=8, days=20, every_d=1.0, stated_m=None, seed=0):
    """Vectors that are ahead of the truth by ``bias_m``, and by Gaussian noise of ``sigma_m``."""
    random, histories = np.random.default_rng([seed, *name.encode()]), []
    for number in range(objects):
        epochs = np.arange(0, days, every_d) + random.uniform(0, every_d)
        ahead_m = random.normal(bias_m, sigma_m, len(epochs))
        histories.append(vectors(epochs, ahead_m, str(100 + number), span_d=2))
    table = pd.concat(histories, ignore_index=True).assign(series=name)
    if stated_m:
        position, velocity = np.hsplit(table[STATE].to_numpy(), 2)
        speed = np.linalg.norm(velocity[0])
        ahead = stated_m * np.hstack([velocity / speed, -position * speed / RADIUS_M**2])
        matrices = ahead[:, :, np.newaxis] * ahead[:, np.newaxis] + np.diag([1e-3] * 3 + [1e-9] * 3)
        table[COVARIANCE] = matrices[:, *np.tril_indices(6)]
    return table


def truth(objects=8, days=20):
    each_day = np.arange(0, days + 1, 1 / 360)
    orbit = pd.DataFrame(on_circle(each_day), columns=STATE)
    orbit = orbit.assign(time=times(each_day), arc_start=times([0])[0])
    return pd.concat(orbit.assign(object_id=str(100 + n)) for n in range(objects))
