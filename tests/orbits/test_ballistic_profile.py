"""A changing ballistic coefficient, against short propagations that each hold it constant."""

import numpy as np
import pytest

from catacc.orbits import propagate

STATE, EPOCH = [6778e3, 0, 0, 0, 4763, 6010], np.datetime64("2024-03-05T03:00", "us")
HOUR = np.timedelta64(3600, "s")


def piecewise_m(values_m2_kg, hours):
    state, epoch = [STATE], EPOCH
    for value, length in zip(values_m2_kg, hours, strict=True):
        end = epoch + length * HOUR
        state, epoch = propagate(state, epoch, [0], [end], ballistic_m2_kg=value).states, end
    return state[0, :3]


def position_m(hours, **profile):
    arguments = {"ballistic_m2_kg": 0.02, "ballistic_profile": profile}
    return propagate([STATE], EPOCH, [0], [EPOCH + hours * HOUR], **arguments).states[0, :3]


@pytest.mark.parametrize("direction", [1, -1])
def test_the_coefficient_relaxes_to_its_long_term_value(direction):
    expected = piecewise_m(0.01 + 0.01 * 0.5 ** ((np.arange(24) + 0.5) / 12), [direction] * 24)
    found = position_m(24 * direction, ballistic_long_term_m2_kg=0.01, ballistic_half_life_s=43200)
    effect_m = np.linalg.norm(position_m(24 * direction) - expected)
    assert np.linalg.norm(found - expected) < 0.01 * effect_m


def test_segments_apply_before_the_epoch_only():
    segments = {"ballistic_1_m2_kg": 0.03, "ballistic_2_m2_kg": 0.01, "ballistic_3_m2_kg": 0.015}
    segments |= {"first_segment_s": 4 * 3600, "segment_s": 6 * 3600}
    expected = piecewise_m([0.03, 0.01, 0.015], [-4, -6, -20])
    effect_m = np.linalg.norm(position_m(-30) - expected)
    assert np.linalg.norm(position_m(-30, **segments) - expected) < 0.005 * effect_m
    assert position_m(30, **segments).tolist() == position_m(30).tolist()
