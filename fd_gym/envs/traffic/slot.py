"""One slot of a cell: the pairs and powers with the best weighted SE, and the SEs that result.

A user does best alone, so channels are shared only if more users wait than there are channels.
Only then is there an assignment to solve, and only among those who wait.
"""

import math
from typing import NamedTuple

import numpy as np

from fd_gym.arrays import Array, Floats, Ints
from fd_gym.envs.traffic.queues import weight_of
from fd_gym.kernels.elementary import from_db, to_db
from fd_gym.kernels.jit import inline, kernel
from fd_gym.kernels.link import TARGET_TOLERANCE, Pair, Radio, efficiency, meets, sinrs
from fd_gym.kernels.lowest_powers import power_alone
from fd_gym.kernels.pairs import PAIR, enter, solve_pairs
from fd_gym.kernels.power import Options, alone
from fd_gym.radio.optimum import assign_rows, new_search
from fd_gym.radio.slots import cross_inr


class Schedule(NamedTuple):
    """What comes of a slot. The first three are (D, N), and 0, −inf and −inf for a silent user.

    ``partner`` (D, I) is the DL user with whom each UL user is in full duplex, or −1.
    """

    se: Floats
    sinr_db: Floats
    power_dbm: Floats
    partner: Ints


def empty_schedule(drops: int, n_ul: int, n_dl: int) -> Schedule:
    se, sinr_db, power_dbm = np.empty((3, drops, n_ul + n_dl))
    return Schedule(se, sinr_db, power_dbm, np.full((drops, n_ul), -1))


class _Users(NamedTuple):
    """(D, N) each. ``snr`` is at the power limit, and ``power`` is a fraction of that limit."""

    snr: Floats
    weight: Floats
    se: Floats
    sinr: Floats
    power: Floats


@kernel
def cross_inrs(radio: Radio, gain_db: Floats) -> Floats:
    """Cross gains do not fade, so an episode makes them linear once."""
    inr = np.empty(gain_db.shape)
    levels, ratios = gain_db.ravel(), inr.ravel()
    for k in range(len(levels)):
        ratios[k] = cross_inr(radio, levels[k])
    return inr


@kernel
def fill_schedule(
    radio: Radio,
    options: Options,
    channels: int,
    priority: Floats,
    queue: Floats,
    gain_db: Floats,
    known_inr: Floats,
    true_inr: Floats,
    se: Floats,
    sinr_db: Floats,
    power_dbm: Floats,
    partner: Ints,
) -> bool:
    """Fill the last four arguments, a `Schedule`. If a priority is not finite, only say so.

    The station plans with the (D, I, J) ``known_inr``, and its pairs then meet the ``true_inr``.
    """
    for value in priority.ravel():
        if not math.isfinite(value):
            return False
    drops, n_ul, n_dl = known_inr.shape
    users = _each_alone(radio, n_ul, priority, queue, gain_db, se)
    partner[:] = -1
    listed, records = np.empty(n_ul + n_dl, np.int64), np.empty(n_ul * n_dl, PAIR)
    search = new_search(max(n_ul + n_dl, channels))
    for d in range(drops):
        ul = _list_waiting(users, d, 0, n_ul, listed)
        dl = _list_waiting(users, d, n_ul, n_ul + n_dl, listed)
        if len(ul) + len(dl) <= channels:
            continue
        pairs = records[: len(ul) * len(dl)].reshape(len(ul), len(dl))
        _enter_pairs(radio, users, d, ul, dl, known_inr, pairs)
        solve_pairs(radio, options, pairs.ravel())

        ul_is_few = len(ul) <= len(dl)
        few, many, pairs_of_few = (ul, dl, pairs) if ul_is_few else (dl, ul, pairs.T)
        chosen = assign_rows(_gains(users, d, few, many, pairs_of_few, channels), search)
        for row, column in enumerate(chosen):
            if row >= len(few):
                _silence(users, d, many[column])
            elif column >= max(len(many), channels):
                _silence(users, d, few[row])
            elif column < len(many):
                i, j = (few[row], many[column]) if ul_is_few else (many[column], few[row])
                if _share(
                    radio, users, d, i, j, true_inr[d, i, j - n_ul], pairs_of_few[row, column]
                ):
                    partner[d, i] = j - n_ul
    _in_decibels(radio, n_ul, users, sinr_db, power_dbm)
    return True


