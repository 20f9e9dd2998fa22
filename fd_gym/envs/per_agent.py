"""A batch of networks as a vector environment in which each base station is a sub-environment."""

from typing import Any

from gymnasium.vector import VectorWrapper
from gymnasium.vector.utils import batch_space

from fd_gym.arrays import Array
from fd_gym.envs.base.actions import as_arrays
from fd_gym.envs.base.agents import mixed_rewards
from fd_gym.envs.base.simulator import Info
from fd_gym.envs.vector import BatchedEnv


class PerAgentEnv(VectorWrapper):
    """The agents of a network are consecutive sub-environments.

    A reset takes one seed, and one dict of options, for each network and not for each agent.

    Attributes:
        own_reward: The share of an agent's reward that comes from its own cell.
    """

    env: BatchedEnv
    own_reward = 0.0

    def __init__(self, env: BatchedEnv) -> None:
        super().__init__(env)
        self.agents = agents = env.config.required_agents()
        self.single_observation_space = agents.observation_space
        self.single_action_space = agents.action_space
        self.observation_space = batch_space(agents.observation_space, self.num_envs)
        self.action_space = batch_space(agents.action_space, self.num_envs)

    @property
    def num_envs(self) -> int:  # type: ignore[override]
        return self.env.num_envs * len(self.agents)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self.agents.split(observation), self.agents.split_info(info)

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, Info]:
        agents = self.agents
        joint = agents.join(as_arrays(actions, agents.action_space), self.env.num_envs)
        observation, reward, terminated, truncated, info = self.env.step(joint)
        own = self.env.collect(lambda simulation: simulation.agent_rewards())
        return (
            agents.split(observation),
            mixed_rewards(reward, own, self.own_reward),
            terminated.repeat(len(agents)),
            truncated.repeat(len(agents)),
            agents.split_info(info),
        )
