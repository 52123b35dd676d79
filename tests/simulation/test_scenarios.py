from collections import Counter

import pytest

from catacc import InputError
from catacc.cli import main
from catacc.simulation import load_scenario

RADAR = '[[radar]]\nname = "North"\nlat_deg = 60\nlon_deg = 10\n'


@pytest.fixture
def written(tmp_path):
    def write(text, name="scenario.toml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        return path

    return write


def names(scenario):
    return [sensor.name for sensor in scenario.sensors]


def test_the_default_network_has_every_kind_of_sensor():
    kinds = Counter(sensor.kind for sensor in load_scenario().sensors)
    assert kinds == {"radar": 12, "telescope": 10, "fence": 3}


def test_the_printed_default_is_a_whole_scenario(written, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["simulate", "--print-default"])
    assert load_scenario(written(capsys.readouterr().out), name="default") == load_scenario()


def test_a_file_with_sensors_and_no_base_is_a_network_of_its_own(written):
    scenario = load_scenario(written(RADAR, "ours.toml"))
    assert (scenario.name, names(scenario)) == ("ours", ["North"])
    assert scenario.fits == load_scenario().fits


def test_a_variant_removes_adds_and_changes_sensors_and_keeps_the_rest(written):
    default = load_scenario()
    text = 'base = "default"\nremove = ["Alder"]\n[tasking]\nscale = 0.5\n'
    variant = load_scenario(written(f'{text}{RADAR}[[radar]]\nname = "Birch"\nrange_sigma_m = 7'))
    assert set(names(variant)) == {*names(default), "North"} - {"Alder"}
    assert variant.radar[0] == default.radar[1].model_copy(update={"range_sigma_m": 7})
    assert variant.tasking == default.tasking.model_copy(update={"scale": 0.5})


def test_paths_count_from_the_file_that_names_them(written, tmp_path):
    written(f'[catalog]\nelement_sets = "sets.tle"\n{RADAR}', "networks/ours.toml")
    variant = load_scenario(written('base = "../networks/ours.toml"\ndays = 3', "what-if/a.toml"))
    assert variant.catalog.element_sets.resolve() == tmp_path.resolve() / "networks" / "sets.tle"
    assert (names(variant), variant.days) == (["North"], 3)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("days = 3\nsead = 1", 2, "no setting sead. The nearest is seed"),
        ("[truth]\n\ndensity_eror = 0.1", 3, "The nearest is density_error"),
        ("scale = 0.5", 1, r"belongs under \[tasking\]"),
        ('[tasking]\nremove = ["Alder"]', 2, "belongs at the top"),
        ('remove = ["Adler"]', 1, 'no sensor "Adler" to remove. The nearest is Alder'),
        (RADAR + RADAR.replace("North", "B").replace("lat_", "lati_"), 7, "nearest is lat_deg"),
        (RADAR + RADAR.replace("North", "B").replace("60", "95"), 7, '"B" cannot be 95'),
        (RADAR.replace("lon_deg = 10", ""), 2, 'lon_deg of the radar "North" is not given'),
        (RADAR + "min_range_km = 9000", 2, "min_range_km must be below"),
        (RADAR + RADAR.replace("radar", "fence"), 2, 'two sensors are named "North"'),
        ('[radar]\nname = "North"', 1, "two brackets"),
        ("radar = []", None, "has no sensor"),
        ('[noise]\ndistribution = "normal"', 2, "'gaussian', 'uniform'"),
        ("[tasking]\nleo_mixes = { 9 = 1 }", 2, "from 1 to 7"),
        ("[tasking]\ntracks_per_day = [2, 1]", 2, "the least must come first"),
        ('base = "scenario.toml"', 1, "itself based on this scenario"),
        ('base = "absent.toml"', 1, "there is no file"),
        ("days = ", None, "not valid TOML"),
    ],
)
def test_a_mistake_is_refused_with_its_line_and_the_way_out(written, text, line, message):
    path = written(text)
    with pytest.raises(InputError, match=message) as refusal:
        load_scenario(path)
    assert (refusal.value.file, refusal.value.line) == (path, line)
