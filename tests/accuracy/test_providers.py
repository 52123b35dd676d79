"""Providers of known quality, side by side."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, foldnorm

from catacc import InputError
from catacc.accuracy import compare, propagate_vectors
from catacc.formats import read_vectors
from experiments.catalogs import STATE, element_sets, two_body
from experiments.providers import provider, truth

SETTINGS = two_body(errors={"horizons_h": [18]})


@pytest.fixture(scope="module")
def records():
    made = [
        provider("good", 100),
        provider("noisy", 300, stated_m=100),
        provider("smooth", 10, 600),
    ]
    return pd.concat([*made, provider("slow", 100, objects=10, every_d=2)], ignore_index=True)


def level(rows, name="catalog"):
    return rows[rows["level"] == name].set_index("series")


def test_a_third_provider_exposes_one_that_is_smooth_but_biased(records):
    rows = level(compare(records, ["good", "noisy", "smooth"], SETTINGS))
    assert list(rows["verdict"][1:]) == ["worse", "worse"]
    true = [3, 600 / foldnorm.median(0, scale=100)]
    assert list(rows["ratio"][1:]) == pytest.approx(true, rel=0.25)
    assert rows.loc["smooth", "intrack_bias_m"] == pytest.approx(600, abs=40)


@pytest.mark.slow
def test_two_providers_cannot_tell_whose_a_bias_is(records):
    row = level(compare(records, ["good", "smooth"], SETTINGS)).loc["smooth"]
    assert row["verdict"] == "cannot tell"
    assert row["ratio_least"] < 0.1 < 5 < row["ratio_most"]


@pytest.mark.slow
def test_the_order_of_the_names_changes_no_error(records):
    one, other = (
        level(compare(records, names, SETTINGS)) for names in (["good", "slow"], ["slow", "good"])
    )
    assert dict(one["error_p50_m"]) == pytest.approx(dict(other["error_p50_m"]))


@pytest.mark.slow
def test_a_named_reference_need_not_be_compared(records):
    rows = level(compare(records, ["good", "slow"], SETTINGS, reference="smooth"))
    assert list(rows["error_p50_m"]) == pytest.approx([600, 600], rel=0.1)


@pytest.mark.slow
def test_against_the_truth_errors_and_realism_are_the_simulated_ones(records):
    rows = level(compare(records, ["noisy", "smooth"], SETTINGS, truth=truth()))
    assert set(rows["reference"]) == {"truth"}
    true_m = [foldnorm.median(0, scale=300), 600]
    assert list(rows["error_p50_m"]) == pytest.approx(true_m, rel=0.2)
    assert rows.loc["noisy", "inside_95"] == pytest.approx(chi2.cdf(7.81 / 3**2, 1), abs=0.1)
    assert np.isnan(rows.loc["smooth", "scale"])


def test_coverage_counts_every_object_and_ages_follow_the_updates(records):
    rows = compare(records, ["good", "slow"], SETTINGS, sample=2)
    counts = level(rows, "coverage")[["objects", "shared_objects", "sole_objects"]]
    assert counts.to_numpy().tolist() == [[8, 8, 0], [10, 8, 2]]
    assert list(level(rows, "coverage")["age_p50_h"]) == pytest.approx([12, 24], rel=0.15)
    assert level(rows).loc["slow", ["objects", "verdict"]].tolist() == [2, "too few objects"]


@pytest.mark.parametrize(
    ("names", "options", "words"),
    [
        (["good", "good"], {}, "two or more"),
        (["good", "god"], {}, 'no series "god", only "good"'),
        (["good", "slow"], {"reference": "truth"}, "has a precise orbit"),
        (["good", "other"], {}, "no object over a common span"),
    ],
)
def test_what_cannot_be_compared_is_refused(records, names, options, words):
    other = records[:3].assign(series="other", object_id="7")
    with pytest.raises(InputError, match=words):
        compare(pd.concat([records, other], ignore_index=True), names, SETTINGS, **options)


@pytest.mark.slow
def test_ephemerides_stand_beside_element_sets_as_far_as_they_reach(tmp_path):
    for day in range(8):
        states = propagate_vectors(element_sets([day]), np.arange(0, 48.01, 1 / 30))
        times = states["time"].dt.strftime("%Y-%m-%dT%H:%M:%S.%f")
        (tmp_path / f"{day}.oem").write_text(
            f"CCSDS_OEM_VERS = 2.0\nCREATION_DATE = {times[0]}\nORIGINATOR = TEST\nMETA_START\n"
            "OBJECT_NAME = ONE\nOBJECT_ID = 1\nCENTER_NAME = EARTH\nREF_FRAME = GCRF\n"
            f"TIME_SYSTEM = UTC\nSTART_TIME = {times[0]}\nSTOP_TIME = {times.iloc[-1]}\nMETA_STOP\n"
            + (states[STATE] / 1000).set_axis(times).to_csv(sep=" ", header=False)
        )
    sets = element_sets(np.arange(0, 8, 0.5), ahead_deg=0.05).assign(series="public")
    both = pd.concat(
        [read_vectors(tmp_path).records.assign(series="owner"), sets], ignore_index=True
    )
    rows = level(compare(both, ["owner", "public"], reference="owner"))
    ahead_m = np.radians(0.05) * 7.64e6  # The radius at 13 revolutions a day.
    now, late = (rows[rows["horizon_h"] == hours] for hours in (0, 72))
    assert list(now["theory"]) == ["ephemeris", "sgp4"]
    assert list(now["error_p50_m"]) == pytest.approx([0, ahead_m], abs=0.02 * ahead_m)
    assert now.loc["public", "intrack_bias_m"] == pytest.approx(ahead_m, rel=0.02)
    assert late[["available", "times"]].to_numpy().tolist() == [[0, 0], [1, 0]]

    three = pd.concat([both.assign(object_id=name) for name in "123"], ignore_index=True)
    rows = level(compare(three, ["owner", "public"], reference="owner")).loc["public"]
    verdicts = rows.set_index("horizon_h")["verdict"]
    assert verdicts[[0, 18]].tolist() == ["cannot tell", "worse"], "at 0 h it judges itself"
