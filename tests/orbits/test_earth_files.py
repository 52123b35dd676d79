"""Space weather and Earth orientation in each of their forms, and with each kind of fault."""

import gzip
import io
import re
import warnings
import zipfile
from datetime import date, timedelta
from pathlib import Path

import astropy_iers_data
import numpy as np
import openpyxl
import pytest

from catacc import DataWarning, InputError
from catacc.ephemerides import propagate_vectors
from catacc.formats import read_vectors
from catacc.orbits import DataSettings, to_gcrf
from catacc.orbits.earth.orientation import earth_orientation
from catacc.orbits.earth.space_weather import space_weather
from catacc.settings import Settings

WEATHER_CSV = """DATE,BSRN,ND,AP_AVG,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81
2019-12-01,2541,18,3,71.2,69.2,OBS,70.4
2019-12-02,2541,19,1,70.4,68.4,OBS,70.5
2019-12-03,2541,20,8,69.9,67.9,PRD,70.6
2020-01-01,2542,22,,72.5,70.1,PRM,71.3
"""
_THREE_HOURLY = " 13" * 8 + " 104" + "   5" * 8
WEATHER_TEXT = f"""DATATYPE CssiSpaceWeather
NUM_OBSERVED_POINTS 2
BEGIN OBSERVED
2019 12 01 2541 18{_THREE_HOURLY}   3 0.1 0   0  69.2 0  68.6  67.9  71.2  70.4  68.5
2019 12 02 2541 19{_THREE_HOURLY}   1 0.0 0   0  68.4 0  68.7  67.9  70.4  70.5  68.5
END OBSERVED
BEGIN DAILY_PREDICTED
2019 12 03 2541 20{_THREE_HOURLY}   8 0.0 0   0  67.9    68.8  67.9  69.9  70.6  68.6
END DAILY_PREDICTED
BEGIN MONTHLY_PREDICTED
2020 01 01 2542 22{"":72}  11  70.1    69.0  68.0  72.5  71.3  69.1
END MONTHLY_PREDICTED
"""
ITRF_M, NOON = np.array([[4e6, 3e6, 5e6, 0, 0, 0]]), np.array(["2024-03-01T12"], "M8[us]")


def with_dates(text, spelling):
    return re.sub(r"\d{4}-\d\d-\d\d", lambda day: spelling(date.fromisoformat(day[0])), text)


def german(text):
    header, rows = text.replace(",", ";").split("\n", 1)
    rows = with_dates(rows.replace(".", ","), lambda day: f"{day:%d.%m.%Y}")
    return f"\ufeffFrom CelesTrak;;\n\n{header}\n{rows}".replace("\n", "\r\n").encode()


def workbook(text):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for line in text.splitlines():
        book.active.append([typed(cell) for cell in line.split(",")])
    book.create_sheet("Notes").append(["Fetched on Monday"])
    book.save(content)
    return content.getvalue()


def typed(cell):
    if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        return date.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell


def zipped(text):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("README", "Fetched on Monday")
        archive.writestr("table", text)
    return content.getvalue()


def newest_first(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1]])


SAVED_ANY = {
    "plain": str,
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip": zipped,
    "utf-16": lambda text: text.encode("utf-16"),
    "xlsx": workbook,
}
SAVED_TABLE = SAVED_ANY | {
    "german": german,
    "two-digit years": lambda text: with_dates(text, lambda day: f"{day:%m/%d/%y}"),
    "counts of days": lambda text: with_dates(text, lambda d: str((d - date(1899, 12, 30)).days)),
    "newest first": newest_first,
}
SAVED_TEXT = SAVED_ANY | {
    "split, german": lambda text: re.sub(" +", ";", text).replace(".", ","),
    "split, commas": lambda text: re.sub(" +", ",", text),
}
FORMS = [*(("csv", name) for name in SAVED_TABLE), *(("text", name) for name in SAVED_TEXT)]


@pytest.fixture
def named(tmp_path):
    def save(setting, content):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return DataSettings(**{setting: path})

    return save


