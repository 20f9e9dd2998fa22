"""How whatever a user passes as a policy becomes one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium

from fd_gym.envs import table
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.base.source import Source
from fd_gym.errors import InputError, unknown
from fd_gym.evaluation.policies.sb3_model import is_sb3_model, model_policy
from fd_gym.evaluation.policies.stepping import Act, StepPolicy, parameters_of


def step_policy(
    begin: Callable[..., Act],
    wrap: Callable[[Any], Any] | None = None,
    *,
    env: str | None = None,
    batched: bool = False,
    per_agent: bool = False,
    **rules: Any,
) -> StepPolicy:
    """Make a policy of any learner.

    Args:
        begin: Called for each episode. It returns a function from one observation to an action,
            which may keep state. A parameter named ``scenario`` is given the scenario, and one
            named ``rng`` a generator that depends only on the seed and the drop.
        wrap: Given each episode's environment, it returns that as the learner saw it in training:
            inside Gymnasium's wrappers, or a Stable-Baselines3 ``DummyVecEnv`` and its wrappers.
        env: The id that the learner saw; by default the one that is evaluated.
        batched: Whether ``begin`` is for many episodes at once, which is far faster. Observations
            and actions then have a leading axis, ``rng`` is a list, and ``wrap`` is given a
            vector environment.
        per_agent: Whether the function is one agent's, where there are several. ``begin`` is then
            called for each agent or, if ``batched``, the leading axis runs over agents too.
        rules: Keywords of ``env`` under which it always plays, such as ``half_duplex=True``
            in FDTraffic-v0 or ``duplex="dynamic-tdd"`` in FDNetwork-v0.
    """
    for name, function in (("begin", begin), ("wrap", wrap or begin)):
        if not callable(function):
            raise InputError(f"{name} must be a function, not {function!r}")
    for name, parameter in parameters_of(begin).items():
        is_needed = parameter.default is parameter.empty and "VAR" not in parameter.kind.name
        if is_needed and name not in ("scenario", "rng"):
            raise InputError(
                f"begin cannot take {name!r}; it is called as begin(), and returns the function "
                "of an observation"
            )
    if per_agent and wrap is not None:
        raise InputError("per_agent takes no wrap; apply the wrappers' work in the function")
    if rules:
        if env is None:
            raise InputError(f"with {next(iter(rules))}=, say which environment, as env=")
        environment = table.find(env)
        allowed = (*environment.keywords.rules, *environment.policy_settings)
        for name in rules.keys() - allowed:
            raise unknown(f"keyword for a policy of {env}", name, allowed)
        environment.keywords(**{k: v for k, v in rules.items() if k in environment.keywords.rules})
    env_id = None if env is None else env.removeprefix("fd_gym:")
    return StepPolicy(begin, wrap, batched, per_agent, rules=rules, env_id=env_id)


def as_policy(name: str, candidate: Any, source: Source) -> Policy:
    """A checked policy from ours, a Stable-Baselines3 model, or a function of one observation."""
    if isinstance(candidate, Policy):
        policy = candidate
    elif is_sb3_model(candidate):
        policy = model_policy(name, candidate, source)
    elif callable(candidate):
        policy = step_policy(partial(_begin_function, candidate))
    else:
        raise InputError(
            f"policy {name!r} is {candidate!r}; give a function of an observation, a policy from "
            "fd_gym.step_policy or fd_gym.cell_policy, a Stable-Baselines3 model, or one from "
            "fd_baselines.policies()"
        )
    policy.check_scenario(name, source.scenario)
    return policy


def play(env: gymnasium.Env[Any, Any], policy: Any, *, seed: int | None = None) -> float:
    """Reset ``env``, play one episode with anything that `evaluate` takes, and give its return."""
    source = getattr(getattr(env, "unwrapped", None), "source", None)
    if not isinstance(env, gymnasium.Env) or not isinstance(source, Source):
        raise InputError(f"play takes one of fd-gym's environments from gym.make, not {env!r}")
    if is_sb3_model(policy):
        return model_policy("policy", policy, source, env).play(env, seed)
    return as_policy("policy", policy, source).play(env, seed)


def _begin_function(function: Act) -> Act:
    def act(observation: Any) -> Any:
        try:
            return function(observation)
        except AttributeError as error:
            if isinstance(error.obj, dict):
                error.add_note("Mark a function of whole cells with @fd_gym.cell_policy.")
            raise

    return act
