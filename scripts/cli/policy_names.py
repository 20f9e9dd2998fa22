"""From a name on the command line to a policy."""

import os
import sys
import warnings
from importlib import import_module
from pathlib import Path, PureWindowsPath
from typing import Any

from fd_agents.catalogue import AGENT_FILE, AGENTS, agent_path, require_extra
from fd_baselines.catalogue import catalogue
from fd_baselines.settings import PolicySettings
from fd_gym.errors import InputError, unknown
from fd_gym.radio.cells import Cells

# Release 0.2.0 took any other name for a trained agent's path, and such a command keeps working.
_RELEASED = frozenset(
    {"auction", "auction-protocol", "hungarian", "greedy", "random", "hd", "r-epa", "exhaustive"}
    | {"max-weight", "hd-max-weight", "log-rule", "proportional-fair", "sum-rate", "path-loss"}
    | {"blind", "fractional-power", "dynamic-tdd", "static-tdd", "wmmse"}
)


def find_policy(name: str, settings: PolicySettings, gains: Cells | None, env: str) -> Any:
    """A baseline, else a shipped agent, else ``module:name``, else a trained agent's path."""
    baselines = catalogue(settings, env, [name])
    if name in baselines:
        if name in _RELEASED or not _holds_an_agent(Path(name)):
            return baselines[name]
        warnings.warn(f"{name} is your agent in ./{name}, not the baseline", stacklevel=2)
    if _names_a_module(name):
        return _import(name)
    if name not in AGENTS and not Path(name).exists():
        if PureWindowsPath(name).name != name or Path(name).suffix or ":" in name:
            raise InputError(f"{name}: no such file; a function of yours is named as module:name")
        raise unknown("policy", name, [*baselines, *AGENTS])
    require_extra()
    from fd_agents.loading import load_policy

    return load_policy(agent_path(name), gains)


def _holds_an_agent(folder: Path) -> bool:
    return (folder / AGENT_FILE).exists() or any(folder.glob(f"*/{AGENT_FILE}"))


def _names_a_module(name: str) -> bool:
    """Not a Windows path, whose colon follows the drive."""
    return ":" in name and name.rpartition(":")[2].isidentifier() and not Path(name).exists()


def _import(name: str) -> Any:
    module_name, _, attribute = name.rpartition(":")
    module_name = module_name.removesuffix(".py")
    if not all(part.isidentifier() for part in module_name.split(".")):
        raise InputError(f"{name!r} must be module:name, as in my_policy:act for ./my_policy.py")
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())
    try:
        module = import_module(module_name)
    except ModuleNotFoundError as error:
        raise InputError(f"cannot import {module_name!r} from this folder: {error}") from None
    if not hasattr(module, attribute):
        public = [item for item in vars(module) if not item.startswith("_")]
        raise unknown(f"name in {module_name}", attribute, public)
    return getattr(module, attribute)