@pytest.fixture(scope="module")
def finals():
    """The installed file's lines from 2024-02-25 to 2024-03-06."""
    lines = Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines()
    return [line for line in lines if "60365" <= line[7:12] <= "60375"]


def celestrak(finals, form, scales=(1, 1, 1, 1e-3, 1e-3)):
    rows = []
    for line in finals:
        spans = ((18, 27), (37, 46), (58, 68), (97, 106), (116, 125))
        x, y, ut1, dx, dy = (
            f"{float(line[a:b]) * scale:.12f}" for (a, b), scale in zip(spans, scales, strict=True)
        )
        day = date(1858, 11, 17) + timedelta(int(line[7:12]))
        rows.append(f"{day},{line[7:12]},{x},{y},{ut1},0.0002,-0.1103,-0.0075,{dx},{dy},37")
    if form == "csv":
        return "\n".join(["DATE,MJD,X,Y,UT1-UTC,LOD,DPSI,DEPS,DX,DY,DAT", *rows])
    rows = [row.replace("-", " ", 2).replace(",", " ") for row in rows]
    sections = ["BEGIN NGA_COEFFICIENTS", "60365.00 .1 .2", "END NGA_COEFFICIENTS"]
    sections += ["BEGIN OBSERVED", *rows[:4], "END OBSERVED"]
    return "\n".join(["VERSION 1.1", *sections, "BEGIN PREDICTED", *rows[4:], "END PREDICTED"])


def saved_as(form, how, text):
    return (SAVED_TABLE if form == "csv" else SAVED_TEXT)[how](text)


def days(*texts):
    return np.array(texts, "M8[us]")


def flux_on(weather, day):
    return weather.on(days(day) + np.timedelta64(1, "D"))[0].previous_flux


@pytest.mark.parametrize(("form", "how"), FORMS)
def test_each_form_of_the_weather_gives_the_same_indices(named, form, how):
    content = saved_as(form, how, WEATHER_CSV if form == "csv" else WEATHER_TEXT)
    weather = space_weather(named("space_weather", content))
    assert weather.on(days("2019-12-02", "2019-12-03")) == [(71.2, 70.5, 1), (70.4, 70.6, 8)]
    assert flux_on(weather, "2020-01-01") == 72.5
    assert weather.forecast_start == np.datetime64("2019-12-03")
    assert weather.daily_end == np.datetime64("2019-12-04")


def test_celestraks_own_text_and_table_agree(data):
    text, table = (
        space_weather(DataSettings(space_weather=data / "space-weather" / name))
        for name in ("sw19571001.txt.gz", "SW-All.csv.gz")
    )
    dates = np.arange("1957-10-02", "2026-06-01", dtype="M8[D]").astype("M8[us]")
    assert text.on(dates) == table.on(dates)
    assert text.forecast_start == np.datetime64("2026-10-16")
    assert not len(text.gaps.first) + len(table.gaps.first)


def test_a_row_of_text_that_is_cut_short_is_refused(named):
    with pytest.raises(InputError, match="line 4: the row has 32 values"):
        space_weather(named("space_weather", WEATHER_TEXT.replace("70.4  68.5", "70.4")))


