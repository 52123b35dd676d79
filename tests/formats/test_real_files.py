import re

import numpy as np
import pytest

from catacc.columns import COVARIANCE, POSITION, STATE
from catacc.formats import read_truth, read_vectors
from tests.formats.samples import covariance_of, state_of

REFUSED = {
    "cdm": {},
    "alpha5": {},
    "celestrak": {},
    "sp3": {},
    "omm": {"OMMExample3.txt": "THEORY", "OMMExample3_utc.txt": "THEORY", "OMMExample5.txt": "XP"},
    "opm": {"OPMExample6.txt": "GMST", "OPMExample7.txt": "MARS", "OPMExample8.txt": "SSB"},
    "ocm": {
        "OCMExample1.txt": "inside the Earth",
        "OCMExample3.txt": "inside the Earth",
        "OCMExample4.txt": "useable",
        "OCMExample5Geodetic.txt": "GEODETIC",
    },
    "oem": {
        **{f"OEMExample{n}.txt": "MARS" for n in (1, 3, 4, 6, 8, "WithHeaderComment")},
        **dict.fromkeys(["OEM-Issue839.txt", "OEMExample3.xml"], "MARS"),
        **dict.fromkeys(["OEMExample2.txt", "OEMExample9.txt"], "MRT"),
    },
}


@pytest.fixture(scope="module")
def messages(data):
    return read_vectors(data / "messages")


def test_every_real_message_is_read(data, messages):
    records, rejected = messages
    counts = records["file"].value_counts()
    assert {counts[str(path)] for path in (data / "messages").glob("cdm-*/*")} == {2}
    assert counts[str(data / "messages/vcm.txt")] == 1
    assert counts[str(data / "messages/iss.oem.gz")] == 1
    assert rejected.empty


def test_nasas_states_all_have_tracks_span_edr_and_covariance(messages):
    rows = messages.records[messages.records["file"].str.contains("cdm-nasa")]
    assert len(rows) == 106
    assert rows[["tracks", "fit_start", "edr_w_kg", *COVARIANCE]].notna().all(axis=None)
    assert (rows["fit_end"] < rows["epoch"]).all()


@pytest.mark.parametrize("name", ["cdm-space-track/cdm.kvn", "cdm-nasa/*"])
def test_a_cdms_own_figures_follow_from_the_gcrf_states(data, name):
    path = min((data / "messages").glob(name))

    def stated(key):
        return float(re.search(rf"^{key} *= *(\S+)", path.read_text(), re.MULTILINE)[1])

    first, second = (row for _, row in read_vectors(path).records.iterrows())
    position, velocity = state_of(first).reshape(2, 3)
    normal = np.cross(position, velocity) / np.linalg.norm(np.cross(position, velocity))
    apart_m = state_of(second)[:3] - position
    assert apart_m @ normal == pytest.approx(stated("RELATIVE_POSITION_N"), abs=0.2)
    assert normal @ covariance_of(first)[:3, :3] @ normal == pytest.approx(stated("CN_N"))


@pytest.mark.parametrize("folder", REFUSED)
def test_each_example_is_read_or_refused_with_its_cause(data, folder):
    read = read_truth if folder in ("sp3", "oem") else read_vectors
    records, rejected = read(data / "formats" / folder)
    for path in (data / "formats" / folder).iterdir():
        reasons = rejected.loc[rejected["file"] == str(path), "reason"]
        cause = REFUSED[folder].get(path.name)
        assert (records["file"] == str(path)).any() == (cause is None) == reasons.empty, path.name
        assert all(cause in reason for reason in reasons)


@pytest.mark.parametrize("path", ["bright-2026.omm.json.gz", "space-track-history/20580-44495.csv"])
def test_real_omm_downloads_are_read_whole(data, path):
    records, rejected = read_vectors(data / "element-sets" / path)
    assert rejected.empty
    assert records["object_id"].str.isdigit().all()


def test_a_laser_orbits_velocities_are_the_rate_of_its_positions(data):
    records = read_truth(min((data / "laser/lageos1/sp3").iterdir())).records
    assert records["arc_start"].nunique() == 1
    step_s = (records["time"][1] - records["time"][0]).total_seconds()
    r = records[POSITION].to_numpy()
    rates_m_s = (r[:-4] - 8 * r[1:-3] + 8 * r[3:-1] - r[4:]) / (12 * step_s)
    np.testing.assert_allclose(records[STATE[3:]][2:-2], rates_m_s, rtol=0, atol=0.01)
