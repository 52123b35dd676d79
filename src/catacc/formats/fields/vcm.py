"""The fields of a VCM, by their labels, with an underscore for each blank."""

from catacc.formats.fields.register import Fields

VCM = Fields(
    "VCM",
    used="""MESSAGE_TIME SATELLITE_NUMBER COMMON_NAME EPOCH_TIME J2K_POS J2K_VEL ECI_POS ECI_VEL
        EFG_POS EFG_VEL DRAG SOLAR_RAD_PRESS IN-TRACK_THRUST BALLISTIC_COEF BDOT
        SOLAR_RAD_PRESS_COEFF EDR THRUST_ACCEL COVARIANCE_MATRIX WTD_RMS""",
    ignored={
        "They describe the message or the object.": "CENTER INT._DES. EPOCH_REV",
        "It corrects the producer's observations, and the state is of the centre of mass.": """
            C.M._OFFSET""",
        "The producer's models and data: catacc propagates with its own.": """GEOPOTENTIAL
            LUNAR/SOLAR SOLID_EARTH_TIDES SOLAR_FLUX F10 AVERAGE_F10 AVERAGE_AP TAI-UTC UT1-UTC
            UT1_RATE POLAR_MOT_X,Y IAU_1980_NUTAT TIME_CONST_LEAP_SECOND_TIME""",
        "They set up the producer's integrator, and not the frame of any state.": """
            INTEGRATOR_MODE COORD_SYS PARTIALS STEP_MODE FIXED_STEP STEP_SIZE_SELECTION
            INITIAL_STEP_SIZE ERROR_CONTROL""",
        "The covariance holds them.": "VECTOR_U,V,W_SIGMAS VECTOR_UD,VD,WD_SIGMAS",
    },
)
