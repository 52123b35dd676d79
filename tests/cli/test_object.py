"""``catacc object``, and the tables behind it."""

import json
import shutil
from datetime import timedelta
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from catacc.accuracy.summaries import worst_candidates, worst_objects
from catacc.cli import main
from catacc.columns import conform
from catacc.warehouse import Warehouse
from catacc.warehouse.object_report import report_object
from catacc.warehouse.schemas import COLUMNS
from catacc.warehouse.warehouse import current_snapshot
from experiments import catalogs
from experiments.warehouses import assess_here

DAYS, BURN_DAY = np.arange(40.0), 20
NAMES = {"1": "ALPHA", "2": "ALPHA DEB", "3": "Beta 7", "4": "ALPHA R/B"}


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    """Object 2 was far worse until over a month ago, 3 burns once, and 4 has one vector."""
    folder = tmp_path_factory.mktemp("objects")
    ahead_m = np.random.default_rng(0).normal(0, 50, (3, len(DAYS)))
    ahead_m[1, :4] *= 5
    ahead_m[2] += 50_000 * (DAYS >= BURN_DAY)
    histories = [catalogs.vectors(DAYS, ahead_m[n], str(n + 1)) for n in range(3)]
    vectors = pd.concat([*histories, catalogs.vectors([39], object_id="4")])
    vectors["object_name"] = vectors["object_id"].map(NAMES)
    with mock.patch("catacc.flows._assess.publish"):
        settings = catalogs.two_body(errors={"horizons_h": [24]})
        assess_here(catalogs.saved(vectors, folder / "in.parquet"), folder / "w", settings)
    return folder / "w"


@pytest.fixture
def ask(capfd):
    def ask(warehouse, *words):
        with pytest.raises(SystemExit) as stop:
            main(["object", *words, "-w", str(warehouse)])
        return stop.value.code, " ".join("".join(capfd.readouterr()).split())

    return ask


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        (["00002"], 0, "2 ALPHA DEB"),
        (["alpha"], 0, "1 ALPHA Class"),
        (["beta", "7"], 0, "Manoeuvres found: 1."),
        (["r/b"], 0, "beyond the ages that were measured"),
        (["alp"], 2, "Give one number: 1 ALPHA 2 ALPHA DEB 4 ALPHA R/B"),
        (["7"], 2, 'No object has the number or name "7"'),
        (["1", "-o", "report.csv"], 2, "Name a .txt or .json"),
    ],
)
def test_an_object_is_found_by_number_or_name(ask, warehouse, words, code, said):
    found, text = ask(warehouse, *words)
    assert (found, said in text) == (code, True), text


def test_json_has_the_errors_of_the_last_thirty_days(ask, warehouse):
    (report,) = json.loads(ask(warehouse, "2", "--format", "json")[1])
    errors = Warehouse(warehouse).read("errors").query("object_id == '2' and status == 'ok'")
    (day,) = (row for row in report["by_age"] if row["horizon_h"] == 24)
    assert 25 <= day["vectors"] <= 30 < len(errors)
    assert day["error_p50_m"] == pytest.approx(errors["error_m"][-day["vectors"] :].median(), 0.01)
    assert (report["worse"], report["expected"][0]["expected_p50_m"]) == (None, None)


def test_a_burn_lies_between_the_times_that_are_stored(warehouse):
    (burn,) = Warehouse(warehouse).read("manoeuvres").itertuples()
    assert (burn.object_id, burn.earliest, burn.latest) == ("3", *catalogs.times([19, BURN_DAY]))
    assert list(Warehouse(warehouse).read("objects")["manoeuvres"]) == [0, 0, 1, 0]


def test_a_new_object_has_its_classs_error_at_the_age_that_the_clock_gives(warehouse):
    now = catalogs.times([39])[0] + timedelta(days=5)
    (report,) = report_object(current_snapshot(warehouse), "4", now)
    of_class_m = report.by_age.set_index("horizon_h").loc[120, "class_p50_m"]
    assert list(report.expected["age_h"]) == [120, 192]
    assert list(report.expected["expected_p50_m"]) == pytest.approx(
        [of_class_m, np.nan], nan_ok=True
    )


def test_format_1_gives_its_measured_errors(ask, tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "warehouse/format-1.zip", tmp_path)
    errors = Warehouse(tmp_path).read("errors").query("status == 'ok'")
    own = errors[errors["object_id"] == (object_id := errors["object_id"].iloc[0])]
    (report,) = json.loads(ask(tmp_path, object_id, "--format", "json")[1])
    medians_m = {row["horizon_h"]: row["error_p50_m"] for row in report["by_age"]}
    assert medians_m == pytest.approx(own.groupby("horizon_h")["error_m"].median().to_dict())
    assert "The next `assess` upgrades" in ask(tmp_path, object_id)[1]


def test_the_worst_objects_stand_once_and_not_for_a_few_vectors():
    def of_class(edr_group, **errors_m):
        rows = pd.Series(errors_m).explode().astype(float).rename_axis("object_id")
        found = worst_candidates(rows.reset_index(name="error_m").assign(tracks=1))
        keys = {"series": "", "theory": "sp", "reference": "overlap", "regime": "LEO"}
        return conform(
            found.assign(**keys, edr_group=edr_group, horizon_h=0), COLUMNS["worst_objects"]
        )

    low = of_class("1", moved=[10] * 9, steady=[20] * 5, once=[9000] * 4)
    worst = worst_objects(pd.concat([low, of_class("2-4", moved=[500] * 5)]))
    assert worst[["object_id", "edr_group"]].values.tolist() == [["steady", "1"], ["moved", "1"]]
