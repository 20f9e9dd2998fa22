import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import linear_sum_assignment

from fd_baselines.pairing import auction
from fd_baselines.pairing.auction import run_auction


def tables(elements):
    return st.integers(1, 9).flatmap(lambda n: arrays(float, (n, n), elements=elements))


def shortfall(benefit, epsilon):
    [partner], _ = run_auction(benefit[None], epsilon)
    assert sorted(partner) == list(range(len(benefit)))
    best = benefit[linear_sum_assignment(benefit, maximize=True)].sum()
    return best - benefit[np.arange(len(benefit)), partner].sum()


@given(tables(st.floats(0, 30)), st.floats(0.005, 5))
def test_theorem_2_within_f_epsilon(benefit, epsilon):
    assert shortfall(benefit, epsilon) <= len(benefit) * epsilon + 1e-9


@given(tables(st.integers(0, 12)))
def test_theorem_2_optimal_for_whole_benefits(benefit):
    assert shortfall(benefit, 0.99 / len(benefit)) == 0


def test_bids_by_hand():
    """UL 0 bids 1.1 for DL 0, UL 1 outbids it with 4.1, and UL 0 moves to DL 1."""
    partner, bids = run_auction(np.array([[[5.0, 4], [5, 1]]]), 0.1)
    assert (partner.tolist(), bids.tolist()) == ([[1, 0]], [3])


@pytest.mark.parametrize("benefit", [np.zeros((6, 6)), np.full((6, 6), 7.3), np.ones((1, 1))])
def test_ties_take_one_bid_each(benefit):
    assert run_auction(benefit[None], 0.1)[1] == len(benefit)


def test_an_endless_price_war_is_an_error(monkeypatch):
    monkeypatch.setattr(auction, "MAX_BIDS", 1000)
    with pytest.raises(ValueError, match="raise epsilon"):
        run_auction(np.tile([9.0, 9, 0], (1, 3, 1)), 1e-300)
