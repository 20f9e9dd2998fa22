"""One slot of a cell: the pairs and powers with the best weighted SE, and the SEs that result.

A user does best alone, so channels are shared only if more users wait than there are channels.
Only then is there an assignment to solve, and only among those who wait.
"""

import math
from typing import NamedTuple

import numpy as np

from fd_gym.arrays import Floats, Ints
from fd_gym.envs.traffic.queues import weight_of
from fd_gym.kernels.elementary import from_db, to_db
from fd_gym.kernels.jit import inline, kernel
from fd_gym.kernels.link import TARGET_TOLERANCE, Pair, Radio, Rate, efficiency, meets, sinrs
from fd_gym.kernels.power import Options, alone, best_use, corners_suffice
from fd_gym.radio.optimum import assign_rows
from fd_gym.radio.slots import cross_inr

KNOWN, TRUE = 0, 1


class Users(NamedTuple):
    """The users of all drops in one row, each drop's UL first. ``se`` starts as that alone."""

    snr: Floats
    weight: Floats
    se: Floats
    sinr: Floats
    power: Floats


@kernel
def cross_inrs(radio: Radio, gain_db: Floats) -> Floats:
    """Cross gains do not fade, so an episode makes them linear once."""
    inr = np.empty(gain_db.shape)
    levels, ratios = gain_db.reshape(-1), inr.reshape(-1)
    for k in range(len(levels)):
        ratios[k] = cross_inr(radio, levels[k])
    return inr


@kernel
def schedule(
    radio: Radio,
    options: Options,
    channels: int,
    priority: Floats,
    queue: Floats,
    gain_db: Floats,
    inr: Floats,
    se: Floats,
    sinr_db: Floats,
    power_dbm: Floats,
    partner: Ints,
) -> bool:
    """Fill each user's SE (D, N), and each UL user's full-duplex partner (D, I), or −1.

    ``inr`` (2, D, I, J) is `KNOWN`, then `TRUE`. If a
    priority is not finite, change nothing and say so.
    """
    _, drops, n_ul, n_dl = inr.shape
    finite = True
    for value in priority.reshape(-1):
        finite &= math.isfinite(value)
    if not finite:
        return False
    users = _weigh(radio, n_ul, priority, queue, gain_db, se)
    ul, dl, chosen = (
        np.empty(n_ul, np.int64),
        np.empty(n_dl, np.int64),
        np.empty(channels, np.int64),
    )
    pairs, spare = np.empty((11, n_ul * n_dl + 3)), np.empty((11, n_ul * n_dl + 3))
    table = np.empty((min(n_ul, n_dl), channels))
    ints, floats = np.empty((2, channels), np.int64), np.empty((3, channels))
    for d in range(drops):
        first = d * (n_ul + n_dl)
        first_dl = first + n_ul
        ups = _list_waiting(users.se, first, first_dl, ul)
        downs = _list_waiting(users.se, first_dl, first_dl + n_dl, dl)
        for i in range(n_ul):
            partner[d, i] = -1
        if ups + downs <= channels:
            continue
        for i in range(ups):  # Gathered first, so that solving them becomes vector instructions.
            for j in range(downs):
                known_inr = inr[KNOWN, d, ul[i] - first, dl[j] - first_dl]
                _gather(users, ul[i], dl[j], known_inr, pairs, i * downs + j)
        _solve_pairs(radio, options, pairs, spare, ups * downs)
        if ups <= downs:
            _fill_table(users, ul, ups, dl, downs, pairs, downs, 1, table)
        else:
            _fill_table(users, dl, downs, ul, ups, pairs, 1, downs, table)
        assign_rows(table[: min(ups, downs)], chosen, ints, floats)
        for row in range(min(ups, downs)):
            i, j = (row, chosen[row]) if ups <= downs else (chosen[row], row)
            if i < ups and j < downs:
                k, true_inr = i * downs + j, inr[TRUE, d, ul[i] - first, dl[j] - first_dl]
                if _share(radio, users, ul[i], dl[j], true_inr, pairs[1, k], pairs[2, k]):
                    partner[d, ul[i] - first] = dl[j] - first_dl
    for d in range(drops):
        for user in range(n_ul + n_dl):
            k = d * (n_ul + n_dl) + user
            limit_dbm = radio.ul_max_dbm if user < n_ul else radio.dl_max_dbm
            sinr_db[d, user] = to_db(users.sinr[k] if users.power[k] > 0.0 else 0.0)
            power_dbm[d, user] = limit_dbm + to_db(users.power[k])
    return True


