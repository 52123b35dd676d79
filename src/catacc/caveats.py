"""What must be said wherever results of some kinds are shown."""

import pandas as pd

SIMULATED = "simulated"

_FLOOR = (
    "Element sets compared with each other share SGP4's own error, so their figures are a floor "
    "on the true error."
)
_SLOW = (
    "Above low orbit a refit takes in part of SGP4's slow error, so it may still understate the "
    "true error, by several times for navigation satellites."
)
_UPDATES = (
    "The density of element sets counts updates per fit span. It is a stand-in for tracks, limited "
    "by how often the catalog was downloaded."
)
_SIMULATED = "Results of the series named simulated describe no real catalog."


def caveats(kinds: pd.DataFrame) -> list[str]:
    """For rows with the columns series, theory, density_source, reference and regime."""
    applies = {
        _SIMULATED: kinds["series"].str.startswith(SIMULATED),
        _FLOOR: (kinds["theory"] == "sgp4") & (kinds["reference"] == "overlap"),
        _SLOW: (kinds["reference"] == "refit") & (kinds["regime"] != "LEO"),
        _UPDATES: kinds["density_source"] == "updates",
    }
    return [text for text, rows in applies.items() if rows.any()]
