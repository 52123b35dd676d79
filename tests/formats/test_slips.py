"""Slips that would otherwise pass unnoticed, or cost a user's file."""

import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning, InputError
from catacc.cli import main
from catacc.formats import read_observations, read_sensors, read_vectors
from catacc.formats.dataframes import checked_sensors
from catacc.settings import load_settings

VECTOR = (
    "object_id,epoch,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,{}\n1,2024-03-01,7000,0,0,0,7.5,0,{}"
)
OBSERVATION = "object_id,time,sensor,range_m,{}\n1,2024-03-01,A,900000,{}"
SENSOR = "sensor,lat_deg,lon_deg,height_m,{}\nA,10,20,30,{}"


@pytest.mark.parametrize(
    ("read", "table", "given", "meant"),
    [
        (read_vectors, VECTOR, "coord_system", "frame"),
        (read_vectors, VECTOR, "ballistic_coefficient", "ballistic_m2_kg"),
        (read_vectors, VECTOR, "n_tracks", "tracks"),
        (read_vectors, VECTOR, "fit_strat", "fit_start"),
        (read_observations, OBSERVATION, "azimuth", "azimuth_deg"),
        (read_sensors, SENSOR, "range_sigma", "range_sigma_m"),
    ],
)
def test_a_column_that_seems_meant_to_be_read_is_named(saved, read, table, given, meant):
    with pytest.warns(DataWarning, match=f"column {given} is not read. Should it be {meant}\\?"):
        assert len(read(saved(table.format(given, 1))).records) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("names", "cells"), [("comment,owner", "a,b"), ("frame,frame_note", "GCRF,b")]
)
def test_other_columns_are_passed_over_quietly(vector, names, cells):
    assert vector(VECTOR.format(names, cells))["x_m"] == 7e6


def test_a_heading_may_say_that_its_times_are_utc(vector):
    assert vector(VECTOR.format("tracks", 1).replace("epoch", "Epoch (UTC)"))["epoch"].day == 1


def test_a_windows_path_in_settings_gets_a_hint(saved):
    with pytest.raises(InputError, match="single quotes"):
        load_settings(saved('[data]\nspace_weather = "C:\\Users\\me\\sw.csv"'))


@pytest.mark.parametrize("command", [["convert"], ["propagate", "--at", "1h"], ["screen"]])
def test_an_input_is_never_overwritten(saved, capsys, command):
    path = saved(text := VECTOR.format("tracks", 1), "own.csv")
    with pytest.raises(SystemExit, match="2"):
        main([*command, str(path), "-o", f"{path.parent}/./own.csv"])
    assert "would be overwritten" in capsys.readouterr().err
    assert path.read_text() == text


def test_observations_and_truth_keep_to_their_time_system_and_frame(observations, truth):
    (time,) = observations(OBSERVATION.format("time_system", "TAI")).records["time"]
    assert time == pd.Timestamp("2024-03-01", tz="UTC") - pd.Timedelta(seconds=37)
    # At J2000 the Greenwich meridian is 280.46 degrees from the equinox; TT was UTC + 64.184 s.
    when = "2000-01-01T12:01:04.184"
    header = "object_id,time,arc_start,x_m,y_m,z_m,frame,time_scale"
    state = truth(f"{header}\n1,{when},{when},7e6,0,0,ITRF,TT").records.iloc[0]
    assert state["time"] == pd.Timestamp("2000-01-01T12:00", tz="UTC")
    assert np.degrees(np.arctan2(state["y_m"], state["x_m"])) % 360 == pytest.approx(
        280.46, abs=0.01
    )
    assert np.isnan(state["vx_m_s"])


def test_a_warehouse_inside_a_folder_is_no_input(saved):
    path = saved(VECTOR.format("tracks", 1), "own.csv")
    saved("{}", "out/warehouse.json")
    saved(VECTOR.format("tracks", 2), "out/vectors.csv")
    records, rejected = read_vectors(path.parent)
    assert (list(records["tracks"]), len(rejected)) == ([1], 0)


def test_sensors_may_be_a_plain_dataframe():
    table = pd.DataFrame({"sensor": ["A"], "lat_deg": 0, "lon_deg": 90, "height_m": 10}, index=[7])
    assert checked_sensors(table)["y_m"].item() == pytest.approx(6378137 + 10)
    with pytest.raises(InputError, match="has no height_m"):
        checked_sensors(table.drop(columns="height_m"))
