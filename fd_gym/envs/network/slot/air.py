"""What the stations' plans come to, when every transmitter on a channel disturbs every receiver.

As in `fd_gym.kernels.link`, powers are fractions of a limit, and what is received is in units of
the noise. A cell's transmitters are its UL users and then its station. Its receivers are its
station and then its DL users.
"""

from typing import NamedTuple

import numpy as np

from fd_gym.arrays import Array, Floats
from fd_gym.envs.base.shown_gains import GAIN_UNIT_DB
from fd_gym.envs.network.slot.planning import Plan
from fd_gym.kernels.elementary import from_db, to_db
from fd_gym.kernels.jit import inline, kernel
from fd_gym.kernels.link import TARGET_TOLERANCE, Radio, efficiency, meets
from fd_gym.radio.network.cells import NetworkCells

INTERFERENCE_HIGH = 5.0  # Shown for 150 dB over the noise, and for more.


class Coupling(NamedTuple):
    """What arrives from a transmitter at its limit. These links do not fade.

    ``between`` is (D, B (I + 1), B (1 + J)), from transmitter to receiver, and 0 inside a cell.
    ``within`` is (D, B, I, J), from a UL user to a DL user of its own cell.
    """

    between: Floats
    within: Floats


def coupling_of(radio: Radio, cells: NetworkCells) -> Coupling:
    return _couple(radio, *cells.gains().values())


@kernel
def _couple(radio: Radio, ul: Floats, dl: Floats, cross: Floats, stations: Floats) -> Coupling:
    drops, cells, n_ul, _, n_dl = cross.shape
    between = np.empty((drops, cells * (n_ul + 1), cells * (1 + n_dl)))
    within = np.empty((drops, cells, n_ul, n_dl))
    for d, b, i in np.ndindex(drops, cells, n_ul + 1):
        row, is_user = between[d, b * (n_ul + 1) + i], i < n_ul
        for c in range(cells):
            row[c * (1 + n_dl)] = ul[d, b, i, c] if is_user else stations[d, b, c]
            for j in range(n_dl):
                row[c * (1 + n_dl) + 1 + j] = cross[d, b, i, c, j] if is_user else dl[d, c, j, b]
        budget_db = (radio.ul_max_dbm if is_user else radio.dl_max_dbm) - radio.noise_dbm
        for k in range(len(row)):
            row[k] = from_db(row[k] + budget_db)
        for j in range(n_dl if is_user else 0):
            within[d, b, i, j] = row[b * (1 + n_dl) + 1 + j]
        row[b * (1 + n_dl) : (b + 1) * (1 + n_dl)] = 0.0
    return Coupling(between, within)


@inline
def transmitter(n_ul: int, cell: int, user: int) -> int:
    """The row of `Coupling.between` that sends this user's data."""
    return cell * (n_ul + 1) + min(user, n_ul)


@inline
def receiver(n_ul: int, n_dl: int, cell: int, user: int) -> int:
    """The column of `Coupling.between` that receives this user's data."""
    return cell * (1 + n_dl) + max(user - n_ul + 1, 0)


@kernel
def serving_snr(gain_db: Floats, budget_db: Floats) -> Floats:
    """(D, users) SNRs at the power limit."""
    snr = np.empty(gain_db.shape)
    for d in range(len(snr)):
        for user in range(len(budget_db)):
            snr[d, user] = from_db(gain_db[d, user] + budget_db[user])
    return snr


class Result(NamedTuple):
    """(D, B, I + J) figures of a slot, and (D, 2) channels: busy ones, and those in full duplex."""

    se: Floats
    sinr_db: Floats
    power_dbm: Floats
    channels: Floats


