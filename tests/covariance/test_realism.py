import numpy as np
import pandas as pd
import pytest
from scipy import stats

from catacc.accuracy import predictions
from catacc.accuracy.memo import Memo, remembering
from catacc.accuracy.realism import covariance_realism
from catacc.columns import COVARIANCE, REALISM_COLUMNS
from experiments.covariance import errors_of, fitted_catalog, scaled

DISTANCES = ["sigma_m", "mahalanobis_squared", "true_mahalanobis_squared"]


@pytest.fixture(scope="module")
def catalog():
    return fitted_catalog(np.random.default_rng(1), objects=12, days=20)


@pytest.fixture(scope="module")
def two_objects(catalog):
    return catalog[0][catalog[0]["object_id"].isin(["1", "2"])]


def errors_with(squares, **columns):
    known = {"object_id": "1", "regime": "LEO", "edr_group": "0", "mix": 1, "horizon_h": 0.0}
    return pd.DataFrame({"mahalanobis_squared": squares, **known, **columns})


@pytest.mark.parametrize(("factor", "expected"), [(1.0, 1.0), (0.5, 2.0)])
def test_the_scale_is_what_the_sigmas_lack(catalog, factor, expected):
    vectors, truth = catalog
    table = covariance_realism(errors_of(scaled(vectors, factor), truth))
    assert table["horizon_h"].tolist() == [0, 18, 72]
    np.testing.assert_allclose(table[["scale", "true_scale"]], expected, rtol=0.12)


@pytest.mark.parametrize("damage", [np.nan, np.inf, -1.0, 0.0])
def test_a_damaged_covariance_gives_null_and_changes_no_error(two_objects, damage):
    damaged = two_objects.copy()
    damaged.loc[damaged["object_id"] == "1", COVARIANCE] *= damage
    found, sound = errors_of(damaged), errors_of(two_objects)
    assert found.loc[found["object_id"] == "1", "mahalanobis_squared"].isna().all()
    pd.testing.assert_frame_equal(found.drop(columns=DISTANCES), sound.drop(columns=DISTANCES))
    assert not np.isinf(found[DISTANCES]).any(axis=None)


def test_distances_depend_on_an_objects_own_rows_to_the_bit(two_objects):
    both, alone = errors_of(two_objects), errors_of(two_objects[two_objects["object_id"] == "2"])
    assert alone["mahalanobis_squared"].notna().sum() > 30
    np.testing.assert_array_equal(both.loc[both["object_id"] == "2", DISTANCES], alone[DISTANCES])


def test_a_remembered_covariance_is_propagated_again_only_if_changed(two_objects, monkeypatch):
    with remembering(first := Memo({})):
        before = errors_of(two_objects)
    with remembering(Memo(first.used())):
        np.testing.assert_allclose(
            errors_of(scaled(two_objects, 2))["sigma_m"], 2 * before["sigma_m"]
        )
    monkeypatch.setattr(predictions, "propagate", None)
    with remembering(Memo(first.used())):
        pd.testing.assert_frame_equal(errors_of(two_objects), before, check_exact=True)


def test_true_distances_pass_as_often_as_the_level_says():
    squares = np.random.default_rng(2).chisquare(3, 40_000)
    row = covariance_realism(errors_with(squares)).iloc[0]
    assert row["cramer_von_mises"] == pytest.approx(
        stats.cramervonmises(squares, "chi2", (3,)).statistic
    )
    assert row["scale"] == pytest.approx(1, abs=0.01)
    assert row["inside_95"] == pytest.approx(0.95, abs=0.005)
    assert row["passing"] == pytest.approx(0.98, abs=0.02)


def test_a_scale_mends_a_wrong_size_but_not_a_wrong_shape():
    rng = np.random.default_rng(3)
    small, flat = 9 * rng.chisquare(3, 2000), 9 * rng.chisquare(1, 2000)
    table = covariance_realism(errors_with(np.r_[small, flat], mix=np.repeat([1, 2], 2000)))
    assert table["scale"][0] == pytest.approx(3, rel=0.03)
    assert table["passing"][0] == 0
    assert table["scaled_passing"][0] > 0.95 > 0.5 > table["scaled_passing"][1]


def test_the_order_of_rows_does_not_matter():
    errors = errors_with(np.random.default_rng(4).chisquare(3, 300), mix=np.tile([2, 1, 3], 100))
    shuffled = errors.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(covariance_realism(errors), covariance_realism(shuffled))


def test_too_few_for_a_draw_still_have_a_scale_and_none_have_no_row():
    row = covariance_realism(errors_with([1.0, 2.0, np.nan])).iloc[0]
    assert (row["vectors"], row["true_vectors"]) == (2, 0)
    assert np.isnan(row["passing"])
    assert row["scale"] > 0
    empty = covariance_realism(errors_with([np.nan]))
    assert empty.empty
    assert empty.dtypes.astype(str).to_dict() == REALISM_COLUMNS
