"""FTP model 3: packets of one size arrive as a Poisson process, and leave in their order.

Time is counted in slots. The gap before a user's packet k is random number k of that user's
stream, so a packet's arrival is drawn again when it becomes the first. No packet is stored, and
no action changes what arrives.
"""

import math
from typing import Any

import numpy as np

from fd_gym.arrays import Array, Floats, Keys
from fd_gym.kernels.elementary import log
from fd_gym.kernels.jit import inline, kernel
from fd_gym.kernels.streams import branch, uniform

QUEUE = np.dtype(
    [
        ("key", np.uint64),
        ("packet_bits", float),
        ("mean_gap", float),
        ("next_arrival", float),  # Of the first packet that has not arrived.
        ("first_arrival", float),  # Of the first packet that is not finished.
        ("sent_bits", float),  # Of that packet.
        ("arrived", int),
        ("started", int),  # Those that arrived before the last slot, and so have a time.
        ("finished", int),
        ("waited_slots", int),  # The sum of the packets' times.
        ("finished_upt", float),  # The sum of the finished packets' sizes over their times.
    ],
    align=True,
)
Queue = Any
"""One record of `QUEUE`."""


def empty_queues(keys: Keys, packet_bits: Floats, packets_per_slot: Floats) -> Array:
    """(D, users) queues, from each drop's key and each user's traffic."""
    queues = np.zeros((len(keys), len(packet_bits)), QUEUE)
    queues["packet_bits"] = packet_bits
    with np.errstate(divide="ignore"):
        queues["mean_gap"] = 1 / packets_per_slot
    _draw_first_arrivals(keys, queues)
    return queues


@kernel
def _draw_first_arrivals(keys: Keys, queues: Array) -> None:
    for d in range(len(keys)):
        for user, queue in enumerate(queues[d]):
            queue.key = branch(keys[d], user)
            queue.next_arrival = queue.first_arrival = _gap(queue, 0)


@inline
def _gap(queue: Queue, packet: int) -> float:
    """The exponential time between a packet and the one before it."""
    return -queue.mean_gap * log(1.0 - uniform(queue.key, packet))


@inline
def packets_in(queue: Queue) -> int:
    return queue.arrived - queue.finished


@inline
def bits_in(queue: Queue) -> float:
    return packets_in(queue) * queue.packet_bits - queue.sent_bits


@inline
def serve(queue: Queue, bits: float, slot: int) -> float:
    """Let the packets wait through a slot that can carry these bits. Return the bits sent."""
    queue.started = queue.arrived
    queue.waited_slots += packets_in(queue)
    served = min(bits, bits_in(queue))
    queue.sent_bits += bits
    while packets_in(queue) > 0 and queue.sent_bits >= queue.packet_bits:
        queue.sent_bits -= queue.packet_bits
        queue.finished_upt += queue.packet_bits / (slot - math.floor(queue.first_arrival))
        queue.finished += 1
        queue.first_arrival += _gap(queue, queue.finished)
    if packets_in(queue) == 0:
        queue.sent_bits = 0.0
    return served


@inline
def admit(queue: Queue, slot: int) -> float:
    """Take in the packets that arrived during a slot, for the next one. Return their bits."""
    bits = 0.0
    while queue.next_arrival < slot + 1:
        bits += queue.packet_bits
        queue.arrived += 1
        queue.next_arrival += _gap(queue, queue.arrived)
    return bits


def summed_upt(queues: Array, slots: int) -> Floats:
    """The sum of each user's packets' throughputs, in bits a slot, after so many slots.

    An unfinished packet counts what it has sent, which is nothing unless it is the first.
    """
    time = slots - 1 - np.floor(queues["first_arrival"])
    return queues["finished_upt"] + queues["sent_bits"] / np.maximum(time, 1)
