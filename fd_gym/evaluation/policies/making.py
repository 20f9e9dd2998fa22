"""How whatever a user passes as a policy becomes one."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from fd_gym.envs import registry
from fd_gym.envs.base.config import Config
from fd_gym.envs.base.policy import Policy
from fd_gym.errors import InputError, unknown
from fd_gym.evaluation.policies.sb3_model import is_sb3_model, model_policy
from fd_gym.evaluation.policies.stepping import Act, StepPolicy, Wrap, asked_by, on_one
from fd_gym.radio.scenario import BaseScenario


def step_policy(
    begin: Callable[..., Act],
    wrap: Wrap | None = None,
    *,
    env: str | None = None,
    batched: bool = False,
    per_agent: bool = False,
    **rules: Any,
) -> StepPolicy:
    """Make a policy from your own function of observations, which may keep state or need wrappers.

    Args:
        begin: Called at the start of each episode. It returns a function from one observation to an
            action, which may keep state. If ``begin`` has a parameter named ``scenario``, that is
            given the scenario. One named ``rng`` is given a generator that depends only on the seed
            and the drop. With ``per_agent``, one named ``agent`` that has no default is given the
            name of the base station.
        wrap: Takes each episode's environment, and returns it wrapped as it was in training: in
            Gymnasium's wrappers, or in a Stable-Baselines3 ``DummyVecEnv`` and its wrappers. With
            ``per_agent`` and without ``batched`` it takes a `parallel_env`, as SuperSuit does.
        env: The id that the policy was trained on; by default the one that is evaluated.
        batched: Whether ``begin`` is for many episodes at once, which is far faster. Observations
            and actions then have a leading axis, ``rng`` is a list, and ``wrap`` is given a
            vector environment, as by ``fd_agents.make_vec_env``.
        per_agent: Whether the function acts for one agent of several. ``begin`` is then called for
            each agent. But if it is ``batched`` and has no parameter ``agent``, it is called once,
            and the leading axis runs over the agents too.
        **rules: Options of ``env`` under which the policy always plays, such as
            ``half_duplex=True`` in FDTraffic-v0, ``duplex="dynamic-tdd"`` in FDNetwork-v0 or
            ``frames`` in FDSubband-v0. A function in place of a value is given the scenario.

    Returns:
        A policy for `evaluate`, `sweep`, `play` and `teacher`.

    Raises:
        InputError: If ``begin`` or ``wrap`` is not a function, if ``begin`` needs a parameter that
            cannot be given, or if an option is not valid or comes without ``env``.

    Example:
        >>> def begin():
        ...     partners = iter([1, 0])
        ...     return lambda obs: next(partners)
        >>> policy = fd_gym.step_policy(begin)
        >>> fd_gym.evaluate({"mine": policy}, n_ul=2, n_dl=2, drops=3).drops
        3
    """
    for name, function in (("begin", begin), ("wrap", wrap or begin)):
        if not callable(function):
            raise InputError(f"{name} must be a function, not {function!r}")
    for name in asked_by(begin):
        if name == "agent" and not per_agent:
            raise InputError("begin can ask which agent it is only with per_agent=True")
        if name not in ("scenario", "rng", "agent"):
            raise InputError(
                f"begin cannot take {name!r}; it is called as begin(), and returns the function "
                "of an observation"
            )
    if batched and wrap is not None and "agent" in asked_by(begin):
        raise InputError(
            "under a vector wrapper one function acts for all agents; leave batched out"
        )
    if rules:
        if env is None:
            raise InputError(f"with {next(iter(rules))}=, say which environment, as env=")
        env_class = registry.find(env)
        allowed = (*env_class.options_type.policy_options, *env_class.policy_settings)
        for name in rules.keys() - allowed:
            raise unknown(f"keyword for a policy of {env}", name, allowed)
        env_class.options_type(
            **{k: v for k, v in rules.items() if k in env_class.options_type.policy_options}
        )
    env_id = None if env is None else env.removeprefix("fd_gym:")
    return StepPolicy(begin, wrap, batched, per_agent, options=rules, env_id=env_id)


def as_policy(name: str, candidate: object, config: Config) -> Policy:
    """A checked `Policy` from a policy, an SB3 model, a function, or a dict of those by agent."""
    if isinstance(candidate, Policy):
        policy = candidate
    elif is_sb3_model(candidate):
        policy = model_policy(name, candidate, config)
    elif callable(candidate):
        policy = step_policy(partial(_begin_function, candidate))
    elif isinstance(candidate, Mapping) and config.agents():
        policy = _joint_policy(name, candidate, config)
    else:
        raise InputError(
            f"policy {name!r} is {candidate!r}; give a function of an observation, a policy from "
            "fd_gym.step_policy or fd_gym.cell_policy, a Stable-Baselines3 model, or one from "
            "fd_baselines.policies()"
        )
    policy.check_config(name, config)
    return policy


def _joint_policy(name: str, given: Mapping[str, object], config: Config) -> StepPolicy:
    """Join one policy for each base station. All must play one variant with the same options."""
    agents = config.required_agents().names
    if set(given) != set(agents):
        raise InputError(
            f"policy {name!r} must have one entry for each base station, {agents[0]!r} to "
            f"{agents[-1]!r}, not for {list(given)}"
        )
    members = {agent: _member(f"{name}[{agent}]", given[agent], config) for agent in agents}
    first = members[agents[0]]
    env_id = first.env_id or config.env_class.id
    for agent, member in members.items():
        plays = member.env_id or config.env_class.id
        if (plays, member.options) != (env_id, first.options):
            raise InputError(
                f"the base stations of {name!r} must play one id with the same options, but "
                f"{agent} plays {plays} {dict(member.options)} "
                f"and {agents[0]} {env_id} {dict(first.options)}"
            )
    batched = all(member.batched for member in members.values())
    return StepPolicy(
        partial(_begin_member, members, batched),
        batched=batched,
        per_agent=True,
        env_id=env_id,
        options=first.options,
        trained_on=frozenset().union(*(member.trained_on for member in members.values())),
    )


def _member(name: str, candidate: object, config: Config) -> StepPolicy:
    if callable(candidate) and not is_sb3_model(candidate):
        return step_policy(partial(_begin_function, candidate), per_agent=True)
    member = as_policy(name, candidate, config)
    if not isinstance(member, StepPolicy) or not member.per_agent or member.wrap is not None:
        raise InputError(
            f"{name!r} must act for one base station: give a function, a model that was trained "
            "per agent, or a policy with per_agent=True and no wrap"
        )
    return member


def _begin_member(
    members: Mapping[str, StepPolicy], batched: bool, agent: str, scenario: BaseScenario, rng: Any
) -> Act:
    member = members[agent]
    if member.batched == batched:
        return member.start(agent=agent, scenario=scenario, rng=rng)
    return partial(on_one, member.start(agent=agent, scenario=scenario, rng=[rng]))


def _begin_function(function: Act) -> Act:
    def act(observation: Any) -> Any:
        try:
            return function(observation)
        except AttributeError as error:
            if isinstance(error.obj, dict):
                error.add_note("Mark a function of whole cells with @fd_gym.cell_policy.")
            raise

    return act
