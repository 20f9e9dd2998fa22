import numpy as np
import pytest

from fd_gym.kernels import elementary

RNG = np.random.default_rng(0)
WIDE = np.concatenate([10 ** RNG.uniform(-300, 300, 3000), RNG.uniform(0, 3, 5000), [1.0, 2.0]])


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("log", WIDE),
        ("log1p", np.append(WIDE, 0)),
        ("exp", np.concatenate([RNG.uniform(-700, 700, 5000), RNG.uniform(-1, 1, 3000), [0]])),
    ],
)
def test_within_a_few_last_places_of_numpy(name, inputs):
    ours = [getattr(elementary, name)(x) for x in inputs]
    np.testing.assert_allclose(ours, getattr(np, name)(inputs), rtol=1e-15, atol=0)


def test_decibels():
    assert elementary.from_db(-30.0) == pytest.approx(1e-3, rel=1e-14)
    assert elementary.from_db(-np.inf) == pytest.approx(1e-100, rel=1e-12, abs=0)
    assert (elementary.to_db(1.0), elementary.to_db(0.0)) == (0, -np.inf)
