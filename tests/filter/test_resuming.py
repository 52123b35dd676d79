import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from catacc import InputError
from catacc.columns import COVARIANCE, STATE
from catacc.estimation import FilterState, run_filter
from tests.filter.low_orbits import scene, settings

pytestmark = pytest.mark.filterwarnings("ignore::catacc.DataWarning")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    low, path = scene(), tmp_path_factory.mktemp("filter") / "saved"
    low.run(low.of("0")[:30]).state.save(path)
    return path


def day_by_day(low, cuts, chosen, path):
    runs, state = [], None
    for _, part in low.observations.groupby(cuts.searchsorted(low.observations["time"])):
        guesses = None if state else low.guesses
        runs.append(
            run_filter(part, low.sensors, guesses, chosen, span_d=2, resume=state, history=False)
        )
        runs[-1].state.save(path)
        state = FilterState.load(path)
    return runs


@pytest.mark.parametrize("bias", [{}, {"sigma": 0.5, "long_term_sigma": 2}])
def test_resuming_gives_the_vectors_of_one_run(tmp_path, bias):
    low, chosen = scene(), settings(bias=bias)
    whole = run_filter(low.observations, low.sensors, low.guesses, chosen, span_d=2).vectors
    runs = day_by_day(low, pd.date_range("2011-03-02", periods=3, tz="UTC"), chosen, tmp_path / "f")
    parts = pd.concat(run.vectors for run in runs).sort_values(
        ["object_id", "epoch"], ignore_index=True
    )
    counts = ["object_id", "epoch", "fit_start", "tracks", "observations"]
    pd.testing.assert_frame_equal(parts[counts], whole[counts])
    np.testing.assert_allclose(parts[STATE], whole[STATE], rtol=0, atol=0.1)
    np.testing.assert_allclose(
        parts[["cov_x_x", "residual_rms"]], whole[["cov_x_x", "residual_rms"]], rtol=0.01
    )


def test_tracks_that_were_rejected_before_saving_count_towards_a_manoeuvre(tmp_path):
    low = scene()
    after = low.of("2").query("time > @low.truth.burn_time")["time"]
    first, second = day_by_day(low, pd.DatetimeIndex(after.iloc[[5]]), settings(), tmp_path / "f")
    assert first.events["event"].tolist() == ["unresolved"]
    assert second.events[["event", "end"]].to_numpy().tolist() == [["manoeuvre", after.iloc[0]]]


def test_old_observations_are_left_out_and_change_nothing(saved, tmp_path):
    low = scene()
    again = run_filter(low.of("0")[:30], low.sensors, resume=FilterState.load(saved))
    assert again.vectors.empty
    assert again.rejected["reason"].str.contains("is past the time").sum() == 30
    later = [
        run_filter(low.of("0")[30:45], low.sensors, resume=state).vectors[[*STATE, *COVARIANCE]]
        for state in (again.state, FilterState.load(saved))
    ]
    np.testing.assert_allclose(*later, rtol=1e-4)


def test_a_new_object_and_new_settings_can_join_a_saved_filter(saved):
    low, both = scene(), {"empirical": "constant", "empirical_sigma_m_s2": 1e-8, "biases": True}
    observations = pd.concat([low.of("0")[30:45], low.of("1")[:45]])
    run = low.run(observations, estimation=both, options={"resume": FilterState.load(saved)})
    assert set(run.vectors["object_id"]) == {"0", "1"}
    assert not run.residuals["outlier"].any()


def test_a_filter_that_was_saved_without_its_models_goes_on(saved, tmp_path):
    with zipfile.ZipFile(saved) as new, zipfile.ZipFile(path := tmp_path / "old", "w") as old:
        for name in new.namelist():
            content = new.read(name)
            if name.endswith(".parquet"):
                table = pd.read_parquet(io.BytesIO(content))
                content = table.drop(columns=["models", "ratio_sums"], errors="ignore").to_parquet()
            old.writestr(name, content)
    low, state = scene(), FilterState.load(path)
    assert state._filters["models"].map(len).tolist() == [0]
    run = run_filter(low.of("0")[30:45], low.sensors, resume=state, history=False)
    assert not run.residuals["outlier"].any()
    assert low.errors_m(run.vectors).max() < 300


def test_a_newer_format_is_refused_by_name(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "newer", "w") as archive:
        archive.writestr("header.json", json.dumps({"format": "catacc filter", "version": 2}))
    with pytest.raises(InputError, match="format 2, and catacc reads 1"):
        FilterState.load(path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda _: b"",
        lambda _: b"a,b\n1,2\n",
        lambda whole: whole[:-200],
        lambda whole: whole[:900] + bytes(9) + whole[909:],
    ],
)
def test_a_damaged_file_is_refused(saved, tmp_path, damage):
    (path := tmp_path / "damaged").write_bytes(damage(saved.read_bytes()))
    with pytest.raises(InputError, match=r"damaged.*not a saved filter"):
        FilterState.load(path)


def test_a_place_that_cannot_be_used_is_named_and_left_clean(saved, tmp_path):
    (folder := tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        FilterState.load(saved).save(folder)
    assert list(tmp_path.iterdir()) == [folder]
    with pytest.raises(InputError, match="cannot be read"):
        FilterState.load(tmp_path / "absent")
