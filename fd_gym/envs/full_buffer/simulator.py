"""The simulator of FDFullBuffer-v0. Its methods are the equations of the manual's page."""

import math
from functools import cached_property

import numpy as np

from fd_gym.arrays import Array, Floats, Ints, Metrics, Observation
from fd_gym.envs.base.actions import check_numbers
from fd_gym.envs.base.simulator import Info, Simulator
from fd_gym.envs.full_buffer import spaces
from fd_gym.envs.full_buffer.fading import PathFading
from fd_gym.envs.full_buffer.scenario import FullBufferScenario
from fd_gym.envs.network.direct import HIGHEST_DB, LOWEST_DB, LevelOptions
from fd_gym.envs.network.slot.granting import limits_dbm
from fd_gym.envs.network.slot.sinr import SILENT
from fd_gym.errors import InputError
from fd_gym.kernels.elementary import ratios
from fd_gym.kernels.streams import Stream
from fd_gym.radio.network.cells import NetworkCells

OBJECTIVES = {
    "proportional_fair": "geometric_mean_se",
    "sum_rate": "mean_se",
    "path_loss": "weighted_se",
}
"""The metric that each choice of ``weights`` maximises."""


class FullBufferSimulator(Simulator):
    """The physics of FDFullBuffer-v0, for D drops at once. Subclass it to change the physics.

    A subclass may override `slot_gains`, `sinr`, `spectral_efficiency` and `reward`. Name it as the
    attribute ``simulator`` of a subclass of `FDFullBufferEnv`, and `register` that.

    Each of the B cells has I UL and J DL users, which are its N links, and all use F channels. A
    cell's transmitters are its UL users and then its base station (BS), so the network has T =
    B (I + 1). Its receivers are its BS and then its DL users, so the network has R = B (1 + J).
    Gains and SINRs are ratios, and powers are in mW.

    Attributes:
        scenario: The `FullBufferScenario`.
        step_count: The number of slots that have been played.
        transmitter: (B, N) the number of each link's transmitter.
        receiver: (B, N) the number of each link's receiver.
        noise_mw: The noise on a channel.
        mean_gain: (D, R, T) the gains without fading. That of a BS to itself is ``si_db``.
        gain: (D, F, R, T) what `slot_gains` gave for this slot.
        weight: (D, B, N) the users' weights in this slot.
        total_se: (D, B, N) each user's spectral efficiency (SE), summed over the past slots.

    Example:
        >>> class ThreeQuarters(fd_gym.FullBufferSimulator):
        ...     def spectral_efficiency(self, sinr):
        ...         return 0.75 * super().spectral_efficiency(sinr)
        >>> class SlowerEnv(fd_gym.FDFullBufferEnv):
        ...     simulator = ThreeQuarters
        >>> fd_gym.register("Slower-v0", SlowerEnv)
        >>> observation, info = gymnasium.make("Slower-v0").reset(seed=0)
    """

    ends_by_truncation = True
    cells: NetworkCells

    def __init__(
        self, scenario: FullBufferScenario, cells: NetworkCells, options: LevelOptions
    ) -> None:
        """Start an episode in each drop. The environment calls this.

        Args:
            scenario: The settings.
            cells: The D drops, as `draw_cells` gives them.
            options: The environment's keywords ``tones`` and ``central``.
        """
        self.scenario, self.cells, self.options = scenario, cells, options
        self.length, self.present = scenario.n_slots, cells.present
        self.shape = drops, n_cells, users = self.present.shape
        n_ul, n_dl = cells.n_ul, cells.n_dl
        cell, user = np.arange(n_cells)[:, None], np.arange(users)
        self.transmitter = cell * (n_ul + 1) + np.minimum(user, n_ul)
        self.receiver = cell * (1 + n_dl) + np.maximum(user - n_ul + 1, 0)
        self.noise_mw = 10 ** (scenario.noise_dbm / 10)
        self.limit_mw = 10 ** (limits_dbm(scenario) / 10)
        self.mean_gain = (10 ** (_path_gains_db(cells, scenario.si_db) / 10)).astype(np.float32)

        self._drop = np.arange(drops)[:, None, None]
        self._is_interferer = self.transmitter[..., None] != np.arange(n_cells * (n_ul + 1))
        self._from_other_cell = np.kron(1 - np.eye(n_cells), np.ones((1 + n_dl, n_ul + 1))) > 0
        self._own_mean_gain = self.mean_gain[:, self.receiver, self.transmitter]
        bs = cell[:, 0] * (1 + n_dl), cell[:, 0] * (n_ul + 1) + n_ul
        keys = cells.stream_keys(Stream.TRAFFIC)  # Given gains repeat with new numbers in this one.
        self._fading = PathFading(scenario, keys, _existing_paths(cells), bs)

        self.channel, self.power_mw = np.full(self.shape, SILENT), np.zeros(self.shape)
        self.total_se = np.zeros(self.shape)
        self._interference, self._average = np.zeros((2, *self.shape, scenario.n_channels))
        self._cell_rewards = np.zeros((drops, n_cells))
        self._busy_channels, self._shared_channels = np.zeros((2, drops))
        self.weight = self._first_weights()
        self._begin_slot()

    def slot_gains(self) -> Array:
        """The gain of every path in this slot: its mean gain times the power of its fading.

        It is called once for each slot, before the slot is observed.

        Returns:
            A new (D, F, R, T) array. The observations and the SINRs are all made from it.
        """
        gain = self.mean_gain[:, None] * np.abs(self._fading.h) ** 2
        return gain if gain.shape[1] > 1 else gain.repeat(self.scenario.n_channels, axis=1)

    def sinr(self, channel: Ints, power_mw: Floats) -> Floats:
        """Each link's SINR. Every other transmitter on its channel interferes, in any cell.

        Args:
            channel: (D, B, N) each link's channel, or −1 if it is silent.
            power_mw: (D, B, N) each link's power, which is 0 if it is silent.

        Returns:
            (D, B, N) ratios, which are 0 for the silent links.
        """
        signal, interference = self._received(channel, power_mw)
        return signal / (self.noise_mw + interference)

    def spectral_efficiency(self, sinr: Floats) -> Floats:
        """Shannon's formula, log2(1 + SINR).

        Args:
            sinr: (D, B, N) ratios, which are already capped at ``max_sinr_db``.

        Returns:
            (D, B, N) SEs in bit/s/Hz. A silent link gets 0, whatever this gives for it.
        """
        return np.log1p(sinr) / math.log(2)

    def reward(self, se: Floats) -> Floats:
        """Each user's reward: weight × SE or, under proportional fairness, its rise in ln(1 + S).

        Args:
            se: (D, B, N) this slot's SEs, which are not yet in the sum S, ``total_se``.

        Returns:
            (D, B, N) rewards. A BS gets its cell's sum, and the environment the mean of those sums.
        """
        if self.scenario.weights == "proportional_fair":
            return np.log1p(se / (1 + self.total_se))
        return self.weight * se

    def step(self, actions: Array) -> tuple[Floats, Info]:
        """Play one slot. The environment calls this.

        Args:
            actions: One action of the environment for each drop.

        Returns:
            The (D,) rewards, and the info with a leading axis of D.

        Raises:
            InputError: If an action has the wrong shape or is not finite, or if an overridden
                method does not give a finite number for each user.
        """
        channel, power_mw = self._allocate(actions)
        sinr = self._checked("sinr", self.sinr(channel, power_mw))
        se = self.spectral_efficiency(np.minimum(sinr, self.scenario.max_sinr))
        se = self._checked("spectral_efficiency", se, channel != SILENT)
        reward = self._checked("reward", self.reward(se), self.present)

        self.channel, self.power_mw, self._cell_rewards = channel, power_mw, reward.sum(axis=2)
        self.total_se += se
        self._measure_slot()
        self.step_count += 1
        self._begin_slot()
        info = {"se": se, "sinr_db": spaces.to_db(sinr), "channel": channel.copy()}
        info["power_dbm"] = spaces.to_db(power_mw)
        return self._cell_rewards.mean(axis=1), info | self.outcome() if self.done else info

    def _first_weights(self) -> Floats:
        """1 or, as in FDCell-v0, 1 / gain with unit L2 norm in each direction of a cell."""
        if self.scenario.weights != "path_loss":
            return self.present.astype(float)
        loss = np.where(self.present, ratios(-self.cells.own_gain_db), 0)
        sides = np.split(loss, [self.cells.n_ul], axis=2)
        return np.dstack([x / np.linalg.norm(x, axis=2, keepdims=True).clip(1) for x in sides])

    def _begin_slot(self) -> None:
        self._fading.move_to(self.step_count)
        self.gain = self.slot_gains()
        self._between_cells = self.gain * self._from_other_cell
        if self.scenario.weights == "proportional_fair":
            self.weight = self.present * (1 + self.step_count) / (1 + self.total_se)

    def _allocate(self, actions: Array) -> tuple[Ints, Floats]:
        """The (D, B, N) channels and powers that the base stations grant."""
        drops, n_cells, _ = self.shape
        folded = (*self.shape, self.scenario.n_channels, 2)
        if actions.shape in (folded, (drops, n_cells, math.prod(folded[2:]))):
            actions = actions.reshape(drops, -1)
        check_numbers(actions, drops, math.prod(folded[1:]))
        priority, level = np.moveaxis(actions.reshape(folded).clip(-1, 1), -1, 0)
        priority = np.where(self.present[..., None], priority, -1.0)
        sides = np.split(priority, [self.cells.n_ul], axis=2)
        channel = np.dstack([spaces.grant(side) for side in sides])
        level = np.take_along_axis(level, channel[..., None], axis=3)[..., 0].astype(float)
        share = 10 ** (spaces.POWER_UNIT_DB * (level - 1) / 10)
        return channel, self.limit_mw * share * (channel != SILENT)

    def _checked(self, method: str, values: Array, counts: Array | bool = True) -> Floats:
        """What a method returned, with 0 for the users that do not count."""
        if np.shape(values) != self.shape:
            fault = f"the shape {np.shape(values)}"
        elif not np.isfinite(values := np.where(counts, values, 0.0)).all():
            fault = f"{values[~np.isfinite(values)][0]} for some"
        else:
            return values
        raise InputError(
            f"{type(self).__name__}.{method} must return a finite number for each user, in the "
            f"shape {self.shape}, but gave {fault}"
        )

    def _by_channel(self, channel: Ints, values: Floats, radio: Ints, count: int) -> Array:
        """(D, F, count): the links' (D, B, N) values, at their channels and (B, N) radios."""
        placed = np.zeros((len(channel), self.scenario.n_channels + 1, count), np.float32)
        placed[self._drop, channel, radio] = values
        return placed[:, :SILENT]  # The silent links went to the spare last row.

    def _sent(self, channel: Ints, power_mw: Floats) -> Array:
        """(D, F, T) each transmitter's power on each channel."""
        return self._by_channel(channel, power_mw, self.transmitter, self.gain.shape[3])

    def _received(self, channel: Ints, power_mw: Floats) -> tuple[Floats, Floats]:
        """(D, B, N) the signal and the interference at each link's receiver."""
        signal = power_mw * self.gain[self._drop, channel, self.receiver, self.transmitter]
        gain = self.gain[self._drop, channel, self.receiver]
        others = self._sent(channel, power_mw)[self._drop, channel] * self._is_interferer
        return signal, np.einsum("dbnt,dbnt->dbn", gain, others).astype(float)

    def _from_other_cells(self) -> Array:
        """(D, B, N, F) the interference of the latest powers at each link's receiver, over σ²."""
        arriving = self._between_cells @ self._sent(self.channel, self.power_mw)[..., None]
        return arriving[..., 0].swapaxes(1, 2)[:, self.receiver] / self.noise_mw

    def _echoes(self) -> Array:
        """(D, B, N, F) Σ w_k γ_k / (1 + γ_k) × P_u G_ku / (σ² + I_k), over other cells' links k."""
        signal, interference = self._received(self.channel, self.power_mw)
        disturbance = self.noise_mw + interference
        price = self.weight * signal / (signal + disturbance) / disturbance
        price = self._by_channel(self.channel, price, self.receiver, self.gain.shape[2])
        harm = (price[:, :, None] @ self._between_cells)[:, :, 0]
        return harm.swapaxes(1, 2)[:, self.transmitter] * self.limit_mw[:, None]

    def _measure_slot(self) -> None:
        self._interference = self._from_other_cells()
        self._average += self.scenario.averaging_weight * (self._interference - self._average)
        sends = self._sent(self.channel, self.power_mw) > 0
        sends = sends.reshape(*sends.shape[:2], self.shape[1], -1)
        senders = np.einsum("dfbt->dfb", sends.astype(np.int8))
        self._busy_channels += np.count_nonzero(senders, axis=(1, 2))
        self._shared_channels += np.count_nonzero(senders > 1, axis=(1, 2))

    @property
    def state(self) -> Observation:
        """The observation, with a leading axis of D."""
        by_path, n_ul = np.moveaxis(self.gain, 1, 3), self.cells.n_ul
        is_on = self.channel[..., None] == np.arange(self.scenario.n_channels)
        state = {
            "gain": spaces.normalise_gain(by_path[:, self.receiver, self.transmitter]),
            "mean_gain": spaces.normalise_gain(self._own_mean_gain),
            "weight": spaces.normalise_weight(self.weight),
            "power": spaces.normalise_power(self.power_mw / self.limit_mw)[..., None] * is_on,
            "interference": spaces.normalise_level(self._interference),
            "average_interference": spaces.normalise_level(self._average),
        }
        if n_ul and self.cells.n_dl:
            cross = by_path[:, self.receiver[:, None, n_ul:], self.transmitter[:, :n_ul, None]]
            state["cross_gain"] = spaces.normalise_gain(cross)
        if self.options.tones:
            tones = np.stack([self._from_other_cells(), self._echoes()], axis=4)
            state["tones"] = spaces.normalise_level(tones)
        if self.options.central:
            gain_db = spaces.to_db(self.gain).astype(np.float32).clip(LOWEST_DB, HIGHEST_DB)
            by_link = gain_db.take(self.transmitter.ravel(), 3).take(self.receiver.ravel(), 2)
            state["link_gain_db"] = by_link
        return dict(sorted(state.items()))

    def agent_rewards(self) -> Floats:
        """The rewards of the last slot.

        Returns:
            (D, B) each cell's sum of `reward`.
        """
        return self._cell_rewards

    def user_metrics(self) -> Metrics:
        """The users' results.

        Returns:
            ``se``, each user's mean SE as (D, B N). It is NaN for an absent user.
        """
        se = np.where(self.present, self.total_se / self.length, np.nan)
        return {"se": se.reshape(len(se), -1)}

    def outcome(self) -> Metrics:
        """The results of the ended episodes.

        Returns:
            The (D,) metrics by name.
        """
        se = self.user_metrics()["se"]
        mean, mean_square = np.nanmean(se, axis=1), np.nanmean(se**2, axis=1)
        metrics = {
            "geometric_mean_se": np.exp(np.nanmean(np.log(se + 1 / self.length), axis=1)),
            "mean_se": mean,
            "p5_user_se": np.nanpercentile(se, 5, axis=1),
            "jain": np.divide(mean**2, mean_square, out=np.ones(len(se)), where=mean > 0),
            "full_duplex_share": self._shared_channels / self._busy_channels.clip(1),
        }
        if self.scenario.weights != "proportional_fair":
            weighted = (self.weight * self.total_se).sum(axis=2) / self.length
            metrics["weighted_se"] = weighted.mean(axis=1)
        return {"objective": metrics[OBJECTIVES[self.scenario.weights]].copy(), **metrics}

    @cached_property
    def _metric_names(self) -> list[str]:
        return list(self.outcome())

    def blank_info(self) -> Info:
        """What an info has in place of the values that are not known yet.

        Returns:
            Zeros for the metrics and, before the first slot, the values of silent users.
        """
        info = {name: np.zeros(self.shape[0]) for name in self._metric_names}
        silent = {"se": 0.0, "sinr_db": -np.inf, "channel": SILENT, "power_dbm": -np.inf}
        if self.step_count == 0:
            info |= {key: np.full(self.shape, value) for key, value in silent.items()}
        return info


