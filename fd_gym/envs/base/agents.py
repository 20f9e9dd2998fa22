"""An environment with an agent for each station: how its arrays are dealt out and gathered."""

import math
from dataclasses import dataclass
from typing import Any

from gymnasium.spaces import Dict, Space

from fd_gym.envs.base.actions import Actions, each_part
from fd_gym.envs.base.environment import Environment


@dataclass(frozen=True)
class Agents:
    """Each agent ``sees`` and ``does`` in these spaces, and all together act in ``joint``.

    Arrays by agent have a leading axis of D × agents, with each drop's agents side by side.
    """

    environment: Environment
    sees: Space[Any]
    does: Space[Any]
    joint: Space[Any]

    def __len__(self) -> int:
        return _entries(self.joint) // _entries(self.does)

    @property
    def names(self) -> list[str]:
        return [f"station_{k}" for k in range(len(self))]

    def split(self, observations: Any) -> Any:
        """The observations of D drops, by agent. A dict has the order of its space."""
        return each_part(_in_rows, observations, self.sees)

    def join(self, actions: Actions, drops: int) -> Actions:
        """Check the actions by agent, and make them those of the drops."""
        self.environment.check_actions(self.does, actions, drops * len(self))
        return each_part(_in_rows, actions, self.joint)


def _in_rows(array: Any, space: Any) -> Any:
    return array.reshape(-1, *space.shape)


def _entries(space: Any) -> int:
    return sum(map(_entries, space.values())) if isinstance(space, Dict) else math.prod(space.shape)
