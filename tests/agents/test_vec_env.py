from functools import partial

import gymnasium
import numpy as np
import pytest
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

import fd_agents

SIZES = {
    "FDCell-v0": {"n_ul": 3, "n_dl": 4},
    "FDTraffic-v0": {"n_ul": 2, "n_dl": 3, "n_slots": 4},
}


def assert_same_run(ours, theirs):
    for envs in (ours, theirs):
        envs.seed(7)
    ours.action_space.seed(0)
    np.testing.assert_equal(dict(ours.reset()), dict(theirs.reset()))
    ended = 0
    for _ in range(10):
        actions = np.array([ours.action_space.sample() for _ in range(ours.num_envs)])
        (seen, reward, done, infos), expected = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(dict(seen), dict(expected[0]))
        np.testing.assert_allclose(reward, expected[1], rtol=1e-6)
        np.testing.assert_equal(done, expected[2])
        for info, other in zip(infos, expected[3], strict=True):
            assert info.get("TimeLimit.truncated", False) == other["TimeLimit.truncated"]
            np.testing.assert_equal(*(i.get("terminal_observation") for i in (info, other)))
        if "action_mask" in seen:
            np.testing.assert_equal(get_action_masks(ours), get_action_masks(theirs))
        ended += done.all()
    assert ended == 2
    theirs.close()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("env_id", SIZES)
@pytest.mark.parametrize("start_method", [None, "fork", "spawn"])
def test_the_batch_matches_sb3s_own_vec_envs(env_id, start_method):
    ours = fd_agents.make_vec_env(env_id, 2, **SIZES[env_id])
    ours.reset()  # So kernels have run in the parent before it forks.
    makers = [partial(gymnasium.make, f"fd_gym:{env_id}", **SIZES[env_id])] * 2
    assert_same_run(
        ours, SubprocVecEnv(makers, start_method) if start_method else DummyVecEnv(makers)
    )


def test_an_ended_episode_reports_its_return():
    envs = fd_agents.make_vec_env(n_envs=2, n_ul=3, n_dl=3)
    envs.reset()
    for action in [0, 1, 2] * 2:
        infos = envs.step(np.full(2, action))[3]
    for info in infos:
        assert info["episode"] == {"r": pytest.approx(info["weighted_se"]), "l": 3}
