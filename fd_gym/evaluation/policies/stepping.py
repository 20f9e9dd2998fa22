"""Policies that act on observations, and how their episodes are played."""

import inspect
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from fd_gym.arrays import each_array
from fd_gym.envs import single, table, vector
from fd_gym.envs.base.actions import Actions, as_arrays, as_batch_of_one
from fd_gym.envs.base.episodes import Episodes, Record
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.base.scoreboard import Judge
from fd_gym.envs.base.source import Source
from fd_gym.envs.cohorts import rows_of
from fd_gym.errors import InputError
from fd_gym.radio.cells import Cells

Act = Callable[[Any], Any]


@dataclass(frozen=True)
class StepPolicy(Policy):
    """See `step_policy`. Without an ``env_id`` it plays the one that is evaluated."""

    begin: Callable[..., Act]
    wrap: Callable[[Any], Any] | None = None
    batched: bool = False
    per_agent: bool = False

    def outcome(self, source: Source, judge: Judge) -> Record:
        source, cells = self.playing(source), judge.cells
        if self.batched:
            return self._roll_out(source, cells)
        parts = [self._roll_out(source, cells[d : d + 1]) for d in range(len(cells))]
        return each_array(lambda *arrays: np.concatenate(arrays), *parts)

    def _roll_out(self, source: Source, cells: Cells) -> Record:
        if self.wrap is not None:
            return self._through_wrappers(replace(source, replay=cells), self.wrap).record()
        episodes, act = source.begin(cells), self._on_batches(source, cells)
        while not episodes.done:
            episodes.step(act(episodes.observe()))
        return episodes.record()

    def _through_wrappers(self, source: Source, wrap: Callable[[Any], Any]) -> Episodes:
        """Play the source's cells in a real environment, inside the user's wrappers."""
        cells: Any = source.replay
        stem = table.stem(source.environment.id)
        inner: Any
        if self.batched:
            inner = getattr(vector, f"{stem}VectorEnv")(len(cells), scenario=source)
        else:
            inner = single.single_env(source.environment.id, scenario=source)
        env = wrap(inner)
        is_sb3 = hasattr(env, "step_async") and not isinstance(env, gymnasium.vector.VectorEnv)
        if not _wraps(env, inner):
            raise InputError("wrap must return wrappers around the environment that it is given")
        act = self._start(source, cells, 0)
        seen = env.reset() if is_sb3 else env.reset()[0]
        episodes: Episodes = inner.episodes
        while not episodes.done:
            action = np.asarray([act(next(rows_of(seen)))]) if is_sb3 else act(seen)
            seen, _, *ends, _ = env.step(action)
            if np.any(ends) and not episodes.done:
                raise InputError(
                    f"a wrapper ended the episode after {episodes.step_count} of "
                    f"{episodes.length} steps; a score needs the whole episode"
                )
        return episodes

    def _start(self, source: Source, cells: Cells, agent: int) -> Act:
        """Call ``begin``, with what it asks for by name."""
        asked = parameters_of(self.begin)
        given: dict[str, Any] = {"scenario": source.scenario} if "scenario" in asked else {}
        if "rng" in asked:
            rngs = [cells.rng(d).spawn(agent + 1)[agent] for d in range(len(cells))]
            given["rng"] = rngs if self.batched else rngs[0]
        act = self.begin(**given)
        if not callable(act):
            raise InputError(f"begin() must return a function of an observation, not {act!r}")
        return act

    def _on_batches(self, source: Source, cells: Cells) -> Act:
        """A function from the observations of these cells to their actions."""
        if self.per_agent:
            return self._by_agent(source, cells)
        act, space = self._start(source, cells, 0), source.spaces()[1]
        if self.batched:
            return lambda seen: as_arrays(act(seen), space)
        return lambda seen: as_batch_of_one(act(next(rows_of(seen))), space)

    def _by_agent(self, source: Source, cells: Cells) -> Act:
        if (agents := source.agents()) is None:
            raise InputError(f"{source.environment.id} has one agent; leave per_agent out")
        acts = [self._start(source, cells, k) for k in range(1 if self.batched else len(agents))]

        def act(seen: Any) -> Actions:
            seen = agents.split(seen)
            if self.batched:
                return agents.join(as_arrays(acts[0](seen), agents.does), len(cells))
            parts = [
                deepcopy(as_batch_of_one(each(row), agents.does))  # Its array may be used again.
                for each, row in zip(acts, rows_of(seen), strict=True)
            ]
            return agents.join(each_array(lambda *rows: np.concatenate(rows), *parts), 1)

        return act

    def play(self, env: gymnasium.Env[Any, Any], seed: int | None) -> float:
        """A policy made for an id gets that id's observations, whatever wrappers make of them."""
        inner: Any = env.unwrapped
        for name, value in self.rules.items():
            if getattr(inner if hasattr(inner, name) else inner.scenario, name) != value:
                raise InputError(f"this policy needs {name}={value!r}; pass that to gym.make")
        if self.wrap is not None and self.batched:
            raise InputError("this policy wraps a vector environment; score it with evaluate")
        env = env if self.wrap is None else self.wrap(env)
        if not isinstance(env, gymnasium.Env):
            raise InputError("play takes only Gymnasium's wrappers; score this with evaluate")
        seen, _ = env.reset(seed=seed)
        episodes, source = inner.episodes, inner.source
        shows = None  # The episodes to read, where what env returns is not what the policy takes.
        if self.env_id not in (None, source.environment.id):
            shows, source = episodes.parent, replace(source, view=self.env_id)
            if shows is None or self.wrap or self.env_id != source.scenario.env_id:
                raise InputError(f"this policy is for {self.env_id}; make that environment")
        elif self.env_id and not self.wrap and env.observation_space != inner.observation_space:
            shows = episodes
        if self.batched or self.per_agent:
            act: Act = partial(_on_one, self._on_batches(source, episodes.cells))
        else:
            act = self._start(source, episodes.cells, 0)
        total, done = 0.0, False
        while not done:
            action = act(seen if shows is None else shows.observe_one())
            seen, reward, terminated, truncated, _ = env.step(action)
            total, done = total + float(reward), terminated or truncated
        return total


def _wraps(env: Any, inner: Any) -> bool:
    """Whether ``inner`` is at the bottom of ``env``, which may be a ``DummyVecEnv`` of one."""
    bottom = getattr(env, "unwrapped", None)
    return [getattr(each, "unwrapped", None) for each in getattr(bottom, "envs", [env])] == [inner]


def _on_one(act: Act, observation: Any) -> Any:
    actions = act(each_array(lambda array: np.asarray(array)[None], observation))
    return next(rows_of(actions))


def parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # Some built-in functions do not say.
        return {}
