"""Fits per second of CPU time, beside SciPy's solver on the same models, a window at a time.

Run from the repository: python -m benchmarks.determination
"""

import argparse
import time

import numpy as np
from scipy import optimize, stats

from catacc.columns import STATE
from catacc.estimation import DeterminationSettings, EstimationSettings, determine
from catacc.estimation.batch.linearisation import linearise, propagate_parameters
from catacc.estimation.engine import fit_windows
from catacc.estimation.settings import DragSegmentSettings
from catacc.estimation.windows.batches import Windows, in_batches
from catacc.tracking.observations import prepare
from experiments.tracking import COEFFICIENT_M2_KG, simulate

OBJECTS, DAYS, PEER_FITS = 1000, 3, 10
GUESS_SIGMAS = np.repeat([500, 0.5], 3)
PRIOR_SIGMA_M2_KG = 0.01
SETTINGS = DeterminationSettings(
    estimation=EstimationSettings(
        ballistic_sigma_m2_kg=PRIOR_SIGMA_M2_KG, srp_sigma_m2_kg=PRIOR_SIGMA_M2_KG
    )
)
ONE_COEFFICIENT = DeterminationSettings(
    estimation=SETTINGS.estimation.model_copy(
        update={"drag_segments": DragSegmentSettings(enabled=False)}
    )
)


def timed(work):
    started = time.process_time()
    result = work()
    return result, time.process_time() - started


def scipy_fit(batch):
    """Levenberg-Marquardt with analytic partials, and with no editing or prior."""
    known = {}

    def system(parameters):
        if (key := parameters.tobytes()) not in known:
            known[key] = linearise(batch, parameters[np.newaxis]).system
        return known[key]

    return optimize.least_squares(
        lambda parameters: system(parameters).residuals[0],
        batch.start[0],
        lambda parameters: -system(parameters).design[0],
        method="lm",
        x_scale="jac",
        ftol=1e-3,
    )


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    random, scene = np.random.default_rng(0), simulate(OBJECTS, DAYS)
    observations, guesses = scene.observations, scene.truth.copy()
    errors = random.normal(size=(OBJECTS, 6)) * GUESS_SIGMAS
    guesses[STATE] += errors
    coefficients = random.normal(COEFFICIENT_M2_KG, PRIOR_SIGMA_M2_KG, (OBJECTS, 2))
    guesses[["ballistic_m2_kg", "srp_m2_kg"]] = coefficients

    prepared, window = prepare(observations, scene.sensors), observations["object_id"].astype(int)
    epochs = observations["time"].groupby(window).max().to_numpy(dtype="datetime64[us]")
    start = np.c_[scene.true_states(np.arange(OBJECTS), epochs), coefficients]
    windows = Windows(epochs, start, window.to_numpy(), np.arange(len(window)))
    fit_windows(prepared, windows, SETTINGS, iterate=False)

    def fit(settings):
        return determine(observations, scene.sensors, guesses, settings, span_d=DAYS, every_d=300)

    result, whole_s = timed(lambda: fit(SETTINGS))
    plain, plain_s = timed(lambda: fit(ONE_COEFFICIENT))
    _, once_s = timed(lambda: fit_windows(prepared, windows, SETTINGS, iterate=False))
    _, propagation_s = timed(
        lambda: propagate_parameters(start, epochs, windows.window, prepared.times, SETTINGS)
    )
    rough = windows._replace(start=start + np.pad(errors, [(0, 0), (0, 2)]))
    singles = [next(in_batches(prepared, rough.take([k]), SETTINGS))[1] for k in range(PEER_FITS)]
    _, peer_s = timed(lambda: [scipy_fit(batch) for batch in singles])

    print(f"{OBJECTS} simulated orbits, {len(window) / OBJECTS:.0f} observations in {DAYS} days")
    rates = {
        "SciPy, a window at a time": PEER_FITS / peer_s,
        "determine": len(result.vectors) / whole_s,
        "With one drag coefficient": len(plain.vectors) / plain_s,
        "One linearisation": OBJECTS / once_s,
        "Its propagation alone": OBJECTS / propagation_s,
    }
    for name, rate in rates.items():
        print(f"{name:28}{rate:7.1f} fits/s {rate * peer_s / PEER_FITS:6.0f} times SciPy")
    for name, fits in {"Segments": result, "One coefficient": plain}.items():
        squares = scene.squared_distances(fits.vectors)
        chance = stats.cramervonmises(squares, stats.chi2(6).cdf).pvalue
        print(f"{name}: {len(squares)} fits, chi-square(6) {squares.mean():.2f}, p {chance:.2f}")


if __name__ == "__main__":
    main()
