import numpy as np
import pandas as pd
import pytest

from catacc.curves import CurveSettings, fit_curves
from catacc.curves.shortfall import History, history_needed

SETTINGS = CurveSettings(percentiles=[50], resamples=20)
KEYS = {"object_id": "1", "regime": "LEO", "edr_group": "1", "mix": 0, "horizon_h": 0}


def unfitted(tracks):
    errors = pd.DataFrame({**KEYS, "tracks": tracks, "error_m": 100.0})
    return fit_curves(errors, SETTINGS).unfitted


def test_the_vectors_said_to_be_lacking_give_a_curve():
    tracks = np.repeat(np.arange(1.0, 16), [2] * 5 + [30] * 10)
    assert unfitted(tracks)["vectors_lacking"].item() == pytest.approx(4 * len(tracks), rel=0.05)
    assert len(unfitted(np.tile(tracks, 4))) == 1
    assert unfitted(np.tile(tracks, 5)).empty


@pytest.mark.parametrize(
    ("tracks", "history", "said"),
    [
        # 13 days to the first density, and 150 vectors at 10 a day.
        ([np.nan] * 50, History(5, 1, 18), "18 days here, where there are 5.0.*least 28 more days"),
        ([17, 18] * 500, History(30, 1, 18), "^It has 2 of the 15.*may never.*holds about 18"),
        (range(1, 31), History(3, 1, 0), "about 120 more vectors.*about 12 more days"),
        (range(1, 31), None, "about 120 more vectors of known density, if"),
        ([np.nan] * 50, History(5, 1, 0), "^More history gives no curve unless"),
    ],
)
def test_it_says_how_much_history_is_needed_or_that_none_will_do(tracks, history, said):
    needs = history_needed(unfitted(list(tracks)).iloc[0], history, SETTINGS)
    assert pd.Series([needs]).str.contains(f"{said}.*without `--tracks`").item(), needs
