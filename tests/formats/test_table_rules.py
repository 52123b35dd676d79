"""The rules that every table follows, whichever kind of record it holds."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from catacc import DataWarning, InputError
from catacc.formats import read_sensors, read_vectors
from tests.formats.samples import content_of, tle, utc, workbook
from tests.formats.test_wrappings import KINDS, as_csv, labels, lines, omm, sensor, vector

pytestmark = pytest.mark.filterwarnings("error::catacc.DataWarning")

slow = partial(pytest.param, marks=pytest.mark.slow)
FORMS = {
    "CSV": as_csv,
    "title and semicolons": lambda rows: "Sets, June\n\n" + pd.DataFrame(rows).to_csv(sep=";"),
    "JSON": json.dumps,
    "Parquet": lambda rows: pd.DataFrame(rows).astype("str").to_parquet(),
    "workbook": lambda rows: workbook(a=[list(rows[0]), *(list(row.values()) for row in rows)]),
}
CELLS = {
    "Space-Track": lambda name, a, b: {"TLE_LINE0": f"0 {name}", "TLE_LINE1": a, "TLE_LINE2": b},
    "any names and order": lambda name, a, b: {"zwei": b, "Name": name, "eins": a},
    "one cell": lambda name, a, b: {"object_id": 1, "epoch": 2, "tle": f"{name}\n{a}\n{b}"},
    "first cell": lambda name, a, b: {"tle": f"{a} {b}", "name": name},
    "other names of elements": lambda name, a, b: (
        {"name": name, "meanMotion": 1, "meanAnomaly": 2, "line1": a, "line2": b}
    ),
}


@pytest.mark.parametrize("form", ["CSV", *(slow(form) for form in list(FORMS)[1:])])
def test_element_lines_are_found_in_any_table(vectors, form):
    sets = [(f"SAT {n}", *tle(f"0000{n}").splitlines()) for n in (1, 2)]
    expected = content_of(vectors("\n".join(line for one in sets for line in one)))
    for name, cells in CELLS.items():
        reading = vectors(FORMS[form]([cells(*one) for one in sets]))
        assert reading.rejected.empty, name
        assert_frame_equal(content_of(reading), expected, obj=name)


@pytest.mark.parametrize("wrap", [list, lambda two: {"satellite": {"tle": two}}, lambda two: [two]])
def test_element_lines_may_be_a_list_of_strings(vectors, wrap):
    reading = vectors(json.dumps(wrap(tle().splitlines())))
    assert_frame_equal(content_of(reading), content_of(vectors(tle())))


def test_a_row_without_both_lines_is_rejected_by_its_line(vectors):
    rows = [lines(n, 0)[0] for n in (1, 2, 3, 4)]
    rows[0] |= {"a": "", "b": ""}
    rows[2] |= {"b": ""}
    records, rejected = vectors(as_csv(rows))
    assert records[["object_id", "line"]].to_numpy().tolist() == [["2", 3], ["4", 5]]
    assert rejected["line"].tolist() == [2, 4]


def test_space_tracks_tables_give_their_known_values(data):
    def records(name):
        return read_vectors(data / "faults" / name).records

    assert records("space-track-tle-lines-only.csv")["x_m"].item() == pytest.approx(
        3373884.281, abs=0.01
    )
    epoch = records("space-track-tle-class-microseconds.csv")["epoch"].item()
    assert epoch == utc("2026-06-17T04:32:52.963296")
    assert records("omm-csv-month-first-dates.csv")["epoch"].dt.day.tolist() == [17, 3, 5]
    with pytest.warns(DataWarning, match="line 4: MEAN_MOTION_DOT.* 1 of 3 rows"):
        rates = records("omm-csv-bad-optional-cell.csv")["half_mean_motion_dot_rev_day2"]
    np.testing.assert_array_equal(rates, [0.00009113, 0.00000799, np.nan])


@pytest.mark.parametrize("form", FORMS)
def test_an_omm_table_follows_the_rules_of_other_tables(vectors, form):
    rows = [omm(n, 10.5)[0] for n in (1, 2)]
    for row, day, rate in zip(rows, (17, 3), ("NA", "fast"), strict=True):
        row |= {"EPOCH": f"{day}/6/2026 04:00", "EPOCH_MICROSECONDS": 96, "MEAN_MOTION_DOT": rate}
        row |= {key: cell.replace(".", ",") for key, cell in row.items() if "." in str(cell)}
    with pytest.warns(DataWarning, match='MEAN_MOTION_DOT: "fast".* 1 of 2 rows'):
        records = vectors(FORMS[form](rows)).records
    assert records["epoch"].tolist() == [utc(f"2026-06-{d}T04:00:00.000096") for d in ("17", "03")]
    assert records["mean_anomaly_deg"].tolist() == [10.5, 10.5]


def test_microseconds_are_not_added_twice(vectors):
    row = omm(1, 0)[0] | {"EPOCH": "2026-06-17T04:00:00.25"}
    records = vectors(as_csv([row | {"EPOCH_MICROSECONDS": 250000}])).records
    assert records["epoch"].item() == utc("2026-06-17T04:00:00.25")
    with pytest.raises(InputError, match="different fractions"):
        vectors(as_csv([row | {"EPOCH_MICROSECONDS": 750000}]))


@pytest.mark.parametrize("make", [k for k in KINDS if k not in (labels, lines)])
def test_an_unread_column_that_may_change_the_meaning_is_named(saved, make):
    telling = ["epoch_nanos", "utc_offset", "length_unit", "coordinate_system"]
    row = make(1, 0)[0] | dict.fromkeys([*telling, "launch_date", "operator", "period"], "1")
    with pytest.warns(DataWarning) as caught:
        KINDS[make](saved(as_csv([row])))
    said = " ".join(str(one.message).lower().partition("input")[2] for one in caught)
    assert [name for name in list(row)[-7:] if name in said] == telling


@pytest.mark.parametrize("make", KINDS)
def test_a_total_row_is_no_record(saved, make):
    rows = [make(n, n)[0] for n in (1, 2)]
    total = dict.fromkeys(rows[0], "") | {next(iter(rows[0])): "Total", list(rows[0])[-1]: "3"}
    reading = KINDS[make](saved(as_csv([*rows, total]) + "Grand total:,2\n"))
    assert reading.rejected.empty
    assert_frame_equal(content_of(reading), content_of(KINDS[make](saved(as_csv(rows)))))


@pytest.mark.parametrize("form", FORMS)
def test_a_total_with_a_plausible_place_is_no_sensor(saved, form):
    rows = [sensor(1, 5)[0] | {"sensor": name} for name in ("Totland", "SUM", "TOTAL")]
    assert read_sensors(saved(FORMS[form](rows))).records["sensor"].tolist() == ["Totland", "SUM"]


def test_an_object_may_be_named_total(vectors):
    records = vectors(as_csv([{"object_name": "Total", **vector(1, 0)[0]}])).records
    assert records["object_name"].tolist() == ["Total"]
