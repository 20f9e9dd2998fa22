"""The flags that commands share. An option's ``rich_help_panel`` is its topic in the help."""

import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Option

from fd_gym.envs import registry
from fd_scripts.cli.setting_flags import Group, help_sections, parameters
from fd_scripts.cli.setting_flags import baselines as baselines
from fd_scripts.cli.setting_flags import options as options
from fd_scripts.cli.setting_flags import scenarios as scenarios

Command = TypeVar("Command", bound=Callable[..., None])

_what = functools.partial(Option, rich_help_panel="What to run")
_where = functools.partial(Option, rich_help_panel="Where to run")
_POLICIES = "Baselines, shipped agents, paths of trained agents, or your own as module:name."

Policies = Annotated[
    str | None, _what(metavar="A,B,...", help=f"{_POLICIES} [default: the default baselines]")
]
DrawnPolicies = Annotated[
    str | None, _what(metavar="A,B,...", help=f"{_POLICIES} [default: one to three baselines]")
]
Drops = Annotated[
    int | None,
    _what(help="Number of drops. [default: the environment's, mostly 400, or all in --gains]"),
]
Drop = Annotated[int, _what(help="Which drop, counted from 0.")]
Seed = Annotated[int | None, _what(help="Seed of the drops. [default: 0]")]
Env = Annotated[
    str | None,
    _what(
        metavar="ID", help=f"One of {', '.join(registry.ids())}. [default: {registry.DEFAULT_ID}]"
    ),
]
ScenarioPath = Annotated[
    Path | None,
    _what(metavar="FILE", help="A TOML scenario, or a saved run's folder. Flags override it."),
]
GainsPath = Annotated[
    Path | None,
    _what(
        metavar="FILE",
        help="Your own channels: .npz, .mat, or a table in .csv, .tsv, .txt, .xlsx or .gz.",
    ),
]
Traffic = Annotated[
    str | None,
    _what(
        metavar="FILE|vr|ar|module:name",
        help="Your own packets, in environments with queues: a table, an XR model or a function.",
    ),
]
Reward = Annotated[
    str | None,
    _what(
        metavar="module:name",
        help="Your own reward, a function of a step's info. It adds the metric mean_reward.",
    ),
]
Jobs = Annotated[int | None, _where(help="Local workers. [default: one for each core]")]
Cluster = Annotated[str | None, _where(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Json = Annotated[bool, Option("--json", help="Print JSON and nothing else.")]


def with_settings(*groups: Group, unlisted: Sequence[Group] = ()) -> Callable[[Command], Command]:
    """Give a command a flag for each setting of `scenarios`, `options` or `baselines`.

    Its ``**flags`` then holds None for each flag that was not typed. The flags of the groups in
    ``unlisted`` are accepted, but left out of the help.
    """

    def decorate(command: Command) -> Command:
        declared = inspect.signature(command).parameters
        own = [p for p in declared.values() if p.kind != p.VAR_KEYWORD]
        # Made when the command runs, from the environments that are registered by then.
        marked: Any = command
        marked.make_signature = lambda: inspect.Signature(own + parameters([*groups, *unlisted]))
        marked.more_help = lambda typed: help_sections(typed, groups, "policies" in declared)
        return command

    return decorate


def split_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]
