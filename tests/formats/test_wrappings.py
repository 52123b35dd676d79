"""Each kind of record reads the same through each way in which a service may wrap it in JSON."""

import csv
import io
import json
import re
from random import Random

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from catacc import DataWarning, InputError
from catacc.formats import read_errors, read_observations, read_sensors, read_truth, read_vectors
from catacc.formats.readers import read_labels
from catacc.formats.reading import Reading
from tests.formats.samples import CDM, OMM, OPM, STATE_M, changed, content_of, state_of, tle, utc

pytestmark = pytest.mark.filterwarnings("error::catacc.DataWarning")


def fields_of(kvn):
    return dict(re.findall(r"^(\w+) = (.*?)(?: \[.*\])?$", kvn, flags=re.MULTILINE))


def as_csv(records):
    text = io.StringIO()
    writer = csv.DictWriter(text, records[0])
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def omm(number, x):
    kvn = changed(OMM, NORAD_CAT_ID=number, MEAN_ANOMALY=x)
    return fields_of(kvn), kvn


def opm(number, x):
    kvn = changed(OPM, OBJECT_ID=number, X=x, REF_FRAME="TEME")
    return fields_of(kvn), kvn


def cdm(number, x):
    kvn = changed(CDM, OBJECT_DESIGNATOR=number, X=x)
    header, *objects = map(fields_of, re.split(r"(?=OBJECT = )", kvn))
    own = {f"SAT{n}_{k}": v for n, one in enumerate(objects, start=1) for k, v in one.items()}
    return header | own, kvn


def lines(number, x):
    text = tle(f"{number:05d}", motion=f"{15 + x / 1000:.8f}")
    return dict(zip(["name", "a", "b"], ["SAT", *text.splitlines()], strict=True)), "SAT\n" + text


def vector(number, x):
    state = {"x_km": x, "y_km": 7000, "z_km": 0, "vx_km_s": 0, "vy_km_s": 0, "vz_km_s": 7.5}
    return {"object_id": number, "epoch": "2026-04-03T12:00", "frame": "TEME", **state}, None


def truth(number, x):
    times = dict.fromkeys(["time", "arc_start"], "2026-04-03T12:00")
    return {"object_id": number, **times, "x_km": x, "y_km": 7000, "z_km": 0}, None


def observation(number, x):
    time = "2026-04-03T12:00"
    return {"object_id": number, "time": time, "sensor": "A", "range_km": 500 + x}, None


def sensor(number, x):
    return {"sensor": f"S{number}", "lat_deg": 10, "lon_deg": x, "height_m": 5}, None


def error(number, x):
    classes = {"regime": "LEO", "edr_group": "1", "mix": 1, "tracks": 9}
    return {"object_id": number, **classes, "horizon_h": 18, "error_m": x}, None


def labels(number, x):
    return {"object_id": number, "fleet": f"F{x}", "owner": "US"}, None


def read_objects(path):
    return Reading(read_labels(path).sort_values(["object_id", "label"]), pd.DataFrame())


# Each maker gives a record's fields, and its text in a format that is not a table if it has one.
KINDS = {
    **dict.fromkeys([omm, opm, cdm, lines, vector], read_vectors),
    truth: read_truth,
    observation: read_observations,
    sensor: read_sensors,
    error: read_errors,
    labels: read_objects,
}
IDS = ("NORAD_CAT_ID", "OBJECT_ID", "object_id", "sensor")


def keyed(records):
    """By id, which is then nowhere else; or by any key, for records with no id of their own."""
    key = next((name for name in IDS if name in records[0]), None)
    return {
        str(one.get(key, f"m{n}")): {k: v for k, v in one.items() if k != key}
        for n, one in enumerate(records)
    }


def in_groups(record):
    items = list(record.items())
    return {"about": dict(items[:2]), "body": {"a": dict(items[2::2]), "b": dict(items[3::2])}}


def hoisted(records):
    """With all that the records share said once, but for their last four fields."""
    first = list(records[0].items())[:-4]
    shared = {k: v for k, v in first if all(one[k] == v for one in records) and k[-2:] != "km"}
    shared = {k: v for k, v in shared.items() if re.search("frame|time|epoch|tca", k.lower())}
    rest = [{k: v for k, v in one.items() if k not in shared} for one in records]
    return {"data": rest, "meta": shared}


