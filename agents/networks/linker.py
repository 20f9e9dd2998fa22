"""``linker`` and ``linker-tones``: one network for FDNetworkDirect-v0, shared by all BSs.

It makes a bid for each waiting user and channel, and `greedy_step` picks among a BS's bids.
"""

from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import torch

from fd_agents.networks.base import Tensors, one_thread
from fd_agents.networks.bs_network import BSNetwork, LinearPolicy
from fd_agents.networks.link_features import NEPERS, OF_USER, ON_CHANNEL, LinkFeatures, Waiting
from fd_gym import step_policy
from fd_gym.arrays import Array, Floats, Observation
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.network.direct import FDNetworkDirectEnv
from fd_gym.envs.network.greedy import greedy_step
from fd_gym.envs.network.scenario import NetworkScenario
from fd_gym.envs.traffic.alone import packets_at_unit_se
from fd_gym.evaluation.policies.stepping import Act
from fd_gym.kernels.elementary import LN2, exp, log1p
from fd_gym.kernels.jit import kernel

WIDTH = 12
WEIGHT, POWER, NOISE, MIN_SE = range(4)
_UNIT = NEPERS / 2  # An output of 1 is 15 dB, or the 5 bit/s/Hz that these bring.
_LIMIT = 60.0  # Levels in nepers and rates in nats are clipped to this.
_MARGIN = 2.0  # The factor over the SINR that would just empty a queue.
_FEATURE_STATS = OF_USER | ON_CHANNEL
_MEAN, _STD = torch.tensor(list(_FEATURE_STATS.values())).T

# Training starts from these linear policies, rounded from short trial runs. Each slope is per
# standard deviation of its feature. Crowded BSs begin by keeping to the channels assigned to them.
_INITIAL_ALONE: LinearPolicy = {
    "weight": (0.0, {"snr": -0.2, "packets": 0.15, "held": 0.15, "own_use": 0.15, "tone": -0.3}),
    "power": (
        -0.85,
        {"direction": 0.2, "snr": -0.35, "packets": 0.25, "home": 0.45, "tone": -0.15},
    ),
    "noise": (1.7, {"tone": 0.65, "average": 0.15, "cell_long_run": 0.1, "cell_snr": 0.4}),
    "min_se": (0.35, {"first_left": 0.3, "held": -0.2, "isolation": -0.2, "fading": -0.15}),
}
_INITIAL_WITH_TONES: LinearPolicy = {
    "weight": (0.0, {"snr": -0.25, "packets": 0.1, "first_left": -0.05}),
    "power": (-1.3, {"snr": -0.25, "packets": 0.1, "echo": -0.85, "held": 0.12, "cell_snr": 0.15}),
    "noise": (1.75, {"tone": 0.85, "average": 0.1, "cell_long_run": 0.1, "cell_snr": 0.15}),
    "min_se": (0.25, {"held": -0.1}),
}
_INITIAL_CROWDED: LinearPolicy = {
    "weight": (0.0, {"packets": 0.5, "first_left": -0.7, "fading": 0.4}),
    "power": (-0.2, {"home": 0.2, "rotating": 0.2}),
    "noise": (0.7, {}),
    "min_se": (8.2, {"home": -3.3, "rotating": -1.3, "spare": -1.3}),
}


class Linker(BSNetwork):
    """Crowded base stations have outputs of their own."""

    env_id = NetworkScenario.env_id
    tones: ClassVar[bool] = False

    def __init__(self) -> None:
        initial = _INITIAL_WITH_TONES if self.tones else _INITIAL_ALONE
        super().__init__(list(_FEATURE_STATS), (initial, _INITIAL_CROWDED), WIDTH)

    def as_policy(self) -> Policy:
        options: dict[str, Any] = {"central": False, "tones": self.tones}
        return step_policy(
            self._begin, env=FDNetworkDirectEnv.id, batched=True, per_agent=True, **options
        )

    def act(self, weights: Tensors, scenario: NetworkScenario) -> Act:
        return Bidders(weights, scenario)


class TonesLinker(Linker):
    tones = True


