"""``central``: one controller adds link after link, wherever that raises Σ weight × SE most."""

import numpy as np

from fd_baselines.network.links import Links, sinrs, submatrix
from fd_baselines.network.wmmse import wmmse
from fd_gym.arrays import Floats, Ints
from fd_gym.envs.network.slot.sinr import SILENT
from fd_gym.kernels.jit import inline, kernel
from fd_gym.kernels.link import Radio, served_se

_POWERS = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)  # Tried for a new link, as shares of its limit.
_QUICK_ROUNDS = 15


@kernel
def add_links(radio: Radio, links: Links, channels: int) -> tuple[Ints, Floats]:
    """Each link's channel and power. After each addition, `wmmse` refines that channel's powers."""
    by_channel, alike = [links for _ in range(channels)], np.zeros((channels, len(links.weight)))
    return add_links_by_channel(radio, by_channel, np.array(_POWERS), alike)


@kernel
def add_links_by_channel(
    radio: Radio, by_channel: list[Links], trials: Floats, preference: Floats
) -> tuple[Ints, Floats]:
    """`add_links` for the same links with other gains on each channel, and these powers to try.

    Of equally good additions, the one with the highest (channels, links) ``preference`` is made.
    """
    channels, count = len(by_channel), len(by_channel[0].weight)
    channel, power = np.full(count, SILENT), np.zeros(count)
    increase, best_power = np.empty((channels, count)), np.empty((channels, count))
    on, silent = np.empty(0, np.int64), np.arange(count)
    for t in range(channels):
        try_additions(radio, by_channel[t], on, power, silent, trials, increase[t], best_power[t])
    while True:
        t, new = _best_addition(increase, preference, channel)
        if t == SILENT:
            return channel, power
        channel[new], power[new] = t, best_power[t, new]
        on, silent = np.flatnonzero(channel == t), np.flatnonzero(channel == SILENT)
        improve_powers(radio, by_channel[t], on, power)
        try_additions(radio, by_channel[t], on, power, silent, trials, increase[t], best_power[t])


@kernel
def improve_powers(radio: Radio, links: Links, on: Ints, power: Floats) -> None:
    """Keep `wmmse`'s powers only if better, since it ignores targets, caps and short queues."""
    gain, before = submatrix(links.gain, on), power[on]
    after = wmmse(gain, links.weight[on], before, _QUICK_ROUNDS, 0)
    if total_value(radio, links, on, gain, after) > total_value(radio, links, on, gain, before):
        for k, link in enumerate(on):
            power[link] = after[k]


@inline
def _link_value(radio: Radio, links: Links, link: int, sinr: float) -> float:
    """A link's weighted SE, as far as its queue can fill it."""
    return links.weight[link] * min(
        served_se(radio, links.is_ul[link], sinr), links.useful_se[link]
    )


@inline
def total_value(radio: Radio, links: Links, on: Ints, gain: Floats, power: Floats) -> float:
    """The total weighted SE of the links ``on`` one channel, at these powers."""
    total = 0.0
    for k, sinr in enumerate(sinrs(gain, power)):
        total += _link_value(radio, links, on[k], sinr)
    return total


@kernel
def try_additions(
    radio: Radio,
    links: Links,
    on: Ints,
    power: Floats,
    silent: Ints,
    trials: Floats,
    increase: Floats,
    best_power: Floats,
) -> None:
    """Fill in the most weighted SE that each ``silent`` link would add to a channel, and its power.

    All pairs of a candidate and a power lie in one row, so that the costly loop is vectorised.
    """
    increase.fill(0.0)
    gain, steps = links.gain, len(trials)
    candidates = [new for new in silent if not _is_blocked(links, on, new)]
    if not candidates:
        return
    value, caused = np.empty(len(candidates) * steps), np.empty(len(candidates) * steps)
    for m, new in enumerate(candidates):
        noise_rise = _noise_rise(gain, on, power, new)
        for k in range(steps):
            sinr = gain[new, new] * trials[k] / noise_rise
            value[m * steps + k] = _link_value(radio, links, new, sinr)
    before = 0.0
    for link in on:
        signal, noise_rise = gain[link, link] * power[link], _noise_rise(gain, on, power, link)
        before += _link_value(radio, links, link, signal / noise_rise)
        for m, new in enumerate(candidates):
            for k in range(steps):
                caused[m * steps + k] = gain[link, new] * trials[k]
        for k in range(len(value)):
            value[k] += _link_value(radio, links, link, signal / (noise_rise + caused[k]))
    for m, new in enumerate(candidates):
        for k in range(steps):
            if value[m * steps + k] - before > increase[new]:
                increase[new], best_power[new] = value[m * steps + k] - before, trials[k]


@inline
def _is_blocked(links: Links, on: Ints, new: int) -> bool:
    """Whether a link of the same group is ``on`` the channel already."""
    is_blocked = False
    for link in on:
        is_blocked |= links.group[link] == links.group[new]
    return is_blocked


@inline
def _noise_rise(gain: Floats, on: Ints, power: Floats, link: int) -> float:
    """The noise at a link's receiver, and the interference of the others ``on`` the channel."""
    total = 1.0
    for other in on:
        total += gain[link, other] * power[other] if other != link else 0.0
    return total


@inline
def _best_addition(increase: Floats, preference: Floats, channel: Ints) -> tuple[int, int]:
    """The channel and silent link with the largest increase. The channel is `SILENT` if none."""
    best, best_channel, best_link = 0.0, SILENT, 0
    for link in range(len(channel)):
        if channel[link] == SILENT:
            for t in range(len(increase)):
                is_tie = increase[t, link] == best and best_channel != SILENT
                wins_tie = is_tie and preference[t, link] > preference[best_channel, best_link]
                if increase[t, link] > best or wins_tie:
                    best, best_channel, best_link = increase[t, link], t, link
    return best_channel, best_link
