"""The simulator of FDCell-v0: each row of the pair table in turn is paired with a column."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from fd_gym.arrays import Array, Floats, Ints, Metrics
from fd_gym.envs.base.actions import check_choices
from fd_gym.envs.base.environment import EnvOptions
from fd_gym.envs.base.normalised_gains import gain_space, normalise_gains
from fd_gym.envs.base.simulator import Info, Simulator
from fd_gym.envs.pairing.pair_table import PairTable
from fd_gym.envs.pairing.scenario import Scenario
from fd_gym.kernels.jit import inline, kernel
from fd_gym.radio.allocation import Allocation
from fd_gym.radio.cells import Cells
from fd_gym.radio.scoring import earned, score_valid
from fd_gym.settings import setting


@dataclass(frozen=True, kw_only=True)
class PairingOptions(EnvOptions):
    invalid_action_penalty: float = setting(
        0.0, "Penalty that is subtracted from the reward of an invalid action", 0, 10**9
    )


def pairing_spaces(scenario: Scenario) -> tuple[spaces.Dict, spaces.Discrete]:
    """One cell's observation and action spaces."""
    size = scenario.n_channels
    # Neither a gain nor a weight exceeds 1, which bounds each link's weighted SE.
    most = sum(
        math.log2(1 + 10 ** ((limit_dbm - scenario.noise_dbm) / 10))
        for limit_dbm in (scenario.ul_max_power_dbm, scenario.dl_max_power_dbm)
    )
    unit_rows = ("benefit_row", "turn", "ul_weight", "dl_weight")
    observation: dict[str, spaces.Space[Any]] = {
        "action_mask": spaces.MultiBinary(size),
        "benefit": spaces.Box(0, math.ceil(most) + 1, (size, size), np.float32),
        "ul_gain": gain_space(size),
        "dl_gain": gain_space(size),
        "cross_gain": gain_space(size, size),
        **{key: spaces.Box(0, 1, (size,), np.float32) for key in unit_rows},
    }
    return spaces.Dict(observation), spaces.Discrete(size)


class PairingBase(Simulator):
    """What FDCell-v0 and its flat variant share. Each step pairs one row of the pair table.

    Attributes:
        table: The pair table with only what the base station knows. Policies get this one.
        true_table: The table that also holds the true gains, from which rewards come.
        partner: (D, F) the column that is paired with each row, or −1 while it has none.
    """

    ends_by_truncation = False

    def __init__(self, scenario: Scenario, cells: Cells, options: PairingOptions) -> None:
        table = PairTable(scenario, cells)
        self.true_table, self.table = table, table.without_truth()
        self.cells, self.length = self.table.cells, table.scenario.n_channels
        self.partner = np.full((len(table), self.length), -1)
        self._earned = earned(table)
        self._penalty = options.invalid_action_penalty
        self._invalid_total = np.zeros(len(table))
        self._one = np.empty(1, np.int64), np.empty(1), np.empty(1, np.bool_)

    @abstractmethod
    def _pair(self, actions: Ints, reward: Floats, invalid: Array) -> bool:
        """Make this step's pairs, fill ``reward`` and ``invalid``, and count invalid actions.

        If an action is out of range, change nothing and return False.
        """

    @abstractmethod
    def actions_for(self, partner: Ints) -> Ints:
        """The (D,) actions of this step that lead to these pairings."""

    def step(self, actions: Array) -> tuple[Floats, Info]:
        drops = len(self.partner)
        reward, invalid = np.empty(drops), np.empty(drops, np.bool_)
        if not (
            actions.shape == (drops,)
            and actions.dtype.kind in "iu"
            and self._pair(actions.astype(np.int64), reward, invalid)
        ):
            check_choices(actions, drops, self.length)
        self.step_count += 1
        if self._penalty:
            reward -= self._penalty * invalid
        info: Info = {"invalid_action": invalid}
        if self.step_count == self.length:
            allocation = self.table.allocate(self.partner.copy())
            result = score_valid(self.true_table, allocation)
            info.update(weighted_se=result.weighted_se, sum_se=result.sum_se, outage=result.outage)
            info["allocation"] = allocation.arrays()
        return reward, info

    def step_one(self, action: Any, space: spaces.Space[Any]) -> tuple[float, Info]:
        """A fast path without new arrays, for a plain integer in any step but the last."""
        last = self.length - 1
        if (
            type(action) not in (int, np.int64)
            or not 0 <= action <= last
            or self.step_count == last
            or type(self).step is not PairingBase.step  # A subclass's must not be skipped.
        ):
            return super().step_one(action, space)
        actions, reward, invalid = self._one
        actions[0] = action
        self._pair(actions, reward, invalid)
        self.step_count += 1
        is_invalid = invalid.item()
        return reward.item() - self._penalty * is_invalid, {"invalid_action": is_invalid}

    def outcome(self) -> Metrics:
        return {"partner": self.partner, "invalid_actions": self._invalid_total}

    def blank_info(self) -> Info:
        shape = self.partner.shape
        metrics, powers = np.zeros((3, shape[0])), np.zeros((3, *shape))
        return {
            "invalid_action": np.zeros(shape[0], np.bool_),
            **dict(zip(("weighted_se", "sum_se", "outage"), metrics, strict=True)),
            "allocation": Allocation(np.zeros(shape, np.int64), *powers).arrays(),
        }


