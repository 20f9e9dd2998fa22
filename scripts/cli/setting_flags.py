"""Flags made from the fields of settings, with their topics and help."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import Field, dataclass, fields
from typing import Annotated, Any

from typer import Option

from fd_gym.envs import table
from fd_gym.settings import Settings, value_type

_SHARED, _DRAWN = "Users and radios", "Drawn channels"


@dataclass(frozen=True)
class Variant:
    """A setting as one environment has it, or with no ``env_id`` under a topic of its own."""

    item: Field[Any]
    topic: str
    env_id: str | None = None


Kind = type[Settings] | Callable[[], Iterable[Variant]]


def scenarios() -> Iterator[Variant]:
    """The scenario's settings of every environment in the table."""
    for kind in dict.fromkeys(table.scenario_types().values()):
        yield from _variants_of(kind)


def rules() -> Iterator[Variant]:
    for environment in map(table.find, table.ids()):
        for item in fields(environment.keywords):
            if item.name in environment.keywords.rules:
                yield Variant(item, _SHARED, environment.scenario_type.env_id)


def parameters(kinds: Iterable[Kind]) -> list[inspect.Parameter]:
    """One for each name. Its default is None, so that what was typed can be told apart."""
    by_name: dict[str, dict[str | None, Variant]] = {}
    for kind in kinds:
        for variant in _variants_of(kind) if isinstance(kind, type) else kind():
            by_name.setdefault(variant.item.name, {}).setdefault(variant.env_id, variant)
    env_ids = {env_id for variants in by_name.values() for env_id in variants if env_id}
    made = [_parameter(list(variants.values()), env_ids) for variants in by_name.values()]
    return [parameter for _, parameter in sorted(made, key=lambda pair: pair[0])]


def _variants_of(kind: type[Settings]) -> Iterator[Variant]:
    if env_id := getattr(kind, "env_id", None):
        drawn = table.find(env_id).generator.settings
        for item in fields(kind):
            yield Variant(item, _DRAWN if item.name in drawn else _SHARED, env_id)
        return
    for item in fields(kind):  # PairingSettings holds those of the "Pairing baselines".
        home = next(base for base in kind.__mro__ if item.name in inspect.get_annotations(base))
        yield Variant(item, f"{home.__name__.removesuffix('Settings')} baselines")


def _parameter(variants: list[Variant], env_ids: set[str]) -> tuple[int, inspect.Parameter]:
    """The parameter, after its topic's place in the help."""
    item, topic = variants[0].item, variants[0].topic
    owners = [variant.env_id for variant in variants if variant.env_id]
    place = (_SHARED, _DRAWN).index(topic) if owners else 3
    if owners and len(owners) < len(env_ids):
        place, topic = 2, f"Only for {' and '.join(owners)}"
    meanings = _by_text(variants, lambda item: item.metadata["help"])
    choices = _by_text(variants, lambda item: "|".join(item.metadata["choices"]))
    metavar = next(iter(choices)) or ("N" if value_type(item) is int else "X")
    if len(choices) > 1:
        metavar = "NAME"
        meanings = _by_text(variants, _with_choices)
    text = " ".join(f"{' and '.join(ids)}: {meaning}." for meaning, ids in meanings.items())
    text = f"{next(iter(meanings))}." if len(meanings) == 1 else text
    usual, *others = _by_text(variants, lambda item: str(item.default)).items()
    if others or usual[0] not in ("None", "False"):
        also = "".join(f"; {value} for {' and '.join(ids)}" for value, ids in others)
        text += f" [default: {usual[0]}{also}]"
    is_switch = value_type(item) is bool
    option = Option(
        help=text, metavar=None if is_switch else metavar, rich_help_panel=topic, show_default=False
    )
    annotation: Any = Annotated[value_type(item) | None, option]
    kind = inspect.Parameter.KEYWORD_ONLY
    return place, inspect.Parameter(item.name, kind, default=None, annotation=annotation)


def _with_choices(item: Field[Any]) -> str:
    return f"{item.metadata['help']} ({', '.join(item.metadata['choices'])})"


def _by_text(variants: list[Variant], text: Callable[[Field[Any]], str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for variant in variants:
        groups.setdefault(text(variant.item), []).append(variant.env_id or "")
    return groups
