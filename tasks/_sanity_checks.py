"""Sanity checks: warnings of signs that a run was not what its user meant."""

import json

from catacc.settings import Settings
from catacc.units import format_length
from catacc.warehouse.snapshot import Snapshot

_DECISIVE_SECTIONS = ("classes", "reference", "errors", "curves", "forces", "data")
# Ten times the median of the demo's worst class, which has the highest drag.
_IMPLAUSIBLE_AT_EPOCH_M = 5000
_ENOUGH_TO_JUDGE = 5


def changed_settings(last: Snapshot, settings: Settings) -> list[str]:
    """Warn of settings that differ from the last run's, as a forgotten option would."""
    if (runs := last.read_part("runs")).empty:
        return []
    before, now = json.loads(runs["settings"].iloc[-1]), settings.model_dump(mode="json")
    changes = [
        f"{section}.{name} from {json.dumps(before[section][name])} to {json.dumps(value)}"
        for section in _DECISIVE_SECTIONS
        for name, value in now[section].items()
        if before.get(section, {}).get(name, value) != value
    ]
    return [f"Settings changed since the last run: {'; '.join(changes)}."] * bool(changes)


def implausible_errors(snapshot: Snapshot) -> list[str]:
    """Warn of vectors far off at their own epochs, as a wrong frame, time or unit makes them."""
    classes = snapshot.read("accuracy").query(
        "theory == 'sp' and reference == 'overlap' and horizon_h == 0 and edr_group != '8-10' "
        f"and vectors >= {_ENOUGH_TO_JUDGE} and error_p50_m > {_IMPLAUSIBLE_AT_EPOCH_M}"
    )
    return [
        f"Precision vectors in {worst['regime']} are off by {format_length(worst['error_p50_m'])} "
        "at their own epochs (median), far more than fitted orbits are. Check the input's frame, "
        "time system, seconds of the epoch, and coefficients (in m2/kg)."
        for _, worst in classes.nlargest(1, "error_p50_m").iterrows()
    ]
