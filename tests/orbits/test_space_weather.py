import warnings

import numpy as np
import pytest

from catacc import DataWarning, InputError
from catacc.orbits import DataSettings
from tests.orbits.orbit_builder import DAY_S, HOUR_S, orbit, propagate_all

LOW = orbit(450, 460)
HEADER = "DATE,AP_AVG,F10.7_OBS,F10.7_OBS_CENTER81"


def weather_file(path, *lines):
    path.write_text("\n".join(lines))
    return DataSettings(space_weather=path)


def july(flux, mean_flux=None):
    return [HEADER, *(f"2019-07-0{day},5,{flux},{mean_flux or flux}" for day in range(1, 8))]


def drag_work(data, offset_s=HOUR_S):
    return propagate_all(LOW, offset_s, ballistic=0.02, data=data).drag_work_j_kg[0]


def test_a_named_file_sets_the_density(tmp_path):
    quiet = weather_file(tmp_path / "quiet.csv", *july(70))
    active = weather_file(tmp_path / "active.csv", *july(200))
    assert drag_work(active) > 5 * drag_work(quiet)


def test_a_radio_burst_does_not_count(tmp_path):
    burst = weather_file(tmp_path / "burst.csv", *july(900, mean_flux=120))
    assert drag_work(burst) == drag_work(weather_file(tmp_path / "calm.csv", *july(120)))


@pytest.mark.parametrize(("days", "words"), [(6, "past the end"), (-6, "before")])
def test_leaving_the_data_warns_once_and_carries_on(tmp_path, days, words):
    data = weather_file(tmp_path / "short.csv", *july(120), "2019-08-01,,120,120")
    with pytest.warns(DataWarning, match=f"{words}.*space-weather") as caught:
        found = propagate_all(
            [LOW] * 20, [days * DAY_S / 2, days * DAY_S], ballistic=0.02, data=data
        )
    assert len(caught) == 1
    assert found.drag_work_j_kg[1] == pytest.approx(2 * found.drag_work_j_kg[0], rel=0.2)


def test_objects_without_drag_need_no_space_weather(tmp_path):
    data = weather_file(tmp_path / "short.csv", *july(120))
    with warnings.catch_warnings(action="error"):
        found = propagate_all([LOW, orbit(20200, 20200)], 6 * DAY_S, ballistic=[0, 0.02], data=data)
    assert (found.status == "ok").all()


@pytest.mark.parametrize("epoch", ["1965-06-01", "2070-06-01"])
def test_leaving_the_earth_orientation_data_warns_once_and_carries_on(epoch):
    with pytest.warns(DataWarning, match="Earth-orientation") as caught:
        found = propagate_all(LOW, [HOUR_S, DAY_S], np.datetime64(epoch))
    assert len(caught) == 1
    assert (found.status == "ok").all()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "format is not known.*SW-All"),
        (["<html>Not found</html>"], "format is not known"),
        ([HEADER], "holds no day"),
        ([*july(120), "2019-07-08,5,high,120"], 'line 9: f10_7_obs: "high" is not a number'),
        ([*july(120), "2019-07-08,5"], "line 9: the row has 2 cells"),
        ([*july(120), "2019-07-08,-1,120,120"], "line 9: ap_avg is outside 0 to 400"),
        (july(1200), "line 2: f10_7_obs_center81 is outside.*solar flux units"),
        (july(1.2e-20), "line 2: f10_7_obs is outside.*solar flux units"),
        ([*july(120), "2019-07-03,5,120,120"], "line 9: the date is not later"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        drag_work(weather_file(tmp_path / "bad.csv", *lines))
