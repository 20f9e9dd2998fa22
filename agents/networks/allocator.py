"""``allocator`` and ``allocator-tones``: one network for FDFullBuffer-v0, shared by all BSs.

It makes a bid for each user and channel, and `greedy_step` picks among a BS's bids. A *level* is a
power over the noise, in the observations' units of 30 dB. Absent users count in no feature, and no
feature grows with the size of a cell.
"""

from typing import Any, ClassVar

import numpy as np
import torch

from fd_agents.networks.base import Tensors, one_thread
from fd_agents.networks.bs_network import BSNetwork, Layers, LinearPolicy
from fd_agents.networks.link_features import NEPERS, bs_numbers, shares
from fd_gym import step_policy
from fd_gym.arrays import Array, Observation
from fd_gym.envs.base.normalised_gains import GAIN_CENTRE_DB, GAIN_UNIT_DB
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.full_buffer.greedy import greedy_step
from fd_gym.envs.full_buffer.scenario import FullBufferScenario
from fd_gym.envs.full_buffer.spaces import OBSERVED_POWER_DB, WEIGHT_LOW, read_weights
from fd_gym.envs.network.slot.granting import limits_dbm
from fd_gym.envs.network.slot.tones import ECHO, TONE
from fd_gym.evaluation.policies.stepping import Act

# The rough mean and standard deviation of each feature. A link's *latest* level of interference is
# its tone or, without tones, the level of the last slot.
FEATURES = {
    "cell_snr": (1.6, 0.4),  # The mean level of the cell's signals at the power limit, unfaded.
    "cell_level": (-1.0, 0.3),  # The long-run level at the cell's receivers, less ``cell_snr``.
    "staleness": (0.2, 0.3),  # 1 − ρ², the share of the fading that is new in each slot.
    "direction": (0.0, 1.0),  # 1 for UL and −1 for DL.
    "load": (1.0, 0.5),  # The users of its direction for each channel, up to 2.
    "other_load": (1.0, 0.6),  # The same for the other direction.
    "weight": (0.0, 0.1),  # The level of its weight over the cell's mean weight.
    "snr": (0.0, 0.35),  # The level of its own signal, less ``cell_snr``.
    "fading": (-0.08, 0.2),
    "latest": (0.0, 0.35),  # The latest level, less the cell's long-run level.
    "average": (0.0, 0.25),  # The observed running average, less the latest level.
    "recent": (0.0, 0.25),  # The running mean of the latest levels, less the latest.
    "advantage": (0.0, 0.35),  # Its SINR's level here, less the mean over the channels.
    "over_cap": (0.0, 0.3),  # How far that SINR exceeds ``max_sinr_db``.
    # Without tones, the latest level at the other direction's receivers stands in for the echo.
    "echo": (0.7, 0.45),
    "recent_echo": (0.0, 0.25),  # The running mean of the echoes, less the latest.
    "held": (0.0, 0.5),  # Whether the user sent there in the last slot.
    "held_power": (0.0, 0.15),  # If so, the level of that power over a power 15 dB under the limit.
    "own_use": (0.6, 0.3),  # The running mean of the observed powers there, in its direction.
    "other_use": (0.6, 0.3),  # The same for the other direction.
    # BSs that measure the same interference would pick the same channels. This sets them apart.
    "home": (0.0, 0.5),  # Whether the channel is assigned to this BS, by its number.
}
WIDTH = 8
_MEAN, _STD = torch.tensor(list(FEATURES.values())).T
_UNITS = np.array([1, 3, 1.5, 3], np.float32)  # An output of 1 multiplies by e to this power.
_RECENT, _LONG_RUN = 0.3, 0.1  # The weights of the last slot in two running means.
_BACK_OFFS = np.array([1 / 16, 1 / 4, 1], np.float32)  # Lower powers spare a full-duplex partner.
_LIMIT = 15.0  # In nepers. It keeps products within float32.

