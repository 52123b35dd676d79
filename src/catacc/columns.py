"""The columns of the library's tables, their types, and the keys that group rows."""

from collections.abc import Mapping
from functools import cache

import pandas as pd

TEXT, NUMBER, WHOLE, TIME = "str", "float64", "int64", "datetime64[us, UTC]"
OPTIONAL_WHOLE, BYTES = "Int64", "large_binary[pyarrow]"

HISTORY_KEYS = ["series", "theory", "object_id"]
"""One object's successive vectors: reissues and reference orbits stay within these."""

KIND_KEYS = ["series", "theory", "density_source", "reference"]
"""What was measured, and how. Rows that differ here are never pooled."""

CLASS_KEYS = ["regime", "edr_group", "mix"]

SAMPLE_KEYS = [*KIND_KEYS, *CLASS_KEYS, "horizon_h"]
"""The errors that give one dataset for each percentile."""

DATASET_KEYS = [*SAMPLE_KEYS, "percentile"]

POSITION = ["x_m", "y_m", "z_m"]
STATE = [*POSITION, "vx_m_s", "vy_m_s", "vz_m_s"]
TRACKS_BY_SENSOR = ["tracks_range", "tracks_angles", "tracks_interferometer"]

ELEMENTS = [
    "mean_motion_rev_day",
    "eccentricity",
    "inclination_deg",
    "ascending_node_deg",
    "perigee_argument_deg",
    "mean_anomaly_deg",
    "bstar",
    "half_mean_motion_dot_rev_day2",
]
"""SGP4 mean elements, in the units in which they are published."""

_AXES = ["x", "y", "z", "vx", "vy", "vz"]
COVARIANCE = [f"cov_{row}_{column}" for n, row in enumerate(_AXES) for column in _AXES[: n + 1]]
"""The lower triangle, by rows, of the GCRF covariance in metres and seconds."""

_PARAMETERS = [*_AXES, "ballistic", "srp"]
FORCE_COVARIANCE = [
    f"cov_{_PARAMETERS[row]}_{column}" for row in (6, 7) for column in _PARAMETERS[: row + 1]
]
"""Rows 7 and 8 of that triangle: of Cd A/m and Cr A/m, in m^2/kg. Null counts as zero."""
FULL_COVARIANCE = [*COVARIANCE, *FORCE_COVARIANCE]

DRAG_SEGMENTS = [f"ballistic_{number}_m2_kg" for number in range(1, 13)]
"""Cd A/m in each segment of the fit span, from the epoch backwards."""

BALLISTIC_PROFILE = [
    "ballistic_rate_m2_kg_s",
    "ballistic_long_term_m2_kg",
    "ballistic_half_life_s",
    "first_segment_s",
    "segment_s",
    *DRAG_SEGMENTS,
]
"""How Cd A/m changes away from the epoch: at a steady rate, towards a long-term value, and before
the epoch by segments, of which the first has a length of its own."""

_FIRST_VECTOR_COLUMNS = {
    "object_id": TEXT,
    "epoch": TIME,
    **dict.fromkeys([*STATE, "ballistic_m2_kg", "srp_m2_kg"], NUMBER),
    "fit_start": TIME,
    "fit_end": TIME,
    **dict.fromkeys(["tracks", *TRACKS_BY_SENSOR, "observations", "edr_w_kg"], NUMBER),
    "theory": TEXT,
    "series": TEXT,
    "object_name": TEXT,
    "created": TIME,
    **dict.fromkeys([*ELEMENTS, *COVARIANCE], NUMBER),
    "source": TEXT,
}
_LAST_VECTOR_COLUMNS = dict.fromkeys(["ephemeris_type", "thrust_m_s2", *BALLISTIC_PROFILE], NUMBER)
"""These end every table of vectors, so that the released columns keep their places."""
_LAST_VECTOR_COLUMNS |= dict.fromkeys([*FORCE_COVARIANCE, "density_sigma"], NUMBER)
_LAST_VECTOR_COLUMNS["trajectory"] = BYTES  # Of an ephemeris: see catacc.orbits.tabulated.


def vector_columns_with(more: Mapping[str, str]) -> dict[str, str]:
    return {**_FIRST_VECTOR_COLUMNS, **more, **_LAST_VECTOR_COLUMNS}


VECTOR_COLUMNS = vector_columns_with({})
"""A vector as a file gives it."""

RECORD_COLUMNS = vector_columns_with({"file": TEXT, "line": OPTIONAL_WHOLE})
REJECTED_COLUMNS = {"file": TEXT, "line": OPTIONAL_WHOLE, "reason": TEXT}

CLASSIFIED_COLUMNS = vector_columns_with(
    {
        "regime": TEXT,
        "edr_bin": WHOLE,
        "edr_group": TEXT,
        "mix": WHOLE,
        "density_source": TEXT,
        "behaviour": TEXT,
    }
)
"""A vector in the warehouse. Here ``tracks`` is its density, whatever was counted."""
del CLASSIFIED_COLUMNS["trajectory"]  # It is large, and the table of records has it.

