"""The covariance of an object in a CDM, with its drag and radiation-pressure rows."""

import numpy as np

from catacc.arrays import FloatArray
from catacc.columns import COVARIANCE, FORCE_COVARIANCE, FULL_COVARIANCE
from catacc.formats.ccsds import orbit_keywords as keywords
from catacc.formats.ccsds.messages import DCP_KEYS, Message, with_dcp_keywords
from catacc.formats.ccsds.quantities import Remarks, quantity, unit_factor
from catacc.formats.io.found import Row
from catacc.formats.io.values import parse_number
from catacc.orbits.covariance import from_triangles, square_roots

_RTN_KEYS = keywords.triangle_keys(("R", "T", "N", "RDOT", "TDOT", "NDOT", "DRG", "SRP"))
_XYZ_KEYS = keywords.triangle_keys(("X", "Y", "Z", "XDOT", "YDOT", "ZDOT", "DRG", "SRP"))
_WITH_STATE = ["m**3/kg"] * 3 + ["m**3/(kg*s)"] * 3
_FORCE_UNITS = [*_WITH_STATE, "m**4/kg**2", *_WITH_STATE, "m**4/kg**2", "m**4/kg**2"]
_DRAG_ROW, _SRP_ROW = FORCE_COVARIANCE[:7], FORCE_COVARIANCE[7:]


def covariance_of(own: Message, ballistic_m2_kg: float, remarks: Remarks) -> Row:
    """In RTN or, where version 2 gives only that, in its alternative frame."""
    if own.text("COVARIANCE_METHOD").upper() == "DEFAULT":
        return {}
    if "CR_R" in own.by_key:
        row = _triangle(own, _RTN_KEYS, remarks)
        row = _with_dcp(row, with_dcp_keywords(own), ballistic_m2_kg, remarks)
        return {"covariance_frame": "RTN", **row}
    if "CX_X" in own.by_key:
        frame = keywords.covariance_frame(own, "ALT_COV_REF_FRAME", "", remarks)
        return {"covariance_frame": frame, **_triangle(own, _XYZ_KEYS, remarks)}
    if key := next((key for key in ("CSIG3EIGVEC3", "ALT_COV_TYPE") if key in own.by_key), None):
        remarks.add(own.line_of(key), f"{key}: only a covariance in RTN or XYZ is read.")
    return {}


def _triangle(own: Message, keys: list[str], remarks: Remarks) -> Row:
    """Producers fill a force's row with zeros where they do not release it."""
    row = keywords.covariance(own, keys[: len(COVARIANCE)], "m", remarks)
    terms = zip(FORCE_COVARIANCE, keys[len(COVARIANCE) :], _FORCE_UNITS, strict=True)
    forces = {name: quantity(own, key, unit, remarks) for name, key, unit in terms}
    for names in (_DRAG_ROW, _SRP_ROW):
        if abs(forces[names[-1]]) > 0:
            row |= {name: forces[name] for name in names}
    return row


def _with_dcp(row: Row, own: Message, ballistic_m2_kg: float, remarks: Remarks) -> Row:
    """The drag row that the dynamic consider parameter implies, unless one is given.

    The state's covariance holds sigma^2 G G' already, for a relative density error of that sigma
    and the sensitivity G. To drag, that error is one of Cd A/m. So predictions add no other.
    """
    key = DCP_KEYS["UNC"]
    if not ballistic_m2_kg > 0 or not (sigma := quantity(own, key, "", remarks)) > 0:
        return row
    if _DRAG_ROW[-1] in row:
        return {**row, "density_sigma": 0.0}
    sensitivity = [*_vector(own, DCP_KEYS["POS"], "m"), *_vector(own, DCP_KEYS["VEL"], "m/s")]
    with np.errstate(all="ignore"):
        terms = np.square(sigma) * ballistic_m2_kg * np.array([*sensitivity, ballistic_m2_kg])
    whole = {**row, **dict(zip(_DRAG_ROW, terms.tolist(), strict=True)), "density_sigma": 0.0}
    triangle = np.array([[whole.get(name, 0.0) for name in FULL_COVARIANCE]], dtype=np.float64)
    if np.isnan(square_roots(from_triangles(triangle))).any():
        text = f"{key} and its sensitivity vectors do not fit the covariance, and are left out."
        remarks.add(own.line_of(key), text)
        return row
    return whole


def _vector(own: Message, key: str, unit: str) -> FloatArray:
    """Three numbers in ``unit``; NaN if they are absent or damaged."""
    numbers, _, given = own.text(key).partition("[")
    try:
        parts = np.array([parse_number(word) for word in numbers.split()]).reshape(3)
    except ValueError:
        return np.full(3, np.nan)
    return np.asarray(parts * (unit_factor(given or own.by_key[key].unit, unit) or np.nan))
