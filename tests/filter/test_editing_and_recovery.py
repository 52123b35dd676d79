import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning
from catacc.columns import COVARIANCE, STATE
from catacc.orbits import from_coordinates, propagate, transform_covariance
from catacc.tracking import number_tracks
from experiments import sparse_tracking as sparse
from tests.filter.low_orbits import scene


@pytest.fixture(scope="module")
def low():
    return scene()


@pytest.fixture(scope="module")
def together(low):
    return low.run(low.observations, options={"span_d": 2})


def rejected_times(run):
    return run.residuals.loc[run.residuals["outlier"], "time"].unique().tolist()


def test_vectors_are_daily_and_count_the_tracks_of_their_span(low, together):
    vectors, times = together.vectors.query("object_id == '0'"), low.of("0")["time"]
    assert vectors["epoch"].tolist() == times.groupby(times.dt.day).max().tolist()
    for vector in vectors.itertuples():
        held = times[times.between(vector.epoch - pd.Timedelta(days=2), vector.epoch)]
        assert (vector.fit_start, vector.fit_end) == (held.min(), vector.epoch)
        assert vector.observations == len(held)
        assert vector.tracks_range == len(set(number_tracks(low.observations.loc[held.index])))
    assert set(vectors["series"]) == {"filter 2d"}
    sigmas_m = np.sqrt(vectors[["cov_x_x", "cov_y_y", "cov_z_z"]].sum(axis=1))
    assert (low.errors_m(vectors) < 3 * sigmas_m).all()
    assert (sigmas_m < 150).all()


def test_an_object_comes_out_the_same_alone_and_in_any_order(low, together):
    alone = low.run(low.of("2").sample(frac=1, random_state=0), options={"span_d": 2}).vectors
    among = together.vectors.query("object_id == '2'")
    np.testing.assert_allclose(alone[STATE], among[STATE], rtol=0, atol=0.05)


def test_a_burn_is_reported_with_its_size_and_ends_the_fit_span(low, together):
    (event,) = together.events.itertuples()
    assert (event.object_id, event.event, event.remedy) == ("2", "manoeuvre", "inflate")
    assert event.start < low.truth.burn_time < event.end
    assert event.intrack_m_s == pytest.approx(0.2, abs=0.005)
    later = together.vectors.query("object_id == '2' and epoch > @event.end")
    assert (later["fit_start"] >= event.end).all()
    assert low.errors_m(later).max() < 200


@pytest.mark.parametrize("remedy", ["restart", "relax"])
def test_the_other_remedies_keep_the_object_too(low, remedy):
    # A relaxed threshold serves only a filter whose process noise lets it follow.
    noise = {"gravity_noise": 300} if remedy == "relax" else {}
    run = low.run(low.of("2"), recovery=[remedy], **noise)
    assert run.events.query("event == 'manoeuvre'")["remedy"].tolist() == [remedy]
    assert run.vectors["epoch"].max() == low.of("2")["time"].max()
    assert low.errors_m(run.vectors)[-1] < 500


def test_with_no_remedy_a_lost_object_is_said_to_be_lost(low):
    with pytest.warns(DataWarning, match="rejected many observations"):
        run = low.run(low.of("2"), recovery=[])
    assert run.events["event"].tolist() == ["unresolved"]
    assert (run.vectors["epoch"] < low.truth.burn_time).all()
    assert run.failed["reason"].str.contains("rejected").all()
    assert len(run.vectors) + len(run.failed) == 4


@pytest.mark.parametrize(("sensors", "event"), [(2, "unresolved"), (1, "manoeuvre")])
def test_one_sensor_alone_does_not_prove_divergence(low, sensors, event):
    own = low.of("2")
    late = own[(own["time"] > low.truth.burn_time) & (own["sensor"] == "Fylingdales")][:12]
    with pytest.warns(DataWarning) if sensors == 2 else np.errstate():
        run = low.run(
            pd.concat([own[own["time"] < low.truth.burn_time], late]), divergence_sensors=sensors
        )
    assert run.events["event"].tolist() == [event]


def test_a_blunder_that_opens_a_track_is_outvoted(low):
    own = low.of("0").reset_index(drop=True)
    own.loc[3, "range_m"] += 300
    run = low.run(own)
    first = run.residuals[run.residuals["time"] == own["time"][3]]
    assert first["ratio"].abs().max() < 4, "the ratio alone cannot tell"
    assert rejected_times(run) == [own["time"][3]]


