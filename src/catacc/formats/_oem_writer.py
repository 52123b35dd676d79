"""Writing states and covariances as a CCSDS orbit ephemeris message (502.0-B-2), in KVN."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.arrays import FloatArray, TimeArray, utc_times
from catacc.columns import COVARIANCE, STATE
from catacc.formats.dataframes import checked_ephemeris

_MICROMETRES, _MILLIMETRES = 9, 6
# All 16 digits that KVN allows: rounding a long, thin ellipsoid's matrix can leave it indefinite.
_TRIANGLE = "".join(" ".join(["%.15e"] * length) + "\n" for length in range(1, 7))


@dataclass(frozen=True)
class Segment:
    """One ephemeris in GCRF, UTC and SI units, in time order."""

    object_id: str
    name: str
    comments: Sequence[str]
    times: TimeArray
    states: FloatArray
    covariance_times: TimeArray
    covariances: FloatArray
    """A row of ``COVARIANCE`` for each of those times."""
    degree: int | None = None
    """Of the Lagrange polynomial that a reader should interpolate with."""


def write_oem(rows: pd.DataFrame) -> str:
    """Write states as the text of a CCSDS OEM, with one segment for each object and epoch.

    Parameters
    ----------
    rows
        ``object_id``, ``epoch``, ``time`` (UTC) and a GCRF state in m and m/s, as
        ``propagate_vectors`` gives them. Rows with no state are left out. Where a row has all of
        ``cov_x_x`` to ``cov_vz_vz``, in GCRF, metres and seconds, its covariance is written too.

    Returns
    -------
    str
        The message in KVN, with each segment in time order, in km and km/s.
    """
    rows = checked_ephemeris(rows)
    known = rows.dropna(subset=["time", *STATE]).drop_duplicates(["object_id", "epoch", "time"])
    groups = known.sort_values("time").groupby(["object_id", "epoch"])
    return message((_segment_of(group) for _, group in groups), _MICROMETRES)


def message(segments: Iterable[Segment], decimals: int = _MILLIMETRES) -> str:
    """The text, with so many ``decimals`` of a kilometre, and three more of a km/s."""
    header = (
        "CCSDS_OEM_VERS = 2.0\n"
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}\n"
        "ORIGINATOR = CATACC\n"
    )
    return header + "".join(_metadata(one) + _data(one, decimals) for one in segments)


def _segment_of(rows: pd.DataFrame) -> Segment:
    name, times = _one_line(str(rows["object_id"].iloc[0])), utc_times(rows["time"])
    comments = [f"Propagated from the vector of {utc_times(rows['epoch'])[0]}"]
    matrices = rows.reindex(columns=COVARIANCE).to_numpy(float, na_value=np.nan)
    given = np.isfinite(matrices).all(axis=1)
    states = rows[STATE].to_numpy()
    return Segment(name, name, comments, times, states, times[given], matrices[given])


def _metadata(segment: Segment) -> str:
    start, stop = np.datetime_as_string(segment.times[[0, -1]])
    lines = [
        "",
        "META_START",
        *(f"COMMENT {comment}" for comment in segment.comments),
        f"OBJECT_NAME = {segment.name}",
        f"OBJECT_ID = {segment.object_id}",
        "CENTER_NAME = EARTH",
        "REF_FRAME = GCRF",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {start}",
        f"STOP_TIME = {stop}",
    ]
    if segment.degree:
        lines += ["INTERPOLATION = LAGRANGE", f"INTERPOLATION_DEGREE = {segment.degree}"]
    return "\n".join([*map(_one_line, lines), "META_STOP", "", ""])


def _data(segment: Segment, decimals: int) -> str:
    text = _state_lines(segment.times, segment.states / 1e3, decimals)
    if not len(segment.covariances):
        return text
    epochs = np.datetime_as_string(segment.covariance_times).tolist()
    entries = zip(epochs, *(segment.covariances.T / 1e6).tolist(), strict=True)
    entry = f"EPOCH = %s\nCOV_REF_FRAME = GCRF\n{_TRIANGLE}"
    return f"{text}\nCOVARIANCE_START\n{''.join(entry % one for one in entries)}COVARIANCE_STOP\n"


def _state_lines(times: TimeArray, states_km: FloatArray, decimals: int) -> str:
    """Built as an array of characters, as a week of a catalog has 200 million numbers."""
    columns = [
        times.astype("M8[us]").astype("S26")[:, np.newaxis].view(np.uint8),
        _fixed_point(states_km[:, :3], decimals),
        _fixed_point(states_km[:, 3:], decimals + 3),
        np.full((len(times), 1), ord("\n"), np.uint8),
    ]
    return np.hstack(columns).tobytes().replace(b"\0", b"").decode()


def _fixed_point(values: FloatArray, decimals: int) -> NDArray[np.uint8]:
    """Each row's numbers in ASCII, each after a space, and padded with NUL."""
    rest = np.rint(abs(values) * 10.0**decimals).astype(np.int64)
    places = max(len(str(rest.max())), decimals + 1)
    characters = []
    for place in range(places):
        if place == decimals:
            characters.append(np.full(values.shape, ord(".")))
        higher = rest // 10
        digit = rest - 10 * higher + ord("0")
        characters.append(digit if place <= decimals else digit * (rest > 0))
        rest = higher
    characters += [np.signbit(values) * ord("-"), np.full(values.shape, ord(" "))]
    return np.array(characters[::-1], np.uint8).transpose(1, 2, 0).reshape(len(values), -1)


def _one_line(text: str) -> str:
    return " ".join(text.split())
