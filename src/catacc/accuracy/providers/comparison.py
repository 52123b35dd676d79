"""Providers side by side: accuracy against one reference, bias, coverage, freshness and realism."""

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from catacc.accuracy.providers._figures import FEWEST_OBJECTS, class_figures
from catacc.accuracy.providers._samples import AXES, CONSENSUS, TRUTH, sample_errors, shared_times
from catacc.accuracy.reissues import drop_reissues
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.truth import catalog_numbers, numbered_ephemerides
from catacc.columns import HISTORY_KEYS, NUMBER, RECORD_COLUMNS, TEXT, TIME, WHOLE, conform
from catacc.exceptions import InputError
from catacc.formats.dataframes import checked_truth, checked_vectors

INDEX_COLUMNS = [*HISTORY_KEYS, "epoch", "created"]
"""What is needed of every record. Only the objects that are sampled need the rest."""
_LENGTHS = ["difference", *(f"{axis}_bias" for axis in AXES)]
_COLUMNS = {
    **dict.fromkeys(["level", "series", "theory", "reference", "regime", "edr_group"], TEXT),
    "horizon_h": NUMBER,
    **dict.fromkeys(["objects", "times"], WHOLE),
    **dict.fromkeys(["available", "age_p50_h", "error_p50_m", "error_p95_m"], NUMBER),
    **dict.fromkeys(["reference_p50_m", "net_p50_m"], NUMBER),
    **{f"ratio{end}": NUMBER for end in ("", "_low", "_high", "_least", "_most")},
    "verdict": TEXT,
    **{f"{name}{end}_m": NUMBER for name in _LENGTHS for end in ("", "_low", "_high")},
    **dict.fromkeys(["scale", "inside_95", "shared_objects", "sole_objects"], NUMBER),
    **dict.fromkeys(["age_p95_h", "delay_p50_h"], NUMBER),
    "newest_epoch": TIME,
}
_OBJECTS_AT_ONCE = 100

Loader = Callable[[Sequence[str]], tuple[pd.DataFrame, pd.DataFrame | None]]
"""Gives the records of some objects, and any truth under their catalog numbers."""


def compare(
    records: pd.DataFrame,
    series: Sequence[str],
    settings: EvaluationSettings | None = None,
    *,
    reference: str | None = None,
    truth: pd.DataFrame | None = None,
    aliases: Mapping[str, str] | None = None,
    sample: int = 500,
) -> pd.DataFrame:
    """Set providers side by side, on the objects and times that they share.

    Each predicts the same times, from the newest orbit that it had a horizon earlier, and all are
    scored against one reference. Errors across manoeuvres count.

    Parameters
    ----------
    records
        Vectors as ``catacc.formats.read_vectors`` gives them, with their provider in ``series``.
    series
        Two or more providers. Ratios, differences and biases are against the first.
    settings
        Classes, reference orbits, horizons and force model. Defaults if None.
    reference
        ``"truth"``, a series, or ``"consensus"``, which favours none. By default the truth if it
        is given, and else the consensus.
    truth
        Precise orbits as ``catacc.formats.read_truth`` gives them.
    aliases
        The vectors' object ids, by the ids that ``truth`` or ephemerides use.
    sample
        The most objects to score. They are chosen by a hash of their ids.

    Returns
    -------
    DataFrame
        A row of ``level`` ``coverage`` for each series, and for each series and horizon a row of
        the ``catalog`` and of each ``class``. Lengths are in m, and intervals hold 95 %.

    Examples
    --------
    Two providers of one geostationary object, of which one updates half as often:

    >>> from catacc.accuracy import propagate_vectors
    >>> vector = {"object_id": "1", "epoch": "2026-01-01T00:00Z", "x_m": 42164e3, "y_m": 0}
    >>> vector |= {"z_m": 0, "vx_m_s": 0, "vy_m_s": 3074.7, "vz_m_s": 0}
    >>> states = propagate_vectors(pd.DataFrame([vector]), range(0, 241, 24))
    >>> daily = states.filter(regex="object_id|_m").assign(epoch=states["time"])
    >>> daily = daily.assign(fit_start=daily["epoch"] - pd.Timedelta(days=6))
    >>> daily = daily.assign(ballistic_m2_kg=0, srp_m2_kg=0)
    >>> both = pd.concat([daily.assign(series="a"), daily[::2].assign(series="b")])
    >>> rows = compare(both, ["a", "b"]).query("level == 'coverage'")
    >>> (rows["age_p95_h"] / 24).round().tolist()
    [1.0, 2.0]
    """
    settings = settings or EvaluationSettings()
    records = conform(checked_vectors(records, settings.data), RECORD_COLUMNS)
    records = numbered_ephemerides(records, aliases)
    reference = (CONSENSUS if truth is None else TRUTH) if reference is None else reference
    if truth is not None:
        truth = checked_truth(truth, settings.data)
        truth = truth.assign(object_id=catalog_numbers(truth["object_id"], aliases))

    def load(object_ids: Sequence[str]) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        return records[records["object_id"].isin(object_ids)], truth

    known = [] if truth is None else list(truth["object_id"].unique())
    return compare_loaded(records[INDEX_COLUMNS], load, known, series, reference, settings, sample)


