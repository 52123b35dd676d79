"""The fields of CRD 2, SP3-d and SINEX 2.02.

In CRD, ``H4.range_type`` is one field and ``C1`` a whole record. In SINEX, capitals are blocks
and types of parameter.
"""

from catacc.formats.fields.register import Fields

CRD = Fields(
    "CRD",
    used="""H2.pad H3.catalog_number H3.name H3.ilrs_id H4.start H4.end H4.troposphere_applied
        H4.centre_of_mass_applied C0.wavelength C0.system range.seconds range.time_of_flight
        range.system range.epoch_event 10.filter_flag 20.seconds 20.pressure 20.temperature
        20.humidity 40.seconds 40.type 40.system 40.system_delay""",
    ignored={
        "Bookkeeping": """H1 H2.name H2.system H2.occupancy H2.network H3.sic H3.location
            H4.data_type H4.release H5 00 90""",
        "Millimetres, which only the station can correct": "H4.amplitude_applied",
        "Hardware, whose effects are in the ranges or in record 40": """C0.components C1 C2 C3 C5
            C6 C7 60""",
        "A transponder's clock, which no two-way range depends on": "H3.time_scale C4",
        "Statistics, and the detail behind record 40": """10.statistics 11.statistics 20.origin
            40.statistics 41 42 50""",
        "The sizes of corrections, of which H4 says whether they are applied": "12",
        "Sky conditions, and pointing angles that are no measurements of position": "21 30",
    },
    flagged={
        "An obsolete scale is refused, and a station's own is warned of": "H2.time_scale",
        "Only two-way ranges with no unknown delay on board are read": """H4.range_type
            H3.target_class H4.spacecraft_delay_applied""",
        "The delay is taken off. Normal points, or no record 40, bring a warning": (
            "H4.system_delay_applied"
        ),
        "A poor pass is warned of": "H4.quality_alert",
    },
)

SP3 = Fields(
    "SP3",
    used="""coordinate_system time_system epoch satellite position velocity bad_position
        bad_velocity manoeuvre_flag""",
    ignored={
        "Bookkeeping, or what the records themselves show": """version mode start epoch_count
            data_used agency week_line satellite_list file_type comment""",
        "Truth is taken as exact": "accuracy_list bases standard_deviations EP EV",
        "Clocks do not move an orbit": "clock clock_rate clock_event_flag clock_prediction_flag",
    },
    flagged={
        "A prediction is warned of, but for a day or less of a GNSS orbit": (
            "orbit_type orbit_prediction_flag"
        )
    },
)

SINEX = Fields(
    "SINEX",
    used="""site_code point_code solution_id reference_epoch STAX STAY STAZ VELX VELY VELZ
        data_start data_end eccentricity eccentricity_start eccentricity_end""",
    ignored={
        "Bookkeeping": """header index technique mean_epoch FILE/REFERENCE FILE/COMMENT
            INPUT/HISTORY INPUT/FILES INPUT/ACKNOWLEDGEMENTS SITE/ID SITE/DATA""",
        "Stations are taken as exact": """constraint standard_deviation SOLUTION/STATISTICS
            SOLUTION/APRIORI SOLUTION/MATRIX_ESTIMATE SOLUTION/MATRIX_APRIORI
            SOLUTION/NORMAL_EQUATION_VECTOR SOLUTION/NORMAL_EQUATION_MATRIX""",
        "GNSS and VLBI": """SITE/RECEIVER SITE/ANTENNA SITE/GPS_PHASE_CENTER SITE/GAL_PHASE_CENTER
            SATELLITE/ID SATELLITE/PHASE_CENTER SOURCE/ID NUTATION/DATA PRECESSION/DATA""",
        "One solution's other unknowns, such as the pole and biases, do not move its stations": (
            "other_parameters BIAS/EPOCHS"
        ),
    },
    flagged={
        "Only m and m/y are read": "unit",
        "Only XYZ and UNE are read": "eccentricity_axes",
        "Post-seismic deformation is not applied, and each such station is named": (
            "ALOG TLOG AEXP TEXP"
        ),
    },
)
