"""The trajectory of an orbit comprehensive message, as an ephemeris."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.columns import STATE
from catacc.exceptions import InputError
from catacc.formats.ccsds import messages, ocm
from catacc.formats.ccsds import orbit_keywords as keywords
from catacc.formats.ccsds.messages import Message
from catacc.formats.ephemerides.issues import (
    Covariances,
    Issue,
    Segment,
    interpolation,
    kept_covariances,
    warn_of_covariance,
)
from catacc.formats.io.found import Rejection
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_number, parse_time
from catacc.orbits import DataSettings, add_elapsed

_FEWEST_STATES = 8


class Trajectories(NamedTuple):
    """``beside_vector`` passes over messages of a few states, and leaves refusals to `ocm.read`."""

    beside_vector: bool

    def recognises(self, source: Source) -> bool:
        return ocm.recognises(source)

    def issues(
        self, source: Source, data: DataSettings | None, rejections: list[Rejection]
    ) -> Iterator[Issue]:
        for message in messages.messages(source, "OCM", once=("CREATION_DATE", "EPOCH_TZERO")):
            faults: list[InputError] = []
            if isinstance(message, Rejection):
                rejections += [] if self.beside_vector else [message]
                continue
            fewest = _FEWEST_STATES if self.beside_vector else 1
            issue = _issue(message, source.path, fewest, data, faults)
            if issue or not self.beside_vector:
                told = [one for one in faults if not issue or one.reason != ocm.NOT_USEABLE]
                rejections += [Rejection(one.line, one.reason) for one in told]
            if issue:
                yield issue


def _issue(
    message: Message, path: Path, fewest: int, data: DataSettings | None, faults: list[InputError]
) -> Issue | None:
    try:
        times = ocm.Times(message, keywords.Clock.of(message, data))
    except InputError as error:
        faults.append(error)
        return None
    segments = []
    for section in ocm.sections(message, "TRAJ"):
        try:
            segments += _segment(section, times, message.optional_number("GM") * 1e9, faults)
        except InputError as error:
            faults.append(error)
    if sum(len(segment.times) for segment in segments) < fewest:
        return None
    covariances = [
        each
        for section in ocm.sections(message, "COV")
        for each in _covariances(section, times, segments[0].frame_epoch, path)
    ]
    return Issue(
        keywords.identifier(message, *ocm.NAME_KEYS) or path.name,
        message.text("OBJECT_NAME") or None,
        message.optional("CREATION_DATE", parse_time),
        [segment._replace(covariances=covariances) for segment in segments],
        list(_burns(message, times)),
    )


def _segment(
    section: Message, times: ocm.Times, mu_m3_s2: float, faults: list[InputError]
) -> list[Segment]:
    if not (states := list(ocm.trajectory(section, times, mu_m3_s2, faults))):
        return []
    lines = np.array([state.row["line"] for state in states])
    # In XML, several states may share a line.
    bad = [fault.line or 0 for fault in faults]
    steps = np.arange(len(lines)) + np.searchsorted(sorted(bad), lines)
    frame = str(states[0].row["frame"])
    degree = section.optional_number("INTERPOLATION_DEGREE")
    segment = Segment(
        lines,
        steps,
        np.array([state.epoch for state in states]),
        np.array([[state.row[name] for name in STATE] for state in states]),
        frame,
        keywords.frame_epoch(section, "TRAJ_FRAME_EPOCH", frame, times.utc),
        interpolation(section.text("INTERPOLATION"), degree),
    )
    return [segment]


def _covariances(
    section: Message, times: ocm.Times, frame_epoch: np.datetime64 | None, path: Path
) -> list[Covariances]:
    entries = list(ocm.data_lines(section))

    def matrix(row: int) -> tuple[str, FloatArray]:
        values = [parse_number(text) * 1e6 for text in entries[row].value.split()[1:]]
        lower = ocm.lower_matrix(section, values)[np.tril_indices(6)]
        return section.text("COV_REF_FRAME", "TNW_INERTIAL"), lower

    try:
        when = np.array([times.utc(entry.value.split()[0]) for entry in entries], "M8[us]")
        if section.text("COV_FRAME_EPOCH"):
            frame_epoch = section.required("COV_FRAME_EPOCH", times.utc)
    except ValueError as error:
        warn_of_covariance(path, section.line, getattr(error, "reason", str(error)))
        return []
    return kept_covariances(when, np.array([e.line for e in entries]), matrix, path, frame_epoch)


def _burns(message: Message, times: ocm.Times) -> Iterator[tuple[np.datetime64, np.datetime64]]:
    """`ocm.read` warns of one that cannot be read."""
    for entry, duration in ocm.manoeuvres(message):
        with suppress(ValueError):
            start = times.utc(entry.value.split()[0])
            yield start, add_elapsed([start], np.clip(parse_number(duration), 0, 1e9))[0]
