"""The flags that commands share. Those of a scenario or a policy are made from its fields."""

import inspect
from collections.abc import Callable
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Option

from fd_gym.settings import Settings, value_type

Command = TypeVar("Command", bound=Callable[..., None])

Policies = Annotated[
    str | None,
    Option(
        metavar="A,B,...",
        help="Baselines, shipped agents, paths of trained agents, or your own as module:name. "
        "[default: the usual baselines]",
    ),
]
Drops = Annotated[int | None, Option(help="Number of drops. [default: 400, or all in --gains]")]
Drop = Annotated[int, Option(help="Which drop, counted from 0.")]
Seed = Annotated[int | None, Option(help="Picks the drops. [default: 0]")]
Env = Annotated[str | None, Option(metavar="ID", help="FDCell-v0 (the default) or FDTraffic-v0.")]
ScenarioPath = Annotated[
    Path | None,
    Option(metavar="FILE", help="A TOML scenario, or a saved run's folder. Flags override it."),
]
GainsPath = Annotated[
    Path | None, Option(metavar="FILE", help="Your own channels: .npz, .mat, .csv or .tsv.")
]
Jobs = Annotated[int | None, Option(help="Local workers. [default: one for each core]")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Json = Annotated[bool, Option("--json", help="Print JSON and nothing else.")]


def with_settings(*kinds: type[Settings]) -> Callable[[Command], Command]:
    """Give a command a flag for each field. Its ``**flags`` then holds None for those not typed."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        variants: dict[str, list[Field[Any]]] = {}
        for kind in kinds:
            for item in fields(kind):
                variants.setdefault(item.name, []).append(item)
        flags = [_parameter(items) for items in variants.values()]
        command.__signature__ = signature.replace(parameters=own + flags)  # type: ignore[attr-defined]
        return command

    return decorate


def _parameter(items: list[Field[Any]]) -> inspect.Parameter:
    item = items[0]
    defaults = dict.fromkeys(str(other.default) for other in items if other.default is not None)
    default = f" [default: {', or with traffic '.join(defaults)}]" if defaults else ""
    metavar = "|".join(item.metadata["choices"]) or ("N" if value_type(item) is int else "X")
    option = Option(help=f"{item.metadata['help']}.{default}", metavar=metavar)
    annotation: Any = Annotated[value_type(item) | None, option]
    return inspect.Parameter(
        item.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def split_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]