def test_first_observations_can_be_deweighted(low):
    ranges = low.run(low.of("0")[:12], first_observation_factor=5).residuals.query(
        "quantity == 'range_m'"
    )
    assert ranges["sigma"].tolist() == [150, 30, 30] * 4


def test_hard_and_elevation_limits_hold_even_without_editing(low):
    own = low.of("0").reset_index(drop=True)
    own.loc[40, "range_m"] += 50e3
    limits = {"residual_limits": {"range_m": 20e3}, "min_elevation_deg": 15}
    run = low.run(own, estimation={"editing": {"method": "none"}}, **limits)
    out = own["time"].isin(rejected_times(run))
    assert out[40]
    assert out[own["elevation_deg"] < 14.9].all()
    assert not out[own["elevation_deg"] > 15.2].drop(40, errors="ignore").any()
    assert out.sum() > 3
    assert run.events.empty


def test_a_long_uncertainty_is_gated_along_the_curve_of_the_orbit(low):
    """Two sigmas ahead, the object is 3 km off the straight line: 30 sigmas of its height."""
    own = low.of("0")
    true_state = low.truth.states(["0"], own["time"][:1])
    state = from_coordinates([0, -200e3, 0, 0, 0, 0], "curvilinear", origin=true_state)
    curved = np.diag([100, 100e3, 100, 0.1, 0.1, 0.1]) ** 2
    covariance = transform_covariance(state, curved, "curvilinear", "cartesian").covariance[0]
    guess = low.guesses[:1].assign(epoch=own["time"].iloc[0])
    guess[[*STATE, *COVARIANCE]] = np.r_[state[0], covariance[np.tril_indices(6)]]
    run = low.run(own[:3], guess, recovery=[])
    assert not run.residuals["outlier"].any()
    assert low.errors_m(run.vectors)[0] < 500


def test_a_stale_guess_leads_to_a_restart(low):
    guess = low.guesses.drop(columns=COVARIANCE)
    guess["epoch"] += pd.Timedelta(minutes=2)
    run = low.run(low.of("0"), guess)
    assert run.events[["event", "remedy"]].to_numpy().tolist() == [["divergence", "restart"]]
    assert not run.residuals["outlier"].any()
    assert low.errors_m(run.vectors).max() < 200


def test_a_sensors_bias_is_found(low):
    own = low.of("0").copy()
    own.loc[own["sensor"] == "Fylingdales", "range_m"] += 400
    residuals = low.run(own, estimation={"biases": True}).residuals.query("quantity == 'range_m'")
    assert residuals.groupby("sensor")["bias"].last().to_dict() == pytest.approx(
        {"Eglin": 0, "Fylingdales": 400, "Kwajalein": 0}, abs=60
    )


@pytest.mark.parametrize("damage", [0.0, 3.0])
def test_a_guess_that_is_no_orbit_fails_alone(low, together, damage):
    guesses = low.guesses.copy()
    guesses.loc[1, STATE[3:]] *= damage
    with pytest.warns(DataWarning, match="100% of those of 1"):
        run = low.run(
            pd.concat([low.of("0")[:21], low.of("1")[:21]]), guesses, options={"predict_every_d": 1}
        )
    assert set(run.vectors["object_id"]) == {"0"}
    assert set(run.failed["object_id"]) == {"1"}


def test_a_guess_with_no_numbers_is_no_guess(low):
    guesses = low.guesses.assign(x_m=[*low.guesses["x_m"][:2], np.nan])
    run = low.run(pd.concat([low.of("0")[:9], low.of("2")[:1]]), guesses)
    assert run.rejected["reason"].str.contains("2 has no guess").sum() == 1


def test_predictions_follow_the_propagator(low):
    options = {"predict_every_d": 1, "predict_d": 2}
    history = low.run(
        low.of("0"), options=options, drag={"sigma": 0}, radiation={"sigma": 0}
    ).history
    last, ahead = history.query("stage == 'filtered'")[-1:], history[-2:]
    assert ahead["epoch"].dt.day.tolist() == [5, 6]
    epoch, times = (part["epoch"].to_numpy(dtype="datetime64[us]") for part in (last, ahead))
    propagated = propagate(last[STATE], epoch, [0, 0], times, **last[sparse.COEFFICIENTS])
    np.testing.assert_allclose(ahead[STATE], propagated.states, rtol=0, atol=0.1)
