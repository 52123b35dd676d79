"""Orbit determination without a guess."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from catacc import DataWarning, InputError
from catacc.cli import main
from catacc.columns import STATE
from catacc.estimation import determine
from catacc.estimation.initial.ranging import secular_positions_m
from catacc.formats import read_vectors
from catacc.orbits import add_elapsed, propagate
from catacc.settings import load_settings
from catacc.simulation import load_scenario
from catacc.simulation import simulate as simulate_catalog
from catacc.tracking import number_tracks
from experiments.filter_real import w3b_guess
from experiments.first_orbits import qzss_guesses, tracking, with_and_without
from experiments.tracking import START, simulate

ONE_FIT = {"span_d": 3, "every_d": 300}
CONSISTENT = stats.chi2(6).ppf(0.999)


@pytest.fixture(scope="module")
def scene():
    return simulate(objects=2, days=1)


@pytest.mark.parametrize(
    "quantities",
    [
        ["azimuth_deg", "elevation_deg"],
        ["ra_deg", "dec_deg"],
        ["cos_east", "cos_north"],
        ["range_m"],
    ],
)
def test_angles_alone_or_ranges_alone_give_the_true_orbit(quantities):
    scene = simulate(quantities=quantities)
    vectors = determine(scene.observations, scene.sensors, **ONE_FIT).vectors
    assert scene.squared_distances(vectors).item() < CONSISTENT


def test_one_radar_track_gives_the_true_orbit(scene):
    track = number_tracks(scene.observations)
    longest = scene.observations[track == np.bincount(track).argmax()]
    vectors = determine(longest, scene.sensors, **ONE_FIT).vectors
    assert scene.squared_distances(vectors).item() < CONSISTENT


@pytest.mark.parametrize("estimator", ["least-squares", "l1", "filter"])
def test_objects_with_and_without_a_guess_are_fitted_together(scene, estimator):
    result = determine(*scene[:2], scene.truth[:1], estimator=estimator, **ONE_FIT)
    assert result.vectors["object_id"].tolist() == ["0", "1"]
    assert (scene.squared_distances(result.vectors) < CONSISTENT).all()


def test_a_blunder_in_the_first_observation_does_not_prevent_an_orbit(scene):
    observations = scene.observations.query("object_id == '0'").copy()
    observations.loc[observations.index[0], "range_m"] += 30e3
    result = determine(observations, scene.sensors, **ONE_FIT)
    assert scene.squared_distances(result.vectors).item() < CONSISTENT
    assert result.residuals.query("outlier")["residual"].max() == pytest.approx(30e3, abs=100)


@pytest.mark.parametrize(
    ("quantities", "kept", "cause"),
    [
        (["range_rate_m_s"], "index >= 0", "no range and no pair of angles"),
        (["range_m"], "sensor == 'B'", "ranges from one station"),
        (["ra_deg", "dec_deg"], "index < 3", "too few"),
    ],
)
def test_data_that_cannot_give_an_orbit_are_refused_with_the_cause(quantities, kept, cause):
    scene = simulate(days=1, quantities=quantities)
    with pytest.raises(InputError, match=f"Object 0 has no guess.*{cause}"):
        determine(scene.observations.query(kept), scene.sensors)


def test_an_object_with_no_orbit_is_rejected_and_the_rest_go_on(scene):
    lone = scene.observations[:1].assign(object_id="lone")
    result = determine(pd.concat([scene.observations, lone]), scene.sensors, **ONE_FIT)
    assert result.vectors["object_id"].tolist() == ["0", "1"]
    assert result.rejected["reason"].item().startswith("Object lone has no guess")


@pytest.mark.slow
def test_observations_of_no_orbit_give_none(scene):
    own = scene.observations.query("object_id == '0'")
    shuffled = own.assign(range_m=np.random.default_rng(0).permutation(own["range_m"]))
    with pytest.raises(InputError, match="none that was tried fits"):
        determine(shuffled, scene.sensors)


def test_the_secular_model_follows_the_propagator_for_a_day(scene):
    """Without J2's secular rates, a low orbit is hundreds of kilometres off by then."""
    states, epochs = scene.truth[STATE].to_numpy(), np.full(2, START)
    true = propagate(states, epochs, np.arange(2), add_elapsed(epochs, 86400.0)).states
    positions_m, _ = secular_positions_m(states, np.full((2, 1), 86400.0))
    assert np.linalg.norm(positions_m[:, 0] - true[:, :3], axis=1).max() < 50e3


def test_the_command_needs_no_guess(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scene.observations.to_csv("observations.csv", index=False)
    scene.sensors.to_csv("sensors.csv", index=False)
    with pytest.raises(SystemExit) as stop:
        main(["determine", "observations.csv", "--sensors", "sensors.csv", "-o", "vectors.csv"])
    assert stop.value.code == 0
    assert (scene.squared_distances(read_vectors("vectors.csv").records) < CONSISTENT).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::catacc.DataWarning")
def test_nine_tenths_of_a_catalog_end_where_they_do_with_a_guess():
    made = simulate_catalog(load_scenario(seed=2, days=1, catalog={"objects": 30}))
    pairs, _ = with_and_without(
        made.observations, made.sensors, made.vectors, span_d=7, every_d=366
    )
    assert len(pairs) >= 20
    assert pairs["same"].mean() >= 0.9


@pytest.mark.slow
def test_w3b_ends_where_it_does_with_a_guess(data):
    settings = load_settings(estimation={"biases": True, "empirical": "linear"})
    with pytest.warns(DataWarning, match="Empirical"):
        pairs, _ = with_and_without(*tracking(data, "w3b"), w3b_guess(), settings, span_d=1)
    assert pairs["apart_m"].item() < 1


@pytest.mark.slow
def test_qzss_ends_where_it_does_from_the_precise_orbits(data):
    observations, sensors = tracking(data, "qzss")
    guesses = qzss_guesses(data, observations)
    pairs, found = with_and_without(observations, sensors, guesses, span_d=7)
    assert len(pairs) == len(found.vectors) == 6
    assert (pairs["apart_m"] < 1).all()
    assert found.rejected["reason"].str.contains("42965.*too short").sum() == 209


@pytest.mark.slow
def test_the_filter_warns_of_how_little_an_hour_of_angles_gives(data):
    observations, sensors = tracking(data, "qzss")
    with pytest.warns(DataWarning, match="over 10 km: 1, such as that of 42738"):
        determine(observations.query("object_id == '42738'"), sensors, estimator="filter")