def compare_loaded(
    index: pd.DataFrame,
    load: Loader,
    with_truth: Sequence[str],
    series: Sequence[str],
    reference: str,
    settings: EvaluationSettings,
    sample: int,
) -> pd.DataFrame:
    """As ``compare``, with the records loaded for a few objects at a time."""
    unnamed = {"series": "", "theory": "sp"}
    index, series = index.fillna(unnamed), [series] if isinstance(series, str) else list(series)
    names = list(dict.fromkeys(series + [reference] * (reference not in (CONSENSUS, TRUTH))))
    _check(index, series, names, sample)
    index = index[index["series"].isin(names)]
    holders = index.groupby("object_id")["series"].nunique()
    shared = holders.index[holders == len(names)]
    if reference == TRUTH and (shared := shared.intersection(list(with_truth))).empty:
        raise InputError("No object of all these series has a precise orbit. Add some as truth.")
    chosen = sorted(shared, key=lambda name: zlib.crc32(name.encode()))[:sample]
    tables = []
    for start in range(0, len(chosen), _OBJECTS_AT_ONCE):
        records, truth = load(chosen[start : start + _OBJECTS_AT_ONCE])
        records = conform(records, RECORD_COLUMNS).fillna(unnamed)
        records = drop_reissues(records[records["series"].isin(names)]).kept
        truth = truth if reference == TRUTH else None
        tables += sample_errors(records, series, reference, settings, truth)
    if not tables:
        raise InputError(
            f"The series {_listed(names)} have no object over a common span of epochs. "
            "Check their dates and object ids: `assess --alias ID=NUMBER` numbers an ephemeris."
        )
    rows = [*_coverage(index, series, chosen), *_accuracy(pd.concat(tables), series)]
    table = pd.DataFrame(rows).assign(reference=reference)
    theories = index.groupby("series")["theory"].first()
    return conform(table.assign(theory=table["series"].map(theories)), _COLUMNS)


def _check(index: pd.DataFrame, series: list[str], names: list[str], sample: int) -> None:
    if len(series) < 2 or len(set(series)) < len(series):
        raise InputError("Name two or more series, each once.")
    if sample < 1:
        raise InputError("The sample must hold at least one object.")
    theories = index.groupby("series")["theory"].unique()
    for name in names:
        if name not in theories:
            raise InputError(
                f'There is no series "{name}", only {_listed(list(theories.index))}. '
                "`catacc assess --series NAME` gives vectors a name."
            )
        if len(own := sorted(theories[name])) > 1:
            raise InputError(
                f'The series "{name}" holds the theories {_listed(own)}. Give each its own name.'
            )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names) or "errors that were evaluated elsewhere"


def _coverage(
    index: pd.DataFrame, series: list[str], chosen: list[str]
) -> Iterator[dict[str, Any]]:
    """Objects are counted in all of the data, and ages at the sample's shared times."""
    grid = shared_times(index[index["object_id"].isin(chosen)]).sort_values("time")
    grid = conform(grid, {"object_id": TEXT, "time": TIME})
    holders = index[index["series"].isin(series)].groupby("object_id")["series"].nunique()
    for name in series:
        own = index[index["series"] == name]
        epochs = conform(own, {"object_id": TEXT, "epoch": TIME}).sort_values("epoch")
        held = pd.merge_asof(grid, epochs, left_on="time", right_on="epoch", by="object_id")
        ages_h, counts = _hours(held["time"] - held["epoch"]), holders[own["object_id"].unique()]
        yield {
            "level": "coverage",
            "series": name,
            "objects": len(counts),
            "shared_objects": (counts == len(series)).sum(),
            "sole_objects": (counts == 1).sum(),
            "times": len(grid),
            "age_p50_h": ages_h.median(),
            "age_p95_h": ages_h.quantile(0.95),
            "delay_p50_h": _hours(own["created"] - own["epoch"]).dropna().median(),
            "newest_epoch": own["epoch"].max(),
        }


def _hours(spans: pd.Series) -> pd.Series:
    return pd.Series(spans.dt.total_seconds() / 3600)


def _accuracy(samples: pd.DataFrame, series: list[str]) -> Iterator[dict[str, Any]]:
    for level, keys in {"catalog": [], "class": ["regime", "edr_group"]}.items():
        for values, own in samples.groupby([*keys, "horizon_h"]):
            place = {"level": level, **dict(zip([*keys, "horizon_h"], values, strict=True))}
            yield from (place | row for row in class_figures(own, series))


def comparison_notes(rows: pd.DataFrame) -> list[str]:
    """Which reference a comparison used, and what it cannot tell."""
    providers, whole = rows[rows["level"] == "coverage"], rows[rows["level"] == "catalog"]
    reference, names = rows["reference"].iloc[0], list(providers["series"])
    scored, shared = int(whole["objects"].to_numpy().max(initial=0)), providers["shared_objects"]
    applies = {
        "All are scored against the truth.": reference == TRUTH,
        "All are scored against the consensus of their own reference orbits, which favours none. "
        "An error that they share does not show.": reference == CONSENSUS,
        f'All are scored against the reference orbit of "{reference}", whose own bias counts as '
        "the others' error.": reference not in (CONSENSUS, TRUTH),
        f'That flatters "{reference}".': reference in set(names) - {CONSENSUS, TRUTH},
        "Two providers cannot tell whose a bias between them is, so each bears half, and a verdict "
        "must hold whichever bears it all. A third provider or the truth settles it.": (
            reference == CONSENSUS and len(names) == 2
        ),
        "An ephemeris is its own reference until its next issue, which flatters it at horizons "
        "shorter than the time between issues.": (
            reference != TRUTH and (providers["theory"] == "ephemeris").any()
        ),
        f'Ratios and biases are against "{names[0]}", with 95 % intervals from resampling objects. '
        "Ratios are of net medians, which leave out the reference's own scatter.": True,
        f"Scored: {scored:,} of the {shared.iloc[0]:,.0f} shared objects. The others are outside "
        "the sample, or have no reference at a shared time.": scored < shared.iloc[0],
        f"An interval needs {FEWEST_OBJECTS} objects.": (
            rows["verdict"] == "too few objects"
        ).any(),
    }
    return [text for text, holds in applies.items() if holds]
