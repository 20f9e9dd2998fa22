"""``wmmse``: the stations pick their pairs, and then one controller sets every power.

It is central: it knows every gain and every queue. The powers come from the weighted minimum
mean square error method (Shi, Razaviyayn, Luo and He, 2011), on each channel apart.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import gymnasium
import numpy as np

from fd_gym.arrays import Figures, Floats
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.base.scoreboard import Judge
from fd_gym.envs.base.source import Source
from fd_gym.envs.network.episodes import NetworkEpisodes
from fd_gym.envs.network.scenario import NetworkScenario
from fd_gym.envs.network.slot.air import Coupling, receiver, transmitter
from fd_gym.envs.network.slot.planning import Plan
from fd_gym.errors import InputError
from fd_gym.kernels.jit import kernel
from fd_gym.kernels.link import Radio, efficiency

_LEAPS, _ROUNDS = 60, 3
_SILENT = 1e-30


@dataclass(frozen=True)
class Wmmse(Policy):
    """Each user's weight, for the pairs and for the powers, is its queue to ``exponent``."""

    exponent: float
    env_id: str | None = field(default=NetworkScenario.env_id, kw_only=True)

    def outcome(self, source: Source, judge: Judge) -> Figures:
        cells: Any = judge.cells
        episodes = NetworkEpisodes(source.scenario, cells)
        while not episodes.done:
            episodes.carry_out(self.plan(episodes))
        return episodes.outcome()

    def plan(self, episodes: NetworkEpisodes) -> Plan:
        weight = (episodes.queue_bits / episodes.queues.packet_bits) ** self.exponent
        plan = episodes.weighted_plan(weight)
        channels = episodes.scenario.n_channels
        _set_powers(episodes.radio, episodes.known, episodes.snr, weight, channels, plan)
        return plan

    def play(self, env: gymnasium.Env[Any, Any], seed: int | None) -> float:
        """No action says what the controller does, so it cannot go through ``step``."""
        inner: Any = env.unwrapped
        if (inner.environment.id, inner) != (self.env_id, env):
            raise InputError(
                "wmmse is central, and sets powers that no station's action can; score it with "
                f"fd_gym.evaluate, or play it in gym.make({self.env_id!r}).unwrapped"
            )
        inner.reset(seed=seed)
        episodes = inner.episodes
        rewards = [episodes.carry_out(self.plan(episodes))[0] for _ in range(episodes.length)]
        return float(np.sum(rewards))


@kernel
def wmmse(gain: Floats, weight: Floats, leaps: int, rounds: int, least_step: float) -> Floats:
    """Powers, as fractions of the limits, at or near a maximum of the weighted sum of Shannon SEs.

    ``gain`` [receiver, transmitter] is what arrives at the limit, in units of the noise. The
    search starts at full power. It ends after ``rounds``, or once a round adds at most a positive
    ``least_step`` to the sum. At a high SINR the method moves in tiny steps, so ``leaps`` come
    first: rounds that solve its fixed-point equation for each link's own power.
    """
    links = len(weight)
    power, sinr, price = np.ones(links), np.empty(links), np.empty(links)
    before = -math.inf
    for step in range(leaps + rounds):
        price[:] = 0.0  # The weighted SE that the others lose for each unit of a link's power.
        for r in range(links):
            disturbance = 1.0
            for t in range(links):
                disturbance += gain[r, t] * power[t] if t != r else 0.0
            sinr[r] = gain[r, r] * power[r] / disturbance
            loss = weight[r] * sinr[r] / (disturbance * (1.0 + sinr[r]))
            for t in range(links):
                price[t] += loss * gain[r, t] if t != r else 0.0
        if least_step > 0.0 and step >= leaps:
            total = 0.0
            for r in range(links):
                total += weight[r] * efficiency(None, sinr[r])
            if total - before <= least_step:
                break
            before = total
        for t in range(links):
            earned, paid = weight[t] * sinr[t] / (1.0 + sinr[t]), price[t] * power[t]
            leap = earned / paid
            factor = leap if step < leaps else ((1.0 + sinr[t]) / (sinr[t] + 1.0 / leap)) ** 2
            power[t] = min(power[t] * factor, 1.0) if power[t] * factor > _SILENT else 0.0
    return power


@kernel
def _set_powers(
    radio: Radio,
    coupling: Coupling,
    snr: Floats,
    weight: Floats,
    channels: int,
    plan: Plan,
) -> None:
    """Replace the plan's powers. A user who would be left under its target stays silent."""
    drops, cells, n_ul, _ = coupling.within.shape
    on = np.empty((channels, 2 * cells, 2), np.int64)
    for d in range(drops):
        count = np.zeros(channels, np.int64)
        for b, user in np.ndindex(cells, snr.shape[2]):
            t = plan.channel[d, b, user]
            if t >= 0:
                on[t, count[t], 0], on[t, count[t], 1] = b, user
                count[t] += 1
        for t in range(channels):
            links = on[t, : count[t]]
            gain, weights = _link_gains(radio, coupling, snr, d, links), np.empty(len(links))
            for k in range(len(links)):
                weights[k] = weight[d, links[k, 0], links[k, 1]]
            power = wmmse(gain, weights, _LEAPS, _ROUNDS, 0.0)
            for k in range(len(links)):
                b, user = links[k, 0], links[k, 1]
                signal, total = gain[k, k] * power[k], 1.0
                for other in range(len(links)):
                    total += gain[k, other] * power[other] if other != k else 0.0
                if signal < total * (radio.ul_target if user < n_ul else radio.dl_target):
                    power[k], plan.channel[d, b, user] = 0.0, -1
                plan.power[d, b, user] = power[k]


@kernel
def _link_gains(radio: Radio, coupling: Coupling, snr: Floats, d: int, links: Any) -> Floats:
    """The gains, as `wmmse` takes them, among these (cell, user) on one channel."""
    _, _, n_ul, n_dl = coupling.within.shape
    gain = np.empty((len(links), len(links)))
    for r in range(len(links)):
        b, user = links[r, 0], links[r, 1]
        for t in range(len(links)):
            c, other = links[t, 0], links[t, 1]
            if c != b:
                row, column = transmitter(n_ul, c, other), receiver(n_ul, n_dl, b, user)
                gain[r, t] = coupling.between[d, row, column]
            elif other == user:
                gain[r, t] = snr[d, b, user]
            else:
                gain[r, t] = (
                    radio.si_inr if user < n_ul else coupling.within[d, b, other, user - n_ul]
                )
    return gain
