"""Policies that decide whole cells at once, from their pair table."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import gymnasium

from fd_gym.arrays import Figures, Ints
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.base.source import Source
from fd_gym.envs.pairing.pair_table import PairTable
from fd_gym.envs.pairing.scenario import Scenario
from fd_gym.errors import InputError
from fd_gym.radio.allocation import Allocation


@dataclass(frozen=True, eq=False)
class Counted:
    """A pairing, and (D,) figures of how it was reached, such as the number of bids."""

    partner: Ints
    figures: Figures


@dataclass(frozen=True)
class CellPolicy(Policy):
    """``decide`` returns a (D, F) pairing, a `Counted` or an `Allocation`."""

    decide: Callable[[PairTable], Any]
    env_id: str | None = field(default=Scenario.env_id, kw_only=True)

    def outcome(self, source: Source, judge: Any) -> Counted | Allocation:
        return self._decision(judge.table.without_truth())

    def _decision(self, table: PairTable) -> Counted | Allocation:
        decision = self.decide(table)
        return decision if isinstance(decision, Counted | Allocation) else Counted(decision, {})

    def play(self, env: gymnasium.Env[Any, Any], seed: int | None) -> float:
        inner: Any = env.unwrapped
        env.reset(seed=seed)
        episodes = inner.episodes
        decision = self._decision(episodes.table)
        if isinstance(decision, Allocation):
            raise InputError(
                "this policy sets its own powers and the environment takes only pairings; "
                "score it with fd_gym.evaluate"
            )
        partner, total = episodes.table.allocate(decision.partner).partner, 0.0
        while not episodes.done:
            total += float(env.step(episodes.actions_for(partner)[0])[1])
        return total


def cell_policy(function: Callable[[PairTable], Any]) -> CellPolicy:
    """Mark a function of whole cells as a policy for FDCell-v0.

    It gets its own copy of a `PairTable` of D cells. It returns a (D, F) pairing, which is given
    the best powers, or an `Allocation` with powers of its own.
    """
    return CellPolicy(lambda table: function(deepcopy(table)))
