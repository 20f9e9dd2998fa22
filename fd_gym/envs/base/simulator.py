"""The simulator: the one implementation behind single and vector environments and evaluations."""

from abc import ABC, abstractmethod
from typing import Any

from gymnasium.spaces import Space

from fd_gym.arrays import Array, Floats, Metrics
from fd_gym.envs.base.actions import as_batch_of_one
from fd_gym.errors import InputError
from fd_gym.radio.cells import Cells

Info = dict[str, Any]
Record = dict[str, Array | Metrics]


class Simulator(ABC):
    """One episode in each of D drops. They have the same length, so they advance together.

    A single environment is a batch of one, and an evaluation is a batch of drops.

    Attributes:
        ends_by_truncation: Whether an episode's end is reported as truncated or as terminated.
        length: The number of steps in an episode.
        state: The (D, …) observation, an array or a dict of them. Steps update it in place, so
            callers get copies.
        base: In a variant that wraps the simulation of its base environment, that simulation.
    """

    ends_by_truncation: bool
    length: int
    step_count: int = 0
    cells: Cells
    state: Any
    base: "Simulator | None" = None

    @abstractmethod
    def __init__(self, scenario: Any, cells: Any, options: Any) -> None:
        """Start an episode in each of the cells."""

    def __init_subclass__(cls) -> None:
        if "observe" in vars(cls):
            raise InputError(
                f"{cls.__name__} overrides observe, which a single environment would bypass; "
                "put the observation into its attribute `state`"
            )

    @property
    def done(self) -> bool:
        return self.step_count == self.length

    def observe(self) -> Any:
        state = self.state
        return {key: state[key].copy() for key in state} if type(state) is dict else state.copy()

    def observe_one(self) -> Any:
        state = self.state
        if type(state) is dict:
            return {key: array[0].copy() for key, array in state.items()}
        return state[0].copy()

    def step_one(self, action: Any, space: Space[Any]) -> tuple[float, Info]:
        """`step` for a batch of one, without the batch axis."""
        reward, info = self.step(as_batch_of_one(action, space))
        return reward.item(), info_of_first(info)

    @abstractmethod
    def step(self, actions: Any) -> tuple[Floats, Info]:
        """Take one action in each cell. Return the rewards and the info, as new (D, …) arrays.

        ``actions`` is an array, or a dict of them. A bad action raises, and changes nothing.
        """

    @abstractmethod
    def outcome(self) -> Metrics:
        """The results of the ended episodes, as (D, …) arrays."""

    def user_metrics(self) -> Metrics:
        """The (D, users) metrics of each user: cell by cell, UL first, and NaN where undefined."""
        return {}

    def record(self) -> Record:
        """What the evaluator scores, once a policy has played these episodes."""
        return {**self.outcome(), "users": self.user_metrics()}

    def agent_rewards(self) -> Floats:
        """(D, agents): each one's own reward in the last step. Their mean is that step's reward."""
        raise NotImplementedError

    def blank_info(self) -> Info:
        """An info with the keys of the last step's, and zeros for its values."""
        return {}


def info_of_first(info: Info) -> Info:
    """The first episode's part of a batched info, with Python scalars."""
    first = {}
    for key, value in info.items():
        if type(value) is dict:
            first[key] = info_of_first(value)
        else:
            first[key] = value.item(0) if value.ndim == 1 else value[0]
    return first
