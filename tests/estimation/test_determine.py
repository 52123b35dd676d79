import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from catacc import DataWarning, InputError
from catacc.columns import STATE
from catacc.estimation import determine
from catacc.estimation.batch.correction import corrected_along_orbit
from catacc.estimation.batch.vectors import PARAMETERS
from catacc.estimation.engine import fit_windows
from catacc.estimation.windows.batches import Windows
from catacc.settings import load_settings
from catacc.tracking import number_tracks
from catacc.tracking.observations import prepare
from experiments.tracking import COEFFICIENT_M2_KG, START, simulate

WELL_FITTED_M = 30


@pytest.fixture(scope="module")
def scene():
    return simulate()


def fit_once(scene, observations=None, guesses=None, **estimation):
    return determine(
        scene.observations if observations is None else observations,
        scene.sensors,
        scene.truth if guesses is None else guesses,
        load_settings(estimation=estimation),
        span_d=3,
        every_d=300,
    )


def test_the_covariance_passes_a_chi_square_test():
    scene = simulate(objects=300, days=1)
    unknown = np.random.default_rng(1).normal(COEFFICIENT_M2_KG, 0.01, (2, 300))
    guesses = scene.truth.assign(ballistic_m2_kg=unknown[0], srp_m2_kg=unknown[1])
    result = fit_once(scene, guesses=guesses, ballistic_sigma_m2_kg=0.01, srp_sigma_m2_kg=0.01)
    distances = scene.squared_distances(result.vectors)
    assert len(distances) == 300
    assert stats.cramervonmises(distances, stats.chi2(6).cdf).pvalue > 0.02
    assert stats.cramervonmises(distances * 1.5, stats.chi2(6).cdf).pvalue < 1e-4
    assert result.residuals["outlier"].mean() < 1e-3


@pytest.mark.parametrize(
    ("quantities", "counted"),
    [
        (["range_rate_m_s"], "tracks_range"),
        (["ra_deg", "dec_deg"], "tracks_angles"),
        (["cos_east", "cos_north"], "tracks_interferometer"),
    ],
)
def test_each_kind_of_sensor_fixes_an_orbit_alone(quantities, counted):
    scene = simulate(quantities=quantities)
    vectors = fit_once(scene, guesses=scene.truth.assign(z_m=3000.0)).vectors
    assert scene.squared_distances(vectors) < stats.chi2(6).ppf(0.999)
    assert vectors[counted].item() == number_tracks(scene.observations).max() + 1


def test_a_window_ends_at_its_last_observation_and_none_repeats():
    scene = simulate(days=4)
    day = (scene.observations["time"] - pd.Timestamp(START, tz="UTC")).dt.days
    observations = scene.observations[day != 2]
    vectors = determine(observations, scene.sensors, scene.truth, span_d=1.5).vectors
    assert vectors["epoch"].tolist() == observations["time"].groupby(day).max().tolist()
    assert (vectors["series"] == "least-squares 1.5d").all()
    for vector in vectors.itertuples():
        start = vector.epoch - pd.Timedelta(days=1.5)
        held = observations[observations["time"].between(start, vector.epoch)]
        assert (vector.fit_start, vector.fit_end) == (held["time"].min(), held["time"].max())
        assert (vector.observations, vector.tracks) == (len(held), number_tracks(held).max() + 1)


def test_the_span_is_shortened_as_tracking_allows():
    scene = simulate(days=6)

    def last_vector(enough_tracks):
        settings = load_settings(estimation={"enough_tracks": enough_tracks})
        guesses = scene.truth.assign(edr_w_kg=0.002)
        vectors = determine(scene.observations, scene.sensors, guesses, settings).vectors
        return vectors.assign(days=(vectors.fit_end - vectors.fit_start) / pd.Timedelta("1D"))[-1:]

    assert 1.1 < last_vector(2)["days"].item() <= 1.5
    assert last_vector(30)["tracks"].item() in (30, 31)
    assert last_vector(1000)["days"].item() > 5.5


def test_blunders_in_a_fifth_of_the_values_are_marked_and_do_no_harm(scene):
    random, observations = np.random.default_rng(2), scene.observations.copy()
    wrong = random.random(len(observations)) < 0.2
    observations.loc[wrong, "range_m"] += random.uniform(500, 50e3, wrong.sum())
    result = fit_once(scene, observations)
    ranges = result.residuals[result.residuals["quantity"] == "range_m"]
    assert set(ranges.loc[ranges["outlier"], "time"]) == set(observations.loc[wrong, "time"])
    assert scene.errors_m(result.vectors) < WELL_FITTED_M
    assert fit_once(scene, observations, editing={"method": "none"}).vectors.empty


