"""The fields of STK's .e, the Modified ITC form and CPF 2. In CPF, ``H2.frame`` is one field."""

from catacc.formats.fields.register import Fields

STK = Fields(
    "STK",
    used="""SCENARIOEPOCH COORDINATESYSTEM COORDINATESYSTEMEPOCH DISTANCEUNIT INTERPOLATIONMETHOD
        INTERPOLATIONSAMPLESM1 INTERPOLATIONORDER SEGMENTBOUNDARYTIMES EPHEMERISTIMEPOS
        EPHEMERISTIMEPOSVEL EPHEMERISTIMEPOSVELACC COVARIANCETIMEPOS COVARIANCETIMEPOSVEL
        COVARIANCEFORMAT COVARIANCECOORDINATESYSTEM COVARIANCECOORDINATESYSTEMEPOCH""",
    ignored={
        "Every state is read": "NUMBEROFEPHEMERISPOINTS NUMBEROFCOVARIANCEPOINTS",
        "Settings of STK itself": """MESSAGELEVEL SMOOTHDATA BLOCKINGFACTOR COMPUTEVELOCITY
            TRENDINGCONTROL COVARIANCEINTERPOLATIONMETHOD STATEERRORTRANSITION""",
    },
    flagged={
        "Only the Earth is supported": "CENTRALBODY",
        "Times are elapsed seconds, or ISO dates": "TIMEFORMAT TIMESCALE",
    },
)

ITC = Fields(
    "Modified ITC",
    used="created time position velocity covariance_frame covariance",
    ignored={
        "The states carry their own times": "ephemeris_start step_size",
        "Only an early end is warned of": "ephemeris_stop",
        "Bookkeeping": "ephemeris_source",
    },
)

CPF = Fields(
    "CPF",
    used="H1.produced H1.name H2.catalog_number H2.frame 10.direction 10.time 10.position",
    ignored={
        "Bookkeeping": "H1.source H1.sequence H1.notes H2.cospar H2.sic H2.compatible H9 00 99",
        "The positions carry their own times, in UTC": "H2.start H2.end H2.step 10.leap_second",
        "Expected run-offs are no covariance": "H3",
        "The format prescribes interpolating the positions": "20",
        "They serve ranging, and not the orbit": "H2.class H2.rotation H4 H5 30 40 50 60 70",
    },
    flagged={
        "Only Earth orbits are read": "H2.location",
        "Positions of the reflectors are warned of": "H2.centre_of_mass",
    },
)