class Bidders:
    """P copies of the network for one episode. Each acts for an equal share of the BSs."""

    def __init__(self, weights: Tensors, scenario: NetworkScenario) -> None:
        def joined(shared: str, own: str) -> torch.Tensor:
            """(2 P, inputs, units): for each output set, hidden units and then linear outputs."""
            by_set = torch.cat(weights[own].unbind(1))
            return torch.cat([weights[shared].repeat(2, 1, 1), by_set], 2)

        first = joined("hidden", "rule") / _STD[:, None]
        with one_thread():
            self._bias = (joined("hidden_bias", "bias") - _MEAN[None] @ first).mT.numpy()
        self._of_user, self._on_channel = np.split(first.mT.numpy(), [len(OF_USER)], axis=2)
        self._head = torch.cat(weights["head"].unbind(1)).mT.numpy()
        self._scenario = scenario
        self._target = 10 ** (max(scenario.ul_min_sinr_db, scenario.dl_min_sinr_db) / 10)
        self._features: LinkFeatures | None = None

    def __call__(self, obs: Observation) -> Observation:
        """The actions of S base stations, from their observations."""
        shape, copies = obs["queue"].shape, len(self._head) // 2
        self._features = features = self._features or LinkFeatures(self._scenario, obs)
        with one_thread():
            waiting = features.update(obs)
            copy = waiting.bs // (shape[0] // copies)
            outputs = self._outputs(waiting, features.is_crowded[waiting.bs] * copies + copy)
        bids = _bid(outputs, waiting, shape, packets_at_unit_se(self._scenario), self._target)
        action = greedy_step(self._scenario, obs, *bids)
        features.remember(action["channel"])
        return action

    def _outputs(self, waiting: Waiting, network: Array) -> Array:
        """(4, R, F). Each user has one of the 2 P networks, and they come in that order."""
        features, users, channels = waiting.on_channel.shape
        outputs = np.empty((4, users, channels), np.float32)
        for k, (a, b) in enumerate(pairwise(network.searchsorted(range(len(self._head) + 1)))):
            if a < b:
                own = self._of_user[k] @ waiting.of_user[:, a:b] + self._bias[k]
                layer = self._on_channel[k] @ waiting.on_channel[:, a:b].reshape(features, -1)
                layer += own.repeat(channels, axis=1)
                both = layer[WIDTH:] + self._head[k] @ np.maximum(layer[:WIDTH], 0)
                outputs[:, a:b] = both.reshape(4, -1, channels)
        return outputs


@kernel
def _bid(
    outputs: Array, waiting: Waiting, shape: tuple[int, int], at_unit_se: float, target: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """`greedy_step`'s weight, interference, power and price, for BSs and users of this shape.

    The price is the weighted value of the minimum SE for which a user takes the channel. A user
    takes no more power than it needs to empty its queue and meet the ``target`` SINR, and pays only
    for the SE that it fills.
    """
    channels = outputs.shape[2]
    weight, interference = np.zeros((*shape, channels)), np.zeros((*shape, channels))
    power, price = np.zeros((*shape, channels, 1)), np.zeros((*shape, channels, 1))
    for r in range(len(waiting.user)):
        s, user = waiting.bs[r], waiting.user[r]
        useful = min(LN2 * waiting.packets[r] / at_unit_se, _LIMIT)
        enough_sinr = _MARGIN * max(exp(useful) - 1.0, target)
        for t in range(channels):
            noise = min(max(_UNIT * outputs[NOISE, r, t], 0.0), _LIMIT)
            level = min(max(_UNIT * outputs[POWER, r, t], -_LIMIT), 0.0)
            min_se = max(_UNIT * outputs[MIN_SE, r, t], 0.0)
            sinr_level = NEPERS * waiting.snr[r] + level - noise
            if max(sinr_level, 0.0) + LN2 > min_se:  # Otherwise ln(1 + SINR) is too low to bid.
                sinr = exp(sinr_level)
                own_weight = exp(min(max(_UNIT * outputs[WEIGHT, r, t], -_LIMIT), _LIMIT))
                weight[s, user, t] = own_weight
                interference[s, user, t] = exp(noise) - 1.0
                power[s, user, t, 0] = exp(level) * min(enough_sinr / sinr, 1.0)
                price[s, user, t, 0] = own_weight * min_se / LN2 * min(useful / log1p(sinr), 1.0)
    return weight, interference, power, price
