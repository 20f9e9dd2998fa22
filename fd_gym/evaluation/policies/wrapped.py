"""Playing an episode in a real environment, inside a user's wrappers."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any

import gymnasium
import numpy as np

from fd_gym.envs.base.episodes import Episodes
from fd_gym.envs.base.source import Source
from fd_gym.envs.cohorts import rows_of
from fd_gym.envs.single import single_env
from fd_gym.envs.vector import batched_env
from fd_gym.errors import InputError

Act = Callable[[Any], Any]
Wrap = Callable[[Any], Any]


def play_wrapped(source: Source, wrap: Wrap, act: Act, count: int | None) -> Episodes:
    """In a vector environment of ``count``, or else in a single one."""
    env_id = source.environment.id
    inner = (
        batched_env(env_id, count, scenario=source)
        if count
        else single_env(env_id, scenario=source)
    )
    env = _wrapped(inner, wrap)
    is_sb3 = hasattr(env, "step_async") and not isinstance(env, gymnasium.vector.VectorEnv)
    seen = env.reset() if is_sb3 else env.reset()[0]
    episodes = inner.episodes
    while not episodes.done:
        action = np.asarray([act(next(rows_of(seen)))]) if is_sb3 else act(seen)
        seen, _, *ends, _ = env.step(action)
        _refuse_early_end(episodes, bool(np.any(ends)))
    return episodes


def play_wrapped_stations(source: Source, wrap: Wrap, acts: Mapping[str, Act]) -> Episodes:
    """In the PettingZoo environment, with a function for each agent."""
    from fd_gym.envs.parallel import parallel_env  # It needs an extra.

    inner = parallel_env(env=source.environment.id, scenario=source)
    env = _wrapped(inner, wrap)
    if not hasattr(env, "possible_agents") or hasattr(env, "agent_iter"):
        raise InputError("with per_agent, wrap must return a PettingZoo ParallelEnv")
    seen, _ = env.reset()
    episodes: Episodes = inner.episodes
    while not episodes.done:
        # Copied, since the functions may all write into one array.
        actions = {agent: deepcopy(act(seen[agent])) for agent, act in acts.items()}
        seen, _, terminated, truncated, _ = env.step(actions)
        _refuse_early_end(episodes, any([*terminated.values(), *truncated.values()]))
    return episodes


def _wrapped(inner: object, wrap: Wrap) -> Any:
    """``wrap(inner)``, which must have ``inner`` at its bottom, or in a ``DummyVecEnv`` of one."""
    env = wrap(inner)
    bottom = getattr(env, "unwrapped", None)
    if [getattr(each, "unwrapped", None) for each in getattr(bottom, "envs", [env])] != [inner]:
        raise InputError("wrap must return wrappers around the environment that it is given")
    return env


def _refuse_early_end(episodes: Episodes, ended: bool) -> None:
    if ended and not episodes.done:
        raise InputError(
            f"a wrapper ended the episode after {episodes.step_count} of {episodes.length} steps; "
            "a score needs the whole episode"
        )
