"""Operators' ephemerides, scored against later issues or the truth."""

import gzip

import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning
from catacc.accuracy import EvaluationSettings, evaluate
from catacc.accuracy.scales import huber_scale
from catacc.columns import POSITION
from catacc.dashboards.overview import overview_markdown
from catacc.ephemerides import propagate_vectors
from catacc.forecasting import forecast
from catacc.forecasting.segments import ephemerides
from catacc.formats import read_truth, read_vectors
from catacc.formats.oem_files import write_oem_file
from catacc.settings import Settings
from catacc.warehouse.shards import shards_for
from catacc.warehouse.warehouse import current_snapshot
from experiments.issued_ephemerides import positions_m, sigmas_m, write_issue
from experiments.warehouses import assess_here


def at(*horizons_h, **reference):
    return EvaluationSettings(errors={"horizons_h": horizons_h}, reference=reference)


def statuses(errors):
    return errors.groupby("epoch")["status"].agg(list).tolist()


def test_an_issue_is_never_its_own_reference_nor_held_against_a_stale_one(tmp_path):
    write_issue(tmp_path, 1, 0, draws=(0, 1, 0))
    write_issue(tmp_path, 1, 12)
    result = evaluate(read_vectors(tmp_path).records, at(6, 18, 30, 80))
    assert statuses(result.errors)[0] == ["no_reference", "ok", "no_reference", "not_covered"]
    assert "ok" not in statuses(result.errors)[1]
    assert result.errors["intrack_m"][1] == pytest.approx(sigmas_m(18 * 3600)[1], abs=0.3)
    assert result.errors["ratio_low"].isna().all()
    assert "trajectory" not in result.vectors


@pytest.mark.parametrize(
    ("first", "later", "expected"),
    [
        (None, None, ["ok", "ok"]),
        ((36, 0.1), (36, 0.1), ["ok", "ok"]),
        (None, (36, 0.03), ["ok", "manoeuvre"]),
        ((36, 0.1), None, ["ok", "manoeuvre"]),
        ((36, 0.1), (36, 0.13), ["ok", "manoeuvre"]),
        (None, (36, 0, 0.5), ["ok", "manoeuvre"]),
        (None, (10, 0.3), ["manoeuvre", "manoeuvre"]),
    ],
    ids=["quiet", "as planned", "added", "cancelled", "resized", "across", "unannounced"],
)
def test_only_a_plan_that_changed_is_told_apart(tmp_path, first, later, expected):
    write_issue(tmp_path, 1, 0, draws=(1, -2, 1), burn=first)
    for start_h in (24, 48):
        write_issue(tmp_path, 1, start_h, draws=(-1, 1, 0), burn=later)
    result = evaluate(read_vectors(tmp_path).records, at(24, 48))
    assert statuses(result.errors)[:2] == [expected, ["ok", "ok"]]
    assert result.errors["manoeuvre_error_m"].count() == expected.count("manoeuvre")
    assert (result.vectors["behaviour"] == "passive").all() == (not first and not later)


def test_the_truth_is_the_reference_where_there_is_one(tmp_path):
    issue = read_vectors(write_issue(tmp_path, 1, 24, draws=(0, 0, 2))).records
    truth = read_truth(write_issue(tmp_path, 1, 0, span_h=120)).records
    errors = evaluate(issue, at(0, 48), truth).errors
    assert set(errors["reference"]) == {"precise"}
    np.testing.assert_allclose(errors["error_m"], 2 * sigmas_m([0, 48 * 3600])[:, 2], atol=0.3)
    np.testing.assert_allclose(errors["mahalanobis_squared"], 4, rtol=0.1)


def test_propagate_and_forecast_read_the_issue(tmp_path):
    records = read_vectors(write_issue(tmp_path, 1, 0, draws=(1, 1, 1))).records
    expected_m = positions_m(np.array([86400]), sigmas_m([86400]))
    read, ahead = propagate_vectors(records, [24, 80], covariance=True), forecast(records, [24, 80])
    for rows in (read, ahead):
        assert rows["status"].tolist() == ["ok", "not_covered"]
        np.testing.assert_allclose(rows[POSITION][:1], expected_m, atol=0.3, rtol=0)
        np.testing.assert_allclose(rows["sigma_intrack_m"], [sigmas_m(86400)[1], np.nan], rtol=0.01)


@pytest.mark.parametrize("degrees", [1, 3])
def test_the_scale_is_unbiased_and_a_few_wild_errors_do_not_decide_it(degrees):
    squares = 3**2 * np.random.default_rng(0).chisquare(degrees, 20_000)
    assert huber_scale(squares, degrees) == pytest.approx(3, rel=0.02)
    squares[:200] = 1e12
    assert huber_scale(squares, degrees) == pytest.approx(3, rel=0.06)


def test_a_day_of_large_records_is_split_into_small_shards():
    assert 30_000 * 60_000 / len(shards_for(30_000, 1, 30_000 * 60_000)) <= 50e6


