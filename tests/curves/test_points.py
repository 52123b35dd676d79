import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catacc.curves import CurveSettings, fit_curves
from experiments.curves import table


def points_of(errors, **settings):
    return fit_curves(errors, CurveSettings(resamples=20, **settings)).points


def test_sparse_densities_merge_upwards_and_the_rest_joins_the_last_point():
    tracks = np.repeat([1.0, 2.0, 3.0, 4.5, 9.0], [10, 4, 6, 12, 3])
    errors = table(tracks, np.arange(35.0), object_id=np.arange(35) // 5)

    points = points_of(errors, percentiles=(50,))

    assert points["vectors"].tolist() == [10, 10, 15]
    assert points["tracks"].tolist() == pytest.approx([1.0, 2.6, 5.4])
    assert points["error_m"].tolist() == [4.5, 14.5, 27.0]
    assert points["objects"].tolist() == [2, 2, 3]


def test_the_95th_percentile_takes_forty_vectors_a_point():
    points = points_of(table(np.repeat(np.arange(1.0, 9), 10), np.ones(80)))
    assert points.groupby("percentile")["vectors"].agg(list).to_dict() == {
        50.0: [10] * 8,
        95.0: [40] * 2,
    }


@given(
    counts=st.lists(st.integers(1, 60), min_size=1, max_size=12),
    percentile=st.floats(0.1, 99.9),
    seed=st.integers(0, 1000),
)
def test_points_share_out_the_vectors_and_equal_numpy_percentiles(counts, percentile, seed):
    tracks = np.repeat(0.1 * np.arange(len(counts)), counts)
    error_m = np.random.default_rng(seed).lognormal(5, 2, len(tracks))
    errors = table(tracks, error_m).sample(frac=1, random_state=seed)

    points = points_of(errors, percentiles=(percentile,), min_vectors=7, min_vectors_extreme=7)

    assert points["vectors"].sum() == (len(tracks) if len(tracks) >= 7 else 0)
    assert (points["vectors"] >= 7).all()
    ends = points["vectors"].cumsum()
    assert set(ends) <= set(np.cumsum(counts))
    expected_m = [np.percentile(part, percentile) for part in np.split(error_m, ends)[:-1]]
    assert points["error_m"].tolist() == expected_m


def test_very_many_densities_are_merged_without_blurring_the_peak():
    tracks = np.random.default_rng(0).uniform(1, 200, 60_000)

    points = points_of(table(tracks, 1000 / tracks), percentiles=(50,), max_points=100)

    assert 90 <= len(points) <= 100
    assert points["vectors"].sum() == 60_000
    assert points["tracks"].iloc[0] < 1.1
    np.testing.assert_allclose(points["error_m"], 1000 / points["tracks"], rtol=0.02)


def test_a_crowd_of_densities_beside_a_remote_one_still_gives_enough_points():
    tracks = np.append(0.001, np.linspace(100, 101, 10_000))
    assert len(points_of(table(tracks, 1000 / tracks), percentiles=(50,))) > 200
