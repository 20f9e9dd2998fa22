"""A Stable-Baselines3 ``VecEnv`` over the batched environments, which SB3 would reject."""

import warnings
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorRewardWrapper, VectorWrapper
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from fd_gym.arrays import Array
from fd_gym.envs.adaptor import Forwarder
from fd_gym.envs.base.actions import Actions
from fd_gym.envs.base.config import ORIGIN
from fd_gym.envs.base.simulator import Simulator
from fd_gym.envs.configure import env_class_for
from fd_gym.envs.per_agent import PerAgentEnv
from fd_gym.envs.sub_batches import rows_of, split_by_row
from fd_gym.envs.vector import BatchedEnv
from fd_gym.errors import InputError
from fd_gym.evaluation.policies.wrapped import Wrap, refuse_early_end, wrapped


class _Returns:
    """Sums the rewards before any wrapper changes them, as SB3's ``Monitor`` does.

    It is a mixin because Gymnasium's vector wrappers forward no attributes. As a wrapper, it would
    hide the batch's ``scenario`` and ``action_masks`` from the user's ``wrap``.
    """

    num_envs: Any
    returns: Array

    def reset(self, **arguments: Any) -> Any:
        self.returns = np.zeros(self.num_envs)
        return super().reset(**arguments)  # type: ignore[misc]

    def step(self, actions: Any) -> Any:
        result = super().step(actions)  # type: ignore[misc]
        self.returns += result[1]
        return result


class _Batch(_Returns, BatchedEnv):
    pass


class _PerAgent(_Returns, PerAgentEnv):
    pass


class BatchedVecEnv(Forwarder, VecEnv):
    """With ``per_agent``, each BS of the ``count`` networks is one of SB3's environments.

    Ended episodes carry ``info["episode"]``, so SB3 logs the raw returns without a monitor.
    """

    def __init__(
        self,
        env_id: str | None,
        count: int,
        per_agent: bool = False,
        own_reward: float = 0.0,
        wrap: Wrap | None = None,
        **keywords: Any,
    ) -> None:
        if own_reward and not per_agent:
            raise InputError("own_reward needs one agent for each BS; give per_agent=True too")
        self.own_reward = own_reward
        env_class = env_class_for(env_id, keywords.get("scenario"))
        mode = AutoresetMode.NEXT_STEP  # Some wrappers demand it. A reset always comes first.
        self._env = _Batch(env_class, count, autoreset_mode=mode, **keywords)
        self._agents = _PerAgent(self._env) if per_agent else None
        self._inner = inner = self._agents or self._env
        self._outer = outer = inner if wrap is None else wrapped(inner, wrap)
        self._per_network = inner.num_envs // count
        # A saved model keeps this record, so scoring can name the wrappers that it needs.
        self._origin = getattr(inner.single_action_space, ORIGIN)
        self._origin["wrappers"] = _wrappers_between(outer, inner)
        action_space = copy(outer.single_action_space)
        setattr(action_space, ORIGIN, self._origin)
        super().__init__(inner.num_envs, outer.single_observation_space, action_space)
        self._actions: Array = np.empty(0)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        if seed == 0 and self._env.config.gains is None:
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
        """Network k takes the seed + k of ``seed``, and the options of its first BS."""
        seeds, options = self._seeds[: self._env.num_envs], self._options[:: self._per_network]
        observation = self._restart(seed=seeds, options=options)
        self._reset_seeds()
        self._reset_options()
        return observation

    def _restart(self, **arguments: Any) -> VecEnvObs:
        observation, info = self._outer.reset(**arguments)
        self._origin |= self._env.config.policy_options  # A curriculum may have changed them.
        self.reset_infos = self._each_info(info)
        return observation

    def _each_info(self, info: Any) -> list[dict[str, Any]]:
        """Gymnasium's ``DictInfoToList`` has split the info already."""
        return info if isinstance(info, list) else split_by_row(info, self.num_envs)

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        if self._agents is not None:
            self._agents.own_reward = self.own_reward
        obs, reward, terminated, truncated, info = self._outer.step(self._actions)
        done, infos = terminated | truncated, self._each_info(info)
        if done.any():  # Then all are.
            refuse_early_end(self._env.simulation, True)
            for entry, last, total in zip(infos, rows_of(obs), self._inner.returns, strict=True):
                entry["terminal_observation"] = last
                entry["TimeLimit.truncated"] = bool(truncated[0])
                entry["episode"] = {"r": float(total), "l": self._env.simulation.length}
            obs = self._restart()
        return obs, reward.astype(np.float32), done, infos

    def actions_from(self, ask: Callable[[Simulator], Actions]) -> Actions:
        """The (D, …) actions that ``ask`` gives for the episodes, as ``step`` takes them."""
        if self.action_space != self._inner.single_action_space:
            raise InputError(
                "wrap has changed the action space, so the actions of a teacher (an expert policy) "
                "do not fit; use a wrap that keeps the action space"
            )
        actions = self._env.actions_from(ask)
        return actions if self._agents is None else self._agents.agents.split_actions(actions)

    def close(self) -> None:
        self._outer.close()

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
        elif np.ndim(value) > np.ndim(getattr(self._env, attr_name, 0)):  # As get_attr gives it.
            self._env.set_attr(attr_name, value)
        else:  # One value, even if it is a tuple.
            self._env.set_attr(attr_name, [value] * self._env.num_envs)

    def env_method(
        self,
        method_name: str,
        *method_args: Any,
        indices: VecEnvIndices = None,
        **method_kwargs: Any,
    ) -> list[Any]:
        if method_name != "action_masks":
            raise InputError(f"env_method can call only action_masks on a batch, not {method_name}")
        return list(self._env.action_masks()[list(self._get_indices(indices))])

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _wrappers_between(outer: VectorEnv[Any, Any, Any], inner: object) -> list[str]:
    """The names of the wrappers, except those that change only the reward."""
    if outer is inner:
        return []
    if not isinstance(outer, VectorWrapper):
        raise InputError(
            "wrap must return Gymnasium's vector wrappers; put SB3's around the result"
        )
    own = [] if isinstance(outer, VectorRewardWrapper) else [type(outer).__name__]
    return own + _wrappers_between(outer.env, inner)
