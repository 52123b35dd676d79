"""The fields of an orbit ephemeris message: CCSDS 502.0-B-3, section 5."""

from catacc.formats.fields.register import Fields

_AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_COVARIANCE = " ".join(f"C{row}_{each}" for n, row in enumerate(_AXES) for each in _AXES[: n + 1])

OEM = Fields(
    "OEM",
    used=(
        "OBJECT_NAME OBJECT_ID REF_FRAME REF_FRAME_EPOCH TIME_SYSTEM USEABLE_START_TIME "
        "USEABLE_STOP_TIME EPOCH X Y Z X_DOT Y_DOT Z_DOT CREATION_DATE INTERPOLATION "
        f"INTERPOLATION_DEGREE COV_REF_FRAME {_COVARIANCE}"
    ),
    ignored={
        "describes the message": "CCSDS_OEM_VERS COMMENT CLASSIFICATION ORIGINATOR MESSAGE_ID",
        "the states carry their own times; an early end is warned of": "START_TIME STOP_TIME",
        "accelerations are not interpolated": "X_DDOT Y_DDOT Z_DDOT",
    },
    flagged={"only the Earth is supported": "CENTER_NAME"},
)
