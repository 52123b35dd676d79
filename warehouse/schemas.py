"""The tables of a warehouse."""

from catacc import columns
from catacc.columns import FIGURES, NUMBER, OPTIONAL_WHOLE, SAMPLE_KEYS, TEXT, TIME, WHOLE

FORMAT_VERSION = 2
TALLIES, MEMOS, AGES = "_tallies", "_memos", "_ages"
LABELS, NORMALISED = "_labels", "_normalised"
BANNED, COPIES, KEPT_DAYS = "_banned", "_copies", "_kept_days"
EARTH_DAYS = "_earth_days"

ACCURACY_KEYS = {
    **dict.fromkeys(["series", "theory", "reference", "regime", "edr_group"], TEXT),
    "horizon_h": NUMBER,
}
_SAMPLE_KEYS = {name: columns.ERROR_COLUMNS[name] for name in SAMPLE_KEYS}
_PERCENTILES = dict.fromkeys(["error_p50_m", "error_p95_m"], NUMBER)
_ACCURACY = {
    **ACCURACY_KEYS,
    **dict.fromkeys(["vectors", "objects"], WHOLE),
    **_PERCENTILES,
    "true_vectors": WHOLE,
    **dict.fromkeys(["true_error_p50_m", "ratio"], NUMBER),
    **FIGURES,
    "fallback_vectors": OPTIONAL_WHOLE,
    "true_rows_error_p50_m": NUMBER,
}
_DAILY = {
    **ACCURACY_KEYS,
    "day": TIME,
    "vectors": WHOLE,
    **_PERCENTILES,
    **{name: kind for name, kind in FIGURES.items() if "manoeuvre" in name},
}
_STATUSES = {**_SAMPLE_KEYS, "status": TEXT, "errors": WHOLE, "with_density": WHOLE}

COLUMNS: dict[str, dict[str, str]] = {
    "records": columns.RECORD_COLUMNS,
    "vectors": columns.CLASSIFIED_COLUMNS,
    "reference_pieces": columns.PIECE_COLUMNS,
    "errors": columns.ERROR_COLUMNS,
    AGES: columns.AGE_COLUMNS,
    "rejected": columns.REJECTED_COLUMNS,
    "statuses": _STATUSES,
    TALLIES: {**_STATUSES, "part": TEXT, "across_manoeuvres": OPTIONAL_WHOLE},
    "accuracy": _ACCURACY,
    "accuracy_history": {"run": WHOLE, **_ACCURACY},
    "daily_accuracy": _DAILY,
    KEPT_DAYS: _DAILY,
    "storms": {"day": TIME, "ap": NUMBER},
    EARTH_DAYS: {"digest": WHOLE},
    "worst_objects": {
        **ACCURACY_KEYS,
        "object_id": TEXT,
        "vectors": WHOLE,
        **dict.fromkeys(["tracks", "error_p50_m", "error_max_m"], NUMBER),
        "behaviour": TEXT,
        "manoeuvre_vectors": OPTIONAL_WHOLE,
        **dict.fromkeys(["with_manoeuvres_p50_m", "with_manoeuvres_max_m"], NUMBER),
    },
    "objects": columns.OBJECT_COLUMNS,
    "object_growth": columns.OBJECT_GROWTH_COLUMNS,
    "manoeuvres": columns.MANOEUVRE_COLUMNS,
    LABELS: dict.fromkeys(["object_id", "label", "value"], TEXT),
    "group_accuracy": {
        **dict.fromkeys(["series", "theory", "reference", "grouping", "group"], TEXT),
        "horizon_h": NUMBER,
        **FIGURES,
    },
    "requirements": {
        "run": WHOLE,
        **dict.fromkeys(["requirement", "status"], TEXT),
        **ACCURACY_KEYS,
        "mix": OPTIONAL_WHOLE,
        **dict.fromkeys(["percentile", "last_days", "limit_m", "error_m", "share_within"], NUMBER),
        "vectors": WHOLE,
        **dict.fromkeys(["behaviour", "object_type", "constellation", "height"], TEXT),
        **dict.fromkeys(["owner", "size", "labels", "missed_by"], TEXT),
        "include_manoeuvres": "boolean",
        "manoeuvre_vectors": OPTIONAL_WHOLE,
        **dict.fromkeys(["with_manoeuvres_m", "without_manoeuvres_m"], NUMBER),
        **dict.fromkeys(["scale_within", "scale", "scale_age_h"], NUMBER),
        "scale_direction": TEXT,
    },
    "calibration": {
        **_SAMPLE_KEYS,
        **dict.fromkeys(["tracks_from", "tracks_below"], NUMBER),
        **dict.fromkeys(["vectors", "objects"], WHOLE),
        **dict.fromkeys(["error_p50_m", "true_error_p50_m", "ratio", "mean_difference_m"], NUMBER),
    },
    "growth": columns.GROWTH_COLUMNS,
    "realism": columns.REALISM_COLUMNS,
    NORMALISED: columns.NORMALISED_COLUMNS,
    "realism_by_age": columns.AGE_REALISM_COLUMNS,
    "truth": {**columns.TRUTH_COLUMNS, "sha256": TEXT},
    "aliases": {"truth_id": TEXT, "object_id": TEXT},
    "inputs": {
        "run": WHOLE,
        **dict.fromkeys(["role", "file", "sha256", "version"], TEXT),
        "stamp": TEXT,
        **dict.fromkeys(["records", "rejected"], WHOLE),
        "forgotten": OPTIONAL_WHOLE,
        "series": TEXT,
    },
    "forgotten": {
        "run": WHOLE,
        "before": TIME,
        **dict.fromkeys(["object_id", "series", "file"], TEXT),
        "retention": "boolean",
        "undone": OPTIONAL_WHOLE,
    },
    BANNED: {**dict.fromkeys(["run", "content", "place"], WHOLE), "version": TEXT},
    COPIES: {
        "content": WHOLE,
        **dict.fromkeys(["series", "object_id", "file", "source"], TEXT),
        "epoch": TIME,
        "line": OPTIONAL_WHOLE,
    },
    "runs": {
        "run": WHOLE,
        **dict.fromkeys(["command", "version"], TEXT),
        **dict.fromkeys(["started", "finished"], TIME),
        **dict.fromkeys(["records", "added", "already_stored", "rejected"], WHOLE),
        **dict.fromkeys(["vectors", "objects", "fitted", "unfitted", "missed"], WHOLE),
        **dict.fromkeys(["shards", "shards_evaluated", "shards_resumed"], WHOLE),
        **dict.fromkeys(["inputs", "settings", "warnings"], TEXT),
        **dict.fromkeys(["space_weather_file", "earth_orientation_file"], TEXT),
        **dict.fromkeys(["space_weather_until", "earth_orientation_until"], TIME),
    },
}
"""The tables whose columns the warehouse enforces. Those of curves are ``catacc.curves``' own."""