SHAPES = {
    "array": list,
    "keyed by id": keyed,
    "groups of fields": lambda records: list(map(in_groups, records)),
    "columns": lambda records: {key: [one[key] for one in records] for key in records[0]},
    "edges and nodes": lambda records: {"edges": [{"node": one} for one in records]},
    "pages": lambda records: [{"page": n, "items": [one]} for n, one in enumerate(records)],
    "shared fields": hoisted,
    "rows under headings": lambda records: {
        "columns": list(records[0]),
        "data": [list(one.values()) for one in records],
    },
}
ENVELOPES = [
    lambda inner: {"data": inner},
    lambda inner: {"request_metadata": {"Total": 1, "RequestTime": "0.1"}, "results": inner},
    lambda inner: {"status": "success", "response": inner, "links": [{"rel": "self"}]},
    lambda inner: {"notice": "x" * 70_000, "payload": inner, "errors": []},
    lambda inner: {"body": json.dumps(inner)},
    lambda inner: [inner],
]
VALUES = st.lists(
    st.tuples(st.integers(1, 99999), st.integers(0, 359)),
    min_size=1,
    max_size=3,
    unique_by=lambda pair: pair[0],
)


@pytest.mark.parametrize("make", [lines, observation, labels], ids=lambda make: make.__name__)
def test_two_records_read_the_same_through_each_wrapping(saved, make):
    check_wrappings(saved, make, [(25544, 10), (7, 200)], Random(make.__name__))


@pytest.mark.slow
@pytest.mark.parametrize("make", KINDS, ids=lambda make: make.__name__)
@settings(max_examples=6, phases=[Phase.generate])
@given(values=VALUES, random=st.randoms(use_true_random=True))
def test_any_records_read_the_same_through_any_envelopes(saved, make, values, random):
    check_wrappings(saved, make, values, random)


def check_wrappings(saved, make, values, random):
    records, texts = zip(*(make(*pair) for pair in values), strict=True)
    read = KINDS[make]
    expected = content_of(read(saved("".join(texts) if texts[0] else as_csv(records))))
    files = {"JSON lines": "\n".join(map(json.dumps, records))}
    for name, shape in SHAPES.items():
        wrapped = shape(records)
        for envelope in random.choices(ENVELOPES, k=random.randrange(4)):
            wrapped = envelope(wrapped)
        files[name] = json.dumps(wrapped, indent=random.choice([None, 1]))
    for name, text in files.items():
        reading = read(saved(text))
        assert reading.rejected.empty, name
        assert_frame_equal(content_of(reading), expected, check_exact=True, obj=name)


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
def test_a_table_that_pandas_saved_in_any_orientation_is_read(vectors, orient):
    table = pd.DataFrame([vector(5, 1)[0], vector(6, 2)[0]])
    records = vectors(table.to_json(orient=orient)).records
    assert_frame_equal(records.iloc[:, :8], vectors(table.to_csv()).records.iloc[:, :8])


@pytest.mark.parametrize(
    "state",
    [
        {"position_km": [0, 7000, 0], "velocity_km_s": [0, 0, 7.5]},
        {
            "position": {"x": 0, "y": 7e6, "z": 0, "unit": "m"},
            "velocity": {"value": [0, 0, 7.5], "units": "km/s"},
        },
    ],
)
def test_a_position_and_a_velocity_may_be_groups_with_a_unit(vectors, state):
    record = {"object": {"id": 5, "name": "A"}, "epoch": "2026-04-03", "state": state}
    record["manoeuvres"] = [{"epoch": "2026-05-01"}, {"epoch": "2026-05-02"}]
    record["covariance"] = {"epoch": "2026-06-01"}
    ((_, row),) = vectors(json.dumps(record)).records.iterrows()
    assert (row.object_id, row.object_name, row.epoch) == ("5", "A", utc("2026-04-03"))
    assert state_of(row).tolist() == STATE_M


@pytest.mark.parametrize("objects", [list, lambda two: {"object1": two[0], "object2": two[1]}])
def test_a_cdm_may_nest_its_objects(vectors, objects):
    header, *two = map(fields_of, re.split(r"(?=OBJECT = )", CDM))
    reading = vectors(json.dumps({"header": header, "body": objects(list(map(in_groups, two)))}))
    assert reading.rejected.empty
    assert_frame_equal(content_of(reading), content_of(vectors(CDM)))