PIECE_COLUMNS = {
    **dict.fromkeys(["object_id", "series", "theory", "reference"], TEXT),
    **dict.fromkeys(["piece_start", "piece_end", "fit_start", "fit_end"], TIME),
    **dict.fromkeys(["overlap", "abutment_m", "sigma_m"], NUMBER),
    "manoeuvre_follows": "bool",
}

ERROR_COLUMNS = {
    "object_id": TEXT,
    "epoch": TIME,
    "series": TEXT,
    "theory": TEXT,
    "density_source": TEXT,
    "reference": TEXT,
    "regime": TEXT,
    "edr_group": TEXT,
    "mix": WHOLE,
    "tracks": NUMBER,
    "horizon_h": NUMBER,
    "status": TEXT,
    **dict.fromkeys(["error_m", "radial_m", "intrack_m", "crosstrack_m"], NUMBER),
    **dict.fromkeys(["reference_sigma_m", "true_error_m"], NUMBER),
    **dict.fromkeys(["sigma_m", "mahalanobis_squared", "true_mahalanobis_squared"], NUMBER),
    "behaviour": TEXT,
    "manoeuvre_error_m": NUMBER,
    "fallback": "boolean",
    **dict.fromkeys(["ratio_low", "ratio_high"], NUMBER),
}

AGE_COLUMNS = {
    **{name: ERROR_COLUMNS[name] for name in ["object_id", "epoch", *KIND_KEYS, *CLASS_KEYS]},
    "behaviour": TEXT,
    **dict.fromkeys(["horizon_h", "error_m", "manoeuvre_error_m"], NUMBER),
}
"""The errors of each object's first vector of a day, at the ages that show their growth.
``reference`` is the one that was asked for, also where a row fell back."""

FIGURES = {
    **dict.fromkeys(["vectors", "objects"], WHOLE),
    **dict.fromkeys(["error_p50_m", "error_p95_m", "trusted_from_m", "trusted_to_m"], NUMBER),
    "manoeuvre_vectors": OPTIONAL_WHOLE,
    **dict.fromkeys(["with_manoeuvres_p50_m", "with_manoeuvres_p95_m"], NUMBER),
}
"""What is said of any group of errors. The first six rest on the rows of status ``ok``; the true
median is expected between the two ``trusted`` values. The last two take in ``manoeuvre_vectors``
more, whose errors are across a manoeuvre."""

GROWTH_KEYS = ["series", "theory", "reference", "regime", "edr_group", "percentile"]
"""One curve of error against age."""

_GROWTH_FIT = {
    **dict.fromkeys(["measured_m", "error_m", "low_m", "high_m"], NUMBER),
    "form": TEXT,
    "linear_term": "boolean",
    **dict.fromkeys(["a", "b", "c", "d"], NUMBER),
}
GROWTH_COLUMNS = {
    **dict.fromkeys(GROWTH_KEYS[:-1], TEXT),
    **dict.fromkeys(["percentile", "horizon_h"], NUMBER),
    **dict.fromkeys(["vectors", "objects"], WHOLE),
    **_GROWTH_FIT,
    **dict.fromkeys(["trusted_from_m", "trusted_to_m"], NUMBER),
    "manoeuvre_vectors": WHOLE,
    **{f"with_manoeuvres_{name}": kind for name, kind in _GROWTH_FIT.items()},
}

GROWTH_AGES_H = (0.0, 6.0, 12.0, 24.0, 48.0, 72.0, 120.0, 168.0)

EXPECTED_COLUMNS = {
    (percentile, age_h): f"expected_p{percentile}_{age_h:g}h_m"
    for percentile in (50, 95)
    for age_h in GROWTH_AGES_H
}
"""The names of the errors to expect of an object's latest orbit, by percentile and age."""

OBJECT_COLUMNS = {
    **dict.fromkeys([*HISTORY_KEYS, "object_name", "object_type", "owner", "size"], TEXT),
    **dict.fromkeys(["constellation", "height", "regime", "edr_group", "behaviour"], TEXT),
    "vectors": WHOLE,
    **dict.fromkeys(["newest_epoch", "last_manoeuvre"], TIME),
    "manoeuvres": OPTIONAL_WHOLE,
    "worse": "boolean",
    **dict.fromkeys(["change_ratio", "change_p_value", *EXPECTED_COLUMNS.values()], NUMBER),
}
"""What is said of every object. The user's labels and its measured errors follow these."""

OBJECT_GROWTH_COLUMNS = {
    **dict.fromkeys(HISTORY_KEYS, TEXT),
    "horizon_h": NUMBER,
    "vectors": WHOLE,
    **dict.fromkeys(["error_p50_m", "error_p95_m", "class_p50_m", "class_p95_m"], NUMBER),
}
"""An object's recent errors at one age beside its class's, those across manoeuvres included."""

MANOEUVRE_COLUMNS = {
    **dict.fromkeys(HISTORY_KEYS, TEXT),
    **dict.fromkeys(["earliest", "latest"], TIME),
    "axis_change_m": NUMBER,
}
"""The solutions on either side of a manoeuvre, and the change of semi-major axis between them."""

