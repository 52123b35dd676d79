import numpy as np
import pandas as pd
import pytest

from catacc import InputError
from catacc.accuracy import thin
from catacc.accuracy.thinning import subsets
from catacc.estimation.windows.schedule import Schedule
from catacc.settings import load_settings
from catacc.tracking.observations import prepare
from experiments.tracking import simulate


@pytest.fixture(scope="module")
def scene():
    return simulate(days=3)


def test_subsets_are_whole_tracks_or_their_ends_and_middles(scene):
    observations = prepare(scene.observations, scene.sensors)
    plan = Schedule(np.zeros(20, dtype=int), np.full(20, len(observations.times) - 1))
    sizes = np.bincount(observations.track)
    for points, expected in ((None, sizes), (3, sizes.clip(max=3))):
        window, rows = subsets.draw_tracks(observations, plan, 5, points, np.random.default_rng(0))
        counts = pd.Series(rows).groupby([window, observations.track[rows]]).size()
        assert (counts.groupby(level=0).size() == 5).all()
        assert (counts == expected[counts.index.get_level_values(1)]).all()
        assert len({tuple(rows[window == each]) for each in range(20)}) > 15


def test_errors_follow_the_noise_and_the_seed(scene):
    angles = ["azimuth_deg", "elevation_deg"]
    ranges = scene._replace(observations=scene.observations.drop(columns=angles))
    settings = load_settings(errors={"horizons_h": [0]})

    def errors(**options):
        return thin(*ranges, settings, spans_d=[1], draws=8, **options)

    quiet, noisy = errors(), errors(noise_m=300)
    pd.testing.assert_frame_equal(noisy, errors(noise_m=300))
    assert noisy["error_m"].median() > 5 * quiet["error_m"].median()
    assert set(quiet["series"]) == {"least-squares 1d"}
    assert set(quiet["reference"]) == {"all-data"}
    assert quiet["error_m"].notna().equals(quiet["status"] == "ok")
    assert (quiet.loc[quiet["tracks"] == 1, "status"] == "fit_failed").all()


@pytest.mark.parametrize(
    "options",
    [
        {"noise_m": -1},
        {"points_per_track": 0},
        {"draws": 0},
        {"spans_d": []},
        {"tracks": [0]},
        {"tracks": [999]},
    ],
)
def test_bad_requests_are_refused(scene, options):
    with pytest.raises(InputError):
        thin(*scene, **options)


def test_truth_of_another_object_asks_for_an_alias(scene):
    other = {"object_id": "G01", "x_m": 26e6, "y_m": 0, "z_m": 0}
    other |= dict.fromkeys(["time", "arc_start"], "2024-01-01T00:00Z")
    with pytest.raises(InputError, match="alias"):
        thin(*scene, truth=pd.DataFrame([other]))
