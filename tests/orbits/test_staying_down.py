"""An orbit that has come down stays down, whichever times are asked for."""

import numpy as np
import pandas as pd
import pytest
from sgp4.api import WGS72, Satrec

from catacc.columns import ELEMENTS
from catacc.orbits import ElementSets, add_elapsed, propagate

EPOCH = np.datetime64("2023-08-20T19:12", "us")
GRAZING_KM = 20  # Between samples five minutes apart, an orbit this low may touch the ground.
SETS = {
    "high drag": [15.345, 0.001, 70, 111, 160, 200, 3.27e-3],
    "negative drag": [15.345, 0.001, 70, 111, 160, 200, -2e-2],
    "nearly down": [16.3, 0.0005, 51.6, 10, 20, 30, 1e-3],
    "eccentric": [13.0, 0.13, 28, 10, 20, 30, 2e-2],
    "perigee under the ground": [15.0, 0.1, 51.6, 10, 20, 180, 0],
    "transfer orbit": [2.27, 0.7355, 27, 200, 130, 180, 1e-4],
}


def alive(sets, minutes):
    times = add_elapsed(np.full(len(minutes), EPOCH), np.asarray(minutes) * 60.0)
    return np.isfinite(sets.states(np.zeros(len(minutes), dtype=int), times)[:, 0])


def one_set(elements):
    row = dict(zip(ELEMENTS, elements, strict=False))
    return ElementSets(pd.DataFrame([row | {"epoch": pd.Timestamp(EPOCH, tz="UTC")}]))


def failures_min(elements, minutes):
    """By the library alone: when it errs or passes the apogee by a fifth; or also grazes."""
    motion, eccentricity, *angles, bstar = elements
    inclination, node, perigee, anomaly = np.radians(angles)
    days = (EPOCH - np.datetime64("1949-12-31")) / np.timedelta64(1, "D")
    shape = eccentricity, perigee, inclination, anomaly, motion * np.pi / 720, node
    satellite = Satrec()
    satellite.sgp4init(WGS72, "i", 0, days, bstar, 0, 0, *shape)
    whole = np.full(len(minutes), satellite.jdsatepoch)
    errors, km, _ = satellite.sgp4_array(whole, satellite.jdsatepochF + minutes / 1440)
    apogee_km = satellite.a * satellite.radiusearthkm * (1 + eccentricity)
    radius_km = np.linalg.norm(km, axis=1)
    failed = (errors != 0) | (radius_km > 1.2 * apogee_km)
    return minutes[failed], minutes[failed | (radius_km < satellite.radiusearthkm + GRAZING_KM)]


@pytest.mark.parametrize("days", [300, 745, 750])
def test_a_decayed_set_is_not_alive_again(days):
    assert not alive(one_set(SETS["high drag"]), [days * 1440]).any()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", SETS)
def test_a_set_ends_where_sgp4_first_fails(name, sign):
    rng, minutes = np.random.default_rng(1), sign * np.arange(0, 400 * 1440, 5.0)
    asked = rng.choice(minutes, 200)
    failed, doubtful = failures_min(SETS[name], minutes)
    if not len(failed):
        assert alive(one_set(SETS[name]), asked).all()
        return
    end = failed[0]
    asked = np.r_[asked, end * rng.uniform(0.5, 1.5, 200)]
    together = alive(one_set(SETS[name]), asked)
    assert not together[asked / end >= 1].any()
    assert together[asked / doubtful[0] < 0.9].all()
    assert (np.diff(together[np.argsort(abs(asked))].astype(int)) <= 0).all()
    sets, nearest = one_set(SETS[name]), np.argsort(abs(asked - end))[:12]
    assert [alive(sets, asked[[k]])[0] for k in nearest] == together[nearest].tolist()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_vector_that_dips_into_the_ground_does_not_come_up_again(sign):
    apogee, offsets_s = [9000e3, 0, 0, 0, 6000, 0], sign * np.arange(1, 200) * 300.0
    times = add_elapsed(np.full(len(offsets_s), EPOCH), offsets_s)
    status = propagate([apogee], EPOCH, np.zeros(len(times), dtype=int), times[::-1]).status[::-1]
    half_period_s = np.pi * np.sqrt(7583e3**3 / 3.986e14)
    assert status[0] == "ok"
    assert set(status[abs(offsets_s) > half_period_s]) == {"decayed"}
    assert propagate([apogee], EPOCH, [0], times[-1:]).status.tolist() == ["decayed"]
