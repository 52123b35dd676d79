"""The fields of an orbit ephemeris message: CCSDS 502.0-B-3, section 5."""

from catacc.formats.fields.register import Fields

_AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_COVARIANCE = " ".join(f"C{row}_{each}" for n, row in enumerate(_AXES) for each in _AXES[: n + 1])

OEM = Fields(
    "OEM",
    used=(
        "OBJECT_NAME OBJECT_ID REF_FRAME REF_FRAME_EPOCH TIME_SYSTEM USEABLE_START_TIME "
        "USEABLE_STOP_TIME EPOCH X Y Z X_DOT Y_DOT Z_DOT"
    ),
    ignored={
        "describes the message": (
            "CCSDS_OEM_VERS COMMENT CLASSIFICATION CREATION_DATE ORIGINATOR MESSAGE_ID"
        ),
        "the states carry their own times": "START_TIME STOP_TIME",
        "advice; catacc checks its own interpolation": "INTERPOLATION INTERPOLATION_DEGREE",
        "only positions are interpolated": "X_DDOT Y_DDOT Z_DDOT",
        "truth is taken as exact": f"COV_REF_FRAME {_COVARIANCE}",
    },
    flagged={"only the Earth is supported": "CENTER_NAME"},
)
