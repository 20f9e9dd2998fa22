import gymnasium as gym
import pytest


@pytest.fixture
def observations():
    def play(env_id, slots, **settings):
        """The scenario, and the observations of the BSs under the same random actions."""
        env = gym.make(env_id, **settings)
        env.action_space.seed(0)
        first = env.reset(seed=0)[0]
        later = [env.step(env.action_space.sample())[0] for _ in range(slots)]
        return env.unwrapped.scenario, [first, *later]

    return play
