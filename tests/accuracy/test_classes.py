import numpy as np
import pandas as pd
import pytest

from catacc.accuracy import ClassSettings, evaluate
from catacc.classes.edr import edr_bins, edr_groups
from catacc.classes.regime import Shape, regimes
from catacc.settings import load_settings
from experiments import catalogs

OVERLAP = load_settings(reference={"method": "overlap"})


@pytest.mark.parametrize(
    ("period_min", "eccentricity", "inclination_deg", "regime"),
    [
        (224.9, 0.3, 50, "LEO"),
        (225, 0.25, 50, "HEO"),
        (225, 0.249, 50, "MEO"),
        (718, 0.72, 63, "HEO"),
        (1436, 0, 14.9, "GEO"),
        (1436, 0, 15, "OTHER"),
        (1801, 0, 0, "OTHER"),
    ],
)
def test_regimes_follow_the_published_rules(period_min, eccentricity, inclination_deg, regime):
    shape = Shape(*np.array([[period_min], [eccentricity], [inclination_deg]]))
    assert regimes(shape, ClassSettings()).tolist() == [regime]


def test_an_edr_bin_includes_its_upper_edge_and_ignores_the_sign():
    edr_w_kg = np.array([0, 1e-7, 2e-7, 0.0006, -0.00061, 0.002, 0.009, 0.0091, 0.05, 3])
    bins = edr_bins(edr_w_kg, np.full(10, "LEO"), ClassSettings())
    assert bins.tolist() == [0, 0, 1, 1, 2, 4, 7, 8, 9, 10]
    assert edr_groups(bins)[[1, 3, 5, 6, 7]].tolist() == ["0", "1", "2-4", "5-7", "8-10"]


def test_an_element_sets_edr_is_the_rate_at_which_its_energy_falls():
    def energy_j_kg(motion_rev_day):
        return -((catalogs.MU_M3_S2 * motion_rev_day * 2 * np.pi / 86400) ** (2 / 3)) / 2

    sets = catalogs.element_sets([0], motion_rev_day=15, n_dot=1e-4)
    expected = (energy_j_kg(15) - energy_j_kg(15 + 1e-4)) / 86400
    assert evaluate(sets, OVERLAP).vectors["edr_w_kg"].item() == pytest.approx(expected, rel=1e-3)


def test_a_drifting_mean_motion_above_the_atmosphere_is_no_drag():
    sets = catalogs.element_sets([0], motion_rev_day=2, n_dot=1e-4)
    vector = evaluate(sets, OVERLAP).vectors.iloc[0]
    assert (vector["regime"], vector["edr_w_kg"], vector["edr_group"]) == ("MEO", 0, "0")


def test_updates_are_counted_once_a_whole_span_has_passed():
    sets = catalogs.element_sets(np.arange(0, 30, 0.7), motion_rev_day=15, n_dot=1e-6)
    vectors = evaluate(sets, OVERLAP).vectors
    assert set(vectors["edr_bin"]) == {1}  # Its longest span is 18 days.
    assert vectors["tracks"][:26].isna().all()
    assert set(vectors["tracks"][26:]) == {26}


def test_the_mix_says_which_kinds_of_sensor_have_tracks():
    kinds = ["tracks_range", "tracks_angles", "tracks_interferometer"]
    counts = [
        (0, 0, 0),
        (5, 0, 0),
        (0, 0, 5),
        (0, 5, 0),
        (5, 0, 1),
        (5, 1, 0),
        (1, 1, 1),
        (0, 2, 2),
    ]
    table = catalogs.vectors(range(8)).assign(**pd.DataFrame(counts, columns=kinds))
    vectors = evaluate(table, catalogs.two_body()).vectors
    assert vectors["mix"].tolist() == list(range(8))
    assert vectors["tracks"].tolist() == list(map(sum, counts))


def test_observations_stand_in_for_tracks_and_say_so():
    table = catalogs.vectors(range(3), tracks=[7, np.nan, np.nan])
    vectors = evaluate(table.assign(observations=[70, 80, np.nan]), catalogs.two_body()).vectors
    assert vectors["density_source"].tolist() == ["tracks", "observations", "none"]
    assert vectors["tracks"][:2].tolist() == [7, 80]