@kernel
def transmit(
    radio: Radio,
    coupling: Coupling,
    snr: Floats,
    plan: Plan,
    average: Floats,
    weights: tuple[float, float],
) -> Result:
    """Eq. (1) with the other cells added to the noise. A user under its target is not served.

    What the stations and the DL users heard enters their ``average`` with these two ``weights``.
    """
    drops, cells, n_ul, n_dl = coupling.within.shape
    channels, users = average.shape[3], n_ul + n_dl
    silent = np.full(snr.shape, -np.inf)
    result = Result(np.zeros(snr.shape), silent, silent.copy(), np.zeros((drops, 2)))
    heard = np.empty((channels, cells * (1 + n_dl)))
    sending, links = np.empty((2, cells * users + 1), np.int64), np.empty((5, cells * users))
    for d in range(drops):
        count = 0
        for user in range(users):  # By user, so that all UL links come first.
            for b in range(cells):
                sending[0, count], sending[1, count] = b, user
                count += plan.channel[d, b, user] >= 0
        _hear(coupling, plan, d, heard)
        uplinks = shared = 0
        for k in range(count):
            b, user = sending[0, k], sending[1, k]
            t, power = plan.channel[d, b, user], plan.power[d, b, user]
            links[0, k], links[1, k] = power, snr[d, b, user] * power
            links[2, k] = 1.0 + heard[t, receiver(n_ul, n_dl, b, user)]
            uplinks += user < n_ul
            if user < n_ul:
                result.se[d, b, user] = k  # Where its partner finds it.
            elif t < n_ul and plan.channel[d, b, t] >= 0:
                links[2, k] += coupling.within[d, b, t, user - n_ul] * plan.power[d, b, t]
                links[2, int(result.se[d, b, t])] += radio.si_inr * power
                shared += 1
        _rate(radio, links, uplinks, count)
        for k in range(count):
            b, user = sending[0, k], sending[1, k]
            limit_dbm = radio.ul_max_dbm if k < uplinks else radio.dl_max_dbm
            result.power_dbm[d, b, user] = limit_dbm + links[0, k]
            result.sinr_db[d, b, user], result.se[d, b, user] = links[1, k], links[3, k]
        result.channels[d, 0], result.channels[d, 1] = count - shared, shared
        for b in range(cells):
            for r in range(1 + n_dl):
                weight, column = weights[1] if r else weights[0], b * (1 + n_dl) + r
                for t in range(channels):
                    average[d, b, r, t] += weight * (heard[t, column] - average[d, b, r, t])
    return result


@inline
def _hear(coupling: Coupling, plan: Plan, d: int, heard: Floats) -> None:
    """Fill ``heard`` (F, receivers) with all that comes from other cells.

    The gains of a large batch do not fit the cache, so they are read in the order that they lie.
    """
    _, cells, n_ul, n_dl = coupling.within.shape
    flat = heard.reshape(-1)
    for k in range(len(flat)):
        flat[k] = 0.0
    for b in range(cells):
        for user in range(n_ul + n_dl):
            t, power = np.uint64(max(plan.channel[d, b, user], 0)), plan.power[d, b, user]
            row = np.uint64(transmitter(n_ul, b, user))
            for column in range(heard.shape[1] if power > 0.0 else 0):
                heard[t, column] += power * coupling.between[d, row, column]


@inline
def _rate(radio: Radio, links: Floats, uplinks: int, count: int) -> None:
    """From rows of powers, signals and disturbances to powers and SINRs in dB, and SEs in row 3."""
    for k in range(count):
        sinr = links[1, k] = links[1, k] / links[2, k]
        ul = efficiency(radio.ul_rate, sinr) * meets(sinr, radio.ul_target, TARGET_TOLERANCE)
        dl = efficiency(radio.dl_rate, sinr) * meets(sinr, radio.dl_target, TARGET_TOLERANCE)
        links[3, k] = ul if k < uplinks else dl
    for row in range(2):
        for k in range(count):
            links[row, k] = to_db(links[row, k])


@kernel
def show_interference(average: Floats) -> Array:
    """Averages as observations show them: the rise of the noise, in the gains' units of 30 dB."""
    shown = np.empty(average.shape, np.float32)
    levels, out = average.reshape(-1), shown.reshape(-1)
    for k in range(len(levels)):
        out[k] = min(to_db(1.0 + levels[k]) * (1 / GAIN_UNIT_DB), INTERFERENCE_HIGH)
    return shown
