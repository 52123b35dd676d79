"""The catalog that a plan takes from a warehouse, and the built-in scenario that asks for it."""

import json
import shutil
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning, InputError
from catacc.cli import main
from catacc.columns import CLASSIFIED_COLUMNS, OBJECT_COLUMNS, POSITION, STATE, conform
from catacc.orbits import from_gcrf, to_gcrf
from catacc.planning import expected_tracks
from catacc.planning.warehouse_catalog import objects_of, with_warehouse_catalog
from catacc.settings import Settings
from catacc.simulation import load_scenario
from catacc.simulation.catalog import make_catalog
from catacc.warehouse import Warehouse
from experiments.warehouses import editing

EPOCH = np.datetime64("2025-09-01T05:00", "us")
GEO_M = 42_164_170.0
ASKING = {"from_warehouse": True}


def geostationary(object_id, lon_deg, days=0, series="ours"):
    epoch, lon = EPOCH + np.timedelta64(days, "D"), np.radians(lon_deg)
    state = to_gcrf([[GEO_M * np.cos(lon), GEO_M * np.sin(lon), 0, 0, 0, 0]], [epoch], "ITRF")[0]
    named = {"object_id": object_id, "epoch": epoch, "series": series, "theory": "precision"}
    return named | dict(zip(STATE, state, strict=True))


def element_set(object_id):
    named = {"object_id": object_id, "epoch": EPOCH, "series": "public", "theory": "sgp4"}
    zeros = ["ascending_node_deg", "perigee_argument_deg", "mean_anomaly_deg", "bstar"]
    elements = {"mean_motion_rev_day": 14.2, "eccentricity": 0.001, "inclination_deg": 98}
    return named | elements | dict.fromkeys(zeros, 0) | {"edr_w_kg": 1e-4}


def vector_table(*rows):
    classes = {"edr_bin": 0, "mix": 1}
    return conform(pd.DataFrame(rows).assign(**classes), CLASSIFIED_COLUMNS)


@pytest.fixture(scope="module")
def holding(warehouse, tmp_path_factory):
    """A warehouse with curves, whose vectors and labels each call replaces."""
    folder = tmp_path_factory.mktemp("catalog")
    shutil.copytree(warehouse, folder / "warehouse")

    def filled(*rows):
        with editing(folder / "warehouse") as snapshot:
            snapshot.write("vectors", vector_table(*rows))
            snapshot.write("objects", conform(pd.DataFrame(rows).assign(vectors=1), OBJECT_COLUMNS))
        return Warehouse(folder / "warehouse")

    return filled


def catalog_of(source, scenario):
    (resolved,) = with_warehouse_catalog(source, [scenario], Settings())
    return make_catalog(resolved, Settings().classes)


def longitudes_deg(objects, start):
    x, y = from_gcrf(objects[STATE].to_numpy(), np.full(len(objects), start), "ITRF").T[:2]
    return np.degrees(np.arctan2(y, x))


def test_each_object_has_its_newest_vector_of_any_series_and_theory(holding):
    source = holding(
        geostationary("1", 10, days=-3),
        geostationary("1", 40, days=1, series="theirs"),
        geostationary("2", -75, days=-20),
        element_set("3"),
        geostationary("made up", 0, series="simulated least-squares"),
        geostationary("gone", 0, days=-60),
    )
    with pytest.warns(DataWarning, match="leaves out 1 of .* over 30 days older"):
        objects, start = catalog_of(source, load_scenario(catalog=ASKING))
    assert start == np.datetime64("2025-09-01")
    assert objects["object_id"].tolist() == ["1", "2", "3"]
    assert objects["regime"].tolist() == ["GEO", "GEO", "LEO"]
    assert objects["edr_group"].tolist() == ["0", "0", "1"]
    assert longitudes_deg(objects, start)[:2] == pytest.approx([40, -75], abs=0.05)


