"""Simulated series of OEM files, with known errors and a covariance wrong by known factors."""

from pathlib import Path

import numpy as np

MU_M3_S2, RADIUS_M, INCLINATION_RAD = 3.986004415e14, 6.95e6, 0.9
RATE_RAD_S = np.sqrt(MU_M3_S2 / RADIUS_M**3)
START = np.datetime64("2024-03-01T00:00:00")
STEP_S = 300


def sigmas_m(age_s):
    """The true radial, in-track and cross-track sigmas."""
    days = np.asarray(age_s)[..., np.newaxis] / 86400
    return [2, 5, 3] + days * [10, 150, 15] + days**2 * [0, 200, 0]


def burn_offsets_m(time_s, at_s, along_m_s, across_m_s=0.0):
    """Hill's solution after an impulse."""
    angle = RATE_RAD_S * np.maximum(time_s - at_s, 0)
    in_plane = along_m_s * np.array([2 - 2 * np.cos(angle), 4 * np.sin(angle) - 3 * angle])
    return np.vstack([in_plane, across_m_s * np.sin(angle)]).T / RATE_RAD_S


def positions_m(time_s, offsets_m):
    """Of points at curvilinear offsets from a circular orbit."""
    radial_m, intrack_m, crosstrack_m = offsets_m.T
    angle, radius_m = RATE_RAD_S * time_s + intrack_m / RADIUS_M, RADIUS_M + radial_m
    cos, sin = np.cos(INCLINATION_RAD), np.sin(INCLINATION_RAD)
    in_plane = np.column_stack([radius_m * np.cos(angle), radius_m * np.sin(angle), crosstrack_m])
    return in_plane @ np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])


def write_issue(
    folder: Path, number, start_h, draws=(0, 0, 0), scales=(1, 1, 1), burn=None, span_h=72
):
    """An issue whose errors are ``draws`` true sigmas, and whose own are too small by ``scales``.

    ``burn`` is its plan: the hour, and the delta-v in m/s along and across the track.
    """
    age_s = np.arange(0, span_h * 3600 + 1, STEP_S)

    def at(age_s):
        time_s, offsets_m = age_s + start_h * 3600, sigmas_m(age_s) * draws
        if burn:
            offsets_m = offsets_m + burn_offsets_m(time_s, burn[0] * 3600, *burn[1:])
        return positions_m(time_s, offsets_m)

    states_km = np.hstack([at(age_s), (at(age_s + 0.01) - at(age_s - 0.01)) / 0.02]) / 1000
    times = np.datetime_as_string(START + (age_s + start_h * 3600).astype("m8[s]"))
    lines = [
        f"CCSDS_OEM_VERS = 2.0\nCREATION_DATE = {times[0]}\nORIGINATOR = SIMULATED\nMETA_START",
        f"OBJECT_NAME = SAT-{number}\nOBJECT_ID = {number}\nCENTER_NAME = EARTH\nREF_FRAME = GCRF",
        f"TIME_SYSTEM = UTC\nSTART_TIME = {times[0]}\nSTOP_TIME = {times[-1]}\nMETA_STOP",
        *(
            ("{}" + " {:.7f}" * 3 + " {:.10f}" * 3).format(time, *state)
            for time, state in zip(times.tolist(), states_km.tolist(), strict=True)
        ),
        "COVARIANCE_START",
    ]
    for time, sigma_km in zip(times[::72], sigmas_m(age_s[::72]) / scales / 1000, strict=True):
        lines.append(f"EPOCH = {time}\nCOV_REF_FRAME = RTN")
        variances = [*sigma_km**2, 1e-12, 1e-12, 1e-12]
        lines += ["0 " * row + f"{value:.8e}" for row, value in enumerate(variances)]
    path = folder / f"{number}-{start_h:04d}.oem"
    path.write_text("\n".join([*lines, "COVARIANCE_STOP\n"]), "utf-8")
    return path