@pytest.mark.parametrize(("form", "how"), FORMS)
def test_each_form_of_the_orientation_gives_the_same_state(named, finals, form, how):
    data = named("earth_orientation", saved_as(form, how, celestrak(finals, form)))
    found, expected = (to_gcrf(ITRF_M, NOON, "ITRF", each) for each in (data, None))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("scales", "message"),
    [
        ((1e3, 1e3, 1, 1e-3, 1e-3), "line 2: x is outside.*arcseconds"),
        ((4.85e-6, 4.85e-6, 1, 1e-3, 1e-3), "radians"),
        ((1, 1, 1e3, 1e-3, 1e-3), "UT1-UTC changes.*unit"),
        ((1, 1, 1, 1, 1), "unit"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*jumps further")
def test_orientation_in_the_wrong_unit_is_refused(named, finals, scales, message):
    with pytest.raises(InputError, match=message):
        earth_orientation(named("earth_orientation", celestrak(finals, "csv", scales)))


def test_finals_of_the_1980_nutation_are_refused(named, finals):
    lines = [f"{line[:97]} -110.373{line[106:]}" for line in finals]
    with pytest.raises(InputError, match=r"line 1: .*110 mas.*IAU 1980.*finals2000A"):
        earth_orientation(named("earth_orientation", "\n".join(lines)))


def test_a_spike_in_ut1_is_named_and_interpolated(named, finals):
    lines = [*finals[:5], f"{finals[5][:58]} 0.5033560{finals[5][68:]}", *finals[6:]]
    with pytest.warns(DataWarning, match="line 6: UT1-UTC jumps.*interpolated"):
        found = to_gcrf(ITRF_M, NOON, "ITRF", named("earth_orientation", "\n".join(lines)))
    np.testing.assert_allclose(found, to_gcrf(ITRF_M, NOON, "ITRF"), rtol=0, atol=0.02)


def test_a_gap_in_the_orientation_is_named_only_when_needed(named, finals):
    data = named("earth_orientation", "\n".join(finals[:4] + finals[8:]))
    with pytest.warns(DataWarning, match="gap from 2024-02-29 to 2024-03-03"):
        to_gcrf(ITRF_M, NOON, "ITRF", data)
    with warnings.catch_warnings(action="error"):
        to_gcrf(ITRF_M, days("2024-02-26"), "ITRF", data)


def test_a_gap_in_the_weather_is_named_when_an_arc_only_passes_through(named):
    rows = [f"2019-07-{day:02d},5,120,120" for day in range(1, 20) if day not in (9, 10)]
    data = named("space_weather", "\n".join(["DATE,AP_AVG,F10.7_OBS,F10.7_OBS_CENTER81", *rows]))
    with pytest.warns(DataWarning, match="gap from 2019-07-09 to 2019-07-10"):
        space_weather(data).warn_if_outside(days("2019-07-15"), days("2019-07-03"))
    with warnings.catch_warnings(action="error"):
        space_weather(data).warn_if_outside(days("2019-07-03", "2019-07-15"))


def test_propagating_in_a_gap_names_it(data):
    vectors = read_vectors(data / "faults/space-weather-gap-vector.csv").records
    gapped = Settings(data=DataSettings(space_weather=data / "faults/space-weather-gap.csv"))
    with pytest.warns(DataWarning, match=r"space-weather-gap\.csv.*gap from 20\d\d-"):
        propagate_vectors(vectors, [1], gapped)
    position_m = propagate_vectors(vectors, [72]).loc[0, ["x_m", "y_m", "z_m"]].tolist()
    assert position_m == pytest.approx([1976791, -4420353, -4725654], abs=1)


@pytest.mark.parametrize(
    ("day", "flux"),
    [
        ("2023-02-17", (163.2 + 167.2) / 2),
        ("2011-03-07", (142.5 + 166.7) / 2),
        ("2001-04-05", 204.8 + (179.5 - 204.8) / 3),  # The first of two in a row.
        ("1997-03-01", (72.8 + 72.3) / 2),  # A dropout.
        ("2014-01-04", 262.0),  # A real rise.
        ("2005-09-08", 94.1),  # The day before a burst.
    ],
)
def test_a_burst_is_replaced_by_its_neighbours_and_a_rise_stays(day, flux):
    assert flux_on(space_weather(None), day) == pytest.approx(flux)


def test_a_storm_stays():
    assert space_weather(None).on(days("2024-05-11"))[0].ap == 271


def test_a_burst_on_the_last_known_day_is_mended_from_no_later_row():
    weather, later = space_weather(None), days("2023-02-18", "2023-02-20")
    assert [day.previous_flux for day in weather.as_known(later[0], later)] == [163.2, 163.2]


def test_a_real_rise_on_the_last_known_day_stays():
    later = days("2014-01-05")
    assert space_weather(None).as_known(later[0], later)[0].previous_flux == 262.0
