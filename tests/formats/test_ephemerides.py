"""Ephemerides in each format, against a circular orbit's closed form and real files."""

import gzip

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from catacc import DataWarning, InputError
from catacc.arrays import utc_times
from catacc.cli._app import app
from catacc.columns import COVARIANCE, POSITION, STATE
from catacc.formats import read_vectors
from catacc.formats.io.opening import find_files
from catacc.formats.readers import without_truth
from catacc.orbits import from_gcrf
from catacc.orbits.tabulated import Ephemerides
from tests.formats.samples import tle

START = np.datetime64("2024-04-03T12:00:00", "us")
RADIUS_M, RATE_RAD_S = 2.6e7, np.sqrt(3.986004418e14 / 2.6e7**3)
TIMES_S = np.arange(0, 6 * 3600 + 1, 120.0)
BETWEEN_S = np.random.default_rng(1).uniform(0, TIMES_S[-1], 40)
LOWER = np.tril_indices(6)


def when(time_s):
    return START + np.rint(np.multiply(time_s, 1e6)).astype("m8[us]")


def axes(time_s):
    """Rows of radial, in-track and cross-track directions."""
    cos, sin, zero = np.cos(RATE_RAD_S * time_s), np.sin(RATE_RAD_S * time_s), 0 * time_s
    return np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, zero + 1]]).T.swapaxes(1, 2)


def circle(time_s, burn_s=np.inf):
    """With 1 m/s across the track at ``burn_s``."""
    states = np.hstack([axes(time_s)[:, 0], axes(time_s)[:, 1] * RATE_RAD_S]) * RADIUS_M
    angle = RATE_RAD_S * np.maximum(time_s - burn_s, 0)
    states[:, 2], states[:, 5] = np.sin(angle) / RATE_RAD_S, np.cos(angle) * (angle > 0)
    return states


def rtn_covariance(time_s):
    matrix = np.diag([10, 50 + time_s / 100, 20, 0.01, 0.02, 0.03]) ** 2
    matrix[0, 1] = matrix[1, 0] = -5 * (50 + time_s / 100)
    return matrix


def words(values):
    return " ".join(f"{value:.14e}" for value in values)


def lines(stamps, rows, form="{} {}\n"):
    return "".join(form.format(stamp, words(row)) for stamp, row in zip(stamps, rows, strict=True))


TRIANGLES = np.array([rtn_covariance(time_s)[LOWER] for time_s in TIMES_S])
HEADER = "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2024-04-03T13:00:00\n"


def segment(time_s=TIMES_S, more="", burn_s=np.inf):
    metadata = f"META_START\nOBJECT_ID = 12345\nREF_FRAME = GCRF\n{more}META_STOP\n"
    return metadata + lines(when(time_s), circle(time_s, burn_s) / 1e3)


def oem():
    matrices = lines(when(TIMES_S), TRIANGLES / 1e6, "EPOCH = {}\nCOV_REF_FRAME = RTN\n{}\n")
    return f"{HEADER}{segment()}COVARIANCE_START\n{matrices}COVARIANCE_STOP\n"


def oem_xml():
    names = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]

    def elements(tag, keys, rows, more=""):
        cells = ("".join(map("<{0}>{1}</{0}>".format, keys, row)) for row in rows)
        form = f"<{tag}><EPOCH>{{}}</EPOCH>{more}{{}}</{tag}>\n"
        return "".join(map(form.format, when(TIMES_S), cells))

    keys = [f"C{names[row]}_{names[column]}" for row, column in zip(*LOWER, strict=True)]
    return (
        "<oem><segment><OBJECT_ID>12345</OBJECT_ID><REF_FRAME>GCRF</REF_FRAME>"
        + elements("stateVector", names, circle(TIMES_S) / 1e3)
        + elements("covarianceMatrix", keys, TRIANGLES / 1e6, "<COV_REF_FRAME>RTN</COV_REF_FRAME>")
        + "</segment></oem>"
    )


def ocm(more="", after=""):
    return (
        f"CCSDS_OCM_VERS = 3.0\nOBJECT_DESIGNATOR = 12345\nEPOCH_TZERO = {START}\n"
        f"TRAJ_START\n{more}{lines(TIMES_S, circle(TIMES_S) / 1e3)}TRAJ_STOP\n"
        f"COV_START\nCOV_REF_FRAME = RSW\n{lines(TIMES_S, TRIANGLES / 1e6)}COV_STOP\n{after}"
    )


def itc():
    stamps = pd.DatetimeIndex(when(TIMES_S)).strftime("%Y%j%H%M%S.000")
    states = from_gcrf(circle(TIMES_S), when(TIMES_S), "EME2000") / 1e3
    return "created:2024-04-03 13:00:00 UTC\nephemeris_start:\nephemeris_source:x\nUVW\n" + "".join(
        f"{stamp} {words(state)}\n" + "".join(f"{words(row)}\n" for row in values.reshape(3, 7))
        for stamp, state, values in zip(stamps, states, TRIANGLES / 1e6, strict=True)
    )


