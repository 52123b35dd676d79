import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catacc import InputError
from catacc.orbits import frame_name, from_gcrf, from_utc, gcrf_transform, to_gcrf

FRAMES = ["GCRF", "EME2000", "TEME", "TOD", "MOD", "ITRF", "EFG"]

# Vallado, Seago and Seidelmann, "Implementation issues surrounding the new IAU reference systems
# for astrodynamics" (AAS 06-134): one low orbit in each frame, in km and km/s.
TIME = np.datetime64("2004-04-06T07:51:28.386009")
GCRF = [5102.508958, 6123.011401, 6378.136928, -4.74322016, 0.79053650, 5.53375528]
ITRF = [-1033.4793830, 7901.2952754, 6380.3565958, -3.225636520, -2.872451450, 5.531924446]
EFG = [-1033.4750313, 7901.3055856, 6380.3445328, -3.225632747, -2.872442511, 5.531931288]
TEME = [5094.1801621, 6127.6446595, 6380.3445327, -4.746131487, 0.785818041, 5.531931288]
STATE = np.array(GCRF) * 1e3


def times_over_decades(count):
    seconds = np.random.default_rng(1).uniform(0, 45 * 365 * 86400, count)
    return np.datetime64("1980-01-01", "us") + (seconds * 1e6).astype("timedelta64[us]")


@pytest.mark.parametrize(("frame", "state_km"), [("ITRF", ITRF), ("EFG", EFG), ("TEME", TEME)])
def test_a_published_state_reaches_gcrf(frame, state_km):
    error = to_gcrf(np.array([state_km]) * 1e3, [TIME], frame)[0] - STATE
    # Vallado et al. hold UT1 at its midnight value, which is 0.5 ms or 0.3 m from that of the hour.
    assert np.linalg.norm(error[:3]) < (0.05 if frame == "TEME" else 0.4)
    assert np.linalg.norm(error[3:]) < 1e-3


@pytest.mark.parametrize(
    ("frame", "matrix"),
    [
        ("TOD", erfa.pnm06a),
        ("MOD", erfa.pmat06),
        ("EME2000", lambda *date: erfa.bp00(*date)[0]),
    ],
)
def test_frames_of_date_match_erfas_full_series_to_a_millimetre(frame, matrix):
    utc = times_over_decades(40)
    days = (from_utc(utc, "TT") - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "D")
    found = from_gcrf(np.tile(STATE, (40, 1)), utc, frame)
    assert found[:, :3] == pytest.approx(matrix(2451545.0, days) @ STATE[:3], abs=1e-3, rel=0)


def test_a_point_on_the_ground_moves_as_its_positions_say():
    utc = TIME + np.array([-1, 0, 1]) * np.timedelta64(1, "s")
    moving = to_gcrf(np.tile([4e6, 3e6, 4e6, 0, 0, 0], (3, 1)), utc, "ITRF")
    assert moving[1, 3:] == pytest.approx((moving[2, :3] - moving[0, :3]) / 2, abs=1e-4)


@pytest.mark.parametrize("frame", FRAMES)
def test_the_matrix_does_what_the_conversion_does(frame):
    expected = to_gcrf([STATE], [TIME], frame)[0]
    assert gcrf_transform([TIME], frame)[0] @ STATE == pytest.approx(expected, abs=1e-7, rel=0)


@pytest.mark.parametrize("frame", FRAMES)
def test_a_row_does_not_depend_on_the_others(frame):
    utc = times_over_decades(40)
    together = to_gcrf(np.tile(STATE, (40, 1)), utc, frame)
    assert np.array_equal(together[17], to_gcrf([STATE], utc[17], frame)[0])


@given(st.sampled_from(FRAMES), st.integers(-(10**14), 10**14))
def test_a_frame_round_trips(frame, microseconds):
    utc = TIME + np.timedelta64(microseconds, "us")
    back = to_gcrf(from_gcrf([STATE], utc, frame), utc, frame)
    assert back[0] == pytest.approx(STATE, abs=1e-7, rel=0)


def test_a_missing_time_spoils_only_its_own_row():
    found = to_gcrf([STATE, STATE], [np.datetime64("NaT"), TIME], "ITRF")
    assert np.isnan(found[0]).all()
    assert np.isfinite(found[1]).all()


def test_no_rows_give_no_rows():
    assert to_gcrf(np.empty((0, 6)), np.empty(0, "datetime64[us]"), "TEME").shape == (0, 6)


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("GCRF", "ICRF gcrs ICRF3"),
        ("EME2000", "J2000 eme-2000"),
        ("ITRF", "ITRF-93 ITRF2014 ITRF_97 ITR92 IGS20 IGc20 IGb14 ECF WGS84 JGS SLR14"),
        ("EFG", "PEF TDR"),
    ],
)
def test_usual_spellings_are_understood(name, spellings):
    assert {frame_name(text) for text in spellings.split()} == {name}


@pytest.mark.parametrize("text", ["MCI", "RTN", "ECI", ""])
def test_an_unknown_frame_is_refused_by_name(text):
    with pytest.raises(InputError, match=f'"{text}"'):
        frame_name(text)
