"""Flags made from the fields of settings, and their help.

A command accepts the flags of every environment, since a scenario file may name any of them. Its
help lists the flags and the policies of one environment.
"""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import Field, fields
from functools import cache
from typing import Annotated, Any

from typer import Option

import fd_baselines
from fd_agents.catalogue import AGENTS
from fd_baselines.catalogue import names_in
from fd_baselines.settings import USED_IN, PolicySettings
from fd_gym.envs import registry
from fd_gym.envs.base.environment import EnvClass
from fd_gym.envs.configure import env_class_for
from fd_gym.errors import InputError
from fd_gym.radio.network.scenario import SINGLE_CELL_ONLY, GridScenario
from fd_gym.settings import choices_of, default_text, value_type

Topics = dict[str, list[Field[Any]]]
Group = Callable[[EnvClass], Topics]
Records = list[tuple[str, str]]  # The two columns of a section of the help.


def scenarios(env_class: EnvClass) -> Topics:
    items, drawn = fields(env_class.scenario_type), env_class.generator.settings
    return {
        "Settings": [item for item in items if item.name not in drawn],
        "Drawn channels": [item for item in items if item.name in drawn],
    }


def options(env_class: EnvClass) -> Topics:
    items, names = fields(env_class.options_type), env_class.options_type.policy_options
    return {"Options": [item for item in items if item.name in names]}


def baselines(env_class: EnvClass) -> Topics:
    used = USED_IN.get(env_class.scenario_type.env_id, {})
    return {"Baselines' settings": [item for item in fields(PolicySettings) if item.name in used]}


def owners(name: str) -> list[str]:
    """The environments that have this setting or option, without variants that only inherit it."""
    found: dict[type, str] = {}
    for each in map(registry.find, registry.ids()):
        names = (*each.scenario_type.names(), *each.options_type.policy_options)
        is_refused = name in SINGLE_CELL_ONLY and issubclass(each.scenario_type, GridScenario)
        if name in names and not is_refused:
            found.setdefault(each.scenario_type, each.id)
    return list(found.values())


def parameters(groups: Iterable[Group]) -> list[inspect.Parameter]:
    """A parameter for each setting. Its default is None, which means that it was not typed."""
    by_name: dict[str, inspect.Parameter] = {}
    for group in groups:
        for env_class in map(registry.find, registry.ids()):
            for items in group(env_class).values():
                by_name |= {item.name: _parameter(item) for item in items}
    return list(by_name.values())


def _help_record(item: Field[Any]) -> tuple[str, str]:
    """The flag with its kind of value, and what it means."""
    name, text = item.name.replace("_", "-"), f"{item.metadata['help']}."
    if value_type(item) is bool:
        return f"--{name} / --no-{name}", text
    if item.default is not None:
        text += f" [default: {default_text(item)}]"
    value = "|".join(choices_of(item)) or {int: "N", float: "X"}.get(value_type(item), "TEXT")
    return f"--{name} {value}", text


@cache
def _parameter(item: Field[Any]) -> inspect.Parameter:
    annotation: Any = Annotated[value_type(item) | None, Option(hidden=True)]
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(item.name, kind, default=None, annotation=annotation)


def help_sections(
    typed: Mapping[str, Any], groups: Iterable[Group], with_policies: bool
) -> dict[str, Records]:
    """The help for the environment that the command line names by id, agent or scenario file."""
    env_id = typed.get("env")
    if env_id is None and typed.get("agent") in AGENTS:
        env_id = AGENTS[typed["agent"]].env_id
    try:
        env_class = env_class_for(env_id, typed.get("scenario"))
    except (InputError, OSError) as error:  # The help may be what the user needs to mend it.
        warnings.warn(str(error), stacklevel=2)
        env_class = env_class_for(None)
    topics = {"Policies": _policies(env_class)} if with_policies else {}
    for group in groups:
        for topic, items in group(env_class).items():
            topics[topic] = [_help_record(item) for item in items]
    return {f"{topic} in {env_class.id}": records for topic, records in topics.items()}


def _policies(env_class: EnvClass) -> Records:
    base_id = env_class.scenario_type.env_id
    defaults = list(fd_baselines.policies(env=env_class.id))
    kinds = {
        "default baselines": defaults,
        "other baselines": [name for name in names_in(base_id) if name not in defaults],
        "shipped agents": [name for name, agent in AGENTS.items() if agent.env_id == base_id],
    }
    if "frames" in env_class.scenario_type.names():
        kinds["a fixed frame"] = ["any five of the letters D, S, U, X and F, such as DDSUU"]
    return [(kind, ", ".join(names)) for kind, names in kinds.items() if names]
