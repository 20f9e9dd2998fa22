"""A Sphinx extension that writes the reference from the code.

A page under reference/ holds only its introduction. `body` gives the Markdown that follows it.
"""

import inspect
import io
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import Field, fields
from typing import TYPE_CHECKING, Any

import fd_agents
import fd_baselines
import fd_gym
from fd_baselines.settings import PolicySettings
from fd_gym.envs import table
from fd_gym.evaluation.report import Report
from fd_gym.evaluation.sweeps.result import Sweep
from fd_gym.settings import Settings, value_type
from fd_scripts.cli.setting_flags import default_text
from fd_scripts.main import COMMANDS, main

if TYPE_CHECKING:
    from sphinx.application import Sphinx


def environments() -> Iterator[str]:
    for env_id in table.ids():
        contract = inspect.getdoc(table.find(env_id)) or ""
        summary = contract.removeprefix(f"{env_id}: ")
        yield f"## {env_id}"
        yield _rst(f".. currentmodule:: fd_gym\n\n{summary[0].upper()}{summary[1:]}")


def settings() -> Iterator[str]:
    listed: list[Field[Any]] = []
    for kind in dict.fromkeys(table.scenario_types().values()):
        ids = [env_id for env_id, other in table.scenario_types().items() if other is kind]
        shared = [item for item in fields(kind) if _first_like(item, listed)]
        own = [item for item in fields(kind) if item not in shared]
        yield f"## {kind.__name__}"
        yield f"`fd_gym.{kind.__name__}` holds the settings of {', '.join(ids)}."
        yield from map(_entry, own)
        if shared:
            yield _shared_settings(shared, listed)
        listed += own
    yield "## Other keywords"
    yield "These are keywords of `gym.make` that belong to no scenario."
    yield from _keywords()
    yield "## Baselines"
    yield "These are keywords of `fd_baselines.policies`, keys under `[policy]`, and flags."
    yield from map(_entry, fields(PolicySettings))


def commands() -> Iterator[str]:
    for name in COMMANDS:
        with redirect_stdout(io.StringIO()) as printed:
            main([name, "--help"])
        # What follows a command's own options is about one environment.
        sections = printed.getvalue().split("\n\n")
        own = [text for text in sections if not text.split("\n")[0].endswith("-v0:")]
        yield f"## fd-gym {name}"
        yield "```text\n" + "\n\n".join(own).rstrip() + "\n```"


def python() -> Iterator[str]:
    for package in (fd_gym, fd_baselines, fd_agents):
        yield f"## {package.__name__}"
        for name in package.__all__:
            yield _rst(_autodoc(f"{package.__name__}.{name}", getattr(package, name)))
    yield "## Results"
    yield "`evaluate` returns a `Report`, and `sweep` a `Sweep`. You never make one yourself."
    for kind in (Report, Sweep):
        yield _rst(f".. autoclass:: {kind.__module__}.{kind.__name__}()\n   :members:")


_PAGES = {f"reference/{page.__name__}": page for page in (environments, settings, commands, python)}


def body(page: str) -> str:
    """What the code adds to a page such as "reference/settings"; to most pages, nothing."""
    return "".join(f"\n{block}\n" for block in _PAGES[page]()) if page in _PAGES else ""


def setup(app: "Sphinx") -> None:
    def complete(app: "Sphinx", page: str, source: list[str]) -> None:
        source[0] += body(page)

    app.connect("source-read", complete)


def _rst(text: str) -> str:
    return f"```{{eval-rst}}\n{text}\n```"


def _autodoc(name: str, value: Any) -> str:
    if not inspect.isclass(value):
        return f".. autofunction:: {name}"
    if issubclass(value, Settings):
        link = f"Its fields are :doc:`the settings <settings>` of {value.env_id}."
        return f".. autoclass:: {name}(**settings)\n\n   {link}"
    if value is fd_gym.PairTable:  # Its other methods are the scorer's.
        return f".. autoclass:: {name}\n   :members: allocate"
    return f".. autoclass:: {name}\n   :members:"


def _first_like(item: Field[Any], listed: list[Field[Any]]) -> Field[Any] | None:
    """The same setting further up the page, whose default may differ."""
    alike = (old for old in listed if old.name == item.name and old.metadata == item.metadata)
    return next(alike, None)


def _shared_settings(shared: list[Field[Any]], listed: list[Field[Any]]) -> str:
    same, changed = [], []
    for item in shared:
        if item.default == _first_like(item, listed).default:
            same.append(f"`{item.name}`")
        else:
            changed.append(_with_default(item))
    lines = ["It also has these settings from above:", ""]
    if changed:
        lines.append(f"- With other defaults: {', '.join(changed)}.")
    if same:
        lines.append(f"- Unchanged: {', '.join(same)}.")
    return "\n".join(lines)


def _keywords() -> Iterator[str]:
    owners: dict[Field[Any], list[str]] = {}
    for env_id in table.ids():
        for item in fields(table.find(env_id).keywords):
            owners.setdefault(item, []).append(env_id)
    for item, ids in owners.items():
        yield _entry(item) + ("" if ids == table.ids() else f" Only in {', '.join(ids)}.")


def _entry(item: Field[Any]) -> str:
    return f"{_with_default(item)}\n: {item.metadata['help']}. {_allowed(item)}"


def _with_default(item: Field[Any]) -> str:
    return f"`{item.name}={default_text(item)}`"


def _allowed(item: Field[Any]) -> str:
    if choices := item.metadata["choices"]:
        return f"One of {', '.join(f'`{choice}`' for choice in choices)}."
    if value_type(item) not in (int, float):
        return ""
    limits = item.metadata["limits"]
    if limits["above_low"]:
        return f"Above {limits['low']:,}, and at most {limits['high']:,}."
    return f"From {limits['low']:,} to {limits['high']:,}."