@pytest.mark.slow
def test_known_errors_and_scales_are_recovered_and_judged(tmp_path):
    rng, scales, true_m = np.random.default_rng(1), (0.5, 3, 1), []
    (folder := tmp_path / "in").mkdir()
    for number in range(1, 11):
        for day in range(22):
            write_issue(folder, number, 24 * day, draws := rng.normal(size=3), scales, span_h=48)
            true_m += [np.linalg.norm(sigmas_m(48 * 3600) * draws)] * (day < 21)
    asked = [(48, 2), (48, 4), (168, 4)]
    requirements = [{"horizon_h": hours, "scale_within": factor} for hours, factor in asked]
    settings = Settings(errors={"horizons_h": [48]}, requirements=requirements)
    assess_here(folder, tmp_path / "w", settings)
    stored = current_snapshot(tmp_path / "w")

    assert (stored.read("errors")["status"] == "manoeuvre").mean() < 0.02
    whole = stored.read("group_accuracy").query("grouping == 'catalog'").iloc[0]
    assert whole["error_p50_m"] == pytest.approx(np.median(true_m), rel=0.1)
    assert whole["error_p95_m"] == pytest.approx(np.percentile(true_m, 95), rel=0.1)
    found = stored.read("realism_by_age").query("direction != 'all'")
    assert found["horizon_h"].tolist() == [24] * 3 + [48] * 3
    np.testing.assert_allclose(found["scale"], scales * 2, rtol=0.15)
    checks = stored.read("requirements")
    assert checks["status"].tolist() == ["missed", "met", "no_data"]
    assert checks["scale_direction"][0] == "intrack"
    assert stored.read("objects")["expected_p50_48h_m"].notna().all()
    assert "No range is known" in overview_markdown(tmp_path / "w")


def test_the_iss_against_differences_of_the_files_own_lines(data):
    def lines(path):
        rows = (line.split() for line in gzip.decompress(path.read_bytes()).decode().splitlines())
        return {row[0]: row[1:4] for row in rows if len(row) == 7 and row[0].startswith("2023-")}

    folder = data / "ephemerides/iss-2023"
    files = [lines(path) for path in sorted(folder.iterdir())]
    with pytest.warns(DataWarning, match="made after their start: 5 of 5"):
        result = evaluate(read_vectors(folder).records, at(48, 216, 264))
    errors = result.errors.set_index([result.errors["epoch"].dt.day, "horizon_h"])
    for own, later, day, hours in [(0, 1, 17, 48), (0, 3, 17, 216), (3, 4, 26, 48)]:
        time = f"2023-04-{day + hours // 24}T12:00:00.000"
        one_km, other_km = (np.array(files[issue][time], dtype=float) for issue in (own, later))
        measured_m = errors.loc[(day, hours), ["error_m", "manoeuvre_error_m"]].max()
        assert measured_m == pytest.approx(1000 * np.linalg.norm(one_km - other_km), abs=0.5)
    assert errors.loc[(17, 48), "status"] == "ok"
    assert set(result.vectors["behaviour"]) == {"manoeuvring"}


def test_one_starlink_file_is_classified_and_has_nothing_to_be_held_against(data):
    records = read_vectors(data / "ephemerides/starlink").records
    with pytest.warns(DataWarning, match="by 0.5 h"):
        result = evaluate(records)
    assert result.vectors["regime"].tolist() == ["LEO"]
    assert set(result.errors["status"]) == {"no_reference"}
    sigma_m = 1000 * np.sqrt(4.8724090594e-07 + 7.7417944246e-07 + 1.2503020968e-06)
    assert result.errors["sigma_m"][0] == pytest.approx(sigma_m, rel=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::catacc.DataWarning")
def test_our_own_forecast_files_score_as_the_forecasts_differ(data, tmp_path):
    sets = read_vectors(data / "element-sets/space-track-history/iss-1-yr.csv.gz").records
    sets = sets.sort_values("epoch")[:80]
    early = sets[sets["epoch"] <= sets["epoch"].max() - pd.Timedelta(days=1)]
    for name, history in {"early": early, "late": sets}.items():
        (issue,) = ephemerides(history, 7, Settings())
        write_oem_file(tmp_path / f"{name}.oem", issue.segment)
    apart_h = (sets["epoch"].max() - early["epoch"].max()) / pd.Timedelta(hours=1)
    error = evaluate(read_vectors(tmp_path).records, at(apart_h + 3)).errors.iloc[0]
    one, other = forecast(early, [apart_h + 3]), forecast(sets, [3])
    assert error["status"] == "ok"
    expected_m = np.linalg.norm(one[POSITION] - other[POSITION])
    assert error["error_m"] == pytest.approx(expected_m, rel=0.02, abs=2)
    assert error["sigma_m"] == pytest.approx(np.linalg.norm(one.filter(like="sigma_")), rel=0.05)


def test_an_alias_numbers_ephemerides_also_when_it_comes_late(tmp_path):
    first, second = (write_issue(tmp_path, "2020-001A", start_h, span_h=6) for start_h in (0, 3))
    assess_here(first, warehouse := tmp_path / "w")
    summary = assess_here(first, warehouse, aliases={"2020-001A": "7"})
    assert any("forget --object 2020-001A" in note for note in summary.warnings)
    assess_here(second, warehouse)
    assert sorted(current_snapshot(warehouse).read("vectors")["object_id"]) == ["2020-001A", *"77"]


def test_a_cut_issue_is_warned_of_and_so_are_sigmas_that_are_not_its_own(tmp_path):
    path = write_issue(tmp_path, 1, 0, span_h=12)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:60]))
    with pytest.warns(DataWarning, match="line 60: the states end at .* cut off"):
        records = read_vectors(path).records
    with pytest.warns(DataWarning, match="sigmas are not the provider's"):
        assert forecast(records, [0])["sigma_intrack_m"].item() > 0