def _path_gains_db(cells: NetworkCells, si_db: float) -> Floats:
    """(D, R, T) the mean gain to each receiver from each transmitter."""
    drops, n_cells, n_ul, _, n_dl = cells.cross_gain_db.shape
    bs_db = np.where(np.eye(n_cells), si_db, cells.station_gain_db)
    # A radio of cell b receives, and one of cell c sends. i is a UL user and j a DL user.
    gain_db = np.empty((drops, n_cells, 1 + n_dl, n_cells, n_ul + 1))
    gain_db[:, :, 0, :, :n_ul] = np.einsum("dcib->dbci", cells.ul_gain_db)
    gain_db[:, :, 0, :, n_ul] = np.einsum("dcb->dbc", bs_db)
    gain_db[:, :, 1:, :, :n_ul] = np.einsum("dcibj->dbjci", cells.cross_gain_db)
    gain_db[:, :, 1:, :, n_ul] = cells.dl_gain_db
    return gain_db.reshape(drops, n_cells * (1 + n_dl), -1)


def _existing_paths(cells: NetworkCells) -> Array:
    """(D, R, T) False for the paths to and from absent users."""
    ul, dl = np.split(cells.present, [cells.n_ul], axis=2)
    bs = np.ones((len(cells), cells.n_cells, 1), bool)
    receives, sends = np.dstack([bs, dl]), np.dstack([ul, bs])
    return receives.reshape(len(cells), -1, 1) & sends.reshape(len(cells), 1, -1)
