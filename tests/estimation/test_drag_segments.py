"""Segmented drag: its partials, and fits to an orbit whose drag jumps."""

import numpy as np
import pandas as pd
import pytest

from catacc.columns import DRAG_SEGMENTS, STATE
from catacc.ephemerides import propagate_vectors
from catacc.estimation import DeterminationSettings, determine
from catacc.estimation.batch.linearisation import propagate_windows
from catacc.estimation.batch.segments import with_segments
from catacc.estimation.windows.batches import Windows, in_batches
from catacc.orbits import propagate
from catacc.tracking import measure
from catacc.tracking.observations import prepare
from experiments.tracking import SIGMAS, simulate

START = np.datetime64("2024-03-05T00:00", "us")
DAY, MINUTE = np.timedelta64(1, "D"), np.timedelta64(1, "m")
DAILY_M2_KG = [0.02, 0.024, 0.017]


def true_states(times):
    """At 400 km, with a new constant coefficient each day."""
    state, states = [[6778e3, 0, 0, 0, 4763, 6010]], np.empty((len(times), 6))
    for day, ballistic in enumerate(DAILY_M2_KG):
        own = (times - START) // DAY == day
        wanted = np.r_[times[own], START + (day + 1) * DAY]
        index = np.zeros(len(wanted), dtype=int)
        found = propagate(state, START + day * DAY, index, wanted, ballistic_m2_kg=ballistic).states
        states[own], state = found[:-1], found[-1:]
    return states


@pytest.fixture(scope="module")
def tables():
    """Ranges from one site at every half hour, seen through the Earth if need be."""
    sensors, times = simulate(days=1).sensors, START + np.arange(1, 144) * 30 * MINUTE
    observations = pd.DataFrame({"object_id": "1", "time": pd.to_datetime(times, utc=True)})
    observations["sensor"] = np.resize(sensors["sensor"], len(times))
    states = true_states(times)
    noise_m = np.random.default_rng(0).normal(0, SIGMAS["range_m"], len(times))
    observations["range_m"] = measure(observations, sensors, states)["range_m"] + noise_m
    guess = pd.DataFrame(states[-1:], columns=STATE).assign(
        object_id="1", epoch=observations["time"].iloc[-1], ballistic_m2_kg=0.02, srp_m2_kg=0.0
    )
    return observations, sensors, guess


def fitted(tables, estimator="least-squares", **segments):
    settings = DeterminationSettings(estimation={"drag_segments": segments, "largest_rms": 1e4})
    return determine(*tables, settings, span_d=3, every_d=365, estimator=estimator).vectors


def worst_error_m(vector):
    back = propagate_vectors(vector, np.arange(-60, 1, 6))
    truth = true_states(back["time"].to_numpy(dtype="datetime64[us]"))
    return np.linalg.norm(back[STATE[:3]] - truth[:, :3], axis=1).max()


def test_the_partials_agree_with_differences(tables):
    observations, _, guess = tables
    prepared, rows = prepare(*tables[:2]), np.arange(len(observations))
    start = np.c_[guess[STATE], [0.02], [0.0]]
    windows = Windows(prepared.times[-1:], start, 0 * rows, rows)
    batch = with_segments(next(in_batches(prepared, windows, DeterminationSettings()))[1])
    _, stm = propagate_windows(batch, batch.start, 0 * rows, prepared.times)
    for column in (8, 9, 14, 19):
        step = 1e-4 * np.eye(20)[column]
        ahead, behind = (
            propagate_windows(batch, batch.start + change, 0 * rows, prepared.times)[0][:, :3]
            for change in (step, -step)
        )
        differences = (ahead - behind) / 2e-4
        assert abs(stm[:, :3, column] - differences).max() < 0.005 * abs(differences).max()


@pytest.mark.parametrize("estimator", ["least-squares", "l1"])
def test_a_stored_vector_follows_drag_that_jumps(tables, estimator):
    vector = fitted(tables, estimator)
    assert vector["residual_rms"].item() < 1.5
    assert worst_error_m(vector) < 5 * SIGMAS["range_m"]
    middles = vector[[DRAG_SEGMENTS[k] for k in (9, 5, 1)]].to_numpy()[0]
    assert middles == pytest.approx(DAILY_M2_KG, rel=0.05)
    assert 0.017 < vector["ballistic_m2_kg"].item() < vector["ballistic_long_term_m2_kg"].item()


@pytest.mark.filterwarnings("ignore:The residuals")
def test_one_coefficient_cannot(tables):
    vector = fitted(tables, enabled=False)
    assert vector[DRAG_SEGMENTS].isna().all(axis=None)
    assert worst_error_m(vector) > 100 * SIGMAS["range_m"]


def test_the_segments_keep_their_times_when_the_last_values_are_rejected(tables):
    observations, *rest = tables
    spoilt = observations.copy()
    spoilt.loc[len(spoilt) - 1 :, "range_m"] += 1e5
    vector = fitted((spoilt, *rest))
    assert vector["epoch"].item() == observations["time"].iloc[-2]
    assert vector["first_segment_s"].item() == vector["segment_s"].item() - 1800
    assert worst_error_m(vector) < 5 * SIGMAS["range_m"]


def test_segments_do_not_spoil_the_prediction_of_steady_drag(tables, monkeypatch):
    monkeypatch.setitem(globals(), "DAILY_M2_KG", [0.02] * 4)
    observations, sensors, guess = tables
    states = true_states(observations["time"].to_numpy(dtype="datetime64[us]"))
    noise_m = np.random.default_rng(0).normal(0, SIGMAS["range_m"], len(states))
    ranges_m = measure(observations, sensors, states)["range_m"] + noise_m
    guess = guess.assign(**dict(zip(STATE, states[-1], strict=True)))
    ahead = propagate_vectors(fitted((observations.assign(range_m=ranges_m), sensors, guess)), [18])
    truth = true_states(ahead["time"].to_numpy(dtype="datetime64[us]"))
    assert np.linalg.norm(ahead[STATE[:3]] - truth[:, :3]) < 5 * SIGMAS["range_m"]
