"""Measures curve fitting on simulated data: python -m benchmarks.curves [PART...] [--seed N].

Times are CPU seconds, so set OMP_NUM_THREADS=1.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from catacc.curves import CurveSettings, evaluate_curve, fit_curves
from experiments import curves as simulated

SAMPLES = 147
"""The classes and horizons of Hejduk (2008): two percentiles of each make 294 datasets."""


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def fit_each(datasets: list[tuple[np.ndarray, np.ndarray]]) -> list[pd.DataFrame]:
    """The candidates of each dataset of densities and errors."""
    errors = pd.concat(simulated.table(*points, mix=mix) for mix, points in enumerate(datasets))
    return [
        rows for _, rows in fit_curves(errors, simulated.ONE_VECTOR_A_POINT).curves.groupby("mix")
    ]


def convergence(rng: np.random.Generator) -> None:
    for kind in simulated.AWKWARD:
        curves = pd.concat(fit_each([simulated.awkward(kind, rng) for _ in range(100)]))
        print(f"{kind}: {curves['converged'].sum()} of {len(curves)} fits converged")


def optimum(rng: np.random.Generator) -> None:
    """Least squares against SciPy's best of 50 starts. Misses under 1 ppm count as none."""
    datasets = [simulated.awkward(kind, rng) for kind in simulated.AWKWARD]
    for family, densities in zip(simulated.FAMILIES, [*simulated.DENSITIES] * 2, strict=False):
        datasets.append(simulated.contaminated(family, densities, rng)[::2])
    ratios = [
        simulated.squares_over_scipy(row, *points, starts=50, rng=rng)
        for points, curves in zip(datasets, fit_each(datasets), strict=True)
        for _, row in curves[curves["method"] == "least_squares"].iterrows()
    ]
    print(f"{len(ratios)} fits; worst sum of squares over SciPy's: {max(ratios):.7f}")


def recovery(rng: np.random.Generator) -> None:
    """The share of 100 datasets within 5 % overall and within 25 % at the peak."""
    shares: dict[str, dict[str, float]] = {densities: {} for densities in simulated.DENSITIES}
    for densities, column in shares.items():
        for family in simulated.FAMILIES:
            cases = [simulated.contaminated(family, densities, rng) for _ in range(100)]
            fitted = fit_each([(tracks, error_m) for tracks, _, error_m in cases])
            column[family] = np.mean(
                [
                    simulated.recovered(evaluate_curve(simulated.selected(curves), x), true_m)
                    for (x, true_m, _), curves in zip(cases, fitted, strict=True)
                ]
            )
    print(pd.DataFrame(shares).to_string())


def coverage(rng: np.random.Generator) -> None:
    """The share of the 95 % band's densities at which it holds the true curve, in 100 samples."""
    for objects, vectors_each in [(1000, 10), (150, 30), (30, 150)]:
        cases = [simulated.population(rng, objects, vectors_each) for _ in range(100)]
        errors = pd.concat(errors.assign(mix=mix) for mix, (errors, _) in enumerate(cases))
        for percentile, bands in fit_curves(errors).bands.groupby("percentile"):
            true_m = cases[0][1](bands["tracks"], percentile)
            share = true_m.between(bands["low_m"], bands["high_m"]).mean()
            print(f"{objects} objects, percentile {percentile:g}: {share:.1%}")


def speed(rng: np.random.Generator) -> None:
    """294 datasets of 150 points: all of fit_curves, and curve_fit's four fits from one start."""
    families = np.resize(list(simulated.FAMILIES), 2 * SAMPLES)
    datasets = [simulated.contaminated(family, "1 to 150", rng)[::2] for family in families]
    errors = pd.concat(simulated.table(*points, mix=mix) for mix, points in enumerate(datasets))
    fit_each(datasets[:1])  # Imports SciPy and statsmodels.
    settings = CurveSettings(percentiles=(50,), min_vectors=1)
    ours_s, tables = timed(lambda: fit_curves(errors, settings))
    plain = tables.curves[tables.curves["method"] == "least_squares"].to_dict("records")
    peer_s, _ = timed(
        lambda: [simulated.scipy_squares(row, *datasets[row["mix"]], 1, rng) for row in plain]
    )
    print(f"fit_curves {ours_s:.1f} s, curve_fit {peer_s:.1f} s, ratio {ours_s / peer_s:.2f}")
    tracks = rng.uniform(0, 200, 1_000_000)
    row = simulated.selected(tables.curves)
    print(f"a million lookups {timed(lambda: evaluate_curve(row, tracks))[0]:.3f} s")


def scale(rng: np.random.Generator) -> None:
    """75 million rows, a third at a time: all of fit_curves, and pandas for the percentiles."""
    ours_s = peer_s = 0.0
    for horizon_h in (0.0, 18.0, 72.0):
        errors = _large_table(rng, 25_000_000, SAMPLES // 3, horizon_h)
        ours_s += timed(lambda errors=errors: fit_curves(errors))[0]
        groups = errors.groupby([*simulated.CLASS, "tracks"])["error_m"]
        peer_s += timed(lambda groups=groups: groups.quantile([0.5, 0.95]))[0]
        del errors, groups
    print(f"fit_curves {ours_s:.1f} s, pandas {peer_s:.1f} s, ratio {ours_s / peer_s:.2f}")


def _large_table(
    rng: np.random.Generator, rows: int, classes: int, horizon_h: float
) -> pd.DataFrame:
    objects = 30_000
    index = np.sort(rng.integers(objects, size=rows))
    tracks = rng.integers(1, 151, rows).astype(float)
    scatter = rng.normal(0, 0.3, objects)[index] + rng.normal(0, 0.4, rows)
    columns = {
        "mix": index % classes,
        "horizon_h": horizon_h,
        "object_id": pd.array(np.arange(objects), dtype="str").take(index),
        "tracks": tracks,
        "error_m": (100 + 3000 / tracks) * np.exp(scatter),
    }
    return pd.DataFrame(simulated.CLASS | columns)


PARTS = {part.__name__: part for part in (convergence, optimum, recovery, coverage, speed, scale)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is called {', '.join(sorted(unknown))}")
    for name in options.parts or PARTS:
        print(f"\n{name}", flush=True)
        PARTS[name](np.random.default_rng(options.seed))


if __name__ == "__main__":
    main()
