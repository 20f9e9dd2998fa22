"""What the two kinds of episode have in common."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from fd_gym.arrays import Array, Floats, Observation
from fd_gym.kernels.jit import kernel

# Observations show a gain as (dB + 90) / 30, which is about ±1 in the paper's cell.
GAIN_CENTRE_DB, GAIN_UNIT_DB = -90.0, 30.0
GAIN_LOW, GAIN_HIGH = -4.0, 3.0


class Episodes(ABC):
    """One episode in each of D cells. They have the same length, so they move in step.

    A single environment is a batch of one, and an evaluation is a batch of drops.
    """

    ends_by_truncation: bool
    length: int
    step_count: int = 0
    state: Observation
    """The (D, …) observation. Steps write into it, so callers get copies."""

    @property
    def done(self) -> bool:
        return self.step_count == self.length

    def observe(self) -> Observation:
        return {key: value.copy() for key, value in self.state.items()}

    def observe_one(self, index: int) -> Observation:
        return {key: value[index].copy() for key, value in self.state.items()}

    @abstractmethod
    def step(self, actions: Any) -> tuple[Floats, dict[str, Any]]:
        """Take one action in each cell. Return the rewards and the info, as (D, …) arrays."""


def gain_space(*shape: int) -> Box:
    return Box(GAIN_LOW, GAIN_HIGH, shape, np.float32)


def show_gains(gain_db: Floats, *shape: int) -> Array:
    """Gains as observations show them, padded to (D, *shape) with the lowest value."""
    shown = np.empty((len(gain_db), *shape), np.float32)
    if len(shape) == 1:
        _scale_gains(gain_db[:, None], shown[:, None])
    else:
        _scale_gains(gain_db, shown)
    return shown


@kernel
def _scale_gains(gain_db: Floats, shown: Array) -> None:
    if shown.shape != gain_db.shape:
        shown[:] = GAIN_LOW
    for d in range(gain_db.shape[0]):
        for i in range(gain_db.shape[1]):
            for j in range(gain_db.shape[2]):
                scaled = (gain_db[d, i, j] - GAIN_CENTRE_DB) * (1 / GAIN_UNIT_DB)
                shown[d, i, j] = min(max(scaled, GAIN_LOW), GAIN_HIGH)
