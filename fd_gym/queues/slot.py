"""Taking every queue through one slot, for the environments whose step is one slot."""

import numpy as np

from fd_gym.arrays import Array, Floats
from fd_gym.kernels.jit import inline, kernel
from fd_gym.queues.observations import normalise_packets
from fd_gym.queues.queue import (
    admit,
    bits_in,
    count_sending,
    count_wait,
    discard_late,
    is_busy,
    serve,
)

FLOWS = (
    *("served_bits", "arrived_bits", "queue_bits"),
    *("waiting_packets", "late_packets", "energy_mj"),
)
"""The keys that every step's info has for each user."""


@kernel
def run_slot(
    queues: Array,
    listed: Array,
    slot: int,
    packet_bits: float,
    bits_per_se: float,
    load_bits: Floats,
    limit_mj: Floats,
    se: Floats,
    sinr_db: Floats,
    power: Floats,
    queue_bits: Floats,
    queue_obs: Array,
    served_obs: Array,
    flows: Floats,
    reward: Floats,
) -> None:
    """Q ← Q − min(Q, SE × bandwidth × slot) + arrivals − what is late.

    ``power`` is a fraction of the user's limit, and ``limit_mj`` is a slot's energy at that limit.
    """
    drops, users = queues.shape
    efficiency, sinr, share = se.ravel(), sinr_db.ravel(), power.ravel()
    served, arrived, left, waiting, late, energy = flows.reshape(len(FLOWS), queues.size)
    kept = queue_bits.ravel()
    for d in range(drops):
        backlog = 0.0
        for user in range(users):
            queue, k = queues[d, user], d * users + user
            if not is_busy(queue, slot + 1):
                continue
            if share[k] > 0.0:
                served[k] = serve(queue, listed, efficiency[k] * bits_per_se, slot)
                energy[k] = share[k] * limit_mj[user]
                count_sending(queue, sinr[k], energy[k])
            arrived[k] = admit(queue, listed, slot)
            late[k] = discard_late(queue, listed, slot + 1)
            waiting[k] = count_wait(queue)
            left[k] = kept[k] = bits_in(queue)
            backlog += left[k]
        reward[d] = -backlog / load_bits[d]
    _normalise_bits(served, packet_bits, served_obs.ravel())
    _normalise_bits(left, packet_bits, queue_obs.ravel())


@inline
def _normalise_bits(bits: Floats, packet_bits: float, normalised: Array) -> None:
    row = np.ascontiguousarray(bits)  # No copy, but it lets the loop use vector instructions.
    for k in range(len(row)):
        normalised[k] = normalise_packets(row[k] / packet_bits)
