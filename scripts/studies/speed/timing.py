"""Timing pieces of work side by side, and printing the results."""

import os
import platform
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector.utils import batch_space

from fd_gym.evaluation.table import align

Work = Callable[[], int]
"""Does something, and returns how many steps or drops that was."""


@dataclass(frozen=True)
class Result:
    """A name that begins with spaces belongs to the result above it."""

    name: str
    value: float
    unit: str


def format_results(results: list[Result]) -> str:
    rows = [[each.name, f"{each.value:,.2f}", each.unit] for each in results]
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    table = align([["what", "median", "unit"], *rows])
    return f"{table}\n\nDefault settings unless stated; resets included. {machine}."


def microseconds(repeats: int, *works: Work) -> list[float]:
    """The median time of each. They take turns, so that a busy spell slows them alike."""
    times = np.empty((repeats + 1, len(works)))
    for row in times:
        for index, work in enumerate(works):
            start = time.perf_counter()
            count = work()
            row[index] = (time.perf_counter() - start) / count * 1e6
    return np.median(times[1:], axis=0).tolist()


def stepping(env: Any, steps: int, action: Any = None) -> Work:
    """Random actions, or always this one, in a single, a vector or an SB3 environment."""
    is_sb3 = hasattr(env, "step_wait")
    env.reset(**({} if is_sb3 else {"seed": 1}))
    space = batch_space(env.action_space, env.num_envs) if is_sb3 else env.action_space
    space.seed(0)
    actions = [space.sample() if action is None else action for _ in range(steps)]

    def single() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps

    def batched() -> int:
        # A call that only resets takes time but is no step. It alone returns no info.
        return env.num_envs * sum(bool(env.step(action)[-1]) for action in actions)

    return single if isinstance(env, gymnasium.Env) else batched


def megabytes(make: Callable[[], Any], calls: int, action: Any = None) -> float:
    """The most that is allocated at once, from making the environments to their second episode."""
    tracemalloc.start()
    try:
        envs = make()
        envs.reset(seed=1)
        action = envs.action_space.sample() if action is None else action
        for _ in range(calls):
            envs.step(action)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
