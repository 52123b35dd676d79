import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from catacc import InputError
from catacc.cli import main
from catacc.curves import CurveTables
from catacc.planning import predict, require
from catacc.warehouse import Warehouse
from catacc.warehouse.commit import drafting
from catacc.warehouse.snapshot import Snapshot
from experiments.warehouses import editing
from tests.planning.known import GEO, LEO, SPREAD, median_m

MEDIAN = {**LEO, "percentile": 50}
ASKED = "--regime LEO --edr-group 1 --mix 1 --horizon 18h"


@pytest.mark.parametrize("percentile", [50, 95])
def test_predict_gives_the_law_behind_the_errors_within_its_band(curves, percentile):
    tracks = [4, 7.5, 20, 60]
    answers = predict(curves, {**LEO, "percentile": percentile, "tracks": tracks})
    expected_m = median_m(tracks) * np.exp(SPREAD * stats.norm.ppf(percentile / 100))
    assert answers["error_m"].to_numpy() == pytest.approx(expected_m, rel=1e-3)
    assert ((answers["low_m"] < expected_m) & (expected_m < answers["high_m"])).all()
    assert not answers["extrapolated"].any()


def test_outside_the_fitted_densities_is_flagged_and_promises_no_more(curves):
    answers = predict(curves, {**MEDIAN, "tracks": [0, 3, 61, 1e6]})
    assert answers["extrapolated"].all()
    assert (answers["error_m"][:2] > median_m(4)).all()
    assert answers["error_m"][2:].tolist() == pytest.approx([median_m(60)] * 2, rel=1e-3)


def test_each_row_is_put_to_its_own_curve_and_keeps_its_place(curves):
    queries = pd.DataFrame([GEO, LEO, GEO], index=[7, 7, "a"]).assign(percentile=50, tracks=20)
    answers = predict(curves, queries.assign(note="ignored"))
    assert answers.index.tolist() == [7, 7, "a"]
    assert answers["error_m"].tolist() == pytest.approx([500, 100, 500], rel=1e-3)


def test_no_queries_give_no_answers(curves):
    queries = pd.DataFrame([{**MEDIAN, "tracks": 5}])
    assert list(predict(curves, queries[:0])) == list(predict(curves, queries))


def test_keys_may_be_written_as_people_and_spreadsheets_write_them(curves):
    typed = {"regime": " leo", "edr_group": 1.0, "mix": 1.0, "horizon_h": "18", "percentile": 50}
    assert predict(curves, {**typed, "tracks": 20})["error_m"].item() == pytest.approx(100, 1e-3)


@given(st.floats(61, 339))
def test_require_inverts_the_law(curves, error_m):
    (answer,) = require(curves, {**MEDIAN, "error_m": error_m}).itertuples()
    assert answer.tracks == pytest.approx(1200 / (error_m - 40), rel=5e-3)
    assert answer.tracks_low <= answer.tracks
    assert not answer.tracks_high < answer.tracks


def test_require_says_when_no_amount_is_enough(curves):
    (answer,) = require(curves, {**MEDIAN, "error_m": 50}).itertuples()
    assert not answer.attainable
    assert np.isnan(answer.tracks)
    assert answer.best_m == pytest.approx(median_m(60), rel=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mix": 4}, "2 points where 15 are needed"),
        ({"mix": 2}, "(?s)no curve for .*mix 2.*regime GEO, edr_group 0, mix 3: horizon_h 18"),
        ({"horizon_h": 24}, "no curve for .*horizon_h 24"),
        ({"percentile": None}, r"2 curves match .*percentile \(50 or 95\)"),
        ({"regime": "LOW"}, "regime"),
        ({"horizon_h": "soon"}, "horizon_h"),
        ({"tracks": -1}, "tracks must be 0 or more"),
        ({"tracks": "many"}, "not many"),
        ({"track": 5}, "no track"),
        ({"tracks": [5, 6], "mix": [1, 1, 1]}, "one length"),
    ],
)
def test_nothing_is_substituted_for_what_cannot_be_answered(curves, change, message):
    with pytest.raises(InputError, match=message):
        predict(curves, {**MEDIAN, "tracks": 20, **change})


