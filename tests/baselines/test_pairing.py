from collections import Counter

import numpy as np
import pytest
from scipy import stats

import fd_baselines
import fd_gym
from fd_baselines.pairing.blind import random_pairs
from fd_baselines.pairing.greedy import greedy


def table_of(drops, **settings):
    scenario = fd_gym.Scenario(**settings)
    return fd_gym.PairTable(scenario, fd_gym.draw_cells(scenario, drops))


def test_greedy_against_a_plain_twin():
    table = table_of(40, n_ul=5, n_dl=7, si_db=-80)
    for left, partner in zip(table.benefit.copy(), greedy(table), strict=True):
        for _ in range(7):
            i, j = np.unravel_index(left.argmax(), left.shape)
            assert partner[i] == j
            left[i] = left[:, j] = -1


def test_random_pairs_are_uniform():
    counts = Counter(map(tuple, random_pairs(table_of(4800, n_ul=4, n_dl=4))))
    assert len(counts) == 24
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_hd_and_r_epa_earn_their_shannon_rate_below_the_target():
    gains = {"ul_gain_db": [-110], "dl_gain_db": [-90], "cross_gain_db": [[-100]]}
    settings = {"noise_dbm": -100, "si_db": -100, "ul_max_power_dbm": 0, "dl_max_power_dbm": 0}
    got = fd_gym.evaluate(fd_baselines.policies("hd", "r-epa"), gains=gains, **settings).per_drop
    assert got["hd"]["weighted_se"] == pytest.approx(np.log2(1.1 * 11) / 2)
    assert got["r-epa"]["weighted_se"] == pytest.approx(np.log2(1.05 * 6))
    assert got["hd"]["outage"] == got["r-epa"]["outage"] == 0.5


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"duplex": "hybrid", "si_db": -75},
        {"weights": "sum_rate", "ul_min_sinr_db": 12, "dl_max_power_dbm": 35},
        {"n_ul": 2, "n_channels": 5, "radius_m": 900},
    ],
)
def test_the_exhaustive_search_meets_the_closed_form(settings):
    policies = fd_baselines.policies("exhaustive", "hungarian")
    got = fd_gym.evaluate(policies, drops=100, **{"n_ul": 4, "n_dl": 4} | settings).per_drop
    np.testing.assert_allclose(
        got["exhaustive"]["weighted_se"], got["hungarian"]["weighted_se"], 1e-9
    )


def test_the_exhaustive_search_finds_the_powers_that_corners_miss():
    report = fd_gym.evaluate(fd_baselines.policies("exhaustive"), n_ul=2, n_dl=2, power="corners")
    assert np.nanmax(report.per_drop["exhaustive"]["share_of_optimum"]) > 1.001
