import json
import re

import numpy as np
import pandas as pd
import pytest

from catacc.accuracy import thin
from catacc.cli import main
from catacc.columns import POSITION
from catacc.formats import read_vectors
from catacc.simulation import load_scenario, simulate
from tests.filter.low_orbits import scene

ODD_NAME = "</script><b>Eglin"


@pytest.fixture
def determine(tmp_path, monkeypatch, capsys):
    low = scene()
    monkeypatch.chdir(tmp_path)
    tables = {"early": low.of("2")[:-9], "late": low.of("2")[-9:], "sensors": low.sensors}
    for name, table in (tables | {"guess": low.guesses}).items():
        table.replace("Eglin", ODD_NAME).to_csv(f"{name}.csv", index=False)

    def run(arguments):
        with pytest.raises(SystemExit) as stop:
            main(["determine", "--sensors", "sensors.csv", *arguments.split()])
        return stop.value.code, capsys.readouterr().err

    return run


def test_determine_writes_all_that_the_filter_knows_and_resumes(determine, tmp_path):
    code, said = determine(
        "early.csv --guess guess.csv --estimator filter -o vectors.csv --save filter --predict 1d "
        "--events events.csv --history history.csv --checks checks.json --plot plot.html"
    )
    assert code == 0
    assert "a suspected manoeuvre" in said
    assert read_vectors("vectors.csv").records["cov_x_x"].gt(0).sum() == 4
    assert pd.read_csv("events.csv")["event"].tolist() == ["manoeuvre"]
    assert set(pd.read_csv("history.csv")["stage"]) == {"filtered", "smoothed", "predicted"}
    assert pd.read_json("checks.json")["values"].item() == 3 * 75

    page = (tmp_path / "plot.html").read_text("utf-8")
    (drawn,) = json.loads(re.search(r"const DATA = (.*);", page)[1])
    assert sum(len(trace["y"]) for trace in drawn["panels"][0]["traces"]) == 3 * 75
    assert [panel["title"].split()[0] for panel in drawn["panels"]] == [
        "Residual",
        "Position",
        "Filter",
        "Ballistic",
        "Radiation-pressure",
    ]
    assert ODD_NAME not in page

    code, _ = determine("late.csv --estimator filter --resume filter --save filter -o more.csv")
    assert code == 0
    assert read_vectors("more.csv").records["epoch"].tolist() == [scene().of("2")["time"].max()]
    code, said = determine("late.csv --estimator filter --resume filter --plot plot.html")
    assert code == 0
    assert "Observations left out: 9." in said


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("--guess guess.csv --events events.csv", "Add --estimator filter"),
        ("--estimator filter --resume guess.csv", "not a saved filter"),
        ("--estimator filter --guess guess.csv --predict 9d", "Add --history"),
        ("--estimator filter --guess guess.csv --predict 900d --history h.csv", "0d to 90d"),
    ],
)
def test_a_wrong_request_is_told_the_way_out(determine, arguments, advice):
    code, said = determine(f"late.csv {arguments}")
    assert code == 2
    assert advice in said


def test_thinning_compares_the_filter_with_least_squares_on_the_same_tracks():
    low = scene()
    errors = thin(
        low.observations.query("object_id != '2'"),
        low.sensors,
        low.guesses,
        spans_d=[3],
        estimators=["least-squares", "filter"],
        tracks=[4, 12],
        draws=16,
    )
    medians = errors.query("horizon_h == 0").groupby(["series", "tracks"])["error_m"].median()
    assert (medians["filter 3d"] / medians["least-squares 3d"]).between(0.6, 1.6).all()
    assert medians["filter 3d"][4] > medians["filter 3d"][12]


def test_a_simulation_gives_the_filter_the_windows_of_least_squares():
    scenario = load_scenario(None, catalog={"objects": 4}, days=1)
    batch, filtered = (
        simulate(scenario, estimator=name).vectors for name in ("least-squares", "filter")
    )
    assert set(filtered["series"]) == {"simulated filter"}
    same = ["object_id", "epoch", "tracks"]
    pd.testing.assert_frame_equal(filtered[same], batch[same])
    apart_m = np.linalg.norm(filtered[POSITION] - batch[POSITION], axis=1)
    assert (apart_m < 4 * np.sqrt(filtered[["cov_x_x", "cov_y_y", "cov_z_z"]].sum(axis=1))).all()
