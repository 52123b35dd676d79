"""Measurements on public element sets, shared by the tests and the study."""

import re

import numpy as np
import pandas as pd

from catacc.accuracy import evaluate
from catacc.formats import read_vectors
from catacc.settings import load_settings

OVERLAP = load_settings(reference={"method": "overlap"})
MANOEUVRING = ["CryoSat-2", "Fengyun-2F", "Jason-2", "Sentinel-3A"]
DAY = np.timedelta64(1, "D")


def manoeuvre_counts(data, name):
    """Logged manoeuvres and those found; quiet spans between sets and those flagged.

    A set takes in a burn only once it has been tracked, so a manoeuvre counts as found if a
    flagged span reaches from a day before to two days after it. A span is quiet if no manoeuvre
    lies within five days before it or three after.
    """
    folder = data / "element-sets" / "manoeuvres"
    text = (folder / f"manoeuvres_{name}.yaml").read_text()
    logged = np.array(re.findall(r"\d{4}-\d\d-\d\d[ T][\d:]+", text), dtype="datetime64[us]")
    pieces = evaluate(read_vectors(folder / f"{name}.tle.gz").records, OVERLAP).reference_pieces
    starts, ends = (pieces[end].to_numpy("datetime64[us]") for end in ("fit_start", "fit_end"))
    epochs = starts + (ends - starts) // 2
    logged = logged[(logged > epochs[0]) & (logged < epochs[-1]), np.newaxis]
    flagged = pieces["manoeuvre_follows"].to_numpy()[:-1]

    def near(before_d, after_d):
        return (epochs[1:] >= logged - before_d * DAY) & (epochs[:-1] <= logged + after_d * DAY)

    quiet = ~near(3, 5).any(axis=0)
    found = (near(1, 2) & flagged).any(axis=1)
    counts = (len(logged), found.sum(), quiet.sum(), (quiet & flagged).sum())
    return pd.Series(counts, index=["logged", "found", "quiet", "flagged"])
