"""Covariances carried forward with their drag and radiation-pressure rows and a density error."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import dblquad
from scipy.stats import chi2
from typer.testing import CliRunner

from catacc.accuracy import EvaluationSettings, propagate_vectors
from catacc.cli._app import app
from catacc.columns import COVARIANCE, FORCE_COVARIANCE, FULL_COVARIANCE, STATE
from catacc.estimation import determine
from catacc.formats import read_vectors
from catacc.orbits import ForceSettings, from_coordinates, propagate
from catacc.orbits.covariance import from_triangles, square_roots
from experiments.tracking import COEFFICIENT_M2_KG, simulate

HOURS = 24
SIGMAS = np.array([10, 10, 10, 0.01, 0.01, 0.01, 1e-3, 5e-3])


def settings(**forces):
    return EvaluationSettings(forces=ForceSettings(gravity_degree=4, **forces))


def vector(covariance, **more):
    state = from_coordinates([6785e3, 0.001, 0.9, 0, 0, 0], "keplerian")[0]
    return pd.DataFrame(
        {
            "object_id": ["1"],
            "epoch": pd.Timestamp("2024-03-01", tz="UTC"),
            **dict(zip(STATE, state, strict=True)),
            "ballistic_m2_kg": 0.02,
            "srp_m2_kg": 0.02,
            **dict(zip(FULL_COVARIANCE, covariance[np.tril_indices(8)], strict=True)),
            **more,
        }
    )


def intrack_m(vectors, hours=HOURS, **forces):
    rows = propagate_vectors(vectors, [hours], settings(**forces), covariance=True)
    return rows["sigma_intrack_m"].item()


def test_an_error_in_all_eight_parameters_goes_where_a_displaced_orbit_does():
    error = SIGMAS * np.random.default_rng(0).normal(size=8)
    nominal = vector(np.outer(error, error))
    displaced = nominal.copy()
    displaced[[*STATE, "ballistic_m2_kg", "srp_m2_kg"]] += error
    rows = propagate_vectors(
        pd.concat([nominal, displaced]), [HOURS], settings(density_sigma=0), covariance=True
    )
    moved = rows[STATE].diff().to_numpy()[1]
    matrix = from_triangles(rows[COVARIANCE].to_numpy())[0]
    np.testing.assert_allclose(matrix, np.outer(moved, moved), rtol=0.03)


@pytest.mark.parametrize("estimated", [False, True])
@pytest.mark.parametrize("half_life_h", [3, 24, 1e5])
def test_the_density_error_grows_as_a_gauss_markov_process_integrated_twice(half_life_h, estimated):
    rate = np.log(2) * HOURS / half_life_h

    def weighted(s, t):
        correlation = np.exp(-rate * (t - s)) - estimated * np.exp(-rate * (t + s))
        return 4 * (1 - s) * (1 - t) * correlation

    share = np.sqrt(2 * dblquad(weighted, 0, 1, 0, lambda t: t)[0])
    constant_m = intrack_m(vector(np.diag([0] * 6 + [0.002**2, 0])), density_sigma=0)
    more = {"ballistic_long_term_m2_kg": 0.02, "ballistic_half_life_s": 1e5} if estimated else {}
    found_m = intrack_m(
        vector(np.zeros((8, 8)), **more), density_sigma=0.1, density_half_life_h=half_life_h
    )
    assert found_m == pytest.approx(share * constant_m, rel=0.05)


@pytest.mark.parametrize(("height_km", "factor"), [(300, 0.866), (625, 1.25), (1000, 1.414)])
def test_the_density_error_rises_with_the_root_of_the_height_up_to_800_km(height_km, factor):
    state = from_coordinates([(6378 + height_km) * 1e3, 0, 0.9, 0, 0, 0], "keplerian")[0]
    at_height = dict(zip(STATE, state, strict=True))
    constant = vector(np.diag([0] * 6 + [0.002**2, 0]), **at_height)
    found_m = intrack_m(
        vector(np.zeros((8, 8)), **at_height), density_sigma=0.1, density_half_life_h=1e5
    )
    assert found_m == pytest.approx(factor * intrack_m(constant, density_sigma=0), rel=0.01)


def test_no_density_error_is_added_before_the_epoch_or_where_the_vector_holds_its_own():
    plain = vector(np.diag(SIGMAS**2))
    assert intrack_m(plain, -HOURS) == intrack_m(plain, -HOURS, density_sigma=0)
    assert intrack_m(plain.assign(density_sigma=0)) == intrack_m(plain, density_sigma=0)
    assert intrack_m(plain) > intrack_m(plain, density_sigma=0)


def test_a_vector_without_a_covariance_or_a_future_has_no_sigmas():
    whole = vector(np.diag(SIGMAS**2))
    vectors = [whole.drop(columns=FORCE_COVARIANCE), whole.drop(columns=FULL_COVARIANCE)]
    vectors += [whole.assign(ballistic_m2_kg=500.0), whole.assign(cov_srp_srp=-1.0)]
    rows = propagate_vectors(pd.concat(vectors), [HOURS], settings(), covariance=True)
    assert rows["status"].tolist() == ["ok", "ok", "decayed", "ok"]
    assert rows["sigma_radial_m"].notna().tolist() == [True, False, False, False]


def test_a_real_vcm_drifts_as_its_printed_terms_imply(data):
    """Relative errors of mean motion and of drag, in the closed form for a circular orbit."""
    vectors = read_vectors(data / "messages/vcm.txt").records
    speed_m_s, seconds, weighted_rms = 7661, 72 * 3600, 1.1498
    ahead = propagate(
        vectors[STATE], "2023-01-07T21:39", [0], ["2023-01-10T21:39"], ballistic_m2_kg=0.00826455
    )
    edr_w_kg = ahead.drag_work_j_kg.item() / seconds
    of_motion_and_drag = np.array([[0.93201e-13, 0.50105e-8], [0.50105e-8, 0.13665e-2]])
    drift_m = np.array([speed_m_s * seconds, 1.5 * edr_w_kg / speed_m_s * seconds**2])
    expected_m = weighted_rms * np.sqrt(drift_m @ of_motion_and_drag @ drift_m)
    assert intrack_m(vectors, 72, density_sigma=0) == pytest.approx(expected_m, rel=0.1)


@pytest.fixture(scope="module")
def scene():
    return simulate(objects=2, days=2)


@pytest.mark.parametrize("estimator", ["least-squares", "l1", "projective", "filter"])
def test_an_estimator_writes_rows_that_cover_the_errors_of_its_coefficients(scene, estimator):
    guesses = scene.truth.assign(ballistic_m2_kg=0.03, srp_m2_kg=0.03)
    vectors = determine(
        scene.observations, scene.sensors, guesses, span_d=2, every_d=365, estimator=estimator
    ).vectors
    coefficients = vectors[["ballistic_m2_kg", "srp_m2_kg"]].to_numpy()
    errors = np.hstack([scene.errors(vectors), coefficients - COEFFICIENT_M2_KG])
    roots = square_roots(from_triangles(vectors[FULL_COVARIANCE].to_numpy()))
    squares = np.square(np.linalg.solve(roots, errors[..., np.newaxis])).sum(axis=(1, 2))
    assert len(squares) == 2
    assert (squares < chi2.ppf(0.999, 8)).all()
    assert (vectors["cov_ballistic_ballistic"] < COEFFICIENT_M2_KG**2).all()


def test_the_command_adds_sigmas_to_rows_and_covariance_to_an_oem(tmp_path):
    path, output = tmp_path / "vector.csv", tmp_path / "states.csv"
    vector(np.diag(SIGMAS**2)).assign(frame="GCRF").to_csv(path, index=False)
    command = ["propagate", str(path), "--at", "0h", "--covariance", "-o"]
    assert CliRunner().invoke(app, [*command, str(output)]).exit_code == 0
    assert pd.read_csv(output)["sigma_radial_m"].item() == pytest.approx(SIGMAS[0])
    assert CliRunner().invoke(app, [*command, str(tmp_path / "states.oem")]).exit_code == 0
    lines = (tmp_path / "states.oem").read_text().split("COVARIANCE_START")[1].splitlines()
    first = next(line for line in lines if line.strip() and "=" not in line)
    assert float(first) == pytest.approx(pd.read_csv(output)[COVARIANCE[0]].item() / 1e6)
