import numpy as np
import pytest

from catacc.arrays import utc_times
from catacc.estimation import EstimationSettings, determine
from catacc.estimation.batch.dynamic_span import least_error
from catacc.estimation.engine import dynamic_schedule
from catacc.estimation.initial.usable import prepare_inputs
from catacc.estimation.windows.schedule import schedule
from catacc.orbits import propagate
from catacc.orbits.elements import rtn_axes
from catacc.planning import expected_tracks
from catacc.settings import load_settings
from catacc.simulation import load_scenario
from catacc.simulation import simulate as simulate_catalog
from catacc.tracking import measure
from experiments.tracking import COEFFICIENT_M2_KG, START, simulate

DAY = np.timedelta64(1, "D")
BIN_4_W_KG = 0.002
"""Spans of 1.5 to 14 days."""


@pytest.fixture(scope="module")
def scene():
    scene = simulate(days=8)
    return scene._replace(observations=scene.observations.iloc[::3].reset_index(drop=True))


def chosen_span_d(scene, observations, **classes):
    settings = load_settings(classes=classes)
    guesses = scene.truth.assign(edr_w_kg=BIN_4_W_KG)
    prepared, starts, _ = prepare_inputs(observations, scene.sensors, guesses, settings)
    six_hours = schedule(prepared, starts, 0.25, 300, settings)
    plan = dynamic_schedule(prepared, six_hours, starts, settings)
    return ((prepared.times[plan.last] - prepared.times[plan.first]) / DAY).item()


def test_a_span_is_long_while_the_forces_are_followed_but_keeps_to_its_bin(scene):
    assert chosen_span_d(scene, scene.observations) > 4
    assert 1.5 < chosen_span_d(scene, scene.observations, longest_span_d=[3] * 11) <= 3


def test_a_span_leaves_out_days_that_the_force_model_does_not_fit(scene):
    observations, turned = scene.observations.copy(), START + 5 * DAY
    state = scene.true_states(np.array([0]), np.array([turned]))
    state[:, 3:] += 0.5 * rtn_axes(state)[:, 2]
    old = observations[utc_times(observations["time"]) < turned]
    owner, times = np.zeros(len(old), dtype=int), utc_times(old["time"])
    forces = {"ballistic_m2_kg": COEFFICIENT_M2_KG, "srp_m2_kg": COEFFICIENT_M2_KG}
    before = propagate(state, [turned], owner, times, **forces).states
    true, other = (
        measure(old, scene.sensors, states)["range_m"].to_numpy()
        for states in (scene.true_states(owner, times), before)
    )
    observations.loc[old.index, "range_m"] += other - true
    assert 1.2 < chosen_span_d(scene, observations) < 3.5


def test_determine_uses_it_unless_told_to_count_tracks(scene):
    def days(**estimation):
        tables = scene.observations, scene.sensors, scene.truth.assign(edr_w_kg=BIN_4_W_KG)
        vectors = determine(*tables, load_settings(estimation=estimation), every_d=300).vectors
        return ((vectors["fit_end"] - vectors["fit_start"]) / DAY).item()

    assert days(enough_tracks=2) <= 1.5 < days(enough_tracks=2, auto_span="dynamic") == days()
    assert EstimationSettings(**EstimationSettings().model_dump()).auto_span == "dynamic"


def test_the_chosen_mean_of_a_drifting_series_is_near_the_best_in_closed_form():
    """The mean of the last n of unit noise on a slope b has a square error 1/n + (b(n - 1)/2)^2."""
    counts, random = 2 ** np.arange(2, 9), np.random.default_rng(0)
    for slope in (0.0, 0.01, 0.1):
        series = random.normal(size=(2000, counts[-1])) + slope * np.arange(counts[-1])
        means = series.cumsum(axis=1)[:, counts - 1] / counts
        variances = np.broadcast_to(1 / counts, means.shape)
        best = least_error(means[..., np.newaxis], variances, variances > 0)
        square_errors = 1 / counts + (slope * (counts - 1) / 2) ** 2
        assert np.median(square_errors[best]) < 3 * square_errors.min()


def test_with_no_span_allowed_the_longest_is_taken():
    assert least_error(np.zeros((1, 3, 3)), np.ones((1, 3)), np.zeros((1, 3), dtype=bool)) == [2]


def test_a_scenario_that_gives_spans_has_them_fixed(tmp_path):
    (tmp_path / "fixed.toml").write_text("[fits]\nspan_d = [3, 2, 2, 2, 2]")
    (tmp_path / "variant.toml").write_text('base = "fixed.toml"\n[fits]\nevery_h = 12')
    assert not load_scenario(tmp_path / "variant.toml").fits.dynamic_span
    assert load_scenario(fits={"every_h": 12}).fits.dynamic_span
    assert load_scenario(fits={"span_d": [7] * 5, "dynamic_span": True}).fits.dynamic_span


@pytest.mark.slow
def test_simulated_vectors_have_segments_at_any_span_and_the_tracks_that_a_plan_expects():
    catalog = {"leo_shares": [0, 1, 1, 0, 0], "heo_shares": [0] * 5, "meo_share": 0, "geo_share": 0}
    scenario = load_scenario(
        days=6,
        catalog={**catalog, "objects": 8},
        tasking={"tracks_per_day": [0.3, 0.3]},
        fits={"every_h": 48},
        truth={"ephemeris": "scored"},
    )
    vectors = simulate_catalog(scenario).vectors
    assert vectors["ballistic_long_term_m2_kg"].notna().all()
    expected = expected_tracks(scenario)["tracks"].mean()
    assert vectors["tracks"].mean() == pytest.approx(expected, rel=0.15)
