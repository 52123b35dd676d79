"""Simulated fits and Monte Carlo samples whose true covariance is known."""

import erfa
import numpy as np
import pandas as pd
from scipy.stats import chi2

from catacc.accuracy import EvaluationSettings, evaluate
from catacc.columns import COVARIANCE, STATE
from catacc.orbits import (
    ForceSettings,
    add_elapsed,
    from_coordinates,
    from_gcrf,
    propagate,
    to_coordinates,
    transform_covariance,
)
from catacc.orbits.constants import EARTH_RADIUS_M

EPOCH = np.datetime64("2014-07-05T12:00", "us")
DAY_S = 86400.0
PUBLISHED_ORBIT = from_coordinates([7000e3, 0.005, *np.radians([98.7, 0, 90, 30])], "keplerian")
PUBLISHED_BALLISTIC_M2_KG = 0.044
FORCES = ForceSettings(gravity_degree=8)
PUBLISHED_CASES_M = (1e3, 10e3, 100e3, 300e3)
ELEVATION_RAD = np.radians(40)
WITHIN_95 = chi2.ppf(0.95, 3)


def four_cases(rng, samples, daily_sigma_m2_kg=0.5 * PUBLISHED_BALLISTIC_M2_KG):
    """The LEO case of Woodburn and Tanygin (2.1), at each of its four along-track sigmas."""
    return pd.DataFrame(
        {"days": (time - EPOCH) / np.timedelta64(1, "D"), **_case(*case)}
        for time, *case in _predictions(rng, samples, daily_sigma_m2_kg)
    )


def seen_from_the_ground(rng, samples, daily_sigma_m2_kg=0.5 * PUBLISHED_BALLISTIC_M2_KG):
    """The same cases in azimuth, elevation and range (2.2), from sites all round the object."""
    return pd.DataFrame(
        {"bearing_deg": bearing_deg, **_seen(_site(state, time, bearing_deg), time, state, *rest)}
        for time, state, *rest in _predictions(rng, samples, daily_sigma_m2_kg)
        for bearing_deg in range(0, 360, 30)
    )


def _predictions(rng, samples, daily_sigma_m2_kg):
    """The time, nominal state, covariance and samples of each case.

    As in the paper, the growth comes from drag that varies: each day has a coefficient of its own.
    """
    nominal, covariance = PUBLISHED_ORBIT, _covariance_of_a_fit()
    states = rng.multivariate_normal(nominal[0], covariance, samples, method="cholesky")
    waiting, offsets_s = list(PUBLISHED_CASES_M), np.linspace(0, DAY_S, 145)
    for day in range(100):
        epoch = add_elapsed(EPOCH, day * DAY_S)
        trajectory = _propagated(
            nominal, offsets_s, epoch, PUBLISHED_BALLISTIC_M2_KG, partials=True
        )
        by_state, by_drag = trajectory.transition[:, :, :6], trajectory.transition[:, :, 6:7]
        spread = by_state @ covariance @ by_state.swapaxes(1, 2)
        spread += daily_sigma_m2_kg**2 * by_drag @ by_drag.swapaxes(1, 2)
        ballistic_m2_kg = rng.normal(PUBLISHED_BALLISTIC_M2_KG, daily_sigma_m2_kg, samples)
        if (reached := np.einsum("nii->n", spread[:, :3, :3]) >= waiting[0] ** 2).any():
            row = reached.argmax()
            then = _propagated(states, offsets_s[[row]], epoch, ballistic_m2_kg).states
            yield add_elapsed(epoch, offsets_s[row]), trajectory.states[row], spread[row], then
            if not (waiting := waiting[1:]):
                break
        states = _propagated(states, [DAY_S], epoch, ballistic_m2_kg).states
        nominal, covariance = trajectory.states[-1:], spread[-1]


def _covariance_of_a_fit():
    """After a day of tracking that ended 3 h before, with sigmas of about 4, 56 and 3 m.

    Only a fit has the correlations that keep the energy's error small.
    """
    offsets_s = -3 * 3600 - np.linspace(0, DAY_S, 40)
    trajectory = _propagated(
        PUBLISHED_ORBIT, offsets_s, EPOCH, PUBLISHED_BALLISTIC_M2_KG, partials=True
    )
    design = trajectory.transition[:, :3, :7].reshape(-1, 7) / 30.0
    root = np.linalg.inv(np.linalg.qr(design, mode="r"))[:6]
    return root @ root.T


def _propagated(states, offsets_s, epoch=EPOCH, ballistic_m2_kg=0.0, partials=False):
    index = np.repeat(np.arange(len(states)), len(offsets_s))
    times = add_elapsed(epoch, np.tile(offsets_s, len(states)))
    options = {"ballistic_m2_kg": ballistic_m2_kg, "partials": partials, "threads": 1}
    return propagate(states, epoch, index, times, forces=FORCES, **options)


def _case(state, cartesian, samples):
    curved = transform_covariance(state, cartesian, "cartesian", "curvilinear").covariance[0]
    mean, unscented = transform_covariance(
        state, curved, "curvilinear", "cartesian", unscented=True
    )
    forms = {
        "curvilinear": (to_coordinates(samples, "curvilinear", origin=state), curved),
        "linear": (samples - state, cartesian),
        "unscented": (samples - mean, unscented[0]),
    }
    case = {"along_km": np.sqrt(curved[1, 1]) / 1e3}
    for name, (offsets, covariance) in forms.items():
        case[f"{name}_share"] = _share_inside(offsets, covariance)
        case[f"{name}_km3"] = _volume(covariance) / 1e9
    return {**case, "mean_moved_km": np.linalg.norm((mean[0] - state)[:3]) / 1e3}


