"""An agent for each base station: how a network's arrays are split by agent, and joined again."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from fd_gym.arrays import Array, Floats, each_array
from fd_gym.envs.base.actions import Actions, each_part
from fd_gym.envs.base.environment import EnvClass
from fd_gym.envs.base.simulator import Info
from fd_gym.errors import InputError


@dataclass(frozen=True)
class Agents:
    """One agent's spaces, and the ``joint_action_space`` of all agents together.

    An array *by agent* has a leading axis of D × ``count``, in which a drop's agents are
    consecutive.

    Attributes:
        count: The number of agents, which is that of the cells.
        folded_shape: A second shape in which an agent's flat action may be given, or ().
    """

    env_class: EnvClass
    observation_space: Space[Any]
    action_space: Space[Any]
    joint_action_space: Space[Any]
    count: int
    folded_shape: tuple[int, ...]

    def __len__(self) -> int:
        return self.count

    @cached_property
    def names(self) -> list[str]:
        return [f"station_{k}" for k in range(self.count)]

    def split(self, observations: Any) -> Any:
        """The observations of D drops, by agent. A dict has the order of its space."""
        observations = self.env_class.cell_by_cell(observations)
        return each_part(_in_rows, observations, self.observation_space)

    def by_name(self, observations: Any) -> dict[str, Any]:
        """Each agent's (D, …) observations."""
        rows, count = self.split(observations), len(self)
        return {
            name: each_array(itemgetter(slice(k, None, count)), rows)
            for k, name in enumerate(self.names)
        }

    def split_actions(self, actions: Actions) -> Actions:
        return each_part(_in_rows, actions, self.action_space)

    def split_info(self, info: Info) -> Info:
        """By agent: its own row of each (D, agents, …) array, and the whole of anything else."""

        def by_agent(array: Array) -> Array:
            if array.shape[1:2] == (len(self),):
                return array.reshape(-1, *array.shape[2:])
            return array.repeat(len(self), axis=0)

        return each_array(by_agent, info)

    def join(self, actions: Actions, drops: int) -> Actions:
        """Check the actions by agent, and join them into one action for each drop."""
        joint = self.joint_action_space
        if isinstance(joint, Box) and actions.shape == (drops, *joint.shape):
            return actions
        return each_part(_in_rows, self._checked(actions, drops * len(self)), joint)

    def gather(self, actions_of: Callable[[str], Actions], drops: int) -> Actions:
        """Ask each agent by name for its (D, …) actions, and join them into one for each drop."""
        parts = []
        for name in self.names:
            try:
                own = self._checked(actions_of(name), drops)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            parts.append(deepcopy(own))  # The next agent may write into the same array.
        side_by_side = each_array(lambda *arrays: np.stack(arrays, axis=1), *parts)
        return each_part(_in_rows, side_by_side, self.joint_action_space)

    def _checked(self, actions: Actions, count: int) -> Actions:
        """Check the actions, which may have the ``folded_shape``."""
        if self.folded_shape and np.shape(actions) == (count, *self.folded_shape):
            actions = actions.reshape(count, -1)
        self.env_class.check_actions(self.action_space, actions, count)
        return actions


def mixed_rewards(shared: Floats, own: Floats, own_share: float) -> Floats:
    """The rewards by agent: a mix of the network's (D,) reward and each cell's (D, agents) one."""
    return ((1 - own_share) * shared[:, None] + own_share * own).ravel()


def _in_rows(array: Array, space: Any) -> Array:
    return array.reshape(-1, *space.shape)
