"""The columns that say which rows belong together."""

HISTORY_KEYS = ["series", "theory", "object_id"]
"""One object's successive vectors: reissues and reference orbits stay within these."""

KIND_KEYS = ["series", "theory", "density_source", "reference"]
"""What was measured, and how. Rows that differ here are never pooled."""

CLASS_KEYS = ["regime", "edr_group", "mix"]

SAMPLE_KEYS = [*KIND_KEYS, *CLASS_KEYS, "horizon_h"]
"""The errors that give one dataset for each percentile."""

DATASET_KEYS = [*SAMPLE_KEYS, "percentile"]