@inline
def _each_alone(
    radio: Radio, n_ul: int, priority: Floats, queue: Floats, gain_db: Floats, se: Floats
) -> _Users:
    """Every user as if it had a channel to itself. It is silent if it has nothing to send."""
    users = _Users(
        np.empty(se.shape), np.empty(se.shape), se, np.empty(se.shape), np.empty(se.shape)
    )
    ul_budget, dl_budget = radio.ul_max_dbm - radio.noise_dbm, radio.dl_max_dbm - radio.noise_dbm
    for d in range(se.shape[0]):
        for k in range(se.shape[1]):
            users.weight[d, k] = weight_of(priority[d, k], queue[d, k])
            users.snr[d, k] = from_db(gain_db[d, k] + (ul_budget if k < n_ul else dl_budget))
        for k in range(se.shape[1]):
            rate = radio.ul_rate if k < n_ul else radio.dl_rate
            target = radio.ul_target if k < n_ul else radio.dl_target
            snr = users.snr[d, k]
            se[d, k] = alone(snr, 1.0 if users.weight[d, k] > 0.0 else 0.0, target, rate)
            users.power[d, k] = power_alone(snr, target, rate) if se[d, k] > 0.0 else 0.0
            users.sinr[d, k] = snr * users.power[d, k]
    return users


@inline
def _list_waiting(users: _Users, d: int, start: int, stop: int, listed: Ints) -> Ints:
    """The users in this range who have data and could send some, in that range of ``listed``."""
    end = start
    for user in range(start, stop):
        listed[end] = user
        end += users.se[d, user] > 0.0
    return listed[start:end]


@inline
def _worth(users: _Users, d: int, user: int) -> float:
    return users.weight[d, user] * users.se[d, user]


@inline
def _enter_pairs(
    radio: Radio, users: _Users, d: int, ul: Ints, dl: Ints, inr: Floats, pairs: Array
) -> None:
    snr, weight, n_ul = users.snr, users.weight, inr.shape[1]
    for row, i in enumerate(ul):
        for column, j in enumerate(dl):
            pair = Pair(snr[d, i], snr[d, j], inr[d, i, j - n_ul], weight[d, i], weight[d, j])
            enter(pairs[row, column], pair, radio.si_inr, _worth(users, d, i), _worth(users, d, j))


@inline
def _gains(users: _Users, d: int, few: Ints, many: Ints, pairs: Array, channels: int) -> Floats:
    """The assignment's table. Each user of the side with ``many`` starts with a channel, a column.

    The first rows are the other side's ``few`` users, with what each adds to each such channel.
    It may also take a free channel, or stay silent if there are too few for its side.

    If ``many`` is more than there are channels, each further row takes one channel back, at the
    loss of what its user earned. So the channels in use are never too many.
    """
    free_end = max(len(many), channels)
    taken_back = max(len(many) - channels, 0)
    silent = max(len(few) - channels, 0)
    table = np.empty((len(few) + taken_back, free_end + silent))
    for row in range(len(few)):
        for column in range(len(many)):
            table[row, column] = pairs[row, column].benefit - _worth(users, d, many[column])
        for column in range(len(many), table.shape[1]):
            table[row, column] = _worth(users, d, few[row]) if column < free_end else 0.0
    for row in range(len(few), table.shape[0]):
        for column in range(table.shape[1]):
            is_user = column < len(many)
            table[row, column] = -_worth(users, d, many[column]) if is_user else -math.inf
    return table


@inline
def _silence(users: _Users, d: int, user: int) -> None:
    users.se[d, user] = users.sinr[d, user] = users.power[d, user] = 0.0


@inline
def _share(radio: Radio, users: _Users, d: int, i: int, j: int, inr: float, use: np.record) -> bool:
    """Put UL user ``i`` and DL user ``j`` on one channel, and say whether both transmit."""
    if use.ul_power == 0.0:
        _silence(users, d, i)
    if use.dl_power == 0.0:
        _silence(users, d, j)
    if use.ul_power == 0.0 or use.dl_power == 0.0:
        return False
    pair = Pair(use.ul_snr, use.dl_snr, inr, use.ul_weight, use.dl_weight)
    ul, dl = sinrs(radio, pair, use.ul_power, use.dl_power)
    users.power[d, i], users.power[d, j] = use.ul_power, use.dl_power
    users.sinr[d, i], users.sinr[d, j] = ul, dl
    users.se[d, i] = efficiency(radio.ul_rate, ul) * meets(ul, radio.ul_target, TARGET_TOLERANCE)
    users.se[d, j] = efficiency(radio.dl_rate, dl) * meets(dl, radio.dl_target, TARGET_TOLERANCE)
    return True


@inline
def _in_decibels(radio: Radio, n_ul: int, users: _Users, sinr_db: Floats, dbm: Floats) -> None:
    for d in range(dbm.shape[0]):
        for k in range(dbm.shape[1]):
            limit_dbm = radio.ul_max_dbm if k < n_ul else radio.dl_max_dbm
            sinr_db[d, k] = to_db(users.sinr[d, k])
            dbm[d, k] = limit_dbm + to_db(users.power[d, k])
