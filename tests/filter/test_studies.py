"""The studies of docs/methods/filter.md, on fewer seeds or days."""

import pytest

from experiments import filter_vasicek
from experiments.filter_real import SENTINEL_BURNS, lageos, qzss, sentinel, telstar, w3b
from experiments.filter_simulated import (
    AXES,
    coverage,
    cross_tagged,
    errors_in_sigmas,
    filtered,
    summary,
)

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::catacc.DataWarning")]

MARGIN = 1.15
"""On a figure that was measured with these seeds or days."""


def test_at_350_km_ratios_are_white_and_the_bounds_hold():
    truth, run = filtered(seeds=16)
    figures = summary(run)
    assert figures["events"] == figures["days without a vector"] == 0
    assert figures["variance of the ratios"] == pytest.approx(1, abs=0.05)
    assert figures["share of seeds that are white at 5 %"] >= 0.8
    assert figures["filter and smoother within 3 sigmas"] >= 0.99
    inside = coverage(truth, run)[AXES].mean(axis=1)
    assert inside.between(0.975, 0.998).all()


@pytest.mark.parametrize(
    "case",
    [filter_vasicek.Case("drag", 6, 0.04, 12), filter_vasicek.Case("radiation", 24, 0.02, 30)],
)
def test_the_long_term_term_finds_the_coefficient_and_predicts_better(case):
    figures = filter_vasicek.summary(filter_vasicek.compare(case, seeds=12))
    assert figures["found %"] == pytest.approx(10, abs=2)
    assert figures["vasicek m"] < figures["gauss-markov m"]


def test_gravitys_noise_is_about_what_a_truncated_field_leaves_out():
    sizes = errors_in_sigmas(400, 97, [36], seeds=6).loc[36]
    assert sizes.between(0.6, 1.4).all()


def test_a_day_of_cross_tags_is_rejected_and_the_object_kept():
    figures = cross_tagged(seeds=8, apart_m=30e3)
    assert figures[["foreign rejected", "reported", "kept"]].eq(1).all()
    assert figures["other events"] == 0
    assert figures["worst m"] < MARGIN * 363


def test_the_smoother_is_within_decimetres_of_lageos(data):
    medians_m = lageos(data, days=12)["median_m"]
    assert medians_m["smoothed"] < medians_m["filtered"] < MARGIN * 0.21
    assert medians_m["smoothed"] < MARGIN * 0.19


def test_the_foreign_object_in_a_track_of_qzss_is_rejected(data):
    table = qzss(data)
    assert table["rejected"]["foreign"] == table["observations"]["foreign"] == 330
    assert table["rejected"]["own"] < MARGIN * 16
    assert table["observations"]["own"] == 329
    assert set(table["events"]) == {"cross-tag"}


def test_the_three_manoeuvres_of_sentinel_3a_are_all_that_is_reported(data):
    events, burns = sentinel(data), SENTINEL_BURNS
    assert events["event"].tolist() == ["manoeuvre"] * 3
    assert ((events["start"] < burns) & (burns < events["end"])).all()
    # The log gives these for the two that were single burns.
    assert events["intrack_m_s"][1:].tolist() == pytest.approx([-0.0033, 0.0077], abs=2e-4)


def test_w3b_is_found_from_100_km_off(data):
    figures = w3b(data)
    assert figures["rejected"] == 0
    assert figures["smoother from Orekit, m"] < MARGIN * 1000
    assert 1450 / MARGIN < figures["smoother's sigma, m"] < MARGIN * 1450
    sigmas = figures[["sigma of range_m", "sigma of azimuth_deg", "sigma of elevation_deg"]]
    assert sigmas.tolist() == pytest.approx([4.37, 0.0101, 0.0116], rel=0.3)


def test_ranges_that_fit_by_chance_do_not_hide_station_keeping(data):
    """The range to a wrong geostationary orbit is right twice a day."""
    run = telstar(data, days=8)
    assert run.events["event"].tolist() == ["manoeuvre"]
    assert run.residuals["outlier"].mean() < 0.05