def stk(more=""):
    upper = [rtn_covariance(time_s)[np.triu_indices(6)] / 1e6 for time_s in TIMES_S]
    return (
        "stk.v.12.0\nBEGIN Ephemeris\nScenarioEpoch 3 Apr 2024 12:00:00.000\n"
        f"CoordinateSystem ICRF\nDistanceUnit Kilometers\n{more}CovarianceFormat UpperTriangular\n"
        "CovarianceCoordinateSystem RIC\nEphemerisTimePosVel\n"
        + lines(TIMES_S, circle(TIMES_S) / 1e3, "  {}   {}\n")
        + f"CovarianceTimePosVel\n{lines(TIMES_S, upper)}END Ephemeris\n"
    )


def cpf(ending="0 0 0 1"):
    positions_m = from_gcrf(circle(TIMES_S), when(TIMES_S), "ITRF")[:, :3]
    return (
        "H1 CPF 2 ABC 2024 4 3 13 94 1 testsat\n"
        f"H2 1 2 12345 2024 4 3 12 0 0 2024 4 3 18 0 0 120 1 1 {ending}\nH9\n"
        + lines(TIMES_S + 43200, positions_m, "10 0 60403 {} 0 {}\n")
    )


@pytest.fixture
def read(saved):
    return lambda text: read_vectors(saved(text, "sat_12345.txt"))


def of(records):
    return Ephemerides(records["trajectory"], utc_times(records["epoch"]))


def misses_m(records, time_s, burn_s=np.inf):
    time_s = np.asarray(time_s, dtype=float)
    states = of(records).states(np.full(len(time_s), len(records) - 1), when(time_s))
    return np.linalg.norm((states - circle(time_s, burn_s))[:, :3], axis=1)


@pytest.mark.parametrize("form", [oem, oem_xml, ocm, itc, stk, cpf])
def test_each_format_gives_the_orbit_and_its_covariance(read, truth, form):
    records, rejected = read(form())
    assert rejected.empty
    assert records["theory"].tolist() == ["sp"] * (form is ocm) + ["ephemeris"]
    assert set(records["object_id"]) == {"12345"}
    assert utc_times(records["epoch"])[-1] == START
    if form in (oem, itc, cpf):
        assert utc_times(records["created"]) == when(3600)
    assert of(records).ends()[-1] == when(TIMES_S[-1])
    assert misses_m(records, BETWEEN_S).max() < 0.1
    assert np.isnan(misses_m(records, [-1, TIMES_S[-1] + 1])).all()
    np.testing.assert_allclose(truth(form()).records[POSITION], circle(TIMES_S)[:, :3], atol=1e-3)
    if form is not cpf:
        found = of(records).covariances(np.full(40, len(records) - 1), when(BETWEEN_S))
        for matrix, turn, time_s in zip(found, axes(BETWEEN_S), BETWEEN_S, strict=True):
            both = np.kron(np.eye(2), turn)
            np.testing.assert_allclose(both @ matrix @ both.T, rtn_covariance(time_s), 1e-5, 1e-5)
        first = records[COVARIANCE].to_numpy()[-1]
        np.testing.assert_allclose(first, TRIANGLES[0], atol=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + segment(more="INTERPOLATION = LINEAR\n"),
        HEADER + segment(more="INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = 1\n"),
        ocm("INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = 1\n"),
        stk("InterpolationMethod Lagrange\nInterpolationSamplesM1 1\n"),
    ],
    ids=range(4),
)
def test_a_file_that_asks_for_chords_gets_them(read, text):
    sagitta_m = RADIUS_M * (1 - np.cos(RATE_RAD_S * 60))
    assert misses_m(read(text).records, [660]) == pytest.approx(sagitta_m, abs=0.01)


def test_nothing_is_interpolated_between_segments(read):
    records = read(HEADER + segment(TIMES_S[:50]) + segment(TIMES_S[50:])).records
    assert np.isnan(misses_m(records, [5879, 5940, 6001])).tolist() == [False, True, False]


def test_a_segment_that_repeats_the_span_is_another_issue(read):
    assert len(read(HEADER + segment() + segment(TIMES_S[10:])).records) == 2


def test_an_unstated_burn_is_found_and_spoils_no_state_beside_it(read, truth):
    text = HEADER + segment(burn_s=6050)
    records = read(text).records
    assert [each.item() for each in of(records).burns()[1:]] == when([6000, 6120]).tolist()
    assert np.isnan(misses_m(records, [6060], 6050))
    assert misses_m(records, [5820, 5940, 6180, 6300], 6050).max() < 0.1
    assert utc_times(truth(text).records["arc_start"].drop_duplicates())[1] == when(6120)


def test_an_ocms_manoeuvre_is_a_burn(read):
    burn = "MAN_START\nMAN_COMPOSITION = TIME_RELATIVE,MAN_DURA,ACC_X\n610 20 1e-9\nMAN_STOP\n"
    with pytest.warns(DataWarning, match="manoeuvre"):
        records = read(ocm(after=burn)).records
    assert [each.item() for each in of(records).burns()[1:]] == when([610, 630]).tolist()
    assert np.isnan(misses_m(records, [620]))