def test_the_wrappers_of_tracss_and_space_track_are_read(data):
    conjunction = read_vectors(data / "faults/tracss-cdm-wrapper.json").records
    assert conjunction["object_id"].tolist() == ["90011", "90012"]
    assert set(conjunction["epoch"]) == {utc("2026-06-17T11:00:00.5")}
    sets = read_vectors(data / "faults/space-track-metadata-wrapper.json").records
    assert sets["object_id"].tolist() == ["25544"]


def test_a_file_of_several_kinds_gives_each_and_names_the_rest(saved):
    kinds = [omm, cdm, lines, vector, sensor]
    path = saved(json.dumps({f"{k.__name__}_list": [k(n, 0)[0]] for n, k in enumerate(kinds, 1)}))
    records, rejected = read_vectors(path)
    assert sorted(records["object_id"]) == ["1", "2", "3", "4", "777"]
    assert "not vectors were passed over: 1" in rejected["reason"].item()
    assert read_sensors(path).records["sensor"].tolist() == ["S5"]


def test_records_are_found_after_megabytes_of_something_else(vectors):
    text = json.dumps({"log": ["nothing of note"] * 70_000, "data": [vector(5, 0)[0]]})
    assert vectors(text).records["object_id"].tolist() == ["5"]


def test_a_manoeuvre_in_a_list_of_an_opm_is_not_lost(vectors):
    burns = [{"MAN_EPOCH_IGNITION": "2026-04-04T00:00", "MAN_DURATION": 9}]
    with pytest.warns(DataWarning, match="MAN_EPOCH_IGNITION"):
        assert len(vectors(json.dumps(opm(1, 0)[0] | {"maneuvers": burns})).records) == 1


def test_a_list_of_objects_with_nothing_to_read_is_named(vectors):
    text = json.dumps({"found": [vector(1, 0)[0]], "failed": [{"object_id": 2}]})
    assert '"failed"' in vectors(text).rejected["reason"].item()


def test_element_lines_are_named_by_their_key(vectors):
    text = json.dumps({"ISS": tle().splitlines(), "HST": tle("00005").splitlines()})
    assert vectors(text).records["object_name"].tolist() == ["ISS", "HST"]


def test_a_key_that_repeats_loses_no_record(vectors):
    one, two = (json.dumps(vector(5, x)[0]) for x in (1, 2))
    assert len(vectors(f'{{"5": {one}, "5": {two}}}').records) == 2


@pytest.mark.parametrize("shape", [list, keyed])
@pytest.mark.parametrize("damage", ["222 x", '"222', "2,22"])
def test_damage_within_a_wrapper_costs_one_record_and_names_its_line(vectors, shape, damage):
    records = [vector(n, x)[0] for n, x in [(1, 0), (2, 222), (3, 0)]]
    text = json.dumps({"data": shape(records)}, indent=1)
    found, rejected = vectors(text.replace("222", damage))
    assert found["object_id"].tolist() == ["1", "3"]
    assert abs(rejected["line"].item() - text[: text.index("222")].count("\n") - 1) <= 1


def test_a_wrapper_that_was_cut_short_keeps_its_whole_records(vectors):
    text = json.dumps({"data": [vector(n, 0)[0] for n in (1, 2, 3)]})
    records, rejected = vectors(text[:-20])
    assert records["object_id"].tolist() == ["1", "2"]
    assert "cut short" in rejected["reason"].item()


def test_a_record_takes_neither_id_nor_epoch_from_its_wrapper_when_others_have_theirs(vectors):
    whole, lacking = vector(1, 0)[0], vector(2, 0)[0]
    del lacking["epoch"]
    rejected = vectors(json.dumps({"epoch": "2026-01-01", "data": [whole, lacking]})).rejected
    assert rejected["reason"].tolist() == ["epoch is empty."]
    del whole["object_id"]
    with pytest.raises(InputError, match="no object_id"):
        vectors(json.dumps({"data": [whole]}))


def test_a_unit_beside_the_records_is_named(vectors):
    with pytest.warns(DataWarning, match="units is not read"):
        vectors(json.dumps({"meta": {"units": "nmi"}, "data": [vector(1, 0)[0]]}))
