"""The filter's CPU time, and that of daily batch fits: python -m benchmarks.filter [OBJECTS]."""

import argparse
import time

import numpy as np

from catacc.estimation import determine
from experiments import sparse_tracking as sparse

DAYS, OBSERVATIONS = 14, 252


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("objects", type=int, nargs="?", default=128)
    rng = np.random.default_rng(0)
    orbits = sparse.low_orbits(parser.parse_args().objects, 750, 98, rng)
    truth = sparse.Truth(orbits, DAYS, (0.02, 0.02), (0.2, 0.05), 24, rng)
    observations = sparse.track(truth, DAYS, [(sparse.RADARS, OBSERVATIONS)], rng, every_min=4)
    tables, seconds = (observations, sparse.sensor_table(sparse.RADARS), truth.guesses(rng)), []
    for estimator in ("least-squares", "filter"):
        start_s = time.process_time()
        vectors = determine(*tables, span_d=7, estimator=estimator, residuals=False).vectors
        seconds.append(time.process_time() - start_s)
        error_m = np.median(np.linalg.norm(truth.errors(vectors)[:, :3], axis=1))
        print(
            f"{estimator}: {len(vectors) / seconds[-1]:.0f} vectors a second, "
            f"{seconds[-1] / seconds[0]:.2f} of the CPU, median error {error_m:.0f} m (simulated)"
        )


if __name__ == "__main__":
    main()