# Training starts from these linear policies, rounded from short trial runs. A row has the slopes of
# the four outputs that `bid` describes, per standard deviation of its feature.
_Table = dict[str, tuple[float, float, float, float]]
_ALONE: _Table = {
    "bias": (0, 0.05, 1.46, 0.64),
    "cell_snr": (0, 0.06, 0.16, 0.07),
    "cell_level": (0, 0.13, -0.17, -0.1),
    "snr": (-0.07, -0.13, 0, 0.19),
    "fading": (0.1, -0.33, 0, -0.14),
    "latest": (0, 0, -0.19, 0),
    "average": (-0.14, 0, 0.38, -0.2),
    "recent": (-0.08, 0, 0, 0),
    "advantage": (0.36, 0, 0, -0.09),
    "echo": (-0.16, 0, 0.2, 0),
    "recent_echo": (0, 0, 0, 0.09),
    "held": (0.14, -0.08, 0.13, -0.13),
    "held_power": (0, -0.06, 0, 0),
    "other_use": (0.09, 0, 0, 0),
}
_ALONE_FOR_SUM_RATE: _Table = {
    "bias": (0, -0.08, 1.45, 0.56),
    "cell_level": (0.21, 0.06, 0, 0.06),
    "other_load": (0.11, 0, 0.13, 0),
    "snr": (0, -0.17, -0.13, 0),
    "fading": (0, -0.11, 0, -0.1),
    "latest": (0, 0, 0.07, 0),
    "average": (0, 0.07, 0.33, -0.12),
    "advantage": (0.3, 0.07, 0.08, -0.2),
    "over_cap": (0, 0.17, 0, 0.09),
    "echo": (-0.07, 0, 0, 0),
    "recent_echo": (-0.16, 0, 0, 0.08),
    "held_power": (0, -0.08, 0.07, 0),
    "own_use": (0, 0, -0.1, -0.15),
}
_WITH_TONES: _Table = {
    "bias": (0, 0.01, 1.1, 1.06),
    "cell_snr": (-0.05, 0, 0.19, 0.15),
    "cell_level": (0, 0, 0.27, 0),
    "weight": (-0.11, 0, 0.09, 0),
    "snr": (-0.13, -0.19, 0.15, 0.05),
    "fading": (0.19, -0.22, -0.05, 0),
    "latest": (-0.05, 0, 0, 0),
    "average": (0, 0.09, 0.1, -0.09),
    "recent": (-0.1, 0.05, 0, 0),
    "advantage": (0, -0.11, 0, 0),
    "echo": (-0.44, 0.07, 0, 0.86),
    "recent_echo": (0, 0, 0, -0.06),
    "held": (0.12, -0.05, 0, 0),
    "held_power": (0, -0.09, 0, 0.06),
    "own_use": (-0.07, 0.09, 0, 0),
}


def _by_output(table: _Table) -> LinearPolicy:
    return {k: (table["bias"][k], {name: row[k] for name, row in table.items()}) for k in range(4)}


class Allocator(BSNetwork):
    """The objective ``sum_rate`` has outputs of its own."""

    env_id = FullBufferScenario.env_id
    tones: ClassVar[bool] = False

    def __init__(self) -> None:
        fair, sum_rate = [_WITH_TONES] * 2 if self.tones else [_ALONE, _ALONE_FOR_SUM_RATE]
        super().__init__(list(FEATURES), (_by_output(fair), _by_output(sum_rate)), WIDTH)

    def as_policy(self) -> Policy:
        options: dict[str, Any] = {"central": False, "tones": self.tones}
        return step_policy(self._begin, env=self.env_id, batched=True, per_agent=True, **options)

    def act(self, weights: Tensors, scenario: FullBufferScenario) -> Act:
        """P copies of the network for one episode. Each acts for an equal share of the BSs."""
        with one_thread():
            layers = Layers(weights, _MEAN, _STD)
        features: AllocatorFeatures | None = None

        def act(obs: Observation) -> Array:
            nonlocal features
            with one_thread(), torch.inference_mode():
                features = features or AllocatorFeatures(scenario, obs)
                inputs = features.update(obs)
                both = layers(inputs.reshape(len(inputs), -1).T).numpy()
            outputs = both[:, output_set(scenario)].swapaxes(0, 1).reshape(-1, *inputs.shape[1:])
            bids = bid(outputs, read_weights(obs), features.snr, features.latest, scenario.max_sinr)
            return greedy_step(scenario, obs, *bids)

        return act


class TonesAllocator(Allocator):
    tones = True


def output_set(scenario: FullBufferScenario) -> int:
    return int(scenario.weights == "sum_rate")


def bid(
    outputs: Array, weight: Array, snr: Array, latest: Array, max_sinr: float
) -> tuple[Array, Array, Array, Array]:
    """`greedy_step`'s weight, interference, powers and prices, from the (4, S, N, F) outputs.

    A power p earns w log₂(1 + p SINR) and costs c log₂(1 + p h), and the bid is for the p with the
    largest gain. The outputs are the logarithms of four factors. The *priority* multiplies both the
    user's weight w and c. The *noise* multiplies the latest noise and interference. The *scale*
    multiplies the cell's mean weight, to give c. The *harm* is h.
    """
    logarithms = (_UNITS[:, None, None, None] * outputs).clip(-_LIMIT, _LIMIT)
    priority, noise, scale, harm = np.exp(logarithms)
    weight = weight.astype(np.float32)
    mean_weight = (shares(weight > 0) * weight).sum(axis=1)[:, None, None]
    weight, scale = priority * weight[..., None], priority * mean_weight * scale
    noise = np.maximum(noise * np.exp(NEPERS * latest), 1)
    sinr = np.exp(NEPERS * snr) / noise
    # If c ≤ w, the gain has no maximum between 0 and full power.
    best = np.divide(
        weight / harm - scale / sinr, scale - weight, out=np.ones_like(sinr), where=scale > weight
    )
    power = _BACK_OFFS[:, None, None, None] * np.minimum(best.clip(0, 1), max_sinr / sinr)
    price = scale * np.log2(1 + power * harm)
    return weight, noise - 1, np.moveaxis(power, 0, 3), np.moveaxis(price, 0, 3)