class PairingSimulator(PairingBase):
    _rows: list[tuple[str, Array]] | None = None

    def __init__(self, scenario: Scenario, cells: Cells, options: PairingOptions) -> None:
        super().__init__(scenario, cells, options)
        table, (drops, size) = self.table, self.partner.shape
        self.state = {
            "action_mask": np.ones((drops, size), np.int8),
            "benefit": table.benefit.astype(np.float32),
            "benefit_row": np.empty((drops, size), np.float32),
            "cross_gain": normalise_gains(table.cells.cross_gain_db, size, size),
            "dl_gain": normalise_gains(table.cells.dl_gain_db, size),
            "dl_weight": table.dl_weight.astype(np.float32),
            "turn": np.zeros((drops, size), np.float32),
            "ul_gain": normalise_gains(table.cells.ul_gain_db, size),
            "ul_weight": table.ul_weight.astype(np.float32),
        }
        self._changing = self.state["action_mask"], self.state["turn"], self.state["benefit_row"]
        _observe_first_turn(table.benefit, *self._changing)

    def _pair(self, actions: Ints, reward: Floats, invalid: Array) -> bool:
        return _take_turn(
            self.step_count,
            actions,
            self.table.benefit,
            self._earned,
            self.partner,
            reward,
            invalid,
            self._invalid_total,
            *self._changing,
        )

    def actions_for(self, partner: Ints) -> Ints:
        return partner[:, self.step_count]

    def observe_one(self) -> Any:
        """A fast path that keeps views of the arrays, which saves a tenth of a step."""
        if type(self) is not PairingSimulator:  # A subclass may replace an array.
            return super().observe_one()
        if self._rows is None:
            self._rows = [(key, array[0]) for key, array in self.state.items()]
        return {key: row.copy() for key, row in self._rows}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_rows": None}  # Copied views would not follow the copied arrays.


@inline
def _observe_turn(d: int, ul: int, benefit: Floats, free: Array, turn: Array, row: Array) -> None:
    """Mark the present row, and give its benefits as fractions of the best one that is free."""
    size = free.shape[1]
    best = 0.0
    for j in range(size if ul < size else 0):
        best = max(best, benefit[d, ul, j] * free[d, j])
    for j in range(size):
        turn[d, j] = j == ul
        row[d, j] = 0.0
    if best > 0.0:
        for j in range(size):
            row[d, j] = benefit[d, ul, j] * free[d, j] / best


@kernel
def _observe_first_turn(benefit: Floats, free: Array, turn: Array, row: Array) -> None:
    for d in range(len(free)):
        _observe_turn(d, 0, benefit, free, turn, row)


@kernel
def _take_turn(
    ul: int,
    actions: Ints,
    benefit: Floats,
    earned: Floats,
    partner: Ints,
    reward: Floats,
    invalid: Array,
    invalid_total: Floats,
    free: Array,
    turn: Array,
    row: Array,
) -> bool:
    """Pair this UL user in every cell. If an action is out of range, only return False."""
    drops, size = free.shape
    for d in range(drops):
        if not 0 <= actions[d] < size:
            return False
    for d in range(drops):
        choice = actions[d]
        invalid[d] = not free[d, choice]
        invalid_total[d] += invalid[d]
        while not free[d, choice]:
            choice = choice + 1 if choice + 1 < size else 0
        free[d, choice] = 0
        partner[d, ul] = choice
        reward[d] = earned[d, ul, choice]
        _observe_turn(d, ul + 1, benefit, free, turn, row)
    return True
