import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from catacc import InputError
from catacc.settings import Settings, load_settings
from catacc.units import format_length, parse_hours, parse_offsets_h


def settings_from(tmp_path, text):
    (path := tmp_path / "site.toml").write_text(text)
    return load_settings(path)


def test_a_misspelt_setting_is_refused_with_the_nearest_name(tmp_path):
    with pytest.raises(InputError, match=r"site.toml, line 3: .*gravity_degree under \[forces\]"):
        settings_from(tmp_path, "[forces]\nsun_moon = true\ngravity_degre = 8\n")


def test_a_setting_in_the_wrong_section_is_pointed_to_its_own(tmp_path):
    with pytest.raises(InputError, match=r"horizons_h under \[errors\]"):
        settings_from(tmp_path, "[curves]\nhorizons_h = [0]\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[forces]\ngravity_degree = 71", "line 2: forces.gravity_degree cannot be 71"),
        ("[forces", "not valid TOML"),
        ("[[requirements]]\nhorizon_h = 0", "needs limit_m"),
        ("[[requirements]]\nhorizon_h = 0\nlimit_m = 1\nregim = 1", "nearest is regime"),
        ("[[requirements]]\nhorizon_h = 0\nlimit_m = 1\nregime = 'LOW'", "not a regime"),
    ],
)
def test_a_bad_setting_names_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        settings_from(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_read_however_they_were_saved(tmp_path, encoding):
    text = "# r\N{LATIN SMALL LETTER E WITH ACUTE}glages\r\n[errors]\r\nhorizons_h = [24, 0]\r\n"
    (path := tmp_path / "site.toml").write_bytes(codecs.encode(text, encoding))
    assert load_settings(path).errors.horizons_h == (0, 24)


def test_data_files_lie_beside_the_settings(tmp_path):
    settings = settings_from(tmp_path, "[data]\nspace_weather = 'SW-All.csv'")
    assert settings.data.space_weather == tmp_path / "SW-All.csv"


def test_an_override_keeps_the_rest_of_its_section(tmp_path):
    (path := tmp_path / "site.toml").write_text("[reference]\nmanoeuvre_ratio = 9")
    reference = load_settings(path, reference={"method": "overlap"}).reference
    assert (reference.method, reference.manoeuvre_ratio) == ("overlap", 9)


def test_the_settings_that_a_run_records_can_be_loaded_again(tmp_path):
    settings = settings_from(tmp_path, "[[requirements]]\nedr_group=1\nhorizon_h=0\nlimit_m=5")
    assert Settings.model_validate_json(settings.model_dump_json()) == settings


@given(st.integers(-9999, 9999))
def test_units_of_time_agree(days):
    assert parse_hours(f"{days}d") == parse_hours(f"{days * 1440}min") == days * 24


def test_a_run_of_times_includes_both_ends():
    assert parse_offsets_h("-1d,0:1h:30min") == [-24, 0, 0.5, 1]


@pytest.mark.parametrize("text", ["18", "18 hours", "1h:0h:1min", "0h:1h", "0:9999d:1s"])
def test_a_doubtful_duration_is_refused(text):
    with pytest.raises(InputError, match=text):
        parse_offsets_h(text)


def test_lengths_show_three_figures():
    shown = [format_length(metres) for metres in (0.4567, 999.7, 27672, 2.27e6)]
    assert shown == ["0.457 m", "1 km", "27.7 km", "2,270 km"]
