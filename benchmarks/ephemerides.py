"""Reading ephemerides beside pandas' CSV reader: python -m benchmarks.ephemerides DATA.

Speeds are megabytes of unpacked text in a second of CPU time, on one core.
"""

import argparse
import gzip
import resource
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from catacc.columns import COVARIANCE
from catacc.formats import read_truth, read_vectors, write_oem

COPIES = 20


def megabytes_a_second(read: Callable[[Path], object], paths: list[Path]) -> float:
    read(paths[0])
    started_s = time.process_time()
    for path in paths:
        read(path)
    return sum(path.stat().st_size for path in paths) / 1e6 / (time.process_time() - started_s)


def with_covariances(itc: Path) -> bytes:
    """The same states as an OEM, each with the first one's covariance."""
    first = read_vectors(itc).records.iloc[0]
    rows = read_truth(itc).records.assign(epoch=first["epoch"], **first[COVARIANCE].to_dict())
    return write_oem(rows).encode()


def main(data: Path, folder: Path) -> None:
    itc, oem = (min((data / "ephemerides" / name).iterdir()) for name in ("starlink", "iss-2023"))
    texts = {
        "Starlink, Modified ITC": gzip.decompress(itc.read_bytes()),
        "Starlink, OEM with covariances": with_covariances(itc),
        "ISS, OEM": gzip.decompress(oem.read_bytes()),
    }
    for name, text in texts.items():
        (path := folder / "ephemeris").write_bytes(text)
        first_line = int(read_truth(path).records["line"].iloc[0])
        peer = partial(pd.read_csv, sep=" ", names=range(9), skiprows=first_line - 1)
        own, other = (megabytes_a_second(read, [path] * COPIES) for read in (read_vectors, peer))
        kept = len(read_vectors(path).records["trajectory"].item())
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(
            f"{name}: {len(text) / 1e6:.1f} MB at {own:.0f} MB/s, pandas {other:.0f} MB/s; "
            f"{kept / 1e3:.0f} kB kept; peak memory {peak_mb:.0f} MB"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.data, Path(scratch))
