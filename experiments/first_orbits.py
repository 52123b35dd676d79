"""The same observations fitted with a guess and without one, for the tests and the study."""

import numpy as np
import pandas as pd

from catacc.accuracy.truth import catalog_numbers, true_positions_m
from catacc.columns import POSITION, STATE
from catacc.estimation import determine
from catacc.formats import read_observations, read_sensors, read_truth
from catacc.orbits import add_elapsed

QZSS = {"J01": "37158", "J02": "42738", "J07": "42917", "J03": "42965"}


def paired(guessed, found):
    """Each vector that was fitted with a guess, and how far the one without a guess is from it.

    The two are the ``same`` if they share an epoch and are within the first's position sigma.
    """
    keys = ["object_id", "epoch"]
    pairs = guessed.merge(found[[*keys, *POSITION]], "left", on=keys, suffixes=("", "_found"))
    apart_m = pairs[POSITION].to_numpy() - pairs[[f"{x}_found" for x in POSITION]].to_numpy()
    pairs = pairs[keys].assign(
        apart_m=np.linalg.norm(apart_m, axis=1),
        sigma_m=np.sqrt(pairs[["cov_x_x", "cov_y_y", "cov_z_z"]].sum(axis=1)),
        rms=pairs["residual_rms"],
    )
    return pairs.assign(same=pairs["apart_m"] < pairs["sigma_m"])


def with_and_without(observations, sensors, guesses, settings=None, **options):
    """``paired`` vectors, and the whole result without a guess."""
    guessed, found = (
        determine(observations, sensors, start, settings, residuals=False, **options)
        for start in (guesses, None)
    )
    return paired(guessed.vectors, found.vectors), found


def tracking(data, name):
    """The observations and sensors of one set of real data."""
    folder = data / "observations" / name
    return (
        read_observations(folder.glob("observations.*")).records,
        read_sensors(folder / "sensors.csv").records,
    )


def qzss_states(data, rows):
    """States from the precise orbits, at the ``object_id`` and ``epoch`` of each row."""
    truth = read_truth(data / "observations" / "qzss" / "sp3").records
    truth["object_id"] = catalog_numbers(truth["object_id"], QZSS)
    epochs = rows["epoch"].to_numpy(dtype="datetime64[us]")
    before, at, after = (
        true_positions_m(truth, rows["object_id"], add_elapsed(epochs, seconds))
        for seconds in (-1, 0, 1)
    )
    states = pd.DataFrame(np.c_[at, (after - before) / 2], rows.index, STATE)
    return rows[["object_id", "epoch"]].join(states)


def qzss_guesses(data, observations):
    """The precise state at each object's first observation of each night."""
    nights = observations.groupby(["object_id", observations["time"].dt.date.rename("night")])
    return qzss_states(data, nights.agg(epoch=("time", "min")).reset_index())
