"""The search for the parameters of `priced`, `priced-tones` and `central-packets`.

``python -m fd_scripts.studies.network.packet_tuning`` starts from those that are shipped.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

import fd_gym
from fd_baselines.network.catalogue import for_packets
from fd_baselines.network.settings import FOR_PACKETS, NetworkSettings
from fd_gym.arrays import Floats
from fd_gym.envs.base.config import Config
from fd_gym.envs.network.scenario import NetworkScenario
from fd_scripts.cli.app import run

_FIRST_SEED = 1000  # Each round has new drops, which no test uses.
_PAIRS, _DROPS, _SLOTS = 6, 3, 200


def search(
    name: str,
    start: Any,
    scenario: NetworkScenario,
    free: Collection[str],
    rounds: int,
    step: float = 1.0,
) -> Any:
    """Parameters with a lower mean ln(packet delay), by an evolution strategy in their logarithms.

    Each round tries pairs of opposite changes on the same drops, and moves to the better half.
    Only the parameters that are ``free`` change.
    """
    rng, centre = np.random.default_rng(0), np.log(start)
    spread = step * np.array([_spread_of(field) * (field in free) for field in start._fields])
    share = np.log(_PAIRS + 0.5) - np.log(np.arange(1, _PAIRS + 1))
    for done in range(rounds):
        change = rng.normal(size=(_PAIRS, len(start))) * spread * (1 - 0.6 * done / rounds)
        trials = centre + np.vstack([change, -change])
        costs = _costs(name, start, np.exp(trials), scenario, _FIRST_SEED + done)
        centre = share @ trials[np.argsort(costs)[:_PAIRS]] / share.sum()
    return start._make(float(f"{number:.2g}") for number in np.exp(centre))


def _spread_of(field: str) -> float:
    if field == "echo_exponent":
        return 0.06
    return 0.25 if field.endswith(("exponent", "discount", "price_scale")) else 0.8


def _costs(name: str, start: Any, trials: Floats, scenario: NetworkScenario, seed: int) -> Floats:
    """Each trial's mean ln(packet delay). All run in one batch, with parameters for each drop."""
    scenario = replace(scenario, n_slots=min(scenario.n_slots, _SLOTS))
    cells = fd_gym.draw_cells(scenario, _DROPS, seed=seed)[np.tile(np.arange(_DROPS), len(trials))]
    values = trials.repeat(_DROPS, axis=0).T
    tuned = start._make(values[..., None, None] if name == "central-packets" else values)
    policy: Any = for_packets(name, tuned)
    simulation, act = policy.playing(Config(scenario)).begin(cells), policy.begin(scenario)
    while not simulation.done:
        simulation.step(act(simulation.observe()))
    return np.log(simulation.outcome()["packet_delay_ms"]).reshape(-1, _DROPS).mean(axis=1)


def settings_for(name: str, scenario: NetworkScenario, rounds: int = 8) -> dict[str, float]:
    """The keywords of ``fd_baselines.policies`` that suit another network."""
    start = FOR_PACKETS[name]
    free = [field for field in start._fields if field in NetworkSettings.names()]
    found = search(name, start, scenario, free, rounds, step=1.5)
    return {field: getattr(found, field) for field in free}


def retune() -> None:
    """Tune the baselines for packet delay in the default network, and print their parameters."""
    for name, start in FOR_PACKETS.items():
        # This one stays fixed: it matters little at the default, and keeps cells apart indoors.
        free = set(start._fields) - {"reach_scale"}
        print(name, tuple(search(name, start, NetworkScenario(), free, rounds=14)), flush=True)


if __name__ == "__main__":
    raise SystemExit(run(retune, is_study=True))
