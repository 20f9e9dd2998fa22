"""Each user's totals over an episode, and the delays and other figures that follow from them.

Whatever waits at the end of a slot is delayed by that slot, so the backlogs of all slots add up
to the delays of all that arrived (Little's law). Packets are alike and leave in order, so a queue
of Q bits holds ⌈Q / packet⌉ unfinished ones, and no packet needs a record of its own.
"""

import math

import numpy as np

from fd_gym.arrays import Array, Figures, Floats
from fd_gym.kernels.elementary import from_db
from fd_gym.kernels.jit import inline
from fd_gym.statistics import jain

FIGURES = (
    "delay_ms",
    "worst_delay_ms",
    "throughput_mbps",
    "jain",
    "packet_delay_ms",
    "unfinished_share",
)

_TOTALS = np.dtype(
    [
        ("arrived_bits", float),
        ("served_bits", float),
        ("waiting_bits", float),
        ("waiting_packets", float),
        ("unfinished_packets", float),  # After the last slot; the others are sums over slots.
        ("slots_sent", float),
        ("sinr_db", float),
        ("power_mw", float),
    ],
    align=True,
)


class Tally:
    """The totals of N users in each of D drops. A figure is NaN where it is undefined.

    Where a method takes ``users``, that is an (N,) mask of those who count.
    """

    def __init__(self, drops: int, load_bits: Floats, packet_bits: float, slot_ms: float) -> None:
        self.slots = 0
        self.totals = np.zeros((drops, len(load_bits)), _TOTALS)
        self._load_bits = load_bits
        self._packet_bits = packet_bits
        self._slot_ms = slot_ms

    def delay_ms(self, users: Array) -> Floats:
        """(D,) a bit's mean delay: the mean backlog over the load."""
        return ratio(_sum(self._backlog_ms(), users), self._load_bits[users].sum())

    def user_delay_ms(self) -> Floats:
        """(D, N) `delay_ms` of each user."""
        return ratio(self._backlog_ms(), self._load_bits)

    def packet_delay_ms(self, users: Array) -> Floats:
        """(D,) a packet's mean time until its last bit is sent, or else until the episode ends."""
        waited_ms = _sum(self.totals["waiting_packets"], users) * self._slot_ms
        return ratio(waited_ms, _sum(self._packets(), users))

    def figures(self) -> Figures:
        """The (D,) `FIGURES`. Users without traffic are left out."""
        loaded = self._load_bits > 0
        arrived = self.totals["arrived_bits"].compress(loaded, axis=1)
        served = self.totals["served_bits"].compress(loaded, axis=1)
        delivered = np.divide(served, arrived, out=np.ones_like(served), where=arrived > 0)
        unfinished = _sum(self.totals["unfinished_packets"], loaded)
        return {
            "delay_ms": self.delay_ms(loaded),
            "worst_delay_ms": self.user_delay_ms()[:, loaded].max(axis=1),
            "throughput_mbps": self._mbps(served.sum(axis=1)),
            "jain": jain(delivered),
            "packet_delay_ms": self.packet_delay_ms(loaded),
            "unfinished_share": ratio(unfinished, _sum(self._packets(), loaded)),
        }

    def user_figures(self) -> Figures:
        """(D, N) figures. The SINR is the mean in dB of the slots in which a user's link sent."""
        totals, packets = self.totals, self._packets()
        return {
            "packet_delay_ms": ratio(totals["waiting_packets"] * self._slot_ms, packets),
            "throughput_mbps": self._mbps(totals["served_bits"]),
            "mean_sinr_db": ratio(totals["sinr_db"], totals["slots_sent"]),
            "energy_mj": totals["power_mw"] * (self._slot_ms / 1000),
            "delay_ms": self.user_delay_ms(),
            "unfinished_share": ratio(totals["unfinished_packets"], packets),
        }

    def _backlog_ms(self) -> Floats:
        return self.totals["waiting_bits"] / self.slots * self._slot_ms

    def _packets(self) -> Floats:
        return self.totals["arrived_bits"] / self._packet_bits

    def _mbps(self, bits: Floats) -> Floats:
        return bits / (1000 * self._slot_ms * self.slots)


def _sum(values: Floats, users: Array) -> Floats:
    return values.compress(users, axis=1).sum(axis=1)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


@inline
def count_slot(
    totals: Array,
    packet_bits: float,
    queue: Floats,
    served: Floats,
    arrived: Floats,
    sinr_db: Floats,
    power_dbm: Floats,
) -> None:
    """Add a slot to the ``totals``. All arrays are (D, N), and ``queue`` is after the slot."""
    for d in range(queue.shape[0]):
        for user in range(queue.shape[1]):
            total = totals[d, user]
            total["arrived_bits"] += arrived[d, user]
            total["served_bits"] += served[d, user]
            total["waiting_bits"] += queue[d, user]
            total["unfinished_packets"] = np.ceil(queue[d, user] / packet_bits)
            total["waiting_packets"] += total["unfinished_packets"]
            if power_dbm[d, user] > -math.inf:
                total["slots_sent"] += 1
                total["sinr_db"] += sinr_db[d, user]
                total["power_mw"] += from_db(power_dbm[d, user])
