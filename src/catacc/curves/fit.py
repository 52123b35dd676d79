"""From an error table to curves."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
import pandas as pd

from catacc.curves._advice import Adviser, Observed
from catacc.curves._bands import confidence_band
from catacc.curves._points import Points, Sample, make_points, split_samples
from catacc.curves._residuals import analyse_bias
from catacc.curves._selection import (
    Candidate,
    fit_candidates,
    log_correlation,
    qualities,
    selection_scores,
)
from catacc.curves._settings import CurveSettings, vectors_needed
from catacc.curves._tables import Block, CurveTables, build_tables
from catacc.curves.shortfall import shortfall
from catacc.formats.dataframes import checked_errors
from catacc.units import format_count


def fit_curves(errors: pd.DataFrame, settings: CurveSettings | None = None) -> CurveTables:
    """Fit error against tracking density for each class, horizon and percentile.

    A dataset's results depend only on its own rows, in any order. A missing column or an
    impossible value raises ``InputError``.

    Parameters
    ----------
    errors
        Needs ``object_id, regime, edr_group, mix, horizon_h, error_m`` and ``tracks`` per fit span,
        and may have ``series, theory, density_source, reference``. Rows with null ``tracks``, a
        ``status`` other than "ok", or the ``behaviour`` "thrusting" enter no curve. A row whose
        ``fallback`` is true counts under the reference "refit".
    settings
        The defaults if None.

    Returns
    -------
    CurveTables
        The points, the curves, and the bias tests and bands of the selected ones, and the advice.

    Examples
    --------
    >>> import pandas as pd
    >>> keys = {"object_id": "1", "regime": "LEO", "edr_group": "1", "mix": 1, "horizon_h": 18}
    >>> tracks = pd.Series(range(1, 21)).repeat(10)
    >>> tables = fit_curves(pd.DataFrame({**keys, "tracks": tracks, "error_m": 40 + 1200 / tracks}))
    >>> tables.curves.query("selected")[["form", "a", "b", "c"]].round().to_dict("records")
    [{'form': 'power', 'a': 40.0, 'b': 1200.0, 'c': -1.0}]
    """
    return curve_tables(checked_errors(errors), settings or CurveSettings())


def curve_tables(errors: pd.DataFrame, settings: CurveSettings) -> CurveTables:
    """As ``fit_curves``, for rows that have been checked: a check of millions takes seconds."""
    blocks: dict[str, list[Block]] = defaultdict(list)
    for sample in split_samples(errors):
        adviser = cache(partial(Adviser, sample, settings, _dataset_rng(sample, 0, settings.seed)))
        for percentile in settings.percentiles:
            for table, block in _fit_dataset(sample, percentile, settings, adviser):
                blocks[table].append({**sample.keys, "percentile": percentile, **block})
    return build_tables(blocks)


def _fit_dataset(
    sample: Sample, percentile: float, settings: CurveSettings, adviser: Callable[[], Adviser]
) -> Iterator[tuple[str, Block]]:
    """One dataset's rows, each block with the name of its table."""
    min_vectors = vectors_needed(settings, percentile)
    points = make_points(sample, percentile, min_vectors, settings.max_points)
    counts = {
        "points": len(points.tracks),
        "vectors": len(sample.tracks),
        "objects": sample.objects.max(initial=-1) + 1,
    }
    if len(points.tracks):
        yield "points", points._asdict()
    if len(points.tracks) < settings.min_points:
        lacking = shortfall(sample, percentile, settings)
        yield "unfitted", {"reason": _why_unfitted(sample, points, settings), **counts, **lacking}
        return

    candidates = fit_candidates(points.tracks, points.error_m, settings)
    best, statistics = _select(candidates, points)
    yield "curves", {**_describe(candidates, points), **statistics, **counts}
    bias = analyse_bias(points, best.error_m(points.tracks), settings.confidence)
    yield "bias", {**bias, **counts}
    rng = _dataset_rng(sample, percentile, settings.seed)
    band = confidence_band(sample, points, best, settings, rng)
    yield "bands", band._asdict()
    advice, advice_band = adviser().advise(Observed(points, best, band))
    yield "advice", {**advice, **counts}
    yield "advice_bands", advice_band._asdict()


def _why_unfitted(sample: Sample, points: Points, settings: CurveSettings) -> str:
    if not sample.thrusting:
        return _what_is_lacking(sample, points, settings)
    vectors = format_count(sample.thrusting, "vectors")
    thrust = f"thrusting objects enter no curve, which leaves out {vectors}"
    if len(sample.tracks) or sample.unknown_density:
        return f"{_what_is_lacking(sample, points, settings)}; {thrust}"
    return f"{thrust}, all that it has"


def _what_is_lacking(sample: Sample, points: Points, settings: CurveSettings) -> str:
    if not len(sample.tracks):
        vectors = format_count(sample.unknown_density, "vectors")
        return f"no tracking density is known for its {vectors}"
    densities = format_count(len(np.unique(sample.tracks)), "densities", one="density")
    reason = (
        f"{format_count(len(points.tracks), 'points')} where {settings.min_points} are needed: "
        f"it has {format_count(len(sample.tracks), 'vectors')} at {densities}, "
        f"and a point takes {vectors_needed(settings, points.percentile)}"
    )
    if sample.unknown_density:
        reason += f"; the density of {sample.unknown_density:,} more is unknown"
    return reason


def _select(candidates: list[Candidate], points: Points) -> tuple[Candidate, Block]:
    """The best candidate, and the columns that say how well each one fits."""
    fitted_m = np.array([candidate.error_m(points.tracks) for candidate in candidates])
    scores = selection_scores(candidates, points.tracks, points.error_m, fitted_m)
    converged = np.concatenate([candidate.solution.converged for candidate in candidates])
    order = np.lexsort([scores, ~converged])
    p50_m, p90_m = np.percentile(np.abs(points.error_m - fitted_m), [50, 90], axis=1)
    return candidates[order[0]], {
        "converged": converged,
        "selected": np.arange(len(order)) == order[0],
        "runner_up": np.arange(len(order)) == order[1],
        "quality": qualities(points.tracks, points.error_m, fitted_m),
        "residual_p50_m": p50_m,
        "residual_p90_m": p90_m,
        "score": scores,
    }


def _describe(candidates: list[Candidate], points: Points) -> Block:
    """The columns that say what each candidate is, and what it was fitted to."""
    rows = [
        {
            **candidate.model._asdict(),
            "method": candidate.method,
            **candidate.formula.coefficients(candidate.model.linear_term),
            **candidate.guards._asdict(),
        }
        for candidate in candidates
    ]
    return {
        **{name: [row[name] for row in rows] for name in rows[0]},
        "log_correlation": log_correlation(points.tracks, points.error_m),
        "tracks_min": points.tracks[0],
        "tracks_max": points.tracks[-1],
    }


def _dataset_rng(sample: Sample, percentile: float, seed: int) -> np.random.Generator:
    """Random numbers that are the same in any process, whatever else is being fitted."""
    digest = hashlib.sha256(json.dumps([*sample.keys.values(), percentile]).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest)])
