"""``ppo``: one small network that scores every candidate DL slot from the same few features."""

import torch
from torch import Tensor, nn

from fd_agents.networks.base import Network, Tensors, one_thread, to_tensors
from fd_gym.arrays import Array, Observation
from fd_gym.evaluation.policy import Act, StepPolicy
from fd_gym.scenario import Scenario

WIDTH, FEATURES = 48, 16


def candidate_features(observation: Tensors) -> Tensor:
    """(D, F, FEATURES): what each DL slot is worth now, and to the UL slots still to come."""
    benefit, turn, free = observation["benefit"], observation["turn"], observation["action_mask"]
    later = turn.cumsum(1) - turn
    n_later, n_free = later.sum(1, keepdim=True), free.sum(1, keepdim=True).clamp(min=1)

    def now(table: Tensor) -> Tensor:
        return (turn[:, None] @ table)[:, 0]

    def later_mean(table: Tensor) -> Tensor:
        return (later[:, None] @ table)[:, 0] / n_later.clamp(min=1)

    def later_best(table: Tensor) -> Tensor:
        return (table - 1e4 * (1 - later[:, :, None])).amax(1) * (n_later > 0)

    def relative(row: Tensor) -> Tensor:
        return row - (row - 1e4 * (1 - free)).amax(1, keepdim=True)

    open_benefit = benefit * free[:, None]
    surplus = benefit - open_benefit.sum(2, keepdim=True) / n_free[:, None]
    regret = benefit - open_benefit.amax(2, keepdim=True)
    # The same regret once each DL slot is charged the most that anyone still waiting would get.
    net = benefit - (benefit * turn.cumsum(1)[:, :, None]).amax(1, keepdim=True)
    net = net - (net - 1e4 * (1 - free[:, None])).amax(2, keepdim=True)
    in_reward_units = [
        now(benefit),
        now(regret),
        now(surplus),
        now(net),
        later_mean(net),
        later_best(net),
        later_best(regret),
        later_best(surplus),
        now(benefit) - later_best(benefit),
        relative(now(surplus) - later_mean(surplus)),
        relative(now(surplus) - later_best(surplus)),
    ]
    others = [
        observation["dl_weight"],
        observation["dl_gain"],
        now(observation["cross_gain"]),
        (turn * observation["ul_weight"]).sum(1, keepdim=True).expand_as(free),
        (1 / n_free).expand_as(free),
    ]
    squashed = torch.stack(in_reward_units, -1)
    squashed = squashed.sign() * (10 * squashed.abs()).log1p() / 2  # Small differences count too.
    return torch.cat([squashed, torch.stack(others, -1)], -1) * free[..., None]


def layers(inputs: int, width: int) -> nn.Sequential:
    return nn.Sequential(
        nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1)
    )


class CandidateScorer(Network):
    env_id = Scenario.env_id

    def __init__(self) -> None:
        super().__init__()
        self.score = layers(FEATURES, WIDTH)

    def forward(self, features: Tensor) -> Tensor:
        """(D, F) logits, before masking."""
        return self.score(features)[..., 0]

    def as_policy(self) -> StepPolicy:
        return StepPolicy(self._begin, env_id=self.env_id)

    def _begin(self, scenario: Scenario) -> Act:
        return self._act

    def _act(self, observation: Observation) -> Array:
        with one_thread(), torch.inference_mode():
            tensors = to_tensors(observation)
            logits = self(candidate_features(tensors))
            return logits.masked_fill(tensors["action_mask"] == 0, -torch.inf).argmax(1).numpy()
