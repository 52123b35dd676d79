"""The fields of two-line element sets, and of the OMM (CCSDS 502.0-B-3, section 4)."""

from catacc.formats.fields.register import Fields

_AXES = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]
_COVARIANCE = " ".join(f"C{row}_{each}" for n, row in enumerate(_AXES) for each in _AXES[: n + 1])

TLE = Fields(
    "TLE",
    used="""name catalog_number epoch mean_motion_dot bstar inclination ascending_node eccentricity
        perigee_argument mean_anomaly mean_motion""",
    ignored={
        "Bookkeeping": "classification designator element_set_number revolution_number",
        "SGP4 does not use it": "mean_motion_ddot",
    },
    flagged={
        "Types 1 to 3 are warned of unless a setting explains them; the rest are refused": (
            "ephemeris_type"
        ),
        "A wrong one is refused": "checksum",
    },
)

OMM = Fields(
    "OMM",
    used="""CREATION_DATE OBJECT_NAME OBJECT_ID NORAD_CAT_ID EPOCH MEAN_MOTION ECCENTRICITY
        INCLINATION RA_OF_ASC_NODE ARG_OF_PERICENTER MEAN_ANOMALY BSTAR MEAN_MOTION_DOT
        EPOCH_MICROSECONDS""",
    ignored={
        "Bookkeeping": """CCSDS_OMM_VERS COMMENT CLASSIFICATION ORIGINATOR MESSAGE_ID
            CLASSIFICATION_TYPE ELEMENT_SET_NO REV_AT_EPOCH""",
        "SGP4 has its own constants, and takes size and drag from MEAN_MOTION and BSTAR": """GM
            SEMI_MAJOR_AXIS MEAN_MOTION_DDOT MASS SOLAR_RAD_AREA SOLAR_RAD_COEFF DRAG_AREA
            DRAG_COEFF""",
        "An element set's covariance is not assessed": f"COV_REF_FRAME {_COVARIANCE}",
    },
    flagged={
        "Only SGP4 about the Earth, in TEME of date and UTC, is read": """CENTER_NAME REF_FRAME
            REF_FRAME_EPOCH TIME_SYSTEM MEAN_ELEMENT_THEORY""",
        "As in a two-line set": "EPHEMERIS_TYPE",
        "They belong to SGP4-XP": "BTERM AGOM",
    },
)
