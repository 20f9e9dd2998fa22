"""A Stable-Baselines3 model as a policy. It goes by the model's methods and imports no torch."""

import inspect
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, flatten_space

from fd_gym.arrays import Array
from fd_gym.envs import table
from fd_gym.envs.adaptor import ORIGIN
from fd_gym.envs.base.environment import Environment, Masks
from fd_gym.envs.base.source import Source
from fd_gym.errors import InputError
from fd_gym.evaluation.policies.sb3_training import normaliser_of, training_seeds
from fd_gym.evaluation.policies.stepping import Act, StepPolicy


def is_sb3_model(candidate: Any) -> bool:
    return hasattr(getattr(candidate, "policy", None), "obs_to_tensor")


def env_of_models(policies: Any) -> str | None:
    """The id under which the first model that remembers its environment is scored."""
    for entry in policies.values() if isinstance(policies, Mapping) else ():
        for model in filter(is_sb3_model, entry if isinstance(entry, list | tuple) else [entry]):
            if origin := getattr(model.observation_space, ORIGIN, None):
                return table.find(origin["env"]).scenario_type.env_id
    return None


@dataclass(frozen=True, eq=False)
class _Actor:
    """``flat_keys`` undo a ``Dict``."""

    network: Any
    normaliser: Any
    masks: Masks | None
    flat_keys: tuple[str, ...] = ()

    def begin(self) -> Act:
        memory = None

        def act(observation: Any) -> Array:
            nonlocal memory
            seen = observation
            if self.flat_keys:
                parts = [seen[key].reshape(len(seen[key]), -1) for key in self.flat_keys]
                seen = np.hstack(parts, dtype=np.float32)
            if self.normaliser is not None:
                seen = self.normaliser.normalize_obs(seen)
            if self.masks is None:
                action, memory = self.network.predict(seen, memory, deterministic=True)
                return action
            values, memory = _preferences(self.network, seen, memory)
            return np.where(self.masks.read(observation), values, -np.inf).argmax(1)

        return act


def model_policy(name: str, model: Any, source: Source, env: Any = None) -> StepPolicy:
    """The model in the view, under the rules and with the normaliser that it was trained with.

    ``env`` is a user's environment to play in, whose wrappers may make what the model takes.
    """
    trained = model.observation_space
    if env is not None and env.observation_space == trained != env.unwrapped.observation_space:
        return StepPolicy(partial(_begin_in, env, model, normaliser_of(name, model)))
    origin = dict(getattr(trained, ORIGIN, {}))
    view, network, flat_keys, per_agent = _find_view(name, model, source, origin.pop("env", None))
    is_masked = view.masks and (view.masks.always or _takes_masks(model))
    normaliser = normaliser_of(name, model)
    if normaliser is not None and network is not model.policy:
        raise InputError(
            f"the VecNormalize of {name!r} fits only the size that it was trained at; "
            "to run at other sizes, train with norm_obs=False"
        )
    actor = _Actor(network, normaliser, view.masks if is_masked else None, flat_keys)
    rules = {
        k: v for k, v in origin.items() if k in view.keywords.rules and k not in source.keywords
    }
    if env is not None:  # The user made that environment, so its rules hold.
        for rule in (rule for rule in rules if rules[rule] != getattr(source.options, rule)):
            warnings.warn(f"the model was trained with {rule}={rules[rule]}", stacklevel=3)
        rules = {}
    seeds = training_seeds(model)
    return StepPolicy(
        actor.begin, None, True, per_agent, rules=rules, env_id=view.id, trained_on=seeds
    )


def _find_view(
    name: str, model: Any, source: Source, origin: str | None
) -> tuple[Environment, Any, tuple[str, ...], bool]:
    """The view whose spaces fit, the network for them, its flattened keys, and if it is an agent's.

    A network with a ``resized`` method fits any size of the view that it was trained in.
    """
    scenario, trained = source.scenario, model.observation_space
    for view in table.views_of(scenario):
        if origin not in (None, view.id):
            continue
        keywords = view.keywords()
        whole, of_agent = view.spaces(scenario, keywords), view.agent_spaces(scenario, keywords)
        for spaces in (whole, *([of_agent] if of_agent else [])):
            sees, does = spaces
            per_agent = spaces is of_agent
            if does == model.action_space and _fits(trained, sees):
                return view, model.policy, (), per_agent
            is_flattened = isinstance(sees, Dict) and _fits(trained, flatten_space(sees))
            if does == model.action_space and is_flattened:
                return view, model.policy, tuple(sees.spaces), per_agent  # type: ignore[attr-defined]
        if (
            origin
            and hasattr(model.policy, "resized")
            and _same_range(whole[1], model.action_space)
        ):
            return view, model.policy.resized(*whole), (), False
    elsewhere = origin is not None and table.find(origin).scenario_type is not type(scenario)
    raise InputError(
        f"{name!r} was not trained on the observations and actions of {scenario.env_id} with "
        f"n_ul={scenario.n_ul}, n_dl={scenario.n_dl}; "
        + (f"pass env={origin!r} and " if elsewhere else "pass ")
        + "the keywords that you gave gym.make, or, if you wrapped the environment, use "
        "fd_gym.step_policy(begin, wrap)"
    )


def _fits(trained: Any, space: Any) -> bool:
    """The same shapes and lower bounds. An upper bound may follow the scenario's powers."""
    if isinstance(trained, Dict) or isinstance(space, Dict):
        ours, theirs = (getattr(each, "spaces", {}) for each in (space, trained))
        return ours.keys() == theirs.keys() and all(_fits(theirs[k], ours[k]) for k in ours)
    if isinstance(trained, Box) and isinstance(space, Box):
        return np.array_equal(trained.low, space.low)
    return bool(trained == space)


def _same_range(one: Any, other: Any) -> bool:
    if isinstance(one, Box) and isinstance(other, Box):
        return (one.low.min(), one.high.max()) == (other.low.min(), other.high.max())
    return isinstance(one, Discrete) and isinstance(other, Discrete)


def _takes_masks(model: Any) -> bool:
    return "action_masks" in inspect.signature(model.predict).parameters


def _begin_in(env: Any, model: Any, normaliser: Any) -> Act:
    memory = None

    def act(seen: Any) -> Any:
        nonlocal memory
        masks = {"action_masks": env.unwrapped.action_masks()} if _takes_masks(model) else {}
        seen = seen if normaliser is None else normaliser.normalize_obs(seen)
        action, memory = model.predict(seen, memory, deterministic=True, **masks)
        return action

    return act


def _preferences(network: Any, observation: Any, memory: Any) -> tuple[Array, Any]:
    """Q-values or logits, whose best valid one is the masked deterministic action."""
    network.set_training_mode(False)
    tensors, _ = network.obs_to_tensor(observation)
    if hasattr(network, "q_net"):
        values = network.q_net(tensors)
    elif hasattr(network, "quantile_net"):
        values = network.quantile_net(tensors).mean(1)
    elif hasattr(network, "lstm_actor"):
        rows = next(iter(tensors.values())) if isinstance(tensors, dict) else tensors
        layers, _, width = network.lstm_hidden_state_shape
        blank = rows.new_zeros(layers, len(rows), width).float()
        chances, memory = network.get_distribution(
            tensors, memory or (blank, blank), blank[0, :, 0]
        )
        values, memory = chances.distribution.logits, tuple(part.detach() for part in memory)
    else:
        values = network.get_distribution(tensors).distribution.logits
    return values.detach().cpu().numpy(), memory
