"""Learned agents. The functions in ``__all__`` are public, and need the ``agents`` extra."""

import os
from typing import TYPE_CHECKING, Any

from fd_agents import catalogue as _catalogue

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

    from fd_gym.evaluation.policy import CellPolicy, StepPolicy

__all__ = ["load", "make_vec_env"]


def load(agent: str | os.PathLike[str]) -> "CellPolicy | StepPolicy":
    """A policy for ``fd_gym.evaluate``: "ppo", "matchnet", "scheduler", or an agent's path."""
    path = _catalogue.agent_path(agent)
    _catalogue.require_extra()
    from fd_agents.loading import load_agent

    return load_agent(path)[0].as_policy()


def make_vec_env(env_id: str = "FDCell-v0", n_envs: int = 1, **keywords: Any) -> "VecEnv":
    """The batched environment as a Stable-Baselines3 ``VecEnv``, with ``gym.make``'s keywords."""
    _catalogue.require_extra()
    from fd_agents.vec_env import BatchedVecEnv

    return BatchedVecEnv(env_id, n_envs, **keywords)
