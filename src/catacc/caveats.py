"""What must be said wherever results of some kinds are shown."""

import pandas as pd

SIMULATED = "simulated"

NO_REAL_CATALOG = "Results of the series named simulated describe no real catalog."
FLOOR = (
    "Element sets compared with each other share SGP4's own error, so their curves are a floor "
    "on the true error."
)
UNCHECKED = "No precise orbit stands behind the wide range of HEO and GEO element sets."
SELF_CHECKED = (
    "No range is known for the true error of ephemerides that are held against later issues: an "
    "error that all issues share is not seen. Give precise orbits with --truth."
)
UPDATES = "The density of element sets is updates per fit span, a stand-in for tracks."


def caveats(kinds: pd.DataFrame) -> list[str]:
    """For rows with the columns series, theory, density_source, reference and regime."""
    sets = kinds["theory"] == "sgp4"
    applies = {
        NO_REAL_CATALOG: kinds["series"].str.startswith(SIMULATED),
        FLOOR: sets & (kinds["reference"] == "overlap"),
        UNCHECKED: sets & (kinds["reference"] != "given") & kinds["regime"].isin(["HEO", "GEO"]),
        SELF_CHECKED: kinds["reference"] == "stitched",
        UPDATES: kinds["density_source"] == "updates",
    }
    return [text for text, rows in applies.items() if rows.any()]
