"""Users' queues and fading. Arrivals and fading depend on the drop and slot, never on actions."""

import math

import numpy as np
from gymnasium.spaces import Box

from fd_gym.arrays import Array, Floats, Keys
from fd_gym.envs.base.episodes import Info
from fd_gym.envs.base.shown_gains import show_gain
from fd_gym.envs.traffic.scenario import TrafficScenario
from fd_gym.envs.traffic.tally import Tally, count_slot
from fd_gym.kernels.elementary import exp, log1p, to_db
from fd_gym.kernels.jit import inline, kernel
from fd_gym.kernels.streams import branch, fill_disc, normal_pair, poisson, uniform

PRIORITY_DECADES = 3.0  # A priority a is the weight 10^(3a).
_PACKETS_HIGH = 20.0  # Shown for e^40 packets, which the scenario's limits put out of reach.

FLOWS = ("served_bits", "arrived_bits", "queue_bits")


class Queues:
    """The N users of each of D drops. A slot serves, takes in its arrivals, and counts the backlog.

    Attributes:
        bits: (D, N) what waits in each queue.
        gain_db, mean_gain_db: (D, N) each user's gain with this slot's fading, and without.
        shown: The (D, N) observations ``gain``, ``queue`` and ``served``. Slots write into them.
        load_bits: (N,) mean arrivals in a slot.
        tally: The totals of the slots so far, and the figures that follow from them.
    """

    def __init__(
        self, scenario: TrafficScenario, keys: Keys, mean_gain_db: Floats, packets: Floats
    ) -> None:
        shape = mean_gain_db.shape
        self.packet_bits = 8.0 * scenario.packet_bytes
        self.load_bits = packets * self.packet_bits
        self.bits = np.zeros(shape)
        self.gain_db = np.empty(shape)
        self.mean_gain_db = np.ascontiguousarray(mean_gain_db)
        self.shown = {key: np.zeros(shape, np.float32) for key in ("gain", "queue", "served")}
        self.tally = Tally(len(keys), self.load_bits, self.packet_bits, scenario.slot_ms)
        self._keys = keys
        self._correlation = scenario.fading_correlation
        self._bits_per_se = scenario.bandwidth_khz * scenario.slot_ms
        self._fading = np.zeros(shape, np.complex128)
        self._fade(correlation=0.0)

    def serve(self, se: Floats, sinr_db: Floats, power_dbm: Floats) -> tuple[Floats, Info]:
        """Run a slot. Return minus the backlog in slots' loads, and the `FLOWS`.

        The arguments are (D, N). A silent user has an SE of 0, and −inf for the other two.
        """
        self.tally.slots += 1
        served, arrived = np.empty(se.shape), np.zeros(se.shape)
        reward = np.empty(len(se))
        _run_slot(
            self._keys,
            self.tally.slots,
            self.load_bits,
            self.packet_bits,
            self._bits_per_se,
            se,
            sinr_db,
            power_dbm,
            self.bits,
            self.tally.totals,
            self.shown["queue"],
            self.shown["served"],
            served,
            arrived,
            reward,
        )
        self._fade(self._correlation)
        flows = {"served_bits": served, "arrived_bits": arrived, "queue_bits": self.bits.copy()}
        return reward, flows

    def _fade(self, correlation: float) -> None:
        _draw_fading(
            self._keys,
            self.tally.slots,
            correlation,
            self.mean_gain_db,
            self._fading,
            self.gain_db,
            self.shown["gain"],
        )


def packets_space(*shape: int) -> Box:
    return Box(0, _PACKETS_HIGH, shape, np.float32)


@inline
def show_packets(packets: float) -> float:
    """An amount of data as observations show it: ln(1 + packets) / 2."""
    return min(log1p(packets) / 2, _PACKETS_HIGH)


def read_packets(shown: Array) -> Floats:
    """The inverse of `show_packets`."""
    return np.expm1(2 * shown.astype(np.float64))


@inline
def weight_of(priority: float, queue_bits: float) -> float:
    """A user's weight in a slot. The priority is clipped, and an empty queue weighs nothing."""
    weight = exp(math.log(10) * PRIORITY_DECADES * min(max(priority, -1.0), 1.0))
    return weight if queue_bits > 0.0 else 0.0


@kernel
def _run_slot(
    keys: Keys,
    slot: int,
    load_bits: Floats,
    packet_bits: float,
    bits_per_se: float,
    se: Floats,
    sinr_db: Floats,
    power_dbm: Floats,
    queue: Floats,
    totals: Array,
    shown_queue: Array,
    shown_served: Array,
    served: Floats,
    arrived: Floats,
    reward: Floats,
) -> None:
    """Q ← Q − min(Q, SE × bandwidth × slot) + arrivals."""
    _draw_arrivals(keys, slot, load_bits, packet_bits, arrived)
    total_load = load_bits.sum()
    for d in range(len(queue)):
        backlog = 0.0
        for user in range(len(load_bits)):
            served[d, user] = min(se[d, user] * bits_per_se, queue[d, user])
            queue[d, user] = queue[d, user] - served[d, user] + arrived[d, user]
            backlog += queue[d, user]
        reward[d] = -backlog / total_load
    count_slot(totals, packet_bits, queue, served, arrived, sinr_db, power_dbm)
    _show_bits(queue.ravel(), packet_bits, shown_queue.ravel())
    _show_bits(served.ravel(), packet_bits, shown_served.ravel())


@inline
def _draw_arrivals(
    keys: Keys, slot: int, load_bits: Floats, packet_bits: float, arrived: Floats
) -> None:
    """Enter Poisson packets. Most slots bring none, which takes no exponential to see."""
    none_chance = np.empty(len(load_bits))
    for user in range(len(load_bits)):
        none_chance[user] = exp(-load_bits[user] / packet_bits)
    for d in range(len(keys)):
        key = branch(keys[d], 2 * slot - 1)
        for user in range(len(load_bits)):
            u = uniform(key, user)
            if u >= none_chance[user]:
                arrived[d, user] = poisson(load_bits[user] / packet_bits, u) * packet_bits


@inline
def _show_bits(bits: Floats, packet_bits: float, shown: Array) -> None:
    for k in range(len(bits)):
        shown[k] = show_packets(bits[k] / packet_bits)


@kernel
def _draw_fading(
    keys: Keys,
    slot: int,
    correlation: float,
    mean_gain_db: Floats,
    fading: Array,
    gain_db: Floats,
    shown_gain: Array,
) -> None:
    """Gauss–Markov: h ← ρ h + √(1 − ρ²) w, with w complex normal of unit power.

    Only the random numbers are drawn drop by drop. The rest runs over all users in one row.
    """
    drops, users = fading.shape
    x, y = np.empty(fading.size), np.empty(fading.size)
    for d in range(drops):
        fill_disc(branch(keys[d], 2 * slot), x, y, d * users, (d + 1) * users)
    h, fresh = fading.ravel(), math.sqrt((1.0 - correlation * correlation) / 2)
    for k in range(len(h)):
        a, b = normal_pair(x[k], y[k])
        h[k] = complex(correlation * h[k].real + fresh * a, correlation * h[k].imag + fresh * b)
    mean, gain, shown = mean_gain_db.ravel(), gain_db.ravel(), shown_gain.ravel()
    for k in range(len(h)):
        gain[k] = mean[k] + to_db(h[k].real ** 2 + h[k].imag ** 2)
        shown[k] = show_gain(gain[k])
