"""Making up for a lost sensor, and the warning that guards a network against being replaced."""

import warnings

import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning, InputError
from catacc.planning import expected_tracks
from catacc.planning._tracking import expected_tracking
from catacc.settings import Settings
from catacc.simulation import load_scenario
from catacc.simulation.run import tracked_catalog
from catacc.simulation.scenario_file import DEFAULT_FILE, scenario_files
from catacc.simulation.tasking import tracks_per_day

RADAR = '[[radar]]\nname = "North"\nlat_deg = 60\nlon_deg = 10\n'
LOW = {"leo_shares": [0, 1, 0, 0, 0], "heo_shares": [0] * 5, "meo_share": 0, "geo_share": 0}


@pytest.fixture
def radars(tmp_path):
    """Radars A, B, ... of these capacities, each asked for two tracks a day of every object."""

    def made(capacities, make_up=True, **changes):
        tables = (
            RADAR.replace("North", name) + f"capacity_tracks_day = {capacity}\n"
            for name, capacity in zip("ABCDE", capacities, strict=False)
        )
        (path := tmp_path / "radars.toml").write_text('base = "none"\n' + "".join(tables))
        tasking = {"tracks_per_day": [2, 2], "leo_mixes": {1: 1}, "make_up": make_up}
        return load_scenario(path, tasking=tasking, **changes)

    return made


def low_objects(count):
    return pd.DataFrame({"regime": ["LEO"] * count})


@pytest.mark.parametrize(
    ("capacities", "passes", "make_up", "expected"),
    [
        ([99, 99, 99], [5, 3, 9], False, [2, 2]),
        ([99, 99, 99], [5, 3, 9], True, [3.5, 2.5]),  # By their 3 and 1 unused passes.
        ([99, 99, 99], [2.5, 1, 9], True, [2.5, 1]),  # Too few passes.
        ([99, 99, 99], [5, 3, 0.4], True, [2.3, 2.1]),  # Only what the lost one gave.
        ([3.2, 99, 99], [5, 3, 9], True, [3.2, 2.8]),  # B takes what A cannot.
        ([2.1, 1, 99], [5, 3, 9], True, [2.1, 1]),
    ],
)
def test_the_others_take_on_what_they_can(radars, capacities, passes, make_up, expected):
    scenario = radars(capacities, make_up, remove=["C"])
    passes = np.array([passes[: len(scenario.tasked_sensors)]], dtype=float)
    assert tracks_per_day(scenario, low_objects(1), passes)[0] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(10))
def test_making_up_stops_only_at_the_loss_the_passes_or_the_capacity(radars, seed):
    random = np.random.default_rng(seed)
    capacity, passes = random.uniform(40, 90, 5), random.integers(0, 6, (40, 5)).astype(float)
    scenario, objects = radars(capacity), low_objects(40)
    before, after = (tracks_per_day(scenario, objects, passes, lost) for lost in (None, 4))
    assert not after[:, 4].any()
    unused, spare = (passes - after)[:, :4], (capacity - after.sum(axis=0))[:4]
    short = (before - after).sum(axis=1)
    assert min(unused.min(), spare.min(), short.min(), (after - before)[:, :4].min()) > -1e-9
    assert not ((short[:, np.newaxis] > 1e-9) & (unused > 1e-9) & (spare > 1e-9)).any()


def test_a_ranked_loss_is_made_up_for_as_a_removed_sensor_is():
    common = {"catalog": {"objects": 12}, "tasking": {"make_up": True}}
    scenarios = [load_scenario(**common), load_scenario(remove=["Alder"], **common)]
    whole, removed = expected_tracking(scenarios, Settings())
    assert whole.per_span(lost=0) == pytest.approx(removed.per_span())
    unaided = expected_tracks(load_scenario(remove=["Alder"], catalog={"objects": 12}))
    assert removed.per_span().sum() > 1.01 * unaided["tracks"].sum()


def test_the_simulator_gives_a_radar_the_tracks_of_its_lost_twin(radars):
    changes = {"catalog": {"objects": 1, **LOW}, "days": 1, "fits": {"span_d": [2] * 5}}
    unaided, aided = (
        tracked_catalog(
            radars([0.5, 99], make_up, remove=["A"], **changes), Settings(), "least-squares"
        ).probabilities
        for make_up in (False, True)
    )
    assert aided / unaided == pytest.approx(2.5 / 2)


def test_a_sensor_that_is_removed_and_put_back_is_not_lost(radars):
    moved = {"name": "B", "lat_deg": 0, "lon_deg": 0}
    assert radars([9, 9], remove=["B"], radar=[moved]).lost == ()
    with pytest.raises(InputError, match="Write remove"):
        load_scenario(lost=["Alder"])


def test_a_file_that_forgets_its_base_is_warned_of(tmp_path):
    (path := tmp_path / "more.toml").write_text(RADAR)
    with pytest.warns(DataWarning, match="more.toml has no base, so its one sensor is the whole"):
        assert len(load_scenario(path).sensors) == 1


@pytest.mark.parametrize(
    ("start", "sensors"),
    [('base = "default"', 26), ('base = "none"', 1), (DEFAULT_FILE.read_text("utf-8"), 26)],
    ids=["default", "none", "whole"],
)
def test_a_file_that_says_what_it_means_is_not(tmp_path, start, sensors):
    (path := tmp_path / "ours.toml").write_text(f"{start}\n{RADAR}")
    with warnings.catch_warnings(action="error"):
        assert len(load_scenario(path).sensors) == sensors
    assert scenario_files(str(path)) == [path, DEFAULT_FILE]
