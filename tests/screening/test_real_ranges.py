import numpy as np
import pytest

from catacc.formats import read_observations
from catacc.tracking import screen
from experiments.screening import METHODS, with_moved_ranges

# How far one draw may differ from the shares found and wrongly flagged in docs/tasks/screening.md.
FOUND_MARGIN, FLAGGED_MARGIN = 0.01, 0.0005


@pytest.fixture(scope="module")
def telstar(data):
    return read_observations(data / "observations/telstar11n/observations.csv.gz").records


def test_telstars_wild_value_and_the_moved_ones_are_found(telstar):
    # The satellite keeps its station within some tens of km, so one value needs no fit to tell.
    apart_m = telstar["range_m"] - telstar.groupby("sensor")["range_m"].transform("median")
    (wild,) = np.flatnonzero(apart_m.abs() > 1e5)
    table, moved = with_moved_ranges(telstar, np.random.default_rng(0))
    result = screen(table).observations
    assert not moved[wild]
    assert result["outlier"][wild]
    assert result["residual"][wild] == pytest.approx(apart_m[wild], abs=2e4)
    assert result["outlier"][moved].mean() > 0.994 - FOUND_MARGIN
    assert result["outlier"][~moved].mean() < 0.0004 + FLAGGED_MARGIN
    baseline = screen(table, METHODS["baseline"]).observations
    assert baseline["outlier"][moved].mean() < result["outlier"][moved].mean()


@pytest.mark.parametrize(
    ("path", "found", "flagged"),
    [("laser/starlette/*.gz", 0.88, 0), ("observations/w3b/observations.csv", 0.99, 0.0052)],
)
def test_real_passes_are_left_alone_and_moved_ranges_found(data, path, found, flagged):
    observations = read_observations(data.glob(path)).records.dropna(subset="range_m")
    table, moved = with_moved_ranges(observations, np.random.default_rng(0))
    result = screen(table).observations
    assert result["outlier"][moved].mean() > found - FOUND_MARGIN
    assert result["outlier"][~moved].mean() < flagged + FLAGGED_MARGIN
