"""The agents by name. This module loads no torch, so it works without the ``agents`` extra."""

import os
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from fd_agents.ranges import Range, Ranges
from fd_gym.errors import InputError, missing_extra, unknown

AGENT_FILE = "agent.safetensors"
SHIPPED_SEEDS = (0, 1, 2)
_EXTRA = (
    "torch",
    "safetensors",
    "stable_baselines3",
    "sb3_contrib",
    "tensorboard",
    "threadpoolctl",
)


@dataclass(frozen=True)
class Agent:
    """How an agent is built and trained.

    Attributes:
        env_id: The environment whose scenario it trains on.
        network: The network's ``module:class``, under this package.
        learner: The learner's ``module:class``, under this package.
        updates: The number of updates for which the shipped agents trained.
        ranges: The settings that vary in training, unless the user gives them.
        revision: It goes up with any change to the network or the learner.
    """

    env_id: str
    network: str
    learner: str
    updates: int
    ranges: Ranges = field(default_factory=dict)
    revision: int = 1

    def network_type(self) -> Any:
        return _find(self.network)

    def learner_type(self) -> Any:
        return _find(self.learner)


_SIZES = ("n_ul", "n_dl", "n_channels")
_CELLS = {
    **dict.fromkeys(_SIZES, Range((1, 50))),
    "si_db": Range((-130, -60), 0.4),
    "weights": Range(("path_loss", "sum_rate"), 0.45),
    "duplex": Range(("full", "hybrid"), 0.8),
    "rate": Range(("shannon", "capped"), 0.7),
    "power": Range(("exact", "corners"), 0.9),
    "propagation": Range(("paper", "winner-b1", "umi", "inh"), 0.6),
    "radius_m": Range((30, 250), 0.85),
    "noise_dbm": Range((-120, -105), 0.9),
    **dict.fromkeys(("ul_max_power_dbm", "dl_max_power_dbm"), Range((15, 30), 0.8)),
    **dict.fromkeys(("ul_min_sinr_db", "dl_min_sinr_db"), Range((-5, 10), 0.9)),
}
_TRAFFIC = {
    **dict.fromkeys(_SIZES, Range((4, 16))),
    **dict.fromkeys(("ul_load_mbps", "dl_load_mbps"), Range((0.7, 2))),
}
_NETWORK = {
    **dict.fromkeys(("ul_load_mbps", "dl_load_mbps"), Range((0.15, 0.4), 0.6)),
    "site_distance_m": Range((40, 400), 0.7),
}
_LINKS = {
    **dict.fromkeys(("n_ul", "n_dl"), Range((2, 12))),
    "n_channels": Range((4, 12)),
    **dict.fromkeys(("ul_load_mbps", "dl_load_mbps"), Range((0.1, 0.5))),
    "propagation": Range(("umi", "inh")),
    "site_distance_m": Range((20, 400)),
    "station_los": Range((0, 1)),
}
_FULL_BUFFERS = {
    "n_cells": Range((3, 7)),
    **dict.fromkeys(("n_ul", "n_dl"), Range((0, 8))),
    "n_channels": Range((1, 8)),
    "weights": Range(("proportional_fair", "sum_rate")),
    "fading": Range(("per-channel", "flat", "none")),
    "fading_correlation": Range((0.3, 1)),
    "max_sinr_db": Range((15, 40)),
    "site_distance_m": Range((50, 500)),
    "dl_max_power_dbm": Range((20, 40)),
    "noise_dbm": Range((-120, -110)),
}

AGENTS = {
    "ppo": Agent(
        "FDCell-v0",
        "networks.candidate_scorer:CandidateScorer",
        "training.maskable_ppo:Ppo",
        updates=600,
    ),
    "matchnet": Agent(
        "FDCell-v0",
        "networks.matchnet:MatchNet",
        "training.regret:Regret",
        updates=24_000,
        ranges=_CELLS,
        revision=2,
    ),
    "scheduler": Agent(
        "FDTraffic-v0",
        "networks.scheduler:Scheduler",
        "training.evolution:Evolution",
        updates=1000,
        ranges=_TRAFFIC,
        revision=2,
    ),
    "station": Agent(
        "FDNetwork-v0",
        "networks.station:Station",
        "training.bs_evolution:BSEvolution",
        updates=2000,
        ranges=_NETWORK,
    ),
    **{
        name: Agent(
            "FDNetwork-v0",
            f"networks.linker:{network}",
            "training.bs_evolution:LinkerEvolution",
            updates=700,
            ranges=_LINKS,
        )
        for name, network in (("linker", "Linker"), ("linker-tones", "TonesLinker"))
    },
    "framer": Agent(
        "FDSubband-v0",
        "networks.framer:Framer",
        "training.bs_evolution:FramerEvolution",
        updates=240,
        ranges={"deployment": Range(("macro", "office"))},
    ),
    **{
        name: Agent(
            "FDFullBuffer-v0",
            f"networks.allocator:{network}",
            "training.bs_evolution:AllocatorEvolution",
            updates=400,
            ranges=_FULL_BUFFERS,
        )
        for name, network in (("allocator", "Allocator"), ("allocator-tones", "TonesAllocator"))
    },
}
_SUPERSEDED = {
    ("matchnet", 1): Agent(
        "FDCell-v0", "revision1.matchnet:MatchNet", "revision1.reinforce:Reinforce", 40_000
    ),
    ("scheduler", 1): Agent(
        "FDTraffic-v0", "revision1.scheduler:Scheduler", "revision1.evolution:Evolution", 750
    ),
}


def agent_named(name: object, revision: object = None) -> Agent:
    """The agent's current recipe, or the earlier ``revision`` that a file names."""
    if not isinstance(name, str) or name not in AGENTS:
        raise unknown("agent", name, AGENTS)
    if revision in (None, AGENTS[name].revision):
        return AGENTS[name]
    if not isinstance(revision, int) or (name, revision) not in _SUPERSEDED:
        raise InputError(f"this fd-gym has no revision {revision!r} of {name}; install a newer one")
    return _SUPERSEDED[name, revision]


def shipped_file(name: str, seed: int = 0) -> Path:
    return Path(__file__).parent / "weights" / f"{name}-{seed}.safetensors"


def agent_path(agent: str | os.PathLike[str]) -> Path:
    """The file of a shipped agent, of a training run's folder, or ``agent`` itself."""
    path = Path(agent)
    is_name = isinstance(agent, str) and agent.replace("-", "_").isidentifier()
    if is_name and (agent in AGENTS or not path.exists()):
        agent_named(agent)
        return shipped_file(str(agent))
    if not path.is_dir():
        return path
    if (path / AGENT_FILE).exists():
        return path / AGENT_FILE
    inside = sorted(path.glob(f"*/{AGENT_FILE}"))
    if len(inside) != 1:
        advice = f"name one, as in {inside[0].parent}" if inside else "has its training finished?"
        raise InputError(f"{path} holds {len(inside) or 'no'} agents; {advice}")
    return inside[0]


def require_extra() -> None:
    for module in _EXTRA:
        if find_spec(module) is None:
            raise missing_extra("agents", ImportError(f"{module} is not installed"))


def _find(name: str) -> Any:
    require_extra()
    return resolve_name(f"fd_agents.{name}")
