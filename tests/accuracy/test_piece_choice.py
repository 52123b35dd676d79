import numpy as np
import pytest

from catacc.accuracy import evaluate
from experiments import catalogs


def spans_to_the_pieces_end(edr_w_kg):
    """Each vector runs ahead by 1 m a day of its epoch, so an error tells which piece served."""
    days = np.arange(0, 30, 0.25)
    vectors = catalogs.vectors(days, days).assign(edr_w_kg=edr_w_kg)
    errors = evaluate(vectors, catalogs.two_body()).errors.query("horizon_h == 0")
    span_d = (vectors["fit_end"] - vectors["fit_start"]).dt.days.iloc[0]
    return -errors["intrack_m"][20:-30] / span_d


def test_without_drag_a_piece_seldom_shares_over_half_of_a_vectors_span():
    spans = spans_to_the_pieces_end(0.0)
    assert spans.between(0.4, 0.93).all()
    assert (spans > 0.49).mean() > 0.8


def test_under_drag_the_piece_is_that_with_the_nearest_middle():
    spans = spans_to_the_pieces_end(0.01)
    assert spans.between(0.24, 0.76).all()
    assert spans.mean() == pytest.approx(0.5, abs=0.05)
