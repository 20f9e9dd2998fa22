"""The table of environments. It names their homes, so that registering them loads no numba."""

from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING

import gymnasium

from fd_gym.errors import unknown

if TYPE_CHECKING:
    from fd_gym.envs.base.environment import Environment
    from fd_gym.radio.scenario import BaseScenario

DEFAULT_ID = "FDCell-v0"
_OURS = {
    "FDCell-v0": "fd_gym.envs.pairing.environment:Pairing",
    "FDCellFlat-v0": "fd_gym.envs.pairing.flat:FlatPairing",
    "FDTraffic-v0": "fd_gym.envs.traffic.environment:Traffic",
    "FDTrafficFlat-v0": "fd_gym.envs.traffic.flat:FlatTraffic",
    "FDNetwork-v0": "fd_gym.envs.network.environment:Network",
    "FDNetworkFlat-v0": "fd_gym.envs.network.flat:FlatNetwork",
    "FDNetworkDirect-v0": "fd_gym.envs.network.direct:DirectNetwork",
    "FDSubband-v0": "fd_gym.envs.subband.environment:Subband",
    "FDSubbandFlat-v0": "fd_gym.envs.subband.flat:FlatSubband",
}
_homes: dict[str, str] = {}


def register(env_id: str, home: str) -> None:
    """Add the `Environment` at ``module:class`` to this table and to Gymnasium's.

    Saved specs name the entry points, so these never say where an environment lives.
    """
    _homes[env_id] = home
    gymnasium.register(
        env_id,
        entry_point=f"fd_gym.envs.single:{stem(env_id)}Env",
        vector_entry_point=f"fd_gym.envs.vector:{stem(env_id)}VectorEnv",
    )


def register_ours() -> None:
    for env_id, home in _OURS.items():
        register(env_id, home)


def stem(env_id: str) -> str:
    """What the classes of an id are named after: FDCell for FDCell-v0, FDCellV1 for FDCell-v1."""
    return env_id.removesuffix("-v0").replace("-v", "V")


def ids() -> list[str]:
    return list(_homes)


def find(env_id: str) -> "Environment":
    if not isinstance(env_id, str) or (name := env_id.removeprefix("fd_gym:")) not in _homes:
        raise unknown("env", env_id, _homes)
    return _load(_homes[name])


def views_of(scenario: "BaseScenario") -> list["Environment"]:
    """The environments that play this scenario."""
    return [each for each in map(find, _homes) if each.scenario_type.env_id == scenario.env_id]


def scenario_types() -> dict[str, type["BaseScenario"]]:
    return {env_id: find(env_id).scenario_type for env_id in _homes}


@cache
def _load(home: str) -> "Environment":
    return resolve_name(home)()
