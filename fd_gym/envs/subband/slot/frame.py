"""A frame in each drop: five slots of sending, serving and arriving, and then a new observation."""

import math
from typing import NamedTuple

import numpy as np

from fd_gym.arrays import Array, Floats, Ints
from fd_gym.envs.subband.observation import Shown, show_air, show_queues
from fd_gym.envs.subband.slot.air import Gains, Radios, transmit
from fd_gym.envs.subband.slot.carrier import FRAME_SLOTS
from fd_gym.envs.subband.slot.packets import admit, bits_in, packets_in, serve
from fd_gym.envs.traffic.queues import weight_of
from fd_gym.kernels.elementary import from_db, to_db
from fd_gym.kernels.jit import inline, kernel

UL_OFFSET_DB = (-20.0, 20.0)
DL_OFFSET_DB = (-40.0, 0.0)

SENT = np.dtype([("slots", int), ("sinr_db", float), ("power_mw", float)])
"""A user's sums over the slots in which it had RBs."""


class Networks(NamedTuple):
    """The state of D drops: (D, B) records of the stations, and (D, B N) of the users."""

    stations: Array
    users: Array
    queues: Array
    sent: Array
    busy_slots: Ints  # (D,) the sum over the cells of the slots in which each had data.


class Choices(NamedTuple):
    """What the stations chose: (D, B, 5) slot letters, (D, B N) priorities, (D, B, 2) offsets."""

    letters: Ints
    priority: Floats
    power_db: Floats


class Flows(NamedTuple):
    """(D, B N) results of a frame. The SINR and the power are of a user's last slot with RBs."""

    served_bits: Floats
    arrived_bits: Floats
    queue_bits: Floats
    sinr_db: Floats
    power_dbm: Floats


def no_flows(*shape: int) -> Flows:
    """What a frame reports for the users who have no packets."""
    bits = np.zeros((3, *shape))
    levels = np.full((2, *shape), -math.inf)
    return Flows(*bits, *levels)


@kernel
def play_frame(
    radios: Radios,
    sectors: int,
    gains: Gains,
    networks: Networks,
    choices: Choices,
    frame: int,
    flows: Flows,
    shown: Shown,
) -> Floats:
    """Play frame number ``frame``. Return the (D, B) slots that each cell's packets waited."""
    waited = np.zeros(networks.stations.shape)
    first_slot = frame * FRAME_SLOTS
    for d in range(len(waited)):
        stations, users, queues = networks.stations[d], networks.users[d], networks.queues[d]
        own_gains = _of_drop(gains, d)
        busy = _busy_users(queues, first_slot + FRAME_SLOTS)
        _set_offsets(stations, choices.power_db[d])
        for u in busy:
            users[u].weight = weight_of(choices.priority[d, u], 1.0)

        for k in range(FRAME_SLOTS):
            waiting = _waiting_users(queues, busy)
            _set_letters(stations, choices.letters[d, :, k])
            transmit(radios, own_gains, stations, users, waiting)
            networks.busy_slots[d] += _count_cells(users, waiting)
            for u in waiting:
                waited[d, users[u].cell] += packets_in(queues[u])
                flows.served_bits[d, u] += serve(queues[u], users[u].bits, first_slot + k)
            _note_senders(users, waiting, networks.sent[d], flows.sinr_db[d], flows.power_dbm[d])
            for u in busy:
                flows.arrived_bits[d, u] += admit(queues[u], first_slot + k)

        for u in busy:
            flows.queue_bits[d, u] = bits_in(queues[u])
        show_queues(shown, d, sectors, users, queues, busy)
        show_air(shown, d, radios, stations, users, busy)
    return waited


@inline
def _of_drop(gains: Gains, d: int) -> Gains:
    return Gains(
        gains.station_to_station[d],
        gains.station_to_user[d],
        gains.user_to_station[d],
        gains.user_to_user[d],
    )


@inline
def _busy_users(queues: Array, until: int) -> Ints:
    """Those who have a packet, or get one before slot ``until``. The frame skips the others."""
    busy = np.empty(len(queues), np.int64)
    count = 0
    for u, queue in enumerate(queues):
        if queue.first_arrival < until:
            busy[count] = u
            count += 1
    return busy[:count]


@inline
def _waiting_users(queues: Array, busy: Ints) -> Ints:
    waiting = np.empty_like(busy)
    count = 0
    for u in busy:
        if packets_in(queues[u]) > 0:
            waiting[count] = u
            count += 1
    return waiting[:count]


@inline
def _set_offsets(stations: Array, power_db: Floats) -> None:
    for cell, station in enumerate(stations):
        station.ul_offset = from_db(min(max(power_db[cell, 0], UL_OFFSET_DB[0]), UL_OFFSET_DB[1]))
        station.dl_offset = from_db(min(max(power_db[cell, 1], DL_OFFSET_DB[0]), DL_OFFSET_DB[1]))


@inline
def _set_letters(stations: Array, letters: Ints) -> None:
    for cell, station in enumerate(stations):
        station.last_letter = station.letter
        station.letter = letters[cell]


@inline
def _count_cells(users: Array, chosen: Ints) -> int:
    """The cells that these users are in. They are listed cell by cell."""
    count = 0
    last_cell = -1
    for u in chosen:
        if users[u].cell != last_cell:
            last_cell = users[u].cell
            count += 1
    return count


@inline
def _note_senders(
    users: Array, waiting: Ints, sent: Array, sinr_db: Floats, power_dbm: Floats
) -> None:
    for u in waiting:
        user = users[u]
        if user.share > 0.0:
            sinr_db[u] = user.sinr_db
            power_dbm[u] = to_db(user.sent_mw)
            sent[u].slots += 1
            sent[u].sinr_db += user.sinr_db
            sent[u].power_mw += user.sent_mw
