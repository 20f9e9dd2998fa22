"""The delay when pilots (the observation ``tones``) are old or noisy, and the time to decide.

Run it as ``python -m fd_scripts.studies.network.tones``.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from typer import Option

import fd_agents
import fd_baselines
import fd_gym
from fd_gym.arrays import Array, Observation
from fd_gym.envs.base.config import Config
from fd_gym.envs.network.scenario import NetworkScenario
from fd_gym.envs.network.slot.sinr import normalise_interference, read_interference
from fd_gym.evaluation.policies.stepping import Act
from fd_gym.evaluation.table import align, with_interval
from fd_gym.kernels.elementary import ratios
from fd_gym.statistics import summarise
from fd_scripts.cli.app import run

DELAY = "packet_delay_ms"
ERROR_DB = 3
Impairment = Callable[[Array], Array]


def older() -> Impairment:
    """Each slot gets the tones of the slot before."""
    past: list[Array] = []

    def impair(tones: Array) -> Array:
        past.append(tones)
        return past.pop(0) if len(past) > 1 else np.zeros_like(tones)

    return impair


def with_error() -> Impairment:
    """A normal error of `ERROR_DB`, drawn anew for each user, channel, tone and slot."""
    rng = np.random.default_rng(0)

    def impair(tones: Array) -> Array:
        error = ratios(rng.normal(0, ERROR_DB, tones.shape))
        return normalise_interference(read_interference(tones) * error)

    return impair


def impaired(policy: Any, make_impairment: Callable[[], Impairment]) -> Any:
    """The same policy, with its tones passed through a function."""

    def begin(scenario: NetworkScenario) -> Act:
        act, impair = policy.start(scenario=scenario), make_impairment()

        def act_on_impaired(obs: Observation) -> Any:
            return act(obs | {"tones": impair(obs["tones"])})

        return act_on_impaired

    return replace(policy, begin=begin)


def slot_times_us(policies: dict[str, Any], scenario: NetworkScenario, drops: int) -> list[float]:
    """The CPU time of each policy's decision for one network of a batch, timed in turns."""
    cells, runs = fd_gym.draw_cells(scenario, drops), []
    for policy in policies.values():
        config = policy.playing(Config(scenario))
        runs.append((config.begin(cells), policy.begin_asking(config, cells)))
    seconds = np.zeros((scenario.n_slots, len(runs)))
    for slot, index in np.ndindex(seconds.shape):
        simulation, ask = runs[index]
        start = time.process_time()
        actions = ask(simulation)
        seconds[slot, index] = time.process_time() - start
        simulation.step(actions)
    return (1e6 * np.median(seconds, axis=0) / drops).tolist()


def tones(
    drops: Annotated[int, Option(help="Test drops.")] = 32,
    agents: Annotated[bool, Option(help="Also the shipped agents, which need torch.")] = True,
) -> None:
    """Print packet delays in ms with impaired tones, and the time for a slot in microseconds."""
    scenario = NetworkScenario()
    names = "priced", "priced-tones", "central-packets"
    policies = fd_baselines.policies(*names, env=scenario.env_id)
    if agents:
        policies |= {name: fd_agents.load(name) for name in ("linker", "linker-tones")}
    rows = [["policy", "exact tones", "one slot older", f"{ERROR_DB} dB of error"]]
    for name in (name for name in policies if name.endswith("-tones")):
        policy = policies[name]
        cases = {"exact": policy} | {f.__name__: impaired(policy, f) for f in (older, with_error)}
        scored = fd_gym.evaluate(cases, scenario, drops=drops).per_drop
        exact, *others = (metrics[DELAY] for metrics in scored.values())
        rises = [with_interval(summarise(delay - exact), ".2f", "+") for delay in others]
        rows.append([name, with_interval(summarise(exact), ".2f"), *rises])
    print(align(rows, wrap=False), end="\n\n", flush=True)
    rows = [["networks at once", *policies]]
    for batch in (1, 16):
        rows.append([str(batch), *map("{:.0f}".format, slot_times_us(policies, scenario, batch))])
    print(align(rows, wrap=False))


if __name__ == "__main__":
    raise SystemExit(run(tones, is_study=True))
