"""Data and times, normalised for observations as ln(1 + packets) / 2 and ln(1 + ms) / 2."""

import numpy as np
from gymnasium.spaces import Box

from fd_gym.arrays import Array, Floats
from fd_gym.kernels.elementary import log1p
from fd_gym.kernels.jit import inline, kernel
from fd_gym.queues.queue import packets_in

_PACKETS_HIGH = 20.0  # The value for e^40 packets, which the scenario's limits put out of reach.
TIMES = ("first_age", "time_left")
TIME_HIGH = 8.0  # The value for no deadline, and for two and a half hours or more.


def packets_space(*shape: int) -> Box:
    return Box(0, _PACKETS_HIGH, shape, np.float32)


@inline
def normalise_packets(packets: float) -> float:
    return min(log1p(packets) / 2, _PACKETS_HIGH)


def read_packets(normalised: Array) -> Floats:
    """The inverse of `normalise_packets`."""
    return np.expm1(2 * normalised.astype(np.float64))


def read_ms(normalised: Array) -> Floats:
    """A normalised time in ms again. It is infinite where there is no deadline."""
    return np.where(normalised < TIME_HIGH, read_packets(normalised), np.inf)


@kernel
def observe_times(
    queues: Array, now: int, slot_ms: float, first_age: Array, time_left: Array
) -> None:
    """Fill in the `TIMES`. An empty queue has the age 0, and all of its deadline left."""
    ages, lefts = first_age.ravel(), time_left.ravel()
    for k, queue in enumerate(queues.ravel()):
        age = now - queue.first.arrival if packets_in(queue) > 0 else 0.0
        ages[k] = _normalise_ms(age * slot_ms)
        lefts[k] = _normalise_ms((queue.deadline - age) * slot_ms)


@inline
def _normalise_ms(ms: float) -> float:
    return min(log1p(min(ms, 1e300)) / 2, TIME_HIGH)
