"""A DataFrame gets the checks and conversions that a table file gets."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from catacc import DataWarning, InputError
from catacc.accuracy import evaluate, propagate_vectors
from catacc.columns import COVARIANCE, ELEMENTS, POSITION, STATE
from catacc.curves import fit_curves
from catacc.estimation import determine, run_filter
from catacc.formats import (
    read_errors,
    read_observations,
    read_sensors,
    read_truth,
    read_vectors,
    write_oem,
)
from catacc.formats.dataframes import (
    checked_errors,
    checked_observations,
    checked_sensors,
    checked_truth,
    checked_vectors,
)
from catacc.tracking import measure, screen

TIME = "2024-04-03T12:00:00"
NOON = pd.Timestamp(TIME, tz="UTC")
STATE_M = dict(zip(STATE, [7e6, 0.0, 0.0, 0.0, 7500.0, 100.0], strict=True))
STATE_KM = {name.replace("_m", "_km"): value / 1e3 for name, value in STATE_M.items()}
MEAN = dict(zip(ELEMENTS, [15.1, 0.001, 51.6, 10.0, 20.0, 30.0, 1e-4], strict=False))
VARIANCES = dict(zip(COVARIANCE, np.diag([1.0, 4, 9, 1, 4, 9])[np.tril_indices(6)], strict=True))
CLASS = {"regime": "leo", "edr_group": "2 - 4", "mix": 1.0, "horizon_h": 18}


def table(**columns):
    return pd.DataFrame({"object_id": ["00005", "6", "A0007"], **columns}, index=[30, 20, 20])


TABLES = {
    "vectors": (
        checked_vectors,
        read_vectors,
        table(epoch=TIME, **STATE_KM, **VARIANCES, **MEAN, fit_end=NOON, tracks="7").assign(
            theory=["SP", None, "SGP4"], frame=["TEME", "GCRF", "TEME"], time_system="TAI"
        ),
    ),
    "truth": (
        checked_truth,
        read_truth,
        table(time=TIME, arc_start=TIME, **STATE_KM, frame="ITRF", time_system="GPS").iloc[:2],
    ),
    "observations": (
        checked_observations,
        read_observations,
        table(time=f"{TIME}.000000250", sensor=7090, range_km=900, time_system="TT"),
    ),
    "sensors": (
        checked_sensors,
        read_sensors,
        table(sensor=list("ABC"), Latitude_deg=1, lon_deg=2, alt_km=0.5, angle_sigma_arcsec=36),
    ),
    "errors": (checked_errors, read_errors, table(**CLASS, tracks=3, error_m="5", status="OK")),
}


@pytest.mark.parametrize(("check", "read", "given"), TABLES.values(), ids=TABLES)
def test_a_frame_gives_what_its_file_gives(check, read, given, saved):
    records, rejected = read(saved(given.to_csv(index=False)))
    before = given.copy()
    checked = check(given)
    shared = [name for name in checked if name in records and name != "file"]
    assert rejected.empty
    assert len(shared) >= 5
    found = checked[shared].reset_index(drop=True)
    assert_frame_equal(found, records[shared], check_dtype=False, rtol=1e-14)
    assert checked.index.equals(given.index)
    assert_frame_equal(given, before)
    assert_frame_equal(check(checked), checked, check_exact=True)


@pytest.mark.parametrize(("check", "read", "given"), TABLES.values(), ids=TABLES)
def test_what_a_reader_gave_comes_back_as_it_was(check, read, given, saved):
    reading = read(saved(given.to_csv(index=False)))
    records = reading.records[::-1].assign(note="mine", density_source="updates")
    for rows in (records, records[:0]):
        assert_frame_equal(check(rows), rows, check_exact=True)
    assert check(pd.DataFrame()).empty
    with pytest.raises(TypeError, match="records"):
        check(reading)


def test_units_times_and_labels_are_converted():
    checked = checked_vectors(table(epoch=TIME, **STATE_KM, time_system="TAI", theory="SP"))
    assert checked[STATE].iloc[0].to_dict() == STATE_M
    assert (checked["epoch"] == NOON - pd.Timedelta(seconds=37)).all()
    assert checked["object_id"].tolist() == ["5", "6", "100007"]
    assert set(checked["theory"]) == {"sp"}


@pytest.mark.parametrize(
    "epoch",
    [
        NOON.tz_localize(None),
        NOON.tz_convert("Asia/Tokyo").as_unit("ns"),
        [datetime.fromisoformat(TIME), TIME, NOON],
        pd.Categorical([NOON] * 3),
    ],
)
def test_times_and_ids_may_be_of_any_type(epoch):
    checked = checked_vectors(table(epoch=epoch, **STATE_M).assign(object_id=[5, 6.0, "7"]))
    assert (checked["epoch"] == NOON).all()
    assert checked["object_id"].tolist() == ["5", "6", "7"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"epoch": [TIME, "03/04/2024", TIME]}, "row 20: epoch: .* could be 3 April or 4 March"),
        ({"epoch": [None, TIME, TIME]}, "row 30: epoch is empty"),
        ({"theory": "Kepler"}, "not a theory.* 3 rows"),
        ({"theory": "SGP4"}, "mean_motion_rev_day is not given"),
        ({"theory": "sgp4", **MEAN, "eccentricity": 2}, "eccentricity is 2"),
        ({"frame": "MARS"}, "not supported"),
        ({"x_m": 7000, "vy_m_s": 7.5, "vz_m_s": 0}, "km given as metres"),
        ({"vy_m_s": 2e4}, "escapes the Earth"),
        ({"x_m": np.nan}, "x_m is empty"),
    ],
)
def test_a_bad_vector_is_refused_by_row_and_cause(change, message):
    with pytest.raises(InputError, match=f"^the vectors, .*{message}"):
        checked_vectors(table(epoch=TIME, **STATE_M).assign(**change))


def test_unusable_vectors_can_be_left_to_the_caller_but_not_a_wrong_unit():
    given = table(epoch=NOON, **STATE_M).assign(vy_m_s=[np.nan, 2e4, 0], vz_m_s=0.0)
    assert_frame_equal(checked_vectors(given, keep_unusable=True)[STATE], given[STATE])
    with pytest.raises(InputError, match="km/s given as m/s"):
        checked_vectors(given.assign(vy_m_s=7.5), keep_unusable=True)
    with pytest.raises(InputError, match="has no z_m"):
        checked_vectors(given.drop(columns="z_m"), keep_unusable=True)


def test_mean_elements_need_no_state():
    checked = checked_vectors(table(epoch=TIME, theory="SGP4", **MEAN))
    axis_m = np.cbrt(3.986e14 / (15.1 * 2 * np.pi / 86400) ** 2)
    assert np.linalg.norm(checked[POSITION], axis=1) == pytest.approx(axis_m, rel=0.003)


def test_a_column_that_looks_misspelt_is_warned_of():
    with pytest.warns(DataWarning, match="Should it be ballistic_m2_kg"):
        checked_vectors(table(epoch=TIME, **STATE_M, drag_coefficient=0.01))


def test_a_wild_observation_passes_but_a_sensor_in_km_does_not():
    given = table(time=[NOON, NOON, pd.NaT], sensor="A", range_m=[9e5, -1, 9e5])
    assert checked_observations(given)["range_m"].tolist() == [9e5, -1, 9e5]
    with pytest.raises(InputError, match=r"row 20: range_m is 900.*km given as metres"):
        checked_observations(given.assign(sensor=list("ABB"), range_m=[9e5, 900, 950]))


def test_a_sensor_needs_a_place_on_the_ground():
    given = table(sensor="A", x_m=6378137.0, y_m=0, z_m=0, valid_to=pd.Timestamp("2999-01-01"))
    assert_frame_equal(checked_sensors(given), given)
    with pytest.raises(InputError, match="not on the ground"):
        checked_sensors(given.assign(x_m=6378.137))


def test_only_errors_that_count_can_be_at_fault():
    given = table(**CLASS, error_m=[5, -1, np.nan], status=["ok", "manoeuvre", "decayed"])
    assert set(checked_errors(given)["regime"]) == {"LEO"}
    with pytest.raises(InputError, match="row 20: error_m is negative"):
        checked_errors(given.assign(status="OK"))
    with pytest.warns(DataWarning, match="class of its own"):
        assert set(checked_errors(given.assign(regime="Lunar"))["regime"]) == {"Lunar"}


def test_an_oem_is_written_from_checked_states():
    given = table(epoch=TIME, time=TIME, **STATE_KM)
    assert f"{TIME}.000000 7000.000000000 " in write_oem(given)
    with pytest.raises(InputError, match="could be 3 April"):
        write_oem(given.assign(time="03/04/2024"))


def test_the_public_functions_convert_as_the_readers_do():
    in_km, in_m = (table(epoch=TIME, **state) for state in (STATE_KM, STATE_M))
    assert_frame_equal(propagate_vectors(in_km, [1]), propagate_vectors(in_m, [1]))
    errors = evaluate(table(epoch=TIME, **MEAN, theory="SGP4")).errors
    assert set(errors["theory"]) == {"sgp4"}
    assert set(errors["status"]) == {"no_reference"}


SITES = pd.DataFrame([{"sensor": "A", "latitude_deg": 1, "longitude_deg": 2, "height_m": 3}])
UNCLEAR = table(epoch="03/04/2024", **STATE_M)
UNCLEAR_RANGES = table(time="03/04/2024", sensor="A", range_m=9e5)
GUESSES = table(epoch=TIME, **STATE_M)


@pytest.mark.parametrize(
    "call",
    [
        lambda: evaluate(UNCLEAR),
        lambda: evaluate(GUESSES, truth=UNCLEAR.assign(time=UNCLEAR["epoch"], arc_start=TIME)),
        lambda: propagate_vectors(UNCLEAR, [0]),
        lambda: determine(UNCLEAR_RANGES, SITES, GUESSES),
        lambda: determine(UNCLEAR_RANGES.assign(time=TIME), SITES, UNCLEAR),
        lambda: run_filter(UNCLEAR_RANGES, SITES, GUESSES),
        lambda: screen(UNCLEAR_RANGES),
        lambda: measure(UNCLEAR_RANGES, SITES, GUESSES[STATE]),
        lambda: fit_curves(table(**CLASS, tracks=3, error_m=5, epoch="03/04/2024")),
    ],
)
def test_no_public_function_guesses_a_date(call):
    with pytest.raises(InputError, match="3 April or 4 March"):
        call()
