import gzip
import re

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from catacc import DataWarning, InputError
from catacc.formats import read_observations, read_sensors
from tests.formats.samples import content_of

REFUSED_TDMS = {
    "TDMExample15.txt": "CLOCK_BIAS",
    "TDMExample2.xml": "RECEIVE_FREQ",
    "TDMExample4.txt": "RU",
    "TDMExampleAllKeywordsSequential.xml": "RU|one-way",
    "TDMExampleAllKeywordsSingleDiff.txt": "SINGLE_DIFF",
}


def text_of(path):
    content = path.read_bytes()
    return (gzip.decompress(content) if path.suffix == ".gz" else content).decode("latin-1")


def test_every_laser_range_is_read_and_has_one_station(data):
    files = [*data.glob("laser/*/*.np*.gz")]
    records, rejected = read_observations(files)
    assert rejected.empty
    assert len(records) == sum(len(re.findall(r"(?m)^11 ", text_of(file))) for file in files)
    assert set(records["object_id"]) == {"8820", "7646", "16908", "27944", "19751", "41335"}
    assert records[["wavelength_nm", "pressure_hpa", "temperature_k"]].notna().all(axis=None)
    sensors, rejected = read_sensors(data / "laser/stations")
    assert rejected.empty
    pairs = (
        records[["sensor", "time"]]
        .reset_index()
        .merge(sensors[["sensor", "valid_from", "valid_to"]])
    )
    valid = pairs[~(pairs["time"] < pairs["valid_from"]) & ~(pairs["time"] > pairs["valid_to"])]
    assert valid["index"].tolist() == records.index[records["sensor"] != "7329"].tolist()


def test_every_crd_example_is_read(data):
    assert read_observations(data / "formats/crd").rejected.empty


@pytest.mark.parametrize(("name", "count"), [("w3b", 521), ("qzss", 2484), ("telstar11n", 26450)])
def test_every_real_observation_is_read_and_has_its_sensor(data, name, count):
    folder = data / "observations" / name
    records = read_observations(folder.glob("observations.*")).records
    assert len(records) == count
    assert set(records["sensor"]) <= set(read_sensors(folder / "sensors.csv").records["sensor"])


def test_a_real_radars_doppler_is_made_to_follow_its_range(data):
    with pytest.warns(DataWarning, match="sign was turned"):
        records, rejected = read_observations(data.glob("formats/tdm/20*"))
    assert (len(records), len(rejected)) == (913 + 60, 0)
    burst = records[records["sensor"] == "EISCAT_UHF_TROMSO"][:100]
    seconds = (burst["time"] - burst["time"].min()).dt.total_seconds()
    slope_m_s = np.polyfit(seconds, burst["range_m"], 1)[0]
    assert burst["range_rate_m_s"].mean() == pytest.approx(slope_m_s, abs=80)  # One Doppler bin.


@pytest.mark.parametrize("name", ["TDMExample6", "TDMExample8"])
def test_a_tdm_reads_the_same_as_kvn_and_xml(data, name):
    kvn, xml = (read_observations(data / f"formats/tdm/{name}.{end}") for end in ("txt", "xml"))
    assert_frame_equal(content_of(kvn), content_of(xml))


@pytest.mark.filterwarnings("ignore::catacc.DataWarning")
@pytest.mark.parametrize("name", REFUSED_TDMS)
def test_a_tdm_with_nothing_usable_is_refused_by_name(data, name):
    with pytest.raises(InputError, match=REFUSED_TDMS[name]):
        read_observations(data / "formats/tdm" / name)
