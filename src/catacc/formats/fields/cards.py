"""The fields of B3 and IOD observations."""

from catacc.formats.fields.register import Fields

B3 = Fields(
    "B3",
    used="""satellite sensor year day time elevation azimuth declination right_ascension range
        range_exponent range_rate type equinox""",
    ignored={
        "It describes the record, not the measurement": """classification track_position
            association_status site_tag catalog_tag""",
        "Further measurements, which a fit does without": """elevation_rate azimuth_rate
            range_acceleration""",
    },
    flagged={"Only sensors that stand on the ground are modelled": "sensor_position"},
)
IOD = Fields(
    "IOD",
    used="object station date time angle_format epoch first_angle sign second_angle",
    ignored={
        "The catalog number names the object, unless it is unidentified": "designator",
        "Weights come from the sensor table": "sky time_uncertainty position_uncertainty",
        "It describes brightness": "behaviour magnitude magnitude_uncertainty flash_period",
    },
)