def test_two_series_are_never_pooled(curves):
    both = CurveTables._make(pd.concat([one, one.assign(series="other")]) for one in curves)
    with pytest.raises(InputError, match="Choose by series"):
        predict(both, {**MEDIAN, "tracks": 20})
    assert predict(both, {**MEDIAN, "tracks": 20, "series": "other"})["series"].item() == "other"


def test_the_calibration_ratio_is_shown_and_not_applied(warehouse):
    answers = predict(Warehouse(warehouse), {**MEDIAN, "tracks": [20, 500]})
    assert answers.loc[0, ["error_m", "calibration_ratio"]].tolist() == pytest.approx(
        [100, 1.25], rel=1e-3
    )
    assert np.isnan(answers.loc[1, "calibration_ratio"])


def test_a_run_that_commits_during_a_query_does_not_mix_into_it(warehouse, tmp_path, monkeypatch):
    copy = shutil.copytree(warehouse, tmp_path / "copy", symlinks=True)
    query, read = {**MEDIAN, "tracks": 20}, Snapshot.read
    before = predict(Warehouse(copy), query)

    def read_and_commit(snapshot, *arguments):
        monkeypatch.undo()
        with drafting(copy) as draft:
            draft.snapshot.write("calibration", draft.last.read("calibration").assign(ratio=9.0))
        return read(snapshot, *arguments)

    monkeypatch.setattr(Snapshot, "read", read_and_commit)
    pd.testing.assert_frame_equal(predict(Warehouse(copy), query), before)
    assert predict(Warehouse(copy), query)["calibration_ratio"].item() == 9


def test_the_commands_print_only_results_and_say_the_rest_aside(run):
    code, out, said = run(f"predict {ASKED} --tracks 20 --tracks 99 --format json")
    assert code == 0
    assert [row["extrapolated"] for row in json.loads(out)] == [False, True]
    assert json.loads(out)[0]["error_m"] == pytest.approx(100, rel=1e-3)
    assert "populations, not single objects" in said

    code, out, said = run(f"require {ASKED} --error 0.1km --error 10m --format json")
    assert code == 0
    assert [row["tracks"] for row in json.loads(out)] == [pytest.approx(20, rel=5e-3), None]
    assert "No amount of tracking is enough for 10" in said


def test_the_commands_say_what_an_answer_rests_on(run):
    assert "compares different objects" in run(f"predict {ASKED} --tracks 20")[2]
    said = run(f"require {ASKED} --error 100m --as-observed")[2]
    assert "the curve as observed" in said
    assert "no table `advice`" not in said


def test_a_warehouse_with_no_advice_answers_as_observed_and_says_so(warehouse, tmp_path, capsys):
    copy = shutil.copytree(warehouse, tmp_path / "copy", symlinks=True)
    with editing(copy) as snapshot:
        for table in ("advice", "advice_bands"):
            shutil.rmtree(snapshot.folder / table)
    with pytest.raises(SystemExit):
        main(["predict", *ASKED.split(), "--tracks=20", "--format=json", "-w", str(copy)])
    out, said = capsys.readouterr()
    assert json.loads(out)[0]["error_m"] == pytest.approx(100, rel=1e-3)
    assert json.loads(out)[0]["basis"] == "as observed"
    assert "no table `advice`" in said


def test_a_class_with_no_curve_is_bad_input(run):
    code, out, said = run("predict --regime MEO --tracks 20 --horizon 18h")
    assert (code, out) == (2, "")
    assert "These classes have curves" in said


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        (f"predict {ASKED} --tracks 20", {"prefect", "numba", "scipy", "duckdb"}),
        (f"require {ASKED} --error 100m", {"prefect", "numba", "scipy", "duckdb"}),
        ("plan default", {"prefect"}),
    ],
)
def test_queries_load_no_heavy_library(warehouse, command, unwanted):
    program = (
        "import atexit, sys; from catacc.cli import main;"
        "atexit.register(lambda: print(*sys.modules)); main(sys.argv[1:])"
    )
    arguments = [sys.executable, "-P", "-c", program, *command.split(), "-w", warehouse]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert {*unwanted, "pandas"} & set(done.stdout.splitlines()[-1].split()) == {"pandas"}
