"""The simulator of FDTraffic-v0, and its base, which FDNetwork-v0's simulator shares."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from fd_gym.arrays import Array, Floats, Metrics
from fd_gym.envs.base.actions import check_numbers
from fd_gym.envs.base.environment import QueueOptions
from fd_gym.envs.base.normalised_gains import gain_space, normalise_gains
from fd_gym.envs.base.queue_simulator import QueueSimulator, time_spaces
from fd_gym.envs.base.simulator import Info
from fd_gym.envs.traffic.fading import Fading
from fd_gym.envs.traffic.scenario import TrafficScenario
from fd_gym.envs.traffic.slot import Schedule, empty_schedule, fill_schedule
from fd_gym.kernels.elementary import ratios
from fd_gym.kernels.power import PairOptions
from fd_gym.kernels.streams import Stream
from fd_gym.queues.arrivals import BY_SLOT
from fd_gym.queues.metrics import bit_metrics
from fd_gym.queues.observations import packets_space
from fd_gym.queues.slot import FLOWS, run_slot
from fd_gym.radio.cells import Cells
from fd_gym.radio.imperfect_csi import estimated_cells
from fd_gym.radio.padded_users import radio_of
from fd_gym.settings import setting

METRICS = (
    "delay_ms",
    "worst_delay_ms",
    "throughput_mbps",
    "jain",
    "packet_delay_ms",
    "unfinished_share",
)


@dataclass(frozen=True, kw_only=True)
class TrafficOptions(QueueOptions):
    policy_options = ("half_duplex",)

    half_duplex: bool = setting(False, "Use half duplex: allow only one user on a channel")


def traffic_spaces(
    scenario: TrafficScenario, options: QueueOptions
) -> tuple[spaces.Dict, spaces.Box]:
    """One cell's observation and action spaces."""
    users = scenario.n_ul + scenario.n_dl
    observation: dict[str, spaces.Space[Any]] = {
        "cross_gain": gain_space(scenario.n_ul, scenario.n_dl),
        **{key: gain_space(users) for key in ("gain", "mean_gain")},
        **{key: packets_space(users) for key in ("queue", "served")},
        **time_spaces(scenario, options),
    }
    return spaces.Dict(observation), spaces.Box(-1, 1, (users,), np.float32)


class SlotSimulator(QueueSimulator):
    """Queues over fading links, in which a step is one slot.

    A slot serves the queues, adds its arrivals, and then counts the backlog.

    Attributes:
        queue_bits: The bits in each queue, in the users' `shape`.
        queue_observation: The observations ``queue`` and ``served``, which slots update in place.
        packet_bits: The size of a packet, which is the unit of those observations.
    """

    scenario: TrafficScenario
    poisson_kind = BY_SLOT
    user_metric_names = (
        *("packet_delay_ms", "throughput_mbps", "mean_sinr_db", "energy_mj"),
        *("delay_ms", "unfinished_share"),
    )

    def __init__(
        self, scenario: TrafficScenario, cells: Cells, options: QueueOptions, gain_db: Floats
    ) -> None:
        """``gain_db`` is (D, users), between each user and its own base station."""
        self.packet_bits = 8.0 * scenario.packet_bytes
        super().__init__(scenario, cells, options, scenario.n_slots, scenario.slot_ms)
        self.fading = Fading(
            cells.stream_keys(Stream.TRAFFIC), gain_db, scenario.fading_correlation
        )
        self.queue_bits = np.zeros(self.shape)
        self.queue_observation = {
            key: np.zeros(self.shape, np.float32) for key in ("queue", "served")
        }
        self._bits_per_se = scenario.bandwidth_khz * scenario.slot_ms
        limit_dbm = np.where(self.is_ul, scenario.ul_max_power_dbm, scenario.dl_max_power_dbm)
        self._limit_mj = ratios(limit_dbm) * (scenario.slot_ms / 1000)
        self._flows_shape = (len(FLOWS), *self.shape)
        load_bits = self.queues.load_bits.sum(axis=1)
        self._load_bits = np.where(load_bits > 0, load_bits, 1.0)  # No load gives no backlog.

    def _packet_bits(self, index: Array) -> Floats:
        return np.full(len(index), self.packet_bits)

    def _serve(self, se: Floats, sinr_db: Floats, power: Floats) -> tuple[Floats, Info]:
        """Run a slot. Return minus the backlog over a slot's mean arrivals, and the `FLOWS`.

        The arguments have the users' `shape`. A power is a share of the limit, and 0 for silence.
        """
        flows, reward = np.zeros(self._flows_shape), np.empty(len(se))
        run_slot(
            self.queues.records,
            self.queues.listed,
            self.step_count,
            self.packet_bits,
            self._bits_per_se,
            self._load_bits,
            self._limit_mj,
            se,
            sinr_db,
            power,
            self.queue_bits,
            self.queue_observation["queue"],
            self.queue_observation["served"],
            flows,
            reward,
        )
        self.fading.move_to(self.step_count + 1)
        return reward, dict(zip(FLOWS, flows, strict=False))  # Strict takes a microsecond.

    def _default_rewards(self) -> Floats:
        backlog = self.queue_bits.reshape(self.shape[0], -1, self.shape[-1]).sum(axis=2)
        return -backlog * (backlog.shape[1] / self._load_bits[:, None])


class TrafficSimulator(SlotSimulator):
    """One episode in each of D cells. ``last`` is the `Schedule` of the last slot."""

    metric_names = METRICS

    def __init__(self, scenario: TrafficScenario, cells: Cells, options: TrafficOptions) -> None:
        mean_gain_db = np.hstack([cells.ul_gain_db, cells.dl_gain_db])
        super().__init__(scenario, cells, options, mean_gain_db)
        self._radio = tuple(radio_of(scenario))
        pair_options = PairOptions(
            inner_powers=scenario.power == "exact",
            transmit_together=not options.half_duplex,
            take_turns=False,
            transmit_alone=True,
        )
        self._pair_options = tuple(pair_options)
        known_db = estimated_cells(scenario, cells).cross_gain_db
        budget_db = scenario.ul_max_power_dbm - scenario.noise_dbm
        self._known_inr = ratios(known_db + budget_db)
        self._true_inr = ratios(cells.cross_gain_db + budget_db)
        self.last = empty_schedule(*known_db.shape)
        self.state = {
            "cross_gain": normalise_gains(known_db, cells.n_ul, cells.n_dl),
            "mean_gain": normalise_gains(mean_gain_db, mean_gain_db.shape[1]),
            "gain": self.fading.normalised,
            **self.queue_observation,
            **self.times,
        }

    def schedule(self, priority: Array, into: Schedule) -> None:
        """Work out this slot's pairs, powers and SEs for these (D, N) priorities. Serve nothing."""
        if priority.shape != into.se.shape or priority.dtype.kind not in "iuf":
            check_numbers(priority, *into.se.shape)
        is_finite = fill_schedule(
            self._radio,
            self._pair_options,
            self.scenario.n_channels,
            np.ascontiguousarray(priority, np.float64),
            self.queue_bits,
            self.fading.gain_db,
            self._known_inr,
            self._true_inr,
            *into,
        )
        if not is_finite:
            check_numbers(priority, *into.se.shape)

    def step(self, actions: Array) -> tuple[Floats, Info]:
        last = self.last
        self.schedule(actions, last)
        return self._end_step(*self._serve(last.se, last.sinr_db, last.power))

    def _metrics(self) -> Metrics:
        return bit_metrics(self.queues)
