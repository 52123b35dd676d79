import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning
from catacc.columns import POSITION
from catacc.estimation import determine
from catacc.estimation.manoeuvres import JUST_AFTER
from catacc.formats import read_observations, read_sensors, read_vectors
from catacc.orbits import propagate
from catacc.settings import load_settings
from catacc.tracking import measure, number_tracks
from experiments.filter_real import SENTINEL_BURNS
from experiments.tracking import COEFFICIENT_M2_KG, RADAR, START, simulate

BURN = pd.Timestamp(START, tz="UTC") + pd.Timedelta(hours=46)
WELL_FITTED_M = 50


@pytest.fixture(scope="module")
def scene():
    scene = simulate(days=4)
    return scene._replace(observations=scene.observations.sort_values("time", ignore_index=True))


def after_burn(scene, times, delta_v_m_s=0.2):
    state = scene.true_states(np.zeros(1), [BURN])
    state[:, 3:] *= 1 + delta_v_m_s / np.linalg.norm(state[:, 3:])
    return propagate(
        state,
        BURN.to_datetime64(),
        np.zeros(len(times), dtype=int),
        times.to_numpy("datetime64[us]"),
        ballistic_m2_kg=COEFFICIENT_M2_KG,
        srp_m2_kg=COEFFICIENT_M2_KG,
    ).states


def moved(scene, chosen):
    """The observations, with those chosen being of the orbit after the burn."""
    table, own = scene.observations.copy(), scene.observations[chosen]
    old = measure(own, scene.sensors, scene.true_states(own["object_id"], own["time"]))
    new = measure(own, scene.sensors, after_burn(scene, own["time"]))
    table.loc[chosen, RADAR] += (new - old)[RADAR].to_numpy()
    return table.assign(azimuth_deg=table["azimuth_deg"] % 360)


@pytest.mark.parametrize("estimator", ["least-squares", pytest.param("l1", marks=pytest.mark.slow)])
def test_spans_start_after_a_burn_and_find_the_new_orbit(scene, estimator):
    later = scene.observations["time"] > BURN
    tables = moved(scene, later), scene.sensors, scene.truth
    with pytest.warns(DataWarning, match="cut at manoeuvres: 0 before 2024-03-0"):
        result = determine(*tables, span_d=3, estimator=estimator)

    vectors = result.vectors[result.vectors["epoch"] > BURN]
    assert len(vectors) == 2
    assert (vectors["cut_at"] == scene.observations["time"][later].min()).all()
    assert (vectors["fit_start"] > BURN).all()
    errors_m = vectors[POSITION] - after_burn(scene, vectors["epoch"])[:, :3]
    assert np.linalg.norm(errors_m, axis=1).max() < WELL_FITTED_M
    assert result.vectors["cut_at"][result.vectors["epoch"] < BURN].isna().all()
    assert (result.residuals.query("epoch > @BURN")["time"] > BURN).all()
    assert set(result.residuals["epoch"]) == set(result.vectors["epoch"])
    assert set(result.failed["reason"]) <= {JUST_AFTER}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The residuals")
def test_the_setting_leaves_spans_whole(scene):
    tables = moved(scene, scene.observations["time"] > BURN), scene.sensors, scene.truth
    settings = load_settings(estimation={"cut_at_manoeuvres": False})
    result = determine(*tables, settings, span_d=3, every_d=300)
    assert result.vectors["cut_at"].isna().all()
    assert (result.failed["start"] < BURN).all()


def test_tracks_of_another_object_are_edited_and_not_cut_at(scene):
    track = pd.Series(number_tracks(scene.observations))
    foreign = track.isin(track[scene.observations["time"] > BURN + pd.Timedelta("8h")].unique()[:3])
    vectors = determine(moved(scene, foreign), scene.sensors, scene.truth, span_d=3).vectors
    assert vectors["cut_at"].isna().all()
    assert scene.errors_m(vectors)[-1] < WELL_FITTED_M


@pytest.mark.slow
def test_no_vector_of_sentinel_3a_is_fitted_across_its_january_burns(data):
    folder = data / "laser"
    observations = read_observations(folder / "sentinel3a" / "sentinel3a_202201.npt.gz").records
    observations = observations[observations["time"].between("2022-01-03T00Z", "2022-01-23T00Z")]
    guesses = read_vectors(data / "element-sets" / "manoeuvres" / "Sentinel-3A.tle.gz").records
    with pytest.warns(DataWarning, match="cut at manoeuvres"):
        vectors = determine(
            observations, read_sensors(folder / "stations").records, guesses, span_d=3
        ).vectors
    assert vectors["cut_at"].nunique() == 2
    for burn in SENTINEL_BURNS[:2]:
        after = vectors[vectors["epoch"] > burn]
        assert (after["fit_start"] > burn).all()
        assert after["epoch"].min() < burn + pd.Timedelta(days=2)