@pytest.mark.parametrize("form", [oem, ocm, itc, stk, cpf])
@pytest.mark.parametrize("damage", ["x", pytest.param("e+01", marks=pytest.mark.slow)])
def test_a_bad_state_is_rejected_by_its_line_and_leaves_a_gap(read, truth, form, damage):
    line, text = truth(form()).records["line"][50], form().split("\n")
    text[line - 1] = text[line - 1].replace("e+07" if form is cpf else "e+04", damage)
    records, rejected = read("\n".join(text))
    assert rejected["line"].tolist() == [line]
    assert np.isnan(misses_m(records, [5820, 5940, 6060, 6180])).tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (stk("CentralBody Mars\n"), "line 6: CENTRALBODY"),
        (stk("TimeFormat JDate\n"), "line 6: TIMEFORMAT"),
        (stk().replace("EphemerisTimePosVel", "EphemerisLLATimePos"), "line 8: .*holds no"),
        (stk().replace("Kilometers", "Meters"), "km given as metres"),
        (cpf("0 0 0 3"), "line 2: .*location is 3"),
        (cpf("7 0 0 1"), "line 2: .*frame"),
        (itc().partition("UVW")[0], "holds no states"),
        (HEADER + segment(TIMES_S[:1]), "no two successive states"),
    ],
    ids=range(8),
)
def test_an_unusable_ephemeris_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_covariance_in_an_unknown_frame_costs_no_state(read):
    with pytest.warns(DataWarning, match='"ABC" is not known'):
        records = read(oem().replace("RTN", "ABC")).records
    assert np.isnan(of(records).covariances(np.array([0]), when([0]))).all()
    assert misses_m(records, BETWEEN_S).max() < 0.1


def test_only_parquet_reads_back_as_the_ephemeris(saved, tmp_path):
    for name in ("a.parquet", "a.csv"):
        command = ["convert", str(saved(oem())), "-o", str(tmp_path / name)]
        assert CliRunner().invoke(app, command).exit_code == 0
    records = read_vectors(tmp_path / "a.parquet").records
    assert records["theory"].item() == "ephemeris"
    assert misses_m(records, BETWEEN_S).max() < 0.1
    with pytest.raises(InputError, match="line 2: this is only the start of an ephemeris"):
        read_vectors(tmp_path / "a.csv")


def test_truth_that_lies_among_the_inputs_is_not_assessed(saved):
    precise, sets = saved(oem(), "in/truth"), saved(tle(), "in/sets")
    files = find_files(precise.parent)
    assert [file.path for file in without_truth(files, files)] == [sets]


def test_a_starlink_file_keeps_its_positions_and_sigmas_in_a_small_record(data):
    (path,) = (data / "ephemerides/starlink").iterdir()
    text = gzip.decompress(path.read_bytes()).decode().partition("UVW")[2]
    numbers = np.array(text.split(), dtype=float).reshape(-1, 28)
    records = read_vectors(path).records
    assert records[["object_id", "object_name"]].values.tolist() == [["48430", "STARLINK-2729"]]
    assert len(records["trajectory"].item()) < 60_000
    index = np.zeros(len(numbers), dtype=int)
    times = np.datetime64("2023-01-29T11:24:42", "us") + np.arange(len(index)).astype("m8[m]")
    states = from_gcrf(of(records).states(index, times), times, "EME2000")
    assert np.linalg.norm(states[:, :3] - numbers[:, 1:4] * 1e3, axis=1).max() < 0.102
    traces = np.einsum("nii->n", of(records).covariances(index, times)[::60, :3, :3])
    np.testing.assert_allclose(traces, numbers[::60, [7, 9, 12]].sum(axis=1) * 1e6, rtol=1e-6)
    assert not len(of(records).burns()[0])


def test_the_iss_reboost_is_found_when_its_comment_says(data):
    records = read_vectors(min((data / "ephemerides/iss-2023").iterdir())).records
    assert list(of(records).burns()[1]) == [np.datetime64("2023-04-30T00:16")]


def test_the_real_predictions_and_stk_files_are_read_whole(data):
    records, rejected = read_vectors([data / "formats/cpf", data / "formats/stk"])
    assert rejected.empty
    assert records["object_id"].tolist()[:4] == ["41860", "8820", "2674", "2674"]
    assert of(records).burns()[0].tolist() == [4]
    rows = np.loadtxt(data / "formats/stk/stk_02674_p.e", skiprows=26, max_rows=11)
    rates_m_s = np.polynomial.polynomial.polyfit(rows[:, 0] / 600, rows[:, 1:], 8)[1] / 600
    derived = from_gcrf(records[STATE].to_numpy()[2], utc_times(records["epoch"])[2], "EME2000")
    np.testing.assert_allclose(derived[3:], rates_m_s, atol=0.01)
