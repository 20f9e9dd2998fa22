"""The baselines in which one controller knows the gains between all links."""

import numpy as np

from fd_baselines.full_buffer.local import POWERS, Duplex, greedy
from fd_baselines.full_buffer.settings import Forecast
from fd_baselines.network.central import (
    add_links_by_channel,
    improve_powers,
    total_value,
    try_additions,
)
from fd_baselines.network.links import Links, submatrix
from fd_baselines.network.wmmse import set_powers
from fd_gym.arrays import Array, Floats, Ints, Observation
from fd_gym.envs.full_buffer.greedy import planning_radio
from fd_gym.envs.full_buffer.scenario import FullBufferScenario
from fd_gym.envs.full_buffer.spaces import action_of, read_weights
from fd_gym.envs.network.slot.granting import limits_dbm
from fd_gym.envs.network.slot.sinr import SILENT
from fd_gym.evaluation.policies.stepping import Act
from fd_gym.kernels.elementary import ratios
from fd_gym.kernels.jit import kernel
from fd_gym.kernels.link import Radio


def central(
    scenario: FullBufferScenario, rounds: int, duplex: Duplex = "full", delayed: bool = False
) -> Act:
    """`schedule` for all links, on this slot's gains or, if ``delayed``, on the last slot's.

    Under static TDD the whole network has one direction in a slot: that which earns more. Under
    dynamic TDD each channel of a cell has one direction.
    """
    radio, budget_db = planning_radio(scenario), _budget_db(scenario)
    cell, user = np.divmod(np.arange(len(budget_db)), scenario.n_ul + scenario.n_dl)
    is_ul = user < scenario.n_ul
    group = 2 * cell + is_ul * (duplex == "full")
    choices = [is_ul, ~is_ul] if duplex == "static-tdd" else [np.ones(len(user), bool)]
    known: list[Array] = []

    def act(observation: Observation) -> Array:
        known[:] = [*known[-1:], observation["link_gain_db"].copy()]
        weight = read_weights(observation)
        channel, share = np.full(weight.shape, SILENT), np.zeros(weight.shape)
        for d, gain_db in enumerate(known[0 if delayed else -1]):
            gain, best = ratios(gain_db + budget_db), 0.0
            for may_send in choices:
                active = np.flatnonzero(may_send & (weight[d].ravel() > 0))
                links = weight[d].ravel()[active], is_ul[active], group[active]
                value, channels, shares = schedule(radio, gain, active, *links, rounds)
                if value > best:
                    best, share[d] = value, 0
                    channel[d].flat[active], share[d].flat[active] = channels, shares
        return action_of(scenario, channel, share).reshape(len(weight), -1)

    return act


@kernel
def schedule(
    radio: Radio, gain: Floats, active: Ints, weight: Floats, is_ul: Array, group: Ints, rounds: int
) -> tuple[float, Ints, Floats]:
    """The weighted SE, and the channels and powers of the links ``active``, for (F, L, L) gains.

    Links are added greedily. Under a cap on the SINR many additions are equally good, and the link
    with the highest SNR wins. Then, in each round, every link in turn moves to its best channel and
    power or falls silent, and WMMSE may improve each channel's powers.
    """
    unlimited = np.full(len(active), np.inf)
    by_channel = [Links(submatrix(each, active), weight, unlimited, is_ul, group) for each in gain]
    snr = np.empty((len(gain), len(active)))
    for t, links in enumerate(by_channel):
        for link in range(len(active)):
            snr[t, link] = links.gain[link, link]
    channel, power = add_links_by_channel(radio, by_channel, POWERS.copy(), snr)
    for _ in range(rounds):
        for link in range(len(active)):
            _move(radio, by_channel, link, channel, power)
        for t, links in enumerate(by_channel):
            improve_powers(radio, links, np.flatnonzero(channel == t), power)
    total = 0.0
    for t, links in enumerate(by_channel):
        on = np.flatnonzero(channel == t)
        total += total_value(radio, links, on, submatrix(links.gain, on), power[on])
    return total, channel, power


@kernel
def _move(radio: Radio, by_channel: list[Links], link: int, channel: Ints, power: Floats) -> None:
    """The link's present power is among those tried, so a move never lowers the weighted SE."""
    trials, silent = np.append(POWERS, power[link]), np.array([link])
    channel[link], power[link], best = SILENT, 0.0, 0.0
    increase, best_power = np.empty(len(power)), np.empty(len(power))
    for t, links in enumerate(by_channel):
        on = np.flatnonzero(channel == t)
        try_additions(radio, links, on, power, silent, trials, increase, best_power)
        if increase[link] > best:
            best, channel[link], power[link] = increase[link], t, best_power[link]


def local_then_wmmse(scenario: FullBufferScenario, tuned: Forecast) -> Act:
    """``wmmse``: the channels of ``local-greedy``, and then WMMSE sets the powers on each."""
    choose, budget_db = greedy(scenario, tuned), _budget_db(scenario)
    link, no_target = np.arange(len(budget_db)), np.zeros(len(budget_db))

    def act(observation: Observation) -> Array:
        weight = read_weights(observation)
        drops = len(weight)
        is_chosen = choose(observation).reshape(drops, len(link), -1, 2)[..., 0] > 0
        channel = np.where(is_chosen.any(axis=2), is_chosen.argmax(axis=2), SILENT)
        # Each link's row comes from its own channel, since only the links there disturb it.
        gain_db = observation["link_gain_db"][np.arange(drops)[:, None], channel, link]
        share = set_powers(gain_db, budget_db, no_target, channel, weight.reshape(drops, -1))
        return action_of(scenario, channel, share)

    return act


def _budget_db(scenario: FullBufferScenario) -> Floats:
    """(B N,) each link's power limit over the noise."""
    return np.tile(limits_dbm(scenario), scenario.n_cells) - scenario.noise_dbm
