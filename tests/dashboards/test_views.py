"""The page in Chromium, against the warehouse's own rows."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from catacc.curves import evaluate_curve
from catacc.dashboards import draw_dashboard
from catacc.planning import predict, require
from catacc.warehouse import Warehouse
from experiments.warehouses import editing
from tests.dashboards.reader import HOSTILE, VIEWS, metres, rounded

GEO = {"regime": "GEO", "edr_group": "0", "mix": 3, "horizon_h": 18, "percentile": 95}
OF_GEO = "regime == 'GEO' and percentile == 95"
UNITS = re.compile(
    r"%|\d k?m\b|per fit span|UTC|hours|number|factor|over|Correlation|Quality|EDR|Fit|Class|°"
)
READ_AXES = """plots => plots.flatMap(plot => ['x', 'y'].map(name =>
    [...plot.querySelectorAll(`.${name}title, .${name}tick`)].map(node => node.textContent)))"""


@pytest.mark.parametrize(("name", "width"), [("assessed", 1280), ("fitted", 360), ("lone", 360)])
@pytest.mark.slow
def test_every_view_draws_within_the_window_with_units_on_its_axes(read, request, name, width):
    reader = read(request.getfixturevalue(name), width)
    assert reader.text("nav a").split("\n") == VIEWS
    for view in VIEWS:
        page = reader.go(view).page
        assert not re.search(r"NaN|undefined|null|Infinity|\[object", reader.text()), view
        assert page.locator("main .card, main .empty").count(), view
        assert page.locator(".plot").count() == page.locator(".js-plotly-plot").count(), view
        assert page.evaluate("document.documentElement.scrollWidth") <= width, view
        for labels in page.locator(".plot").evaluate_all(READ_AXES):
            assert UNITS.search(" ".join(labels)), (view, labels)


def test_the_first_screen_gives_the_percentiles_of_all_errors(read, assessed):
    reader = read(assessed).go("Overview")
    errors = assessed.read("errors").query("status == 'ok' and theory == 'sp'")
    medians_m = errors.groupby("horizon_h")["error_m"].median()
    assert metres(reader.text(".tile .value")) == rounded(medians_m)
    assert metres(reader.text(".headline")) == rounded([medians_m[18]])
    shown = reader.choose(horizon_h=72).table("accuracy").iloc[0]
    late = errors.query("horizon_h == 72")
    assert metres(shown["Median"] + " " + shown["95th"]) == rounded(
        late["error_m"].quantile([0.5, 0.95])
    )
    ends_m = [(late["error_m"] / late[f"ratio_{end}"]).median() for end in ("high", "low")]
    assert shown["Expected true median"] == "{:g} to {:g} m".format(
        *(float(f"{end:.2g}") for end in ends_m)
    )


def test_errors_across_manoeuvres_are_shown_and_rank_the_worst(read, active):
    errors = active.read("errors").query("horizon_h == 72")
    suffered_m = errors["error_m"].fillna(errors["manoeuvre_error_m"])
    reader = read(active).go("Overview").choose(horizon_h=72)
    shown = reader.table("group_accuracy").set_index("Behaviour")
    assert list(shown.index) == ["passive", "manoeuvring", "thrusting"]
    for behaviour, own_m in suffered_m.groupby(errors["behaviour"]):
        cell = shown.loc[behaviour, "With manoeuvres: median, 95th"]
        assert metres(cell.replace("m", "m ")) == rounded(own_m.quantile([0.5, 0.95]))

    worst = reader.go("Worst objects").table("worst_objects")
    medians_m = suffered_m.groupby(errors["object_id"]).median().sort_values(ascending=False)
    assert list(worst["Object"]) == list(medians_m.index)
    assert metres(" ".join(worst["Median error"])) == rounded(medians_m)
    assert list(reader.choose(only_behaviour="thrusting").table("worst_objects")["Object"]) == ["3"]


def test_a_users_label_selects_its_objects_and_stays_text(read, active):
    reader = read(active).go("Groups").choose(grouping="fleet", horizon_h=18)
    assert list(reader.table("group_accuracy")["fleet"]) == [HOSTILE, "other"]
    assert reader.page.locator("main img, .plot a").count() == 0
    reader.page.locator("td a").first.click()
    reader.page.locator(".tile").first.wait_for()
    errors = active.read("errors").query("status == 'ok' and object_id in ['1', '2']")
    assert metres(reader.text(".tile .value")) == rounded(
        errors.groupby("horizon_h")["error_m"].median()
    )
    assert set(reader.table("objects")["Object"]) == {"1", "2"}
    assert reader.page.locator("main img").count() == 0


def test_with_no_curve_the_calculator_answers_from_growth(read, active):
    reader = read(active).go("Calculator").choose(age=48)
    expected = predict(
        active, {"regime": "LEO", "edr_group": "0", "horizon_h": 48, "percentile": 50}
    )
    assert metres(reader.text("output .value")) == rounded(expected["error_m"])
    (needs,) = active.read("unfitted").query("horizon_h == 18 and percentile == 50")["needs"]
    assert needs.replace("`", "") in reader.text(".empty")
    assert needs.replace("`", "") in reader.go("Curves").text(".about")


def test_growth_is_drawn_with_its_band(read, assessed):
    page = read(assessed).go("Growth with age").page
    band, fit, dots = page.locator(".js-plotly-plot").evaluate("plot => plot.data.map(t => t.y)")
    rows = assessed.read("growth").query("theory == 'sp' and percentile == 50")
    assert band == pytest.approx([*rows["high_m"], *rows["low_m"][::-1]])
    assert fit == pytest.approx(list(rows["error_m"]))
    assert dots == pytest.approx(list(rows["measured_m"]))


def test_a_warehouse_of_format_1_is_drawn_and_left_as_it_was(read, tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "warehouse/format-1.zip", tmp_path)
    stored = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    draw_dashboard(tmp_path)
    assert all(path.read_bytes() == content for path, content in stored.items())
    old = Warehouse(tmp_path)
    reader = read(old)
    for view in ("Growth with age", "Worst objects", "Calculator", "Left out"):
        assert not re.search(r"NaN|undefined|null", reader.go(view).text()), view
    medians_m = old.read("errors").query("status == 'ok'").groupby("horizon_h")["error_m"].median()
    shown_m = metres(reader.go("Overview").text(".tile .value"))
    assert shown_m == pytest.approx(list(medians_m), rel=0.005)
    assert "The next run" in reader.go("Groups").text(".empty")


def test_the_first_screen_says_what_is_missed_and_what_changed(read, fitted):
    reader = read(fitted).go("Overview")
    assert "1 of 3 requirements is missed" in reader.text(".headline")
    assert reader.text(".requirement .pill").split("\n") == ["✕ Missed", "⚠ Not checked", "✓ Met"]
    missed = fitted.read("requirements").query("status == 'missed'")
    assert metres(reader.text(".requirement >> nth=0")) == rounded([110, *missed["error_m"]])
    verdict, moved = reader.page.locator(".change").all_inner_texts()
    assert re.match(r"ours, LEO.*Missed", verdict, re.DOTALL)
    assert re.match(r"LEO, EDR 2-4.*\+50 %", moved, re.DOTALL)


def test_doubtful_kinds_of_data_are_labelled_where_it_matters(read, assessed):
    reader = read(assessed)
    labels = {
        "simulated": ["Simulated", "Simulated"],
        "Element sets": ["", "Floor only\nDensity is updates"],
    }
    for kind, expected in labels.items():
        reader.go("Left out").kind(kind)
        shown = [
            reader.go(view).text("header .data > .pill") for view in ("Overview", "Calculator")
        ]
        assert shown == expected
    assert "a stand-in for tracks" in reader.go("Curves").page.locator(".xtitle").text_content()


def test_the_trend_follows_its_filters(read, assessed, fitted):
    days, errors_m = (
        read(assessed).go("Trend").choose(horizon_h=72, percentile=95).traces()["EDR 0"]
    )
    errors = assessed.read("errors").query("status == 'ok' and theory == 'sp' and horizon_h == 72")
    expected = errors.groupby(errors["epoch"].dt.floor("D"))["error_m"].quantile(0.95)
    assert list(pd.to_datetime(days)) == list(expected.index)
    assert errors_m == pytest.approx(list(expected))

    runs, (before_m, after_m) = read(fitted).go("Trend").traces()["EDR 2-4"]
    assert (runs, after_m / before_m) == ([1, 2], pytest.approx(1.5))


def test_objects_are_counted_once_and_the_worst_come_first(read, assessed):
    reader = read(assessed).go("Population")
    assert list(reader.table("population").iloc[0]) == ["0", "20", "100 %", "15.5 %"]
    errors = assessed.read("errors").query("status == 'ok' and theory == 'sp' and horizon_h == 0")
    worst = errors.groupby("object_id")["error_m"].median().nlargest(15)
    shown = reader.go("Worst objects").choose(horizon_h=0).table("worst_objects")
    assert list(shown["Object"]) == list(worst.index)
    assert metres(" ".join(shown["Median error"])) == rounded(worst)

    reader.page.get_by_role("button", name="Show all 20").click()
    reader.page.get_by_role("button", name="Object", exact=True).click()
    assert list(reader.table("worst_objects")["Object"]) == list(map(str, range(100, 120)))


def test_the_explorer_draws_the_points_the_band_and_every_candidate(read, fitted):
    reader = read(fitted).go("Curves").choose(regime="GEO", percentile=95, curves="all")
    traces, curves = reader.traces(), fitted.read("curves").query(OF_GEO)
    points, band = (fitted.read(name).query(OF_GEO) for name in ("points", "bands"))
    assert np.allclose(traces.pop("Points"), points[["tracks", "error_m"]].T)
    assert np.allclose(traces.pop("Confidence band")[1], np.r_[band["high_m"], band["low_m"][::-1]])
    tracks = traces["Selected curve"][0]
    assert np.allclose(
        traces["Selected curve"][1], evaluate_curve(curves.query("selected").iloc[0], tracks)
    )
    advice = fitted.read("advice").query(OF_GEO).iloc[0]
    assert np.allclose(traces.pop("Effect of tracking")[1], evaluate_curve(advice, tracks))
    drawn = sorted(error_m for _, error_m in traces.values())
    assert np.allclose(drawn, sorted(list(evaluate_curve(c, tracks)) for _, c in curves.iterrows()))
    letters = reader.download("curves")[["a", "b", "c"]]
    assert np.allclose(letters, curves[["a", "b", "c"]], rtol=1e-14, atol=0)


def test_a_curve_of_an_unknown_form_is_named_and_not_drawn(read, fitted, tmp_path):
    copy = Warehouse(shutil.copytree(fitted.path, tmp_path / "w", symlinks=True))
    curves = copy.read("curves")
    curves.loc[curves["selected"], "form"] = "logistic"
    with editing(copy.path) as snapshot:
        snapshot.write("curves", curves)
        snapshot.write("advice", copy.read("advice").assign(form="logistic"))
    draw_dashboard(copy.path)
    said = "cannot draw a curve of the form “logistic”"

    reader = read(copy).go("Curves").choose(regime="GEO", percentile=95)
    assert said in reader.text()
    assert set(reader.traces()) == {"Points", "Confidence band"}
    drawn = reader.choose(curves="all").traces()
    assert len(drawn) == 2 + len(curves.query(f"{OF_GEO} and not selected"))
    assert said in reader.go("Calculator").text(".empty")
    assert reader.page.locator("output").count() == 0


def test_a_choice_is_kept_in_the_address(read, fitted):
    reader = read(fitted).go("Curves").choose(regime="LEO").go("Calculator")
    assert reader.page.url.endswith("regime=LEO")
    assert "LEO, EDR 2-4, range tracking" in reader.text("h2")


def test_the_calculator_answers_as_predict_and_require_do(read, fitted):
    reader = read(fitted).go("Calculator").choose(regime="GEO", percentile=95)
    for tracks in (0, 0.8, 7.3, 500):
        reader.page.fill('[name="tracks"]', str(tracks))
        expected, shown = predict(fitted, {**GEO, "tracks": tracks}), reader.text("output >> nth=0")
        assert metres(shown) == rounded(expected[["error_m", "low_m", "high_m"]].iloc[0])
        assert ("Extrapolated" in shown) == expected["extrapolated"].item()

    reader.page.fill('[name="error"]', "2.5km")
    needed = require(fitted, {**GEO, "error_m": 2500}).iloc[0]
    whole, exact, *band = map(float, re.findall(r"\d+(?:\.\d+)?", reader.text("output >> nth=1")))
    assert (whole, exact) == (np.ceil(needed["tracks"]), round(needed["tracks"], 2))
    assert band == rounded(needed[["tracks_low", "tracks_high"]])

    reader.page.fill('[name="error"]', "1,000 m")
    assert "No amount is enough" in reader.text("output")
    assert metres(reader.text("output >> nth=1")) == rounded([needed["best_m"]])


def test_the_calculator_can_answer_as_observed(read, fitted):
    reader = read(fitted).go("Calculator").choose(regime="GEO", percentile=95)
    assert {"Selected curve", "Effect of tracking"} <= set(reader.traces())
    reader.choose(answer="bands").page.fill('[name="tracks"]', "7.3")
    expected = predict(fitted, {**GEO, "tracks": 7.3}, as_observed=True).iloc[0]
    shown = reader.text("output >> nth=0")
    assert metres(shown) == rounded(expected[["error_m", "low_m", "high_m"]])
    assert "also shows which objects get more tracks" in reader.text()


def test_the_calculator_refuses_what_it_cannot_answer(read, fitted):
    reader = read(fitted).go("Calculator")
    for text in ("", "-3", "1,5", "2 miles"):
        reader.page.fill('[name="error"]', text)
        assert reader.text("output >> nth=1") == "Write a length, like 500 m or 2 km."
    reader.choose(regime="MEO")
    assert "5 points where 15 are needed" in reader.text(".empty")
    assert reader.text(".empty a") == "GEO, EDR 0, mix 3\nLEO, EDR 2-4, mix 1"


def test_hejduks_values_stand_beside_ours(read, fitted):
    reader = read(fitted).go("Fit quality")
    best = fitted.read("curves").query("selected and series == 'ours'")
    shown = reader.table("comparison").set_index("Measure")
    assert list(shown.loc["Datasets with enough points"]) == ["66.7 %", "95 %"]
    median = f"{best['log_correlation'].median():.2f}"
    assert list(shown.loc["Log correlation, 50th percentile"]) == [median, "-0.80"]
    assert reader.traces(0)["Here"][0] == pytest.approx(sorted(best["log_correlation"]))
    assert reader.traces(1)[""][1] == [(best["quality"] == n).mean() for n in (1, 2, 3, 4)]
    types = reader.download("fit_types").set_index(["form", "method"])["selected"]
    assert dict(types[types > 0]) == dict(best.value_counts(["form", "method"], normalize=True))

    residuals = reader.choose(weighting="population").table("residuals")[:3]
    weighted_m = np.percentile(np.repeat(best["residual_p50_m"], best["objects"]), [50, 68, 95])
    assert metres(" ".join(residuals["Selected curves"])) == rounded(weighted_m)
    assert list(residuals["Hejduk (2008)"]) == ["", "under 200 m", "500 m"]


def test_references_and_covariances_are_shown_as_the_warehouse_has_them(read, assessed):
    reader = read(assessed).go("Reference orbits").choose(horizon_h=72)
    jumps_m = assessed.read("reference_pieces").query("theory == 'sp'")["abutment_m"]
    assert metres(reader.table("reference_pieces")["Median jump"][0]) == rounded([jumps_m.median()])
    ratios = assessed.read("calibration").query("horizon_h == 72")["ratio"]
    assert list(reader.table("calibration")["Ratio"]) == [f"{ratio:.2f}" for ratio in ratios]

    realism = assessed.read("realism")
    for against, scales in {"reference": realism["scale"], "truth": realism["true_scale"]}.items():
        shown = reader.go("Covariance realism").choose(against=against).table("realism")
        assert list(shown["Scale"]) == [f"{scale:.2f}" for scale in scales]


def test_what_was_left_out_is_counted_with_its_reason(read, assessed):
    reasons = read(assessed).go("Left out").text(".reason")
    assert re.search(r'1 record\s.*sets.csv, line 32: .*"<b>soon</b>"', reasons)
    unscored = (assessed.read("errors")["status"] == "no_reference").sum()
    assert f"{unscored} errors\nno reference orbit" in reasons


def test_plans_stand_side_by_side(read, fitted):
    shown = read(fitted).go("Plans").table("plan")
    plan = pd.read_parquet(fitted.path / "plans/latest.parquet").query("level == 'catalog'")
    assert list(shown["Scenario"]) == ["today", HOSTILE]
    assert metres(" ".join(shown["Median"])) == rounded(plan["error_p50_m"])


def test_the_map_shows_the_network_and_each_sites_gain(read, fitted):
    reader = read(fitted).go("New sensors")
    rows = pd.read_parquet(fitted.path / "plans/sites.parquet")
    candidates = rows.query("level == 'candidate'")
    drawn = reader.page.locator(".js-plotly-plot").evaluate("plot => plot.data[1]")
    assert drawn["marker"]["color"] == pytest.approx(list(candidates["gain"]), rel=1e-6)
    assert sorted(zip(drawn["x"], drawn["y"], strict=True)) == [(-70, -35), (20, 10)]
    assert reader.traces()["Present fences"] == [[-114, -98, -83], [33, 34, 33]]
    assert list(reader.table("sites_candidates")["Sensor"]) == list(candidates["sensor"])
    assert reader.page.locator("main img").count() == 0


def test_users_text_stays_text_in_the_page_and_in_a_spreadsheet(read, fitted):
    reader = read(fitted).go("Curves").choose(regime="LEO", curves="others")
    assert HOSTILE in reader.text(".legend")
    reader.go("Worst objects").kind("=1+1")
    assert reader.page.locator("main img").count() == 0
    rows = reader.download("worst_objects")
    worst = fitted.read("worst_objects").query("series != 'ours'")
    assert set(rows["series"]) == {f"'{HOSTILE}"}
    assert set(rows["edr_group"]) == {"2\N{EN DASH}4"}
    assert list(rows["object_id"]) == list("'" + worst["object_id"])
    assert np.allclose(rows["error_p50_m"], worst["error_p50_m"], rtol=1e-6)


def test_empty_views_say_what_to_do(read, lone):
    ways_out = {
        "Overview": "more of the catalog's history",
        "Plans": "plans/latest.parquet cannot be read",
        "New sensors": "plans/sites.parquet cannot be read",
        "Providers": "--series",
        "Reference orbits": "--truth",
        "Covariance realism": "catacc determine",
        "Calculator": "longer history",
    }
    reader = read(lone)
    for view, words in ways_out.items():
        assert words in reader.go(view).text(".empty")