def test_objects_are_sized_by_their_stored_class_or_else_their_type(holding):
    source = holding(
        element_set("1") | {"object_type": "debris", "size": "large"},
        element_set("2") | {"object_type": "payload", "size": "small"},
        element_set("3") | {"object_type": "rocket body", "object_name": "SAT DEB"},
        element_set("4") | {"object_name": "SAT DEB"},
    )
    objects, _ = catalog_of(source, load_scenario(catalog=ASKING))
    assert np.digitize(objects["rcs_m2"], [0.1, 1]).tolist()[:2] == [2, 0]  # Space-Track's edges.
    assert objects["size_m"][2] > 1 > objects["size_m"][3]


def test_a_start_years_away_keeps_longitude_and_height():
    vectors = vector_table(geostationary("1", 100), element_set("2"))
    given = objects_of(vectors, datetime(2020, 3, 1, 14, tzinfo=UTC), Settings())
    assert longitudes_deg(given.objects, given.start)[0] == pytest.approx(100, abs=0.05)
    radii_m = np.linalg.norm(given.objects[POSITION], axis=1)
    assert radii_m == pytest.approx([GEO_M, 7_204_000], abs=25e3)  # Kepler's third law.


def test_the_real_network_takes_real_objects_only_unless_told(holding, curves):
    network = load_scenario("surveillance-network")
    assert len(catalog_of(holding(element_set("3")), network).objects) == 1
    assert len(catalog_of(holding(element_set("3")), load_scenario()).objects) == 460
    simulated = holding(geostationary("1", 0, series="simulated least-squares"))
    assert len(catalog_of(simulated, network).objects) == 460
    assert len(catalog_of(curves, network).objects) == 460
    assert len(catalog_of(simulated, load_scenario(catalog=ASKING)).objects) == 1


def test_networks_with_different_catalogs_are_warned_of(holding):
    scenarios = [load_scenario(), load_scenario("surveillance-network")]
    with pytest.warns(DataWarning, match="differ by more than their sensors"):
        with_warehouse_catalog(holding(element_set("3")), scenarios, Settings())


def test_asking_for_objects_where_there_are_none_is_refused(warehouse, curves):
    for source in (Warehouse(warehouse), curves):
        with pytest.raises(InputError, match="no vectors to take the catalog from"):
            catalog_of(source, load_scenario(catalog=ASKING))
    with pytest.raises(InputError, match="which only `plan` reads"):
        expected_tracks(load_scenario(catalog=ASKING))


@pytest.mark.parametrize(
    ("arguments", "objects"),
    [
        ("surveillance-network", 2),
        ("default --warehouse-catalog", 2),
        pytest.param("surveillance-network --no-warehouse-catalog", 460, marks=pytest.mark.slow),
    ],
)
def test_the_command_plans_for_the_catalog_asked_for(holding, capsys, arguments, objects):
    path = holding(element_set("3"), element_set("4")).path
    with pytest.raises(SystemExit, match="0"):
        main(["plan", *arguments.split(), "-w", str(path), "--format", "json"])
    rows = pd.DataFrame(json.loads(capsys.readouterr().out))
    assert rows.query("level == 'catalog'")["objects"].tolist()[0] == pytest.approx(objects)


def test_the_real_network_has_the_published_figures(data):
    sites = json.loads((data / "sensors" / "surveillance-network.json").read_text())["features"]
    sensors = {one.name: one for one in load_scenario("surveillance-network").sensors}
    assert len(sensors) == len(sites)
    for site in sites:
        published, (lon_deg, lat_deg, height_m) = (
            site["properties"],
            site["geometry"]["coordinates"],
        )
        ours = sensors[published["name"]]
        assert (ours.lat_deg, ours.height_m) == (lat_deg, height_m)
        assert ours.lon_deg == (-lon_deg if ours.name == "Shemya" else lon_deg)
        assert ours.kind == ("telescope" if published["sensor_type"] == "azel" else "radar")
        if "range_noise_m" in published:
            assert ours.range_sigma_m == published["range_noise_m"]
        if "range_max_m" in published:
            assert 1e3 * ours.max_range_km == published["range_max_m"]
        if "az_min_deg" in published and ours.azimuth_width_deg < 360:
            edges_deg = (ours.azimuth_deg + np.array([-0.5, 0.5]) * ours.azimuth_width_deg) % 360
            assert edges_deg.tolist() == [published["az_min_deg"], published["az_max_deg"]]
