"""What an evaluation costs, from Python and as a whole process."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from tempfile import TemporaryDirectory

import numpy as np

import fd_baselines
import fd_gym
from fd_gym.errors import InputError
from fd_scripts.studies.speed.timing import Result, microseconds

_OTHER_RADIO = ["--propagation=umi", "--rate=capped", "--cross-error-db=3", "--cross-margin-db=9"]


def measure_runs(repeats: int, memory_drops: int) -> Iterator[Result]:
    [took] = microseconds(repeats, _evaluation)
    yield Result("auction and its share, evaluate, 1 core", took, "us/drop")

    for command in ("--help", "evaluate"):
        warm = float(np.median([_process([command])[0] for _ in range(min(repeats, 5) + 1)][1:]))
        yield Result(f"fd-gym {command}", warm, "s")
    for name, flags in (("", []), (" umi, capped, with error", _OTHER_RADIO)):
        with TemporaryDirectory() as empty:
            cold = _process(["evaluate", *flags], NUMBA_CACHE_DIR=empty)[0]
        yield Result(f"  more for compiling{name}, once", cold - warm, "s")
    subband = ["evaluate", "--env", "FDSubband-v0", "--jobs", "1"]
    _process([*subband, "--drops", "1"])  # Compiles it.
    yield Result("fd-gym evaluate --env FDSubband-v0, 1 core, once", _process(subband)[0], "s")
    duration, megabytes = _process(["evaluate", "--drops", str(memory_drops)])
    yield Result(f"fd-gym evaluate --drops {memory_drops}, once", duration, "s")
    if megabytes is not None:
        yield Result("  peak memory", megabytes, "MB")


def _evaluation() -> int:
    return fd_gym.evaluate(fd_baselines.policies("auction"), drops=4000).summary()["drops"]


def _process(arguments: list[str], **variables: str) -> tuple[float, float | None]:
    """The seconds that a whole command takes, and its peak memory in MB where that can be read."""
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    command = [sys.executable, "-m", "fd_scripts.main", *arguments]
    with subprocess.Popen(command, stdout=quiet, stderr=quiet, env=os.environ | variables) as child:
        megabytes = None
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    if child.returncode:
        raise InputError(f"fd-gym {' '.join(arguments)} failed; run it to see why")
    return time.perf_counter() - start, megabytes
