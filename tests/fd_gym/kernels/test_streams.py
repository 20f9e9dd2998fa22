import numpy as np
import pytest
from scipy import stats

from fd_gym.kernels.streams import branch, poisson


def test_splitmix64_against_whole_number_arithmetic():
    state, mask = 1234567, 2**64 - 1
    for index in range(5):
        z = state = (state + 0x9E3779B97F4A7C15) & mask
        z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & mask
        z = ((z ^ z >> 27) * 0x94D049BB133111EB) & mask
        assert branch(np.uint64(1234567), index) == z ^ z >> 31


@pytest.mark.parametrize("mean", [0.175, 3.0, 500.0])
def test_poisson_quantiles_match_scipy(mean):
    quantiles = np.random.default_rng(0).random(300)
    assert [poisson(mean, u) for u in quantiles] == stats.poisson.ppf(quantiles, mean).tolist()
