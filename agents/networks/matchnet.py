"""``matchnet``: a permutation-equivariant network over the UL × DL table.

It keeps a soft pairing, as the logs of a table whose rows and columns sum to about 1. Each layer
corrects that pairing. Then the users choose in turn, the one with the largest weight first. Users
with small weights hardly affect the scores while large ones are present, so after some turns the
network makes another pass over the users who are left. No choice is ever taken back.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from fd_agents.networks import pair_features as feature
from fd_agents.networks.base import Network, one_thread
from fd_gym.arrays import Array, Ints
from fd_gym.envs.pairing.pair_table import PairTable
from fd_gym.envs.pairing.policy import CellPolicy
from fd_gym.envs.pairing.scenario import Scenario
from fd_gym.kernels.jit import kernel

WIDTH, LAYERS, SINKHORN_ROUNDS = 32, 4, 4
SHARPEN = 1.29  # Each round starts from sharper scores, so that the early ones can move them far.
LEFT_SHARE = 0.6  # The share of the users that a pass leaves for the next one.
LAST_PASS_SIZE = 5  # With at most this many users a side, a pass pairs them all.
_ENTRIES_AT_ONCE = 5_000  # Keeps a layer's activations in the processor's cache.


class Score(nn.Linear):
    """A score that can scale with the two users' weights, as the benefit of a pair does."""

    def __init__(self) -> None:
        super().__init__(WIDTH, 3)

    def of(self, x: Tensor, scales: Tensor) -> Tensor:
        return (self(x) * scales).sum(-1)


class Exchange(nn.Module):
    """Mixes each entry with the maximum of its row and column, and with their likely pairs."""

    def __init__(self) -> None:
        super().__init__()
        self.own = nn.Linear(WIDTH, WIDTH, bias=False)
        self.chance = nn.Linear(2, WIDTH, bias=False)
        self.row = nn.Linear(2 * WIDTH, WIDTH)
        self.column = nn.Linear(2 * WIDTH, WIDTH, bias=False)
        self.out = nn.Linear(WIDTH, WIDTH, bias=False)
        self.score = Score()

    def forward(self, x: Tensor, scores: Tensor, scales: Tensor) -> tuple[Tensor, Tensor]:
        probability = scores.exp()
        likely = probability[..., None] * x
        row = self.row(torch.cat([likely.sum(2), largest(x, 2)], -1))
        column = self.column(torch.cat([likely.sum(1), largest(x, 1)], -1))
        own = self.own(x) + self.chance(torch.stack([probability, (scores / 4).exp()], -1))
        x = x + self.out(own.add_(row[:, :, None]).add_(column[:, None]).relu_())
        scores = scores + self.score.of(x, scales)
        for _ in range(SINKHORN_ROUNDS):
            scores = _balance(SHARPEN * scores)
        return x, scores


def _balance(scores: Tensor) -> Tensor:
    """One of Sinkhorn's rounds."""
    return scores.log_softmax(2).log_softmax(1)


def largest(x: Tensor, axis: int) -> Tensor:
    """The maximum over UL (1) or DL (2) users. As pooling, its gradient is far cheaper."""
    window = (x.shape[1], 1) if axis == 1 else (1, x.shape[2])
    return nn.functional.max_pool2d(x.permute(0, 3, 1, 2), window).flatten(2).mT


class MatchNet(Network):
    env_id = Scenario.env_id

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Sequential(
            nn.Linear(feature.INPUTS, 2 * WIDTH),
            nn.SiLU(),
            nn.Linear(2 * WIDTH, 2 * WIDTH),
            nn.SiLU(),
            nn.Linear(2 * WIDTH, WIDTH),
        )
        self.score = Score()
        self.layers = nn.ModuleList(Exchange() for _ in range(LAYERS))

    def forward(self, features: Tensor) -> Tensor:
        """(D, F, F) scores of [UL user, DL user]."""
        inputs = feature.as_inputs(features)
        weights = inputs[..., [feature.UL_WEIGHT, feature.DL_WEIGHT]]
        scales, x = nn.functional.pad(weights, (0, 1), value=0.1), self.embed(inputs)
        scores = _balance(4 * self.score.of(x, scales))
        for layer in self.layers:
            x, scores = layer(x, scores, scales)
        return scores

    def as_policy(self) -> CellPolicy:
        return CellPolicy(self._decide)

    def _decide(self, table: PairTable) -> Ints:
        with one_thread(), torch.inference_mode():
            return self._pair(feature.pair_features(table))

    def _pair(self, features: Tensor) -> Ints:
        size = features.shape[1]
        parts = features.split(max(1, _ENTRIES_AT_ONCE // size**2))
        ul, dl, _ = roll_out(torch.cat([self(x) for x in parts]).numpy(), turn_order(features))
        if left := users_left(size):
            rest = self._pair(features[by_turn(ul[:, -left:], dl[:, -left:])])
            dl[:, -left:] = np.take_along_axis(dl[:, -left:], rest, axis=1)
        return np.take_along_axis(dl, ul.argsort(axis=1), axis=1)


def users_left(size: int) -> int:
    """How many rows of a table of this size, and as many columns, are left for the next pass."""
    return int(LEFT_SHARE * size) if size > LAST_PASS_SIZE else 0


def by_turn(ul: Ints, dl: Ints) -> tuple[Any, ...]:
    """The index that cuts tables down to these (D, T) users, with their pairs on the diagonal."""
    return np.arange(len(ul))[:, None, None], ul[:, :, None], dl[:, None, :]


def turn_order(features: Tensor) -> Ints:
    """(D, 2F) the rows, and the columns from F on, by falling weight and then by rising SNR."""
    ul, dl = features[:, :, 0].numpy(), features[:, 0].numpy()
    weight = np.hstack([ul[..., feature.UL_WEIGHT], dl[..., feature.DL_WEIGHT]])
    return np.lexsort((np.hstack([ul[..., feature.UL_SNR], dl[..., feature.DL_SNR]]), -weight))


@kernel
def roll_out(scores: Array, order: Ints) -> tuple[Ints, Ints, Array]:
    """Each user who is still free on its turn takes its best free partner.

    The results are (D, F): each turn's UL user, its DL user, and whether the DL user chose.
    """
    drops, size, _ = scores.shape
    ul, dl = np.empty((drops, size), np.int64), np.empty((drops, size), np.int64)
    dl_chose = np.empty((drops, size), np.bool_)
    for d in range(drops):
        free, turn = np.ones((2, size), np.bool_), 0
        for user in order[d]:
            side, own = divmod(user, size)
            if free[side, own]:
                others = np.flatnonzero(free[1 - side])
                candidates = scores[d, :, own][others] if side else scores[d, own][others]
                other = others[candidates.argmax()]
                free[side, own] = free[1 - side, other] = False
                ul[d, turn], dl[d, turn] = (other, own) if side else (own, other)
                dl_chose[d, turn] = side == 1
                turn += 1
    return ul, dl, dl_chose
