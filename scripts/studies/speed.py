"""Speed and memory, each against a yardstick that is measured in the same run."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np

import fd_baselines
import fd_gym
from fd_gym.errors import InputError
from fd_gym.evaluation.table import align
from fd_scripts.studies import plain

Work = Callable[[], int]
"""Does something, and returns how many steps or drops that was."""


@dataclass(frozen=True)
class Result:
    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    def row(self) -> list[str]:
        target, met = "", None
        if self.at_least is not None:
            target, met = f">= {self.at_least:g}", self.value >= self.at_least
        if self.at_most is not None:
            target, met = f"<= {self.at_most:g}", self.value <= self.at_most
        verdict = {None: "", True: "met", False: "MISSED"}[met]
        return [self.name, f"{self.value:,.2f}", self.unit, target, verdict]


def format_results(results: list[Result]) -> str:
    table = align([["what", "median", "unit", "target", ""], *(each.row() for each in results)])
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    return f"{table}\n\n25 + 25 users unless stated; warm; resets included. {machine}."


def measure(repeats: int, memory_drops: int) -> Iterator[Result]:
    cartpole, single, batch, traffic, traffic_batch = _microseconds(
        repeats,
        _stepping(gymnasium.make("CartPole-v1"), 10_000),
        _stepping(gymnasium.make("FDCell-v0"), 10_000),
        _stepping(gymnasium.make_vec("FDCell-v0", 256), 260),
        _stepping(gymnasium.make("FDTraffic-v0"), 600),
        _stepping(gymnasium.make_vec("FDTraffic-v0", 256), 50),
    )
    yield Result("CartPole-v1", cartpole, "us/step")
    yield Result("FDCell-v0", single, "us/step")
    yield Result("  speed against CartPole", cartpole / single, "x", at_least=0.5)
    yield Result("FDCell-v0, 256 envs", batch, "us/step")
    yield Result("  speed against one CartPole", cartpole / batch, "x", at_least=4)
    yield Result("FDTraffic-v0", traffic, "us/step")
    yield Result("FDTraffic-v0, 256 envs", traffic_batch, "us/step")

    slow, fast = _microseconds(repeats, _plain_evaluation, _evaluation)
    yield Result("auction and its share, plain NumPy", slow, "us/drop")
    yield Result("auction and its share, evaluate, 1 core", fast, "us/drop")
    yield Result("  speed against plain", slow / fast, "x", at_least=10)

    small, large = _microseconds(repeats, _tables(25, 1000), _tables(250, 10))
    yield Result("pair table", small, "us/drop")
    yield Result("pair table, 250 + 250 users", large, "us/drop")
    yield Result("  cost against 25 + 25", large / small, "x", at_most=100)

    for arguments, limit in ((["--help"], 0.5), (["evaluate"], 3)):
        seconds = [_process(arguments)[0] for _ in range(min(repeats, 5) + 1)][1:]
        yield Result(f"fd-gym {arguments[0]}", float(np.median(seconds)), "s", at_most=limit)
    duration, megabytes = _process(["evaluate", "--drops", str(memory_drops)])
    yield Result(f"fd-gym evaluate --drops {memory_drops}, once", duration, "s")
    if megabytes is not None:
        yield Result("  peak memory", megabytes, "MB", at_most=1000)


def _microseconds(repeats: int, *works: Work) -> list[float]:
    """The median time of each. They take turns, so that a busy spell slows them alike."""
    times = np.empty((repeats + 1, len(works)))
    for row in times:
        for index, work in enumerate(works):
            start = time.perf_counter()
            count = work()
            row[index] = (time.perf_counter() - start) / count * 1e6
    return np.median(times[1:], axis=0).tolist()


def _stepping(env: Any, steps: int) -> Work:
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def single() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps

    def batched() -> int:
        # A call that only resets takes time but is no step. It alone returns no info.
        return env.num_envs * sum(bool(env.step(action)[4]) for action in actions)

    return single if isinstance(env, gymnasium.Env) else batched


def _plain_evaluation() -> int:
    rng = np.random.default_rng(0)
    return sum(len(plain.auction_shares(fd_gym.Scenario(), 100, rng)) for _ in range(4))


def _evaluation() -> int:
    return fd_gym.evaluate(fd_baselines.policies("auction"), drops=4000).summary()["drops"]


def _tables(users: int, drops: int) -> Work:
    scenario = fd_gym.Scenario(n_ul=users, n_dl=users)
    cells = fd_gym.draw_cells(scenario, drops)
    return lambda: len(fd_gym.PairTable(scenario, cells))


def _process(arguments: list[str]) -> tuple[float, float | None]:
    """The seconds that a whole command takes, and its peak memory in MB where that can be read."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "fd_scripts.main", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        megabytes = None
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    if child.returncode:
        raise InputError(f"fd-gym {' '.join(arguments)} failed; run it to see why")
    return time.perf_counter() - start, megabytes