@inline
def _weigh(
    radio: Radio, n_ul: int, priority: Floats, queue: Floats, gain_db: Floats, se: Floats
) -> Users:
    """Every user's SNR, weight and SE alone, which is 0 if it has nothing to send."""
    drops, count = se.shape
    snr, weight, is_ul = np.empty(se.size), np.empty(se.size), np.empty(se.size, np.bool_)
    for d in range(drops):
        for user in range(count):
            is_ul[d * count + user] = user < n_ul
    ul_budget, dl_budget = radio.ul_max_dbm - radio.noise_dbm, radio.dl_max_dbm - radio.noise_dbm
    action, own, bits, gain = priority.ravel(), se.ravel(), queue.ravel(), gain_db.ravel()
    for k in range(se.size):
        weight[k] = weight_of(action[k], bits[k])
    for k in range(se.size):
        snr[k] = from_db(gain[k] + (ul_budget if is_ul[k] else dl_budget))
    for k in range(se.size):
        waits = 1.0 if weight[k] > 0.0 else 0.0
        as_ul = alone(snr[k], waits, radio.ul_target, radio.ul_rate)
        own[k] = as_ul if is_ul[k] else alone(snr[k], waits, radio.dl_target, radio.dl_rate)
    power = np.empty(se.size)
    for k in range(se.size):
        as_ul = _power_alone(radio.ul_rate, radio.ul_target, snr[k])
        as_dl = _power_alone(radio.dl_rate, radio.dl_target, snr[k])
        power[k] = (as_ul if is_ul[k] else as_dl) * (own[k] > 0.0)
    return Users(snr, weight, own, snr * power, power)


@inline
def _power_alone(rate: Rate, target: float, snr: float) -> float:
    if rate is None:
        return 1.0
    return min(max(rate.cap, target) / snr, 1.0)


@inline
def _list_waiting(se: Floats, start: int, stop: int, listed: Ints) -> int:
    """List and count the users in this range who have data, and could send some."""
    count = 0
    for user in range(start, stop):
        listed[count] = user
        count += se[user] > 0.0
    return count


@inline
def _gather(users: Users, i: int, j: int, inr: float, pairs: Floats, k: int) -> None:
    pairs[3, k], pairs[4, k], pairs[5, k] = users.snr[i], users.snr[j], inr
    pairs[6, k], pairs[7, k] = users.weight[i], users.weight[j]
    pairs[8, k], pairs[9, k] = users.se[i], users.se[j]


@inline
def _solve_pairs(radio: Radio, options: Options, pairs: Floats, spare: Floats, count: int) -> None:
    """The first three rows of ``pairs`` get each gathered pair's benefit, UL power and DL power.

    All try their corners. The few for which those may not suffice are solved again in ``spare``.
    """
    corners = Options(False, options.transmit_together, False, True)
    _best_uses(radio, corners, pairs, count)
    if not (options.inner_powers and options.transmit_together):
        return
    for k in range(count):
        pairs[10, k] = corners_suffice(radio, _pair_at(pairs, k), radio.ul_rate)
    unsure = 0
    for k in range(count):
        spare[10, unsure] = k
        unsure += pairs[10, k] == 0.0
    for k in range(unsure):
        for field in range(3, 10):
            spare[field, k] = pairs[field, np.uint64(spare[10, k])]
    _best_uses(radio, options, spare, unsure)
    for k in range(unsure):
        for field in range(3):
            pairs[field, np.uint64(spare[10, k])] = spare[field, k]


@inline
def _pair_at(pairs: Floats, k: int) -> Pair:
    return Pair(pairs[3, k], pairs[4, k], pairs[5, k], pairs[6, k], pairs[7, k])


@inline
def _best_uses(radio: Radio, options: Options, pairs: Floats, count: int) -> None:
    while count % 4:  # Whole vectors cost less than a scalar remainder.
        for field in range(3, 10):
            pairs[field, count] = 1.0
        count += 1
    for k in range(count):
        pair = _pair_at(pairs, k)
        ul_alone, dl_alone = pair.ul_weight * pairs[8, k], pair.dl_weight * pairs[9, k]
        use = best_use(radio, options, pair, ul_alone, dl_alone)
        pairs[0, k], pairs[1, k], pairs[2, k] = use.benefit, use.ul_power, use.dl_power


@inline
def _fill_table(
    users: Users,
    few: Ints,
    n_few: int,
    many: Ints,
    n_many: int,
    pairs: Floats,
    few_step: int,
    many_step: int,
    table: Floats,
) -> None:
    """What each user of the smaller side adds to each channel. The larger side has the first."""
    for r in range(n_few):
        for c in range(n_many):
            before = users.weight[many[c]] * users.se[many[c]]
            table[r, c] = pairs[0, r * few_step + c * many_step] - before
        for c in range(n_many, table.shape[1]):
            table[r, c] = users.weight[few[r]] * users.se[few[r]]


@inline
def _share(
    radio: Radio, users: Users, i: int, j: int, inr: float, ul_power: float, dl_power: float
) -> bool:
    """Set the SEs of two users on one channel, and say whether both transmit."""
    users.power[i], users.power[j] = ul_power, dl_power
    if ul_power == 0.0 or dl_power == 0.0:
        users.se[i] *= ul_power > 0.0
        users.se[j] *= dl_power > 0.0
        return False
    ul, dl = sinrs(radio, Pair(users.snr[i], users.snr[j], inr, 1.0, 1.0), ul_power, dl_power)
    users.sinr[i], users.sinr[j] = ul, dl
    users.se[i] = efficiency(radio.ul_rate, ul) * meets(ul, radio.ul_target, TARGET_TOLERANCE)
    users.se[j] = efficiency(radio.dl_rate, dl) * meets(dl, radio.dl_target, TARGET_TOLERANCE)
    return True