def _site(state, time, bearing_deg):
    """A place that sees the object at about 40 degrees, at a bearing from its heading."""
    position_m, velocity_m_s = from_gcrf(state, time, "ITRF").reshape(2, 3)
    radius_m, bearing = np.linalg.norm(position_m), np.radians(bearing_deg)
    up, side = position_m / radius_m, np.cross(position_m, velocity_m_s)
    side /= np.linalg.norm(side)
    away = np.cos(bearing) * np.cross(side, up) + np.sin(bearing) * side
    arc = np.arccos(EARTH_RADIUS_M / radius_m * np.cos(ELEVATION_RAD)) - ELEVATION_RAD
    place_m = EARTH_RADIUS_M * (np.cos(arc) * up + np.sin(arc) * away)
    longitude, latitude, _ = erfa.gc2gd(erfa.WGS84, place_m)
    return [np.degrees(latitude), np.degrees(longitude), 0.0]


def _seen(site, time, state, cartesian, samples):
    """Gates on noiseless measurements: in their own space, and turned into positions."""
    view = {"site": site, "times": time}
    measured = to_coordinates(samples, "aer", **view)
    curved = transform_covariance(state, cartesian, "cartesian", "curvilinear").covariance[0]
    gates = {
        "linear": transform_covariance(state, cartesian, "cartesian", "aer", **view),
        "unscented": transform_covariance(
            state, curved, "curvilinear", "aer", unscented=True, **view
        ),
    }
    elevation = gates["linear"].mean[0, 1]
    case = {"along_km": np.sqrt(curved[1, 1]) / 1e3, "elevation_deg": np.degrees(elevation)}
    for name, (mean, covariance) in gates.items():
        offsets = measured - mean
        offsets[:, 0] = (offsets[:, 0] + np.pi) % (2 * np.pi) - np.pi
        case[f"{name}_share"] = _share_inside(offsets, covariance[0])
    positions = from_coordinates(measured * [1, 1, 1, 0, 0, 0], "aer", **view)
    offsets = to_coordinates(positions, "curvilinear", origin=state)
    linear, unscented = (_volume(gate.covariance[0]) for gate in gates.values())
    return case | {"growth": unscented / linear, "converted_share": _share_inside(offsets, curved)}


def _share_inside(offsets, covariance):
    offsets, covariance = offsets[:, :3], covariance[:3, :3]
    squares = np.sum(offsets * np.linalg.solve(covariance, offsets.T).T, axis=1)
    return np.mean(squares <= WITHIN_95)


def _volume(covariance):
    return 4 / 3 * np.pi * WITHIN_95**1.5 * np.sqrt(np.linalg.det(covariance[:3, :3]))


def fitted_catalog(rng, objects, days, span_d=4, fixes_a_day=8, noise_m=100.0):
    """Vectors with honest covariances, from daily linear fits to noisy positions, and their truth.

    Successive fits share their data as real ones do. The orbits are low, and feel no drag.
    """
    angles = rng.uniform([0.5, 0, 0, 0], [1.8, 6.28, 6.28, 6.28], (objects, 4))
    shapes = rng.uniform([7.3e6, 0], [7.8e6, 0.02], (objects, 2))
    starts = from_coordinates(np.hstack([shapes, angles]), "keplerian")
    made = [
        _fitted_history(rng, str(number + 1), start, days, span_d, fixes_a_day, noise_m)
        for number, start in enumerate(starts)
    ]
    return [pd.concat(tables, ignore_index=True) for tables in zip(*made, strict=True)]


def _fitted_history(rng, name, start, days, span_d, fixes_a_day, noise_m):
    start = start[np.newaxis]
    fixes_s = np.sort(rng.uniform(0, days * DAY_S, days * fixes_a_day))
    ends_s, noise = np.arange(span_d, days + 1) * DAY_S, rng.normal(size=(len(fixes_s), 3))
    design = _propagated(start, fixes_s, partials=True).transition[:, :3, :6] / noise_m
    at_ends, rows = _propagated(start, ends_s, partials=True), []
    for end_s, state, transition in zip(ends_s, at_ends.states, at_ends.transition, strict=True):
        used = (fixes_s > end_s - span_d * DAY_S) & (fixes_s <= end_s)
        q, r = np.linalg.qr(design[used].reshape(-1, 6))
        root = transition[:, :6] @ np.linalg.inv(r)
        estimate = state + root @ q.T @ noise[used].ravel()
        rows.append([*estimate, *(root @ root.T)[np.tril_indices(6)]])
    epochs = pd.to_datetime(add_elapsed(EPOCH, ends_s), utc=True)
    vectors = pd.DataFrame(rows, columns=[*STATE, *COVARIANCE]).assign(
        object_id=name,
        series="simulated",
        epoch=epochs,
        fit_start=epochs - pd.Timedelta(days=span_d),
        fit_end=epochs,
        tracks_range=span_d * fixes_a_day,
        ballistic_m2_kg=0.0,
        srp_m2_kg=0.0,
    )
    # Truth is needed only where vectors are scored: every horizon is a multiple of 6 h.
    marks_s = np.arange(0, (days + 4) * DAY_S, DAY_S / 4)[:, np.newaxis] + np.arange(-5, 6) * 60
    times = pd.to_datetime(add_elapsed(EPOCH, marks_s.ravel()), utc=True)
    truth = pd.DataFrame(_propagated(start, marks_s.ravel()).states, columns=STATE)
    return vectors, truth.assign(object_id=name, time=times, arc_start=times[0], file="simulated")


def errors_of(vectors, truth=None):
    return evaluate(vectors, EvaluationSettings(forces=FORCES), truth).errors


def scaled(vectors, factor):
    """The vectors with every sigma multiplied."""
    return vectors.assign(**{name: vectors[name] * factor**2 for name in COVARIANCE})
