"""Policies that act on observations, and how their episodes are played."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import gymnasium
import numpy as np

from fd_gym.arrays import each_array
from fd_gym.envs.base.actions import Actions, as_arrays, as_batch_of_one
from fd_gym.envs.base.config import Config
from fd_gym.envs.base.metrics import Evaluator
from fd_gym.envs.base.policy import Ask, Policy
from fd_gym.envs.base.simulator import Record, Simulator
from fd_gym.envs.sub_batches import rows_of
from fd_gym.errors import InputError
from fd_gym.evaluation.policies.wrapped import (
    Act,
    Wrap,
    play_wrapped,
    play_wrapped_batch,
    play_wrapped_parallel,
)
from fd_gym.radio.cells import Cells


@dataclass(frozen=True)
class StepPolicy(Policy):
    """See `step_policy`. Without an ``env_id`` it plays the one that is evaluated."""

    begin: Callable[..., Act]
    wrap: Wrap | None = None
    batched: bool = False
    per_agent: bool = False

    @cached_property
    def _asked(self) -> list[str]:
        return asked_by(self.begin)

    def outcome(self, config: Config, evaluator: Evaluator) -> Record:
        config, cells = self.playing(config), evaluator.cells
        if self.batched:
            return self._roll_out(config, cells)
        parts = [self._roll_out(config, cells[d : d + 1]) for d in range(len(cells))]
        return each_array(lambda *arrays: np.concatenate(arrays), *parts)

    def _roll_out(self, config: Config, cells: Cells) -> Record:
        replay = replace(config, replay=cells)
        if self.wrap is None:
            simulation, act = config.begin(cells), self._on_batches(config, cells)
            while not simulation.done:
                simulation.step(act(simulation.observe()))
        elif self.batched:
            act = self._start(config, cells)
            simulation = play_wrapped_batch(replay, self.wrap, act, self.per_agent)
        elif self.per_agent:
            simulation = play_wrapped_parallel(replay, self.wrap, self._start_each(config, cells))
        else:
            simulation = play_wrapped(replay, self.wrap, self._start(config, cells))
        return simulation.record()

    def start(self, **offered: Any) -> Act:
        """Call ``begin`` with those of the ``offered`` keywords that it has parameters for."""
        act = self.begin(**{name: offered[name] for name in self._asked})
        if not callable(act):
            raise InputError(f"begin() must return a function of an observation, not {act!r}")
        return act

    def _start(self, config: Config, cells: Cells, number: int = 0, agent: str = "") -> Act:
        rng: Any = None
        if "rng" in self._asked:
            rngs = [cells.rng(d).spawn(number + 1)[number] for d in range(len(cells))]
            rng = rngs if self.batched else rngs[0]
        return self.start(scenario=config.scenario, rng=rng, agent=agent)

    def _start_each(self, config: Config, cells: Cells) -> dict[str, Act]:
        names = config.required_agents().names
        return {name: self._start(config, cells, k, name) for k, name in enumerate(names)}

    def _on_batches(self, config: Config, cells: Cells) -> Act:
        """A function from the observations of these cells to their actions."""
        if not self.per_agent:
            return self._batching(self._start(config, cells), config.spaces()[1])
        agents = config.required_agents()
        if self.batched and "agent" not in self._asked:
            shared = self._batching(self._start(config, cells), agents.action_space)
            return lambda obs: agents.join(shared(agents.split(obs)), len(cells))
        acts = self._start_each(config, cells)

        def act(obs: Any) -> Actions:
            own = agents.by_name(obs)
            return agents.gather(
                lambda name: self._batching(acts[name], agents.action_space)(own[name]), len(cells)
            )

        return act

    def _batching(self, act: Act, space: gymnasium.Space[Any]) -> Act:
        """Make ``act`` take and give batches. Unless the policy is batched, these have one row."""
        if self.batched:
            return lambda obs: as_arrays(act(obs), space)
        return lambda obs: as_batch_of_one(act(next(rows_of(obs))), space)

    def begin_asking(self, config: Config, cells: Cells) -> Ask:
        if self.wrap is not None:
            raise InputError("a policy with wrap cannot be asked; call its function yourself")
        if len(cells) > 1 and not self.batched:
            raise InputError("to act in a batch of environments, a policy must be batched=True")
        own = self._own_config(config)
        act = self._on_batches(own, cells)
        return lambda simulation: act(self._observed(simulation, own, config).observe())

    def play(self, env: gymnasium.Env[Any, Any], seed: int | None) -> float:
        """A policy made for an id gets that id's observations, whatever wrappers make of them."""
        inner: Any = env.unwrapped
        config = self._own_config(inner.config)
        if self.wrap is not None and (self.batched or self.per_agent):
            raise InputError("this policy's wrap is not for gym.make; score it with evaluate")
        env = env if self.wrap is None else self.wrap(env)
        if not isinstance(env, gymnasium.Env):
            raise InputError("play takes only Gymnasium's wrappers; score this with evaluate")
        obs, _ = env.reset(seed=seed)
        in_variant = config is not inner.config
        simulation = self._observed(inner.simulation, config, inner.config)
        is_reshaped = self.wrap is None and env.observation_space != inner.observation_space
        takes_obs = self.env_id is None or not (in_variant or is_reshaped)
        if self.batched or self.per_agent:
            act: Act = partial(on_one, self._on_batches(config, simulation.cells))
        else:
            act = self._start(config, simulation.cells)
        total, done = 0.0, False
        while not done:
            action = act(obs if takes_obs else simulation.observe_one())
            obs, reward, terminated, truncated, _ = env.step(action)
            total += float(reward)
            done = terminated or truncated
        return total

    def _own_config(self, config: Config) -> Config:
        """The config that this policy reads: the user's, or that of its base environment.

        The user's environment must already have the options that the policy needs.
        """
        own = config.under(self.env_id, {})
        if own.env_class is not config.env_class:
            is_base = own.env_class.built_in().id == config.scenario.env_id
            if not is_base or self.wrap is not None or own.spaces()[1] != config.spaces()[1]:
                raise self._made_for_another(config)
            config = own
        for name, value in self.options_in(config.scenario).items():
            settings = config.scenario if name in config.scenario.names() else config.options
            if getattr(settings, name) != value:
                raise InputError(f"this policy needs {name}={value!r}; pass that to gym.make")
        return config

    def _observed(self, simulation: Simulator, own: Config, given: Config) -> Simulator:
        """The simulation whose observations this policy takes: the user's, or its base.

        A variant has a base simulation only if it has the actions of its base environment.
        """
        observed = simulation if own is given else simulation.base
        if observed is None:
            raise self._made_for_another(given)
        return observed

    def _made_for_another(self, config: Config) -> InputError:
        return InputError(
            f"this policy is for {self.env_id}; make that environment, since "
            f"{config.env_class.id} has other actions or observations"
        )


def on_one(act: Act, observation: Any) -> Any:
    """The action of a batched function for one observation."""
    actions = act(each_array(lambda array: np.asarray(array)[None], observation))
    return next(rows_of(actions))


def asked_by(begin: Callable[..., Act]) -> list[str]:
    """The parameters to fill. An ``agent`` that has a default is left alone: it may be a model."""
    try:
        parameters = inspect.signature(begin).parameters.values()
    except ValueError:  # Some built-in functions do not say.
        return []
    return [
        each.name
        for each in parameters
        if each.name in ("scenario", "rng")
        or (each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD))
    ]
