"""The two pilot signals by which the links of the last slot make themselves known to other cells.

A link *announces* on a channel if it sent there in the last slot, and still has data. Its
transmitter sends a pilot at that power, the *tone*, from which others measure its interference. Its
receiver sends a second pilot, the *echo*, whose strength is its interference price. Units are as in
`fd_gym.envs.network.slot.sinr`.
"""

import math

import numpy as np
from gymnasium.spaces import Box

from fd_gym.arrays import Array, Floats
from fd_gym.envs.network.slot.planning import Plan
from fd_gym.envs.network.slot.sinr import (
    INTERFERENCE_HIGH,
    Coupling,
    normalise_interference,
    sum_interference,
    transmitter,
)
from fd_gym.kernels.jit import inline, kernel
from fd_gym.kernels.link import Radio

TONE, ECHO = 0, 1


def tone_space(users: int, channels: int) -> Box:
    return Box(0, INTERFERENCE_HIGH, (users, channels, 2), np.float32)


@kernel
def observe_tones(
    radio: Radio, coupling: Coupling, last: Plan, packets: Floats, channels: int
) -> Array:
    """(D, B, N, F, 2): the tone at a user's receiver, and the echo at its transmitter.

    Each is normalised as log10(1 + x) / 3. With sums over the announcing links k of other cells,
    user u's tone is Σ p_k G[u, k], and its echo is Σ √packets_k × G[k, u] / (1 + I_k). I_k is the
    interference at k from all other announcing links.
    """
    drops, cells, n_ul, n_dl = coupling.within.shape
    announcing = Plan(last.channel, last.power * (packets > 0.0))
    observation = np.empty((drops, cells, n_ul + n_dl, channels, 2), np.float32)
    tone = np.empty((channels, cells * (1 + n_dl)))
    echo = np.empty((channels, cells * (n_ul + 1)))
    for d in range(drops):
        sum_interference(coupling, announcing, d, tone)
        echo.fill(0.0)
        for b, user in np.ndindex(cells, n_ul + n_dl):
            if announcing.power[d, b, user] > 0.0:
                t, receiver = last.channel[d, b, user], _receiver(n_ul, n_dl, b, user)
                inr = tone[t, receiver] + _from_own_cell(radio, coupling, announcing, d, b, user)
                strength = math.sqrt(packets[d, b, user]) / (1.0 + inr)
                for sender in range(echo.shape[1]):
                    echo[t, sender] += strength * coupling.between[d, sender, receiver]
        tone_level, echo_level = normalise_interference(tone), normalise_interference(echo)
        for b, user in np.ndindex(cells, n_ul + n_dl):
            for t in range(channels):
                observation[d, b, user, t, TONE] = tone_level[t, _receiver(n_ul, n_dl, b, user)]
                observation[d, b, user, t, ECHO] = echo_level[t, transmitter(n_ul, b, user)]
    return observation


@inline
def _receiver(n_ul: int, n_dl: int, cell: int, user: int) -> int:
    """The column of `Coupling.between` that receives this user's data."""
    return cell * (1 + n_dl) + max(user - n_ul + 1, 0)


@inline
def _from_own_cell(
    radio: Radio, coupling: Coupling, plan: Plan, d: int, b: int, user: int
) -> float:
    """The interference from the link of the same cell that shares a user's channel, if any does."""
    _, _, n_ul, n_dl = coupling.within.shape
    is_ul = user < n_ul
    for other in range(n_ul if is_ul else 0, n_ul + n_dl if is_ul else n_ul):
        if plan.channel[d, b, other] == plan.channel[d, b, user]:
            inr = radio.si_inr if is_ul else coupling.within[d, b, other, user - n_ul]
            return inr * plan.power[d, b, other]
    return 0.0
