"""Real observations, against precise orbits and Orekit."""

import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning
from catacc.accuracy import evaluate, thin
from catacc.cli import main
from catacc.estimation import determine
from catacc.formats import read_observations, read_sensors, read_truth, read_vectors
from catacc.settings import load_settings

W3B_START = """object_id,epoch,frame,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s
37206,2010-11-02T02:56:15.690Z,EME2000,-40517522.9,-10003079.9,166792.8,762.559,-1474.468,55.430
"""
OREKIT_SIGMAS = {"azimuth_deg": 0.0101, "elevation_deg": 0.0116, "range_m": 4.37}
MARGIN = 1.1
"""On a documented figure, for its rounding and for other releases of the Earth's data."""
FEW_DRAWS = 0.3
"""The share by which a median of 16 draws may differ from the documented one of 200."""


@pytest.fixture(scope="module")
def stations(data):
    return read_sensors(data / "laser" / "stations").records


def laser(data, name):
    folder = data / "laser" / name
    return (
        read_observations(list(folder.glob("*.np2.gz"))).records,
        read_vectors(folder / f"{name}.tle").records,
        read_truth(folder / "sp3").records,
    )


# The figures of docs/tasks/determine.md: the median true error at epoch, and the mean difference
# of the measured from the true error at epoch and at 18 h.
@pytest.mark.parametrize(
    ("name", "span_d", "error_m", "differences_m"),
    [
        ("lageos1", 7, 0.38, [0.17, 0.18]),
        ("starlette", 4, 0.68, [0.33, 0.55]),
        ("ajisai", 4, 0.48, [0.25, 0.21]),
    ],
)
def test_laser_orbits_agree_with_the_precise_ones(
    data, stations, name, span_d, error_m, differences_m
):
    observations, guesses, truth = laser(data, name)
    result = determine(observations, stations, guesses, span_d=span_d)
    assert result.failed.empty
    errors = evaluate(result.vectors, truth=truth).errors
    assert errors.loc[errors["horizon_h"] == 0, "true_error_m"].median() <= MARGIN * error_m
    misjudged_m = (errors["error_m"] - errors["true_error_m"]).abs().groupby(errors["horizon_h"])
    assert (misjudged_m.mean()[[0, 18]] < MARGIN * np.array(differences_m)).all()
    assert result.residuals.loc[result.residuals["residual"].abs() > 100, "outlier"].all()


def test_unedited_l1_carries_ajisai_across_its_blunder(data, stations):
    observations, guesses, truth = laser(data, "ajisai")
    week = observations[observations["time"].between("2026-04-27T00:00Z", "2026-05-01T00:00Z")]
    settings = load_settings(estimation={"editing": {"method": "none"}, "largest_rms": 1e9})

    def errors_m(estimator):
        result = determine(week, stations, guesses, settings, span_d=4, estimator=estimator)
        across = result.residuals.loc[result.residuals["residual"] > 25e3, "epoch"]
        errors = evaluate(result.vectors, truth=truth).errors
        return errors.loc[errors["epoch"].isin(across) & (errors["horizon_h"] == 0), "true_error_m"]

    # The figures of docs/methods/l1.md.
    assert (errors_m("l1") < MARGIN * np.array([0.50, 0.82, 0.66])).tolist() == [True] * 3
    with pytest.warns(DataWarning, match="over 5 sigmas"):
        assert errors_m("least-squares").min() > 192 / MARGIN


def test_thinned_lageos_decays_with_density(data, stations):
    observations, guesses, truth = laser(data, "lageos1")
    week = observations[observations["time"].between("2026-01-05T00:00Z", "2026-01-10T00:00Z")]
    with pytest.warns(DataWarning, match="7329"):
        errors = thin(
            week, stations, guesses, noise_m=30, points_per_track=3, draws=16, truth=truth
        )
    at_epoch = errors[errors["horizon_h"] == 0].groupby("tracks")["error_m"].median()
    # The figures of docs/tasks/thinning.md.
    assert at_epoch[[4, 8, 16, 32]].tolist() == pytest.approx([145, 61, 38, 25], rel=FEW_DRAWS)
    assert at_epoch[4] > 3 * at_epoch[32]


def test_w3b_converges_to_residuals_like_orekits(data, tmp_path):
    folder, start = data / "observations" / "w3b", tmp_path / "start.csv"
    start.write_text(W3B_START)
    arguments = [
        "determine",
        folder / "observations.csv",
        "--sensors",
        folder / "sensors.csv",
        "--guess",
        start,
        "--span",
        "1d",
        "--biases",
        "--empirical",
        "linear",
        "--residuals",
        tmp_path / "residuals.csv",
        "-o",
        tmp_path / "vectors.csv",
    ]
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    assert stop.value.code == 0
    residuals = pd.read_csv(tmp_path / "residuals.csv")
    assert len(residuals) == 182 + 2 * 339
    sigmas = residuals.groupby("quantity")["residual"].std()
    assert sigmas.to_dict() == pytest.approx(OREKIT_SIGMAS, rel=0.1)
    assert np.isfinite(read_vectors(tmp_path / "vectors.csv").records["cov_x_x"].item())
