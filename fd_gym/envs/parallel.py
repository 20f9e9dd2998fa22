"""The PettingZoo form of an environment with several agents. It needs the ``multi-agent`` extra."""

from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium.spaces import Space, flatten, flatten_space

from fd_gym.arrays import Array, each_array
from fd_gym.envs import table
from fd_gym.envs.adaptor import ORIGIN
from fd_gym.envs.base.actions import Actions, as_batch_of_one
from fd_gym.envs.base.episodes import Info
from fd_gym.envs.cohorts import rows_of
from fd_gym.envs.keywords import ScenarioLike
from fd_gym.envs.single import single_env
from fd_gym.errors import InputError, missing_extra, unknown
from fd_gym.settings import check_number

try:
    from pettingzoo import ParallelEnv  # type: ignore[import-untyped]
except ImportError as error:
    raise missing_extra("multi-agent", error) from None


class StationsEnv(ParallelEnv):
    """The Gymnasium environment, with its observations, actions and info dealt out by station."""

    def __init__(self, env: str, own_reward: float, keywords: dict[str, Any]) -> None:
        self._env: Any = single_env(table.find(env).id, **keywords)
        environment, stations = self._env.environment, self._env.source.agents()
        if stations is None:
            raise InputError(f"{environment.id} has one agent; make it with gymnasium.make")
        self.own_reward = own_reward
        self.metadata = {**self._env.metadata, "name": environment.id, "is_parallelizable": True}
        sees, does = stations.sees, stations.does
        setattr(sees, ORIGIN, getattr(self._env.observation_space, ORIGIN))
        self._stations, self.possible_agents = stations, stations.names
        self.agents: list[str] = []
        self.observation_spaces = {agent: deepcopy(sees) for agent in self.possible_agents}
        self.action_spaces = {agent: deepcopy(does) for agent in self.possible_agents}
        self.state_space = flatten_space(self._env.observation_space)

    @property
    def own_reward(self) -> float:
        """The share of a station's reward that is its own cell's; the rest is the network's."""
        return self._own_reward

    @own_reward.setter
    def own_reward(self, share: float) -> None:
        self._own_reward: float = check_number("own_reward", share, float, 0, 1)

    @property
    def scenario(self) -> Any:
        """The settings. Assign another scenario, and the next episodes play it."""
        return self._env.scenario

    @scenario.setter
    def scenario(self, scenario: ScenarioLike) -> None:
        self._env.scenario = scenario

    @property
    def render_mode(self) -> str | None:
        return self._env.render_mode

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Info]]:
        # PettingZoo's own test demands that an option named "options" is let through.
        options = {key: value for key, value in (options or {}).items() if key != "options"}
        observation, info = self._env.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        return self._observations(observation), self._infos(info)

    def step(self, actions: dict[str, Any]) -> tuple[dict[str, Any], ...]:
        joined = self._joined(actions) if self.agents else None  # Then a reset is asked for.
        observation, reward, terminated, truncated, info = self._env.step(joined)
        own = self._env.episodes.agent_rewards()[0]
        rewards = (1 - self.own_reward) * reward + self.own_reward * own
        agents, self.agents = self.agents, [] if terminated or truncated else self.agents
        return (
            self._observations(observation),
            dict(zip(agents, rewards.tolist(), strict=True)),
            dict.fromkeys(agents, terminated),
            dict.fromkeys(agents, truncated),
            self._infos(info),
        )

    def _joined(self, actions: dict[str, Any]) -> Actions:
        if not hasattr(actions, "keys"):
            raise InputError(f"actions must be a dict by agent, not {type(actions).__name__}")
        for agent in actions.keys() - self.agents:
            raise unknown("agent", agent, self.agents)
        parts = []
        for agent in self.agents:
            if agent not in actions:
                raise InputError(f"{agent} has no action; every station acts in every slot")
            try:
                parts.append(as_batch_of_one(actions[agent], self._stations.does))
                self._env.environment.check_actions(self._stations.does, parts[-1], 1)
            except InputError as error:
                raise InputError(f"{agent}: {error}") from None
        return self._stations.join(each_array(lambda *rows: np.concatenate(rows), *parts), 1)

    def _observations(self, whole: Any) -> dict[str, Any]:
        return dict(zip(self.possible_agents, rows_of(self._stations.split(whole)), strict=True))

    def _infos(self, info: Info) -> dict[str, Info]:
        """Each station gets its own row of the arrays, and the figures of the whole network."""
        return {
            agent: {key: value[k] if np.ndim(value) else value for key, value in info.items()}
            for k, agent in enumerate(self.possible_agents)
        }

    def state(self) -> Array:
        """All stations' observations in one row, for a central critic."""
        whole = self._env.episodes.observe_one()
        return np.asarray(flatten(self._env.observation_space, whole))

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()


def parallel_env(
    *, env: str = "FDNetwork-v0", own_reward: float = 0.0, **settings: Any
) -> StationsEnv:
    """FDNetwork-v0 as a PettingZoo ``ParallelEnv``, with the agents ``station_0`` and so on.

    Args:
        env: "FDNetworkFlat-v0" gives the flat observation and the shaped reward.
        own_reward: From 0, where every station earns the network's reward, to 1, where each earns
            that of its own cell. The mean over the stations is always the network's.
        settings: The keywords of ``gym.make``.
    """
    return StationsEnv(env, own_reward, settings)
