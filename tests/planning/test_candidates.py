"""The parts of a search for sites: the land, the user's list, and the choice of a set."""

from itertools import combinations

import numpy as np
import pytest

from catacc import DataWarning, InputError
from catacc.planning._candidates import from_list, on_grid, typical_settings
from catacc.planning._selection import choose
from catacc.planning.land import land_grid, on_land
from catacc.simulation import load_scenario


@pytest.mark.parametrize(
    ("lat_deg", "lon_deg", "land"),
    [
        pytest.param(48.9, 2.3, True, id="Paris"),
        pytest.param(-23.7, 133.9, True, id="Alice Springs"),
        pytest.param(67, -178, True, id="Chukotka, past the date line"),
        pytest.param(-88, 170, True, id="Antarctica"),
        pytest.param(42, 51, False, id="Caspian Sea"),
        pytest.param(66, 0, False, id="Norwegian Sea"),
        pytest.param(-16.5, -140, False, id="Pacific"),
    ],
)
def test_known_places_are_land_or_sea(lat_deg, lon_deg, land):
    assert on_land(lat_deg, np.array([lon_deg])).tolist() == [land]


def test_land_covers_29_percent_of_the_earth():
    lat_deg, lon_deg = np.arange(-89.5, 90), np.arange(-179.5, 180)
    shares = [on_land(one, lon_deg).mean() for one in lat_deg]
    assert np.average(shares, weights=np.cos(np.radians(lat_deg))) == pytest.approx(0.29, abs=0.005)


def test_the_grid_is_on_land_and_reaches_islands():
    sites = np.array(land_grid(12))
    assert all(on_land(lat_deg, np.array([lon_deg]))[0] for lat_deg, lon_deg in sites)
    for island in [(-42, 173), (65, -18), (-19, 47)]:  # New Zealand, Iceland, Madagascar
        assert np.abs(sites - island).max(axis=1).min() < 12


def own_radars(*settings):
    radars = [
        {"name": f"R{n}", "lat_deg": 0, "lon_deg": 0, **one} for n, one in enumerate(settings)
    ]
    return load_scenario(remove=[one.name for one in load_scenario().sensors], radar=radars)


def test_a_typical_sensor_has_the_median_settings_no_bias_and_faces_the_equator():
    common = {"azimuth_width_deg": 120, "range_bias_m": 7}
    scenario = own_radars(*({"range_sigma_m": sigma_m, **common} for sigma_m in (900, 1, 20)))
    for sensor, _, properties in on_grid(scenario, ["radar"]):
        assert (sensor.range_sigma_m, sensor.range_bias_m) == (20, 0)
        assert sensor.azimuth_deg == (180 if sensor.lat_deg > 0 else 0)
        assert properties == "typical of the scenario's radars"
    assert on_grid(scenario, ["telescope"])[0].properties == "the defaults of a telescope"


def test_a_typical_sensitivity_is_that_of_one_real_sensor():
    pairs = [(1000, 0.0001), (2000, 10), (3000, 1)]
    scenario = own_radars(*({"reference_range_km": km, "reference_rcs_m2": m2} for km, m2 in pairs))
    typical = typical_settings(scenario, "radar")
    assert (typical["reference_range_km"], typical["reference_rcs_m2"]) == (3000, 1)


def listed(tmp_path, text, kinds=("radar",), need_cost=False):
    (path := tmp_path / "sites.csv").write_text(text, "utf-8")
    return from_list(path, own_radars({"range_sigma_m": 44}), list(kinds), need_cost=need_cost)


def test_a_list_gives_settings_and_costs_and_its_empty_cells_are_typical(tmp_path):
    text = "Name;Kind;lat_deg;lon_deg;cost;range_sigma_m\nA;Radar;-1,5;2;3;5\n;;4;-5;6;\n"
    first, second = listed(tmp_path, text + "T;telescope;1;1;1;\n")
    assert (first.sensor.lat_deg, first.sensor.range_sigma_m, first.cost) == (-1.5, 5, 3)
    assert first.properties.startswith("range_sigma_m from the list")
    assert (second.sensor.name, second.sensor.range_sigma_m) == ("Radar 4N 5W", 44)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("B,radar,95,0,1,", "lat_deg cannot be 95"),
        ("B,radar,north,0,1,", "lat_deg"),
        ("B,radar,0,0,,", "cost is empty"),
        ("B,radar,0,0,0,", "cost must be above 0"),
        ("B,laser,0,0,1,", "Write radar or telescope"),
        ("B,radar,0,0,1,0.5", "a radar has no clear_share"),
        ("A,radar,0,0,1,", '"A" already'),
        ("R0,radar,0,0,1,", '"R0" already'),
        ("B,radar", "2 cells"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(tmp_path, row, reason):
    text = f"name,kind,lat_deg,lon_deg,cost,clear_share\nA,radar,0,0,1,\n{row}\n"
    with pytest.raises(InputError, match=f"sites.csv, line 3: .*{reason}"):
        listed(tmp_path, text, need_cost=True)


def test_a_misspelt_column_is_warned_of_and_a_missing_one_refused(tmp_path):
    with pytest.warns(DataWarning, match="Should it be range_sigma_m"):
        listed(tmp_path, "lat_deg,lon_deg,range_sigma\n1,2,3\n")
    with pytest.raises(InputError, match="needs the columns lat_deg, lon_deg, cost"):
        listed(tmp_path, "lat_deg,lon_deg\n1,2\n", need_cost=True)


def covering(sets):
    return lambda chosen: len(set().union(*(sets[number] for number in chosen)))


def test_a_twin_of_the_first_choice_is_not_the_second():
    gain = covering([{1, 2, 3}, {1, 2, 3}, {4}])
    assert choose(gain, [1, 1, 1], 3, None) == (0, 2)


def test_a_budget_buys_one_dear_candidate_or_several_cheap_ones_whichever_gains_more():
    assert choose(covering([{1, 2}, set(range(3, 12))]), [1, 10], 9, 10) == (1,)
    assert choose(covering([{1, 2}, {3, 4}, {5, 6, 7}]), [0.1, 0.2, 0.3], 9, 0.3) == (0, 1)


@pytest.mark.parametrize("seed", range(20))
def test_a_choice_keeps_its_budget_and_the_proven_share_of_the_best_gain(seed):
    random = np.random.default_rng(seed)
    gain = covering([set(random.choice(20, random.integers(1, 9))) for _ in range(7)])
    costs, budget = random.uniform(1, 5, 7), random.uniform(1, 12)
    chosen = choose(gain, costs, 7, budget)
    sets = [one for size in range(8) for one in combinations(range(7), size)]
    best = max(gain(one) for one in sets if costs[list(one)].sum() <= budget)
    assert costs[list(chosen)].sum() <= budget
    assert gain(chosen) >= (1 - 1 / np.e) / 2 * best
