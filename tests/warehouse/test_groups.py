"""The tables ``objects`` and ``group_accuracy``, labels, and requirements that select by them."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from catacc import InputError, flows
from catacc.columns import ERROR_COLUMNS, conform
from catacc.settings import Requirement, Settings
from catacc.tasks import groups
from catacc.tasks.requirements import check_requirements
from catacc.warehouse import Warehouse
from catacc.warehouse.commit import drafting
from catacc.warehouse.errors import write_errors
from catacc.warehouse.schemas import LABELS
from experiments.warehouses import assess_here, last_run

pytestmark = pytest.mark.usefixtures("no_dashboard")
FLEET = ["1", "2", "3"]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Random errors with fallbacks, manoeuvres and gaps, and an uncommitted snapshot of them."""
    random, count = np.random.default_rng(0), 4000
    status = random.choice(["ok", "manoeuvre", "no_reference"], count, p=[0.8, 0.1, 0.1])
    error_m, fallback = random.lognormal(6, 2, count), random.random(count) < 0.1
    rows = {
        "object_id": random.integers(0, 30, count),
        "regime": random.choice(["LEO", "GEO"], count),
        "behaviour": random.choice(["passive", "thrusting"], count),
        "status": status,
        "fallback": fallback,
        "reference": np.where(fallback, "overlap", "refit"),
        "error_m": np.where(status == "ok", error_m, np.nan),
        "manoeuvre_error_m": np.where(status == "manoeuvre", 10 * error_m, np.nan),
    }
    same = {"series": "", "theory": "sgp4", "density_source": "updates", "edr_group": "0"}
    errors = conform(pd.DataFrame(rows | same).assign(mix=0, horizon_h=18), ERROR_COLUMNS)
    with drafting(tmp_path_factory.mktemp("mixed")) as draft:
        write_errors(draft.snapshot, errors, "imported")
        labels = pd.DataFrame({"object_id": FLEET, "label": "fleet", "value": "Mine"})
        draft.snapshot.write(LABELS, labels)
        yield errors, draft.snapshot


@pytest.mark.parametrize(("most_exact", "tolerance"), [(4000, 0), (10, 0.001)])
def test_each_group_has_the_percentiles_of_its_rows(mixed, monkeypatch, most_exact, tolerance):
    errors, snapshot = mixed
    monkeypatch.setattr(groups, "_MOST_EXACT", most_exact)
    groups.store_groups(snapshot)
    table = snapshot.read("group_accuracy").set_index(["grouping", "group"])
    assert set(table["reference"]) == {"refit"}
    assert set(table.groupby("grouping")["vectors"].sum()) == {errors["error_m"].count()}
    for group, rows in {
        ("catalog", "all"): errors,
        ("behaviour", "thrusting"): errors[errors["behaviour"] == "thrusting"],
        ("fleet", "Mine"): errors[errors["object_id"].isin(FLEET)],
        ("fleet", "other"): errors[~errors["object_id"].isin(FLEET)],
    }.items():
        ok_m, both_m = rows["error_m"], rows[["error_m", "manoeuvre_error_m"]]
        expected = [*np.nanpercentile(ok_m, [50, 95]), *np.nanpercentile(both_m, [50, 95])]
        found = table.loc[group].filter(regex=r"p\d\d_m").tolist()
        assert found == pytest.approx(expected, rel=tolerance, abs=0)
        assert table.loc[group, "objects"] == rows["object_id"].nunique()


def test_a_requirement_selects_by_behaviour_and_label_and_names_what_is_not_there(mixed):
    errors, snapshot = mixed
    selections = [
        {"behaviour": "passive", "labels": {"Fleet": "mine"}},
        {"labels": {"fleet": "mien"}},
        {"labels": {"flet": "mine"}},
        {"constellation": "Starlink"},
    ]
    requirements = [Requirement(horizon_h=18, limit_m=1, **keys) for keys in selections]
    checks, notes = check_requirements(snapshot, requirements, groups.store_groups(snapshot)[0])
    assert list(checks["status"]) == ["missed", "no_data", "no_data", "no_data"]
    own = errors[errors["object_id"].isin(FLEET) & (errors["behaviour"] == "passive")]
    assert checks["error_m"][0] == np.nanpercentile(own[["error_m", "manoeuvre_error_m"]], 50)
    causes = ['"mien". Its values are "other", "Mine"', 'labels are "fleet"', '"Starlink"']
    assert all(cause in note for cause, note in zip(causes, notes, strict=True))


def test_labels_stay_and_are_replaced_with_no_new_evaluation(warehouse, tmp_path):
    first, second, stray = (tmp_path / f"{name}.csv" for name in ("first", "second", "stray"))
    first.write_text("object_id,fleet,name\n00100,a,X DEB\n101,a,\n102,a,\n")
    second.write_text("object_id,fleet\n101,b\n102,\n")
    stray.write_text("object_id,plane\n1998-067A,1\n")
    errors = Warehouse(warehouse).read("errors")
    assert assess_here([], warehouse, objects=first).warnings == ()
    limit = Requirement(horizon_h=18, limit_m=0.01, object_type="debris")
    summary = assess_here([], warehouse, Settings(requirements=(limit,)), objects=[second, stray])
    assert (summary.records, summary.missed, last_run(warehouse)["shards_evaluated"]) == (0, 1, 0)
    (note,) = summary.warnings
    assert "stray.csv: none of its ids" in note
    assert_frame_equal(Warehouse(warehouse).read("errors"), errors)

    objects = Warehouse(warehouse).read("objects").set_index("object_id")
    assert objects["fleet"].dropna().to_dict() == {"100": "a", "101": "b"}
    assert objects.loc["100", ["object_type", "vectors"]].tolist() == ["debris", 16]
    own_m = errors.query("object_id == '100' and horizon_h == 18")["error_m"]
    assert objects.loc["100", "error_p50_18h_m"] == pytest.approx(np.nanmedian(own_m))


def test_a_bad_object_table_is_refused_before_prefect_starts(history, tmp_path, monkeypatch):
    monkeypatch.setattr("catacc.flows._launch.start_server", lambda: pytest.fail("started"))
    (path := tmp_path / "fleet.csv").write_text("object_id,fleet\n,a\n")
    with pytest.raises(InputError, match=r"fleet\.csv, line 2"):
        flows.assess(history, tmp_path / "w", objects=path)