REALISM_FIGURES = ["scale", "inside_95", "cramer_von_mises", "passing", "scaled_passing"]
REALISM_COLUMNS = {
    **{name: ERROR_COLUMNS[name] for name in SAMPLE_KEYS},
    **dict.fromkeys(["vectors", "objects"], WHOLE),
    **dict.fromkeys(REALISM_FIGURES, NUMBER),
    **dict.fromkeys(["true_vectors", "true_objects"], WHOLE),
    **dict.fromkeys([f"true_{name}" for name in REALISM_FIGURES], NUMBER),
}

DIRECTIONS = ["radial", "intrack", "crosstrack"]
NORMALISED_COLUMNS = {
    **{name: ERROR_COLUMNS[name] for name in [*HISTORY_KEYS, "epoch", "reference", *CLASS_KEYS]},
    "behaviour": TEXT,
    "horizon_h": NUMBER,
    "across_manoeuvre": "bool",
    **dict.fromkeys([*DIRECTIONS, "all"], "float32"),
}
"""Squared errors over their variances: along each direction, and the Mahalanobis distance's."""

AGE_REALISM_KEYS = ["series", "theory", "reference", "regime", "horizon_h"]
AGE_REALISM_COLUMNS = {
    **{name: ERROR_COLUMNS[name] for name in AGE_REALISM_KEYS},
    "direction": TEXT,
    **dict.fromkeys(["vectors", "objects"], WHOLE),
    **dict.fromkeys(["scale", "inside_95"], NUMBER),
    "manoeuvre_vectors": WHOLE,
    **dict.fromkeys(["with_manoeuvres_scale", "with_manoeuvres_inside_95"], NUMBER),
}

TRUTH_COLUMNS = {
    "object_id": TEXT,
    "object_name": TEXT,
    "time": TIME,
    **dict.fromkeys(STATE, NUMBER),
    "arc_start": TIME,
    "source": TEXT,
    "file": TEXT,
    "line": OPTIONAL_WHOLE,
}

MEASURED = [
    "range_m",
    "range_rate_m_s",
    "azimuth_deg",
    "elevation_deg",
    "ra_deg",
    "dec_deg",
    "cos_east",
    "cos_north",
]
"""What an observation may hold. Range is half the round trip; all are tagged at reception."""

OBSERVATION_COLUMNS = {
    "object_id": TEXT,
    "time": TIME,
    "sensor": TEXT,
    **dict.fromkeys(MEASURED, NUMBER),
    "time_offset_s": NUMBER,  # To add to the time, which holds whole microseconds.
    **dict.fromkeys(["wavelength_nm", "pressure_hpa", "temperature_k", "humidity_percent"], NUMBER),
    **dict.fromkeys(["atmosphere_removed", "centre_of_mass_applied"], "boolean"),
    "source": TEXT,
    "file": TEXT,
    "line": OPTIONAL_WHOLE,
}

SENSOR_COLUMNS = {
    "sensor": TEXT,
    **dict.fromkeys(STATE, NUMBER),  # In the ITRF, at position_epoch.
    **dict.fromkeys(["position_epoch", "valid_from", "valid_to"], TIME),
    **dict.fromkeys(["range_sigma_m", "range_rate_sigma_m_s"], NUMBER),
    **dict.fromkeys(["angle_sigma_deg", "cosine_sigma"], NUMBER),
    **dict.fromkeys(["range_bias_m", "range_rate_bias_m_s"], NUMBER),
    **dict.fromkeys(["azimuth_bias_deg", "elevation_bias_deg"], NUMBER),
    **dict.fromkeys(["ra_bias_deg", "dec_bias_deg", "cos_east_bias", "cos_north_bias"], NUMBER),
    **dict.fromkeys(["range_bound_m", "range_rate_bound_m_s"], NUMBER),
    **dict.fromkeys(["angle_bound_deg", "cosine_bound"], NUMBER),
    "min_elevation_deg": NUMBER,
}
"""A sensor over one period. A bias is what it adds to the true value; null means not given."""


def conform(table: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    """The table with just these columns and types, nulls where it lacks one, and a plain index."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"Give a DataFrame, such as a reader's .records, not {type(table)}.")
    table = table.reset_index(drop=True)
    if list(table.dtypes.items()) == [(name, _dtype(kind)) for name, kind in columns.items()]:
        return pd.DataFrame(table).rename_axis(columns=None)
    return pd.DataFrame({name: _typed(table, name, kind) for name, kind in columns.items()})


_dtype = cache(pd.api.types.pandas_dtype)


def _typed(table: pd.DataFrame, name: str, kind: str) -> pd.Series:
    dtype = _dtype(kind)
    if name not in table:
        return pd.Series(index=table.index, dtype=dtype)
    column = table[name]
    if kind == BYTES and column.dtype != dtype and column.isna().all():
        return pd.Series(index=table.index, dtype=dtype)
    if kind == TIME and not isinstance(column.dtype, pd.DatetimeTZDtype):
        column = pd.to_datetime(column, utc=True)
    return column if column.dtype == dtype else column.astype(dtype)
