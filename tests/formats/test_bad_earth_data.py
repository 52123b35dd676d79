"""A fault in a file of Earth data is that file's, whichever input needed it."""

import shutil

import pytest

from catacc import InputError
from catacc.formats import read_truth, read_vectors
from catacc.orbits import DataSettings


@pytest.mark.parametrize("in_folder", [False, True])
@pytest.mark.parametrize(
    ("read", "name"),
    [
        (read_vectors, "faults/finals-iau1980.csv"),
        (read_vectors, "formats/opm/OPMExample1.txt"),
        (read_vectors, "messages/cdm-geo-series"),
        (read_truth, "formats/oem/OEMExample5ITRF.txt"),
        (read_truth, "formats/sp3/example-c-1.sp3"),
    ],
)
def test_the_earth_data_is_named_and_not_the_input(data, tmp_path, read, name, in_folder):
    given = min((data / name).iterdir()) if (data / name).is_dir() else data / name
    path = shutil.copy(given, tmp_path)
    settings = DataSettings(earth_orientation=data / "faults" / "finals-iau1980.txt")
    with pytest.raises(InputError, match=r"^\S*finals-iau1980\.txt, line 1: .*IAU 1980"):
        read(tmp_path if in_folder else path, data=settings)