class AllocatorFeatures:
    """The features of S base stations in one episode, with their running means.

    Attributes:
        snr: (S, N, F) the level of each signal at the power limit, in the last observation.
        latest: (S, N, F) the latest level of interference at each receiver.
    """

    snr: Array
    latest: Array

    def __init__(self, scenario: FullBufferScenario, first: Observation) -> None:
        n_bs, users, channels = first["gain"].shape
        is_ul, channel = np.arange(users) < scenario.n_ul, np.arange(channels)
        present, is_same = first["weight"] > WEIGHT_LOW, is_ul[:, None] == is_ul
        # Matrices that sum or average over the users of the cell, or of one direction.
        self._over_cell = shares(present)[:, None]
        self._sum_of_same, self._sum_of_other = np.array([is_same, ~is_same], np.float32)
        others = present[:, None] & ~is_same
        self._over_other = shares(np.where(others.any(2, keepdims=True), others, present[:, None]))
        self._over_channels = np.full((channels, channels), 1 / channels, np.float32)

        budget_db = GAIN_CENTRE_DB + limits_dbm(scenario)[:, None] - scenario.noise_dbm
        self._budget = (budget_db / GAIN_UNIT_DB).astype(np.float32)
        self._mean_snr = first["mean_gain"][..., None] + self._budget
        self._cell_snr = self._over_cell @ self._mean_snr
        self._cap = float(np.log(scenario.max_sinr)) / NEPERS
        reuse = min(scenario.n_cells, channels)
        fixed = {
            "cell_snr": self._cell_snr,
            "staleness": (scenario.fading != "none") * (1 - scenario.fading_correlation**2),
            "direction": np.where(is_ul, 1, -1)[:, None],
            "load": np.minimum(self._sum_of_same @ present[..., None] / channels, 2),
            "other_load": np.minimum(self._sum_of_other @ present[..., None] / channels, 2),
            "snr": self._mean_snr - self._cell_snr,
            "home": (channel - bs_numbers(scenario, n_bs)[:, None, None]) % reuse == 0,
        }
        self._values = np.empty((len(FEATURES), n_bs, users, channels), np.float32)
        self._store(fixed)
        self._slots, self._cell_level = 0, np.zeros((n_bs, 1, 1), np.float32)
        self._recent, self._recent_echo, self._use = np.zeros_like(self._values[:3])

    def update(self, obs: Observation) -> Array:
        """Take a slot's observations, and return the (features, S, N, F) of `FEATURES`."""
        mean_weight = (self._over_cell @ np.exp(NEPERS * obs["weight"][..., None])).clip(1e-9)
        if "tones" in obs:
            latest = obs["tones"][..., TONE].copy()
            echo = np.log1p(np.expm1(NEPERS * obs["tones"][..., ECHO]) / mean_weight) / NEPERS
        else:
            latest = obs["interference"]
            echo = self._over_other @ latest

        first_slots = 1 / max(self._slots, 1)  # Nothing has been measured before slot 0.
        self._slots += 1
        cell_level = (self._over_cell @ latest).mean(axis=2, keepdims=True)
        self._cell_level += max(_LONG_RUN, first_slots) * (cell_level - self._cell_level)
        means = (self._recent, latest), (self._recent_echo, echo), (self._use, obs["power"])
        for mean, value in means:
            mean += max(_RECENT, first_slots) * (value - mean)

        self.snr, self.latest = obs["gain"] + self._budget, latest
        sinr, held = self.snr - latest, obs["power"] > 0
        changing = {
            "cell_level": self._cell_level - self._cell_snr,
            "weight": (obs["weight"][..., None] - np.log(mean_weight) / NEPERS).clip(-0.4, 0.4),
            "fading": self.snr - self._mean_snr,
            "latest": latest - self._cell_level,
            "average": obs["average_interference"] - latest,
            "recent": self._recent - latest,
            "advantage": sinr - sinr @ self._over_channels,
            "over_cap": np.maximum(sinr - self._cap, 0),
            "echo": echo,
            "recent_echo": self._recent_echo - echo,
            "held": held,
            "held_power": held * (obs["power"] - 0.85) * (OBSERVED_POWER_DB / GAIN_UNIT_DB),
            "own_use": self._sum_of_same @ self._use,
            "other_use": self._sum_of_other @ self._use,
        }
        self._store(changing)
        return self._values

    def _store(self, features: dict[str, Any]) -> None:
        for name, values in zip(FEATURES, self._values, strict=True):
            if name in features:
                values[:] = features[name]
