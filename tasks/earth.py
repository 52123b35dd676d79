"""What a run keeps of the space weather and Earth orientation, and what has changed in them."""

import numpy as np
import pandas as pd

from catacc.accuracy import EvaluationSettings
from catacc.accuracy.earth_days import DAYS, day_digests, span_digests
from catacc.accuracy.worsening import STORM_AP
from catacc.arrays import duration, utc_times
from catacc.columns import STATE
from catacc.formats.element_sets.mean_elements import states_at_epoch
from catacc.orbits import DataSettings
from catacc.orbits.earth.orientation import earth_orientation
from catacc.orbits.earth.space_weather import space_weather
from catacc.warehouse.commit import Draft
from catacc.warehouse.schemas import EARTH_DAYS
from catacc.warehouse.snapshot import Snapshot

_REACH_D = 45.0
"""More than fit spans, refits, forecasts and growth with age reach beyond a record's times."""


def store_earth_days(draft: Draft, data: DataSettings) -> None:
    """Call this before evaluating: a file that is replaced meanwhile then counts as changed."""
    draft.snapshot.write(EARTH_DAYS, pd.DataFrame({"digest": day_digests(data).view(np.int64)}))


def earth_changed_from(
    last: Snapshot, data: DataSettings, since: np.datetime64 = DAYS[0]
) -> np.datetime64 | None:
    """The first day from ``since`` whose data differs from that of the last evaluation, if any.

    A propagation that ends more than half a day before it is unchanged.
    """
    stored, now = last.read_part(EARTH_DAYS)["digest"].to_numpy(), day_digests(data).view(np.int64)
    differs = stored != now if len(stored) == len(now) else np.ones(len(now), dtype=bool)
    changed = DAYS[differs & (since.astype("datetime64[D]") <= DAYS)]
    return changed[0] if len(changed) else None


def with_current_states(stored: pd.DataFrame, last: Snapshot, data: DataSettings) -> pd.DataFrame:
    """Stored records, with element sets' GCRF states as reading them today would give them."""
    epochs, is_set = utc_times(stored["epoch"]), (stored["theory"] == "sgp4").to_numpy()
    changed = earth_changed_from(last, data, epochs[is_set].min()) if is_set.any() else None
    if changed is None or not (stale := is_set & (epochs >= changed)).any():
        return stored
    stored = stored.copy()
    stored.loc[stale, STATE] = states_at_epoch(stored[stale], data)
    return stored


def earth_fingerprint(records: pd.DataFrame, settings: EvaluationSettings) -> list[int]:
    """A hash of the data on the days that an evaluation of these records can reach."""
    times = np.concatenate([utc_times(records[name]) for name in ("epoch", "fit_start", "fit_end")])
    if not len(times := times[~np.isnat(times)]):
        return []
    reach = duration(np.array([_REACH_D + max(map(abs, settings.errors.horizons_h)) / 24]))
    return list(span_digests(settings.data, times.min() - reach, times.max() + reach).tolist())


def earth_files(data: DataSettings) -> dict[str, object]:
    """For the table of runs: each file in use, and its last measured day."""
    weather, orientation = space_weather(data), earth_orientation(data)
    return {
        "space_weather_file": str(weather.gaps.path),
        "space_weather_until": pd.Timestamp(weather.last_measured, tz="UTC"),
        "earth_orientation_file": str(orientation.gaps.path),
        "earth_orientation_until": pd.Timestamp(orientation.last_measured, tz="UTC"),
    }


def store_storms(snapshot: Snapshot, data: DataSettings) -> None:
    """The observed days of major storms, within those of the daily accuracy."""
    days, weather = utc_times(snapshot.read("daily_accuracy", ["day"])["day"]), space_weather(data)
    if len(days):
        days = DAYS[(days.min() <= DAYS) & (min(days.max(), weather.last_measured) >= DAYS)]
    rows = pd.DataFrame({"day": pd.to_datetime(days, utc=True), "ap": weather.indices(days)[:, 2]})
    snapshot.write("storms", rows[rows["ap"] >= STORM_AP])
