"""A vector's own in-track thrust and drag rate, from the file to every use of the vector."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from catacc.accuracy import evaluate, propagate_vectors
from catacc.accuracy.memo import Memo, remembering
from catacc.accuracy.predictions import numerical_orbits
from catacc.accuracy.reissues import drop_reissues
from catacc.arrays import utc_times
from catacc.columns import STATE
from catacc.estimation.windows.guesses import Guesses
from catacc.formats import read_vectors
from catacc.settings import Settings
from tests.orbits.orbit_builder import DAY_S, POINT_MASS, distance_m, orbit, propagate_all

THRUST_AND_DRAG_RATE = ["thrust_m_s2", "ballistic_rate_m2_kg_s"]
VCMS = Path(__file__).with_name("vcm-thrust-ignored.vcm")
THRUST_M_S2 = 1e-6
DRIFT_M = 1.5 * THRUST_M_S2 * DAY_S**2
"""After a day, by Hill's equations: 11.2 km."""


@pytest.fixture(scope="module")
def trio():
    """One state with neither term, with thrust, and with a drag rate."""
    records = read_vectors(VCMS).records
    rising = records[:1].assign(object_id="90003", ballistic_rate_m2_kg_s=1e-6)
    return pd.concat([records, rising], ignore_index=True)


@pytest.fixture(scope="module")
def next_day(trio):
    return propagate_vectors(trio, [24])[STATE].to_numpy()


def test_a_vcms_thrust_drops_it_behind_as_hills_equations_say(next_day):
    coasting, thrusting, _ = next_day
    along = coasting[3:] / np.linalg.norm(coasting[3:])
    assert (thrusting - coasting)[:3] @ along == pytest.approx(-DRIFT_M, rel=0.01)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_drag_rate_adds_a_third_of_the_drift_of_its_final_value(sense):
    """The drift is 3/2 k B t^2 for a steady B, and 1/2 k Bdot t^3 for one that rises from 0.

    Within one day the space weather is steady, and so is k over whole revolutions.
    """
    state, span_s, final_m2_kg = orbit(500, 500, 0), sense * 12 * 5677.0, 0.02
    epoch = np.datetime64("2019-07-04T12:00", "us") - np.timedelta64(int(span_s / 2), "s")
    free, steady, rising = (
        propagate_all(state, span_s, epoch, forces=POINT_MASS, **options).states[0]
        for options in (
            {},
            {"ballistic": final_m2_kg},
            {"ballistic_profile": {"ballistic_rate_m2_kg_s": final_m2_kg / span_s}},
        )
    )
    ratio = (rising - free)[:3] @ free[3:] / ((steady - free)[:3] @ free[3:])
    assert ratio == pytest.approx(1 / 3, rel=0.03)


def test_a_vector_with_neither_is_the_same_to_the_bit_beside_others(trio, next_day):
    alone = propagate_vectors(trio[:1].drop(columns=THRUST_AND_DRAG_RATE), [24])
    assert alone[STATE].to_numpy()[0].tolist() == next_day[0].tolist()
    assert distance_m(next_day[2], next_day[0]) > 100


def test_guesses_are_propagated_with_both(trio, next_day):
    times = utc_times(trio["epoch"]) + np.timedelta64(1, "D")
    np.testing.assert_array_equal(Guesses(trio, Settings()).states(np.arange(3), times), next_day)


@pytest.mark.parametrize("row", [1, 2])
def test_a_remembered_state_does_not_serve_for_other_terms(trio, next_day, row):
    times, first = utc_times(trio["epoch"])[:1] + np.timedelta64(1, "D"), np.array([0])
    with remembering(earlier := Memo({})):
        numerical_orbits(trio[:1], Settings()).states(first, times)
    with remembering(Memo(earlier.used())):
        states = numerical_orbits(trio.iloc[[row]], Settings()).states(first, times)
    np.testing.assert_array_equal(states[0], next_day[row])


def test_a_thrusting_history_predicts_itself(trio):
    """With no drag, as a prediction has only a forecast of the space weather."""
    states = propagate_vectors(trio[1:2].assign(ballistic_m2_kg=0.0), np.arange(0, 145, 12.0))
    history = states[["object_id", *STATE]].assign(
        epoch=states["time"],
        fit_start=states["time"] - pd.Timedelta(days=2),
        ballistic_m2_kg=0.0,
        srp_m2_kg=0.0,
        thrust_m_s2=THRUST_M_S2,
    )
    errors = evaluate(history).errors.query("status == 'ok' and horizon_h >= 18")
    assert len(errors) > 5
    assert errors["error_m"].max() < DRIFT_M / 1000


@pytest.mark.parametrize("column", THRUST_AND_DRAG_RATE)
def test_the_choice_among_reissues_does_not_depend_on_their_order(trio, column):
    issues = trio.iloc[[0, 0]].assign(**{column: [1e-7, 2e-7]})
    kept = {drop_reissues(each).kept[column].item() for each in (issues, issues[::-1])}
    assert kept == {1e-7}


def test_a_vector_table_keeps_both(trio, tmp_path):
    trio.to_csv(tmp_path / "vectors.csv", index=False)
    again = read_vectors(tmp_path / "vectors.csv").records
    assert again[THRUST_AND_DRAG_RATE].to_numpy().tolist() == [[0, 0], [1e-6, 0], [0, 1e-6]]
