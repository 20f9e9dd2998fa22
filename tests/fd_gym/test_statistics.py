import numpy as np
import pytest
from scipy import stats

from fd_gym.statistics import bootstrap_ratio, fifth_percentile, jain, summarise


def test_the_interval_is_students_and_skips_nan():
    values = np.random.default_rng(0).normal(size=9)
    summary = summarise(np.append(values, np.nan))
    assert summary["ci95"] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    assert summary["median"] == np.median(values)


def test_too_few_values_give_none():
    assert summarise(np.array([2.0])) == {"mean": 2, "median": 2, "ci95": [None, None]}
    assert summarise(np.array([np.nan]))["mean"] is None


def test_jain_by_hand():
    assert jain(np.array([[1.0, 1, 1], [3, 0, 0], [1, 2, 3], [0, 0, 0]])) == pytest.approx(
        [1, 1 / 3, 36 / 42, 1]
    )


@pytest.mark.parametrize("users", [2, 21, 50])
def test_fifth_percentile_matches_numpy(users):
    values = np.random.default_rng(0).random((5, users))
    assert fifth_percentile(values) == pytest.approx(np.percentile(values, 5, axis=1))


def test_the_bootstrap_keeps_drops_paired():
    values = np.random.default_rng(0).uniform(1, 9, 50)
    assert bootstrap_ratio(2 * values, values) == pytest.approx((2, 2))