def test_a_rejected_last_observation_is_not_the_epoch(scene):
    observations = scene.observations[["object_id", "time", "sensor", "range_m"]].copy()
    observations.loc[observations.index[-1], "range_m"] += 28e3
    vectors = fit_once(scene, observations).vectors
    assert vectors["epoch"].item() == observations["time"].iloc[-2]
    assert scene.squared_distances(vectors) < stats.chi2(6).ppf(0.999)


def test_rms_editing_rejects_from_many_values_and_warns_of_few(scene):
    observations = scene.observations[["object_id", "time", "sensor", "range_m"]].copy()
    observations.loc[5, "range_m"] += 1000
    residuals = fit_once(scene, observations, editing={"method": "rms"}).residuals
    assert residuals.index[residuals["outlier"]].tolist() == [5]
    with pytest.warns(DataWarning, match="cannot reject anything"):
        fit_once(scene, editing={"method": "rms", "threshold": 30})


def test_a_guess_that_is_a_quarter_turn_late_and_drifting_converges(scene):
    stale = scene.truth.assign(epoch=scene.truth["epoch"] + pd.Timedelta(minutes=25))
    stale[STATE[3:]] *= 1.0002
    assert scene.errors_m(fit_once(scene, guesses=stale).vectors) < WELL_FITTED_M


def test_a_bias_is_estimated_or_may_be_given(scene):
    observations = scene.observations.copy()
    observations.loc[observations["sensor"] == "B", "range_m"] += 200
    residuals = fit_once(scene, observations, biases=True).residuals
    found = residuals[residuals["quantity"] == "range_m"].groupby("sensor")["bias"].first()
    assert found.to_numpy() == pytest.approx([0, 200, 0, 0], abs=20)
    told = scene._replace(sensors=scene.sensors.assign(range_bias_m=[0, 200, 0, 0]))
    assert scene.errors_m(fit_once(told, observations).vectors) < WELL_FITTED_M


def test_a_failed_window_is_reported_and_the_rest_go_on():
    scene = simulate(objects=4)
    observations = scene.observations
    observations = observations[(observations["object_id"] != "1") | (observations.index % 99 == 0)]
    observations = pd.concat([observations, observations[:1], observations[:1].assign(sensor="Z")])
    observations = observations[
        (observations["object_id"] != "3") | ~observations["object_id"].duplicated()
    ]
    result = fit_once(scene, observations, scene.truth[:3])
    assert result.vectors["object_id"].tolist() == ["0", "2"]
    assert result.failed["object_id"].tolist() == ["1"]
    assert "too few" in result.failed["reason"].item()
    reasons = " ".join(result.rejected["reason"].unique())
    assert all(cause in reasons for cause in ("Object 3 has no guess", "Sensor Z", "given before"))


def test_the_order_of_observations_changes_nothing(scene):
    shuffled = scene.observations.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(fit_once(scene).vectors, fit_once(scene, shuffled).vectors)


def test_one_linearisation_about_the_truth_is_as_good_as_iterating(scene):
    observations, count = prepare(scene.observations, scene.sensors), len(scene.observations)
    rows = np.r_[np.arange(count), np.arange(0, count, 2)]
    window = (np.arange(len(rows)) >= count).astype(int)
    windows = Windows(np.full(2, START), scene.truth[PARAMETERS].to_numpy()[[0, 0]], window, rows)
    once, iterated = (
        fit_windows(observations, windows, load_settings(), iterate=iterate).vectors
        for iterate in (False, True)
    )
    assert once["observations"].tolist() == [count, (count + 1) // 2]
    assert once[STATE[:3]].to_numpy() == pytest.approx(iterated[STATE[:3]].to_numpy(), abs=0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"estimator": "guesswork"}, "least-squares"), ({"span_d": 0}, "span")],
)
def test_bad_requests_are_refused(scene, options, message):
    with pytest.raises(InputError, match=message):
        determine(scene.observations, scene.sensors, scene.truth[:0], **options)


@given(st.floats(0, np.pi), st.floats(0.9, 1.35), st.floats(-3000, 3000))
def test_a_correction_along_the_motion_keeps_the_orbit(tilt, speed, seconds):
    velocity = 7500 * speed * np.array([0.1, np.cos(tilt), np.sin(tilt)])
    state, gravity = np.r_[7e6, 0, 0, velocity], -3.986004415e14 / 7e6**2
    (moved,) = corrected_along_orbit(
        state[None], np.r_[velocity, gravity, 0, 0][None] * seconds / 10
    )
    momentum = np.cross(state[:3], state[3:])
    assert np.cross(moved[:3], moved[3:]) == pytest.approx(momentum, abs=1e-6 * 5e10)
    assert np.linalg.norm(moved - state) == pytest.approx(abs(seconds) * 750 * speed, 0.05, 1e-3)
