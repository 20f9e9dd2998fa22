"""A Stable-Baselines3 ``VecEnv`` over the batched environments, which SB3 would reject."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from fd_gym.arrays import Array
from fd_gym.envs.adaptor import Front
from fd_gym.envs.base.actions import Actions, as_arrays
from fd_gym.envs.base.agents import mixed_rewards
from fd_gym.envs.base.episodes import Episodes, Info
from fd_gym.envs.cohorts import rows_of, split_by_row
from fd_gym.envs.table import find
from fd_gym.envs.vector import batched_env
from fd_gym.errors import InputError


class BatchedVecEnv(Front, VecEnv):
    """With ``per_agent``, each station of the ``count`` networks is one of SB3's environments.

    Ended episodes carry ``info["episode"]``, so SB3 logs returns without a monitor.
    """

    def __init__(
        self,
        env_id: str,
        count: int,
        per_agent: bool = False,
        own_reward: float = 0.0,
        **keywords: Any,
    ) -> None:
        mode = AutoresetMode.DISABLED
        self._env = batched_env(find(env_id).id, count, autoreset_mode=mode, **keywords)
        self._agents = self._env.source.agents() if per_agent else None
        if per_agent and self._agents is None:
            raise InputError(f"{env_id} has one agent; leave per_agent out")
        if own_reward and not per_agent:
            raise InputError("own_reward is a station's; give per_agent=True too")
        self.own_reward = own_reward
        spaces = self._env.single_observation_space, self._env.single_action_space
        self._per_network = 1
        if self._agents is not None:
            spaces = self._agents.sees, self._agents.does
            self._per_network = len(self._agents)
        super().__init__(count * self._per_network, *spaces)
        self._actions: Array = np.empty(0)
        self._returns = np.zeros(self.num_envs)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        if seed == 0 and self._env.source.gains is None:
            warnings.warn(
                "seed 0 trains on the drops that evaluate tests on by default; "
                "take a distant one such as 1000",
                stacklevel=2,
            )
        return super().seed(seed)

    def seed_each(self, seeds: list[int]) -> None:
        """Like ``seed``, with a seed of its own for each environment."""
        self._seeds = list(seeds)

    def reset(self) -> VecEnvObs:
        """Network k takes the seed + k of ``seed``, and the options of its first station."""
        seeds, options = self._seeds[: self._env.num_envs], self._options[:: self._per_network]
        observation = self._restart(seed=seeds, options=options)
        self._reset_seeds()
        self._reset_options()
        return observation

    def _restart(self, **arguments: Any) -> VecEnvObs:
        observation, info = self._env.reset(**arguments)
        self.reset_infos = self._infos(info)
        self._returns = np.zeros(self.num_envs)
        return self._observations(observation)

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        actions, agents = self._actions, self._agents
        if agents is not None:
            actions = agents.join(as_arrays(actions, agents.does), self._env.num_envs)
        observation, reward, terminated, truncated, info = self._env.step(actions)
        if agents is not None:
            own = self._env.collect(lambda episodes: episodes.agent_rewards())
            reward = mixed_rewards(reward, own, self.own_reward)
        self._returns += reward
        seen, infos = self._observations(observation), self._infos(info)
        done = np.repeat(terminated | truncated, self._per_network)
        if done[0]:  # Then all are.
            for entry, last, total in zip(infos, rows_of(seen), self._returns, strict=True):
                entry["terminal_observation"] = last
                entry["TimeLimit.truncated"] = bool(truncated[0])
                entry["episode"] = {"r": float(total), "l": self._env.episodes.length}
            seen = self._restart()
        return seen, reward.astype(np.float32), done, infos

    def actions_from(self, ask: Callable[[Episodes], Actions]) -> Actions:
        """The (D, …) actions that ``ask`` gives for the episodes, as ``step`` takes them."""
        actions = self._env.actions_from(ask)
        return actions if self._agents is None else self._agents.split_actions(actions)

    def _observations(self, whole: VecEnvObs) -> VecEnvObs:
        return whole if self._agents is None else self._agents.split(whole)

    def _infos(self, info: Info) -> list[Info]:
        info = info if self._agents is None else self._agents.split_info(info)
        return split_by_row(info, self.num_envs)

    def close(self) -> None:
        self._env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name in ("observation_space", "action_space", "own_reward"):
            return [getattr(self, attr_name) for _ in self._get_indices(indices)]
        values = self._env.get_attr(attr_name)
        return [values[k // self._per_network] for k in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) < self.num_envs:
            raise InputError(f"a batch shares its {attr_name}; set it for all environments")
        if attr_name == "own_reward" and self._agents is not None:
            self.own_reward = value
        else:
            self._env.set_attr(attr_name, value)

    def env_method(
        self,
        method_name: str,
        *method_args: Any,
        indices: VecEnvIndices = None,
        **method_kwargs: Any,
    ) -> list[Any]:
        if method_name != "action_masks":
            raise InputError(f"the batched environment offers action_masks, not {method_name}")
        return list(self._env.action_masks()[list(self._get_indices(indices))])  # type: ignore[attr-defined]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
