"""The simulator of FDSubband-v0: each step is a frame, in which all cells transmit at once."""

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from fd_gym.arrays import Array, Floats, Metrics
from fd_gym.envs.base.actions import Actions, check_actions
from fd_gym.envs.base.environment import QueueOptions
from fd_gym.envs.base.normalised_gains import normalise_gains
from fd_gym.envs.base.queue_simulator import DEFAULT_OPTIONS, QueueSimulator, time_spaces
from fd_gym.envs.base.simulator import Info
from fd_gym.envs.subband.observation import Observed, bs_space
from fd_gym.envs.subband.scenario import SubbandScenario
from fd_gym.envs.subband.slot import carrier
from fd_gym.envs.subband.slot.carrier import FRAME_SLOTS, SLOT_MS
from fd_gym.envs.subband.slot.frame import (
    DL_OFFSET_DB,
    UL_OFFSET_DB,
    USE,
    Choices,
    Networks,
    no_flows,
    play_frame,
)
from fd_gym.envs.subband.slot.sinr import BASE_STATION, USER, Gains, Radios
from fd_gym.kernels.elementary import FLOOR_DB, ratios
from fd_gym.queues.arrivals import BY_GAP
from fd_gym.queues.batch import Queues
from fd_gym.queues.metrics import mean_among, ratio, user_metrics
from fd_gym.radio.network.cells import NetworkCells

METRICS = (
    *("packet_delay_ms", "ul_upt_mbps", "dl_upt_mbps", "unfinished_share"),
    *("busy_share", "ul_busy_share", "dl_busy_share"),
)
RECENT_FRAMES = 4  # Kept for rendering.


def bs_spaces(
    scenario: SubbandScenario, options: QueueOptions = DEFAULT_OPTIONS
) -> tuple[spaces.Dict, spaces.Dict]:
    """One base station's observation and action spaces."""
    low, high = np.array([UL_OFFSET_DB, DL_OFFSET_DB], np.float32).T
    action = {
        "frame": spaces.Discrete(len(scenario.frames)),
        "power_db": spaces.Box(low, high),
        "priority": spaces.Box(-1, 1, (scenario.n_ul + scenario.n_dl,), np.float32),
    }
    observation_space = {**bs_space(scenario.n_ul, scenario.n_dl), **time_spaces(scenario, options)}
    return spaces.Dict(observation_space), spaces.Dict(action)


class SubbandSimulator(QueueSimulator):
    """One episode in each of D networks. The records hold all B N users in a row.

    Attributes:
        recent: The (D, B, 5) slot letters of each of the last few frames.
    """

    metric_names = METRICS
    user_metric_names = (
        *("packet_delay_ms", "throughput_mbps", "mean_sinr_db", "energy_mj"),
        *("unfinished_share", "upt_mbps"),
    )
    poisson_kind = BY_GAP
    slots_in_step = FRAME_SLOTS
    scenario: SubbandScenario
    cells: NetworkCells

    def __init__(
        self,
        scenario: SubbandScenario,
        cells: NetworkCells,
        options: QueueOptions = DEFAULT_OPTIONS,
    ) -> None:
        super().__init__(scenario, cells, options, scenario.n_frames, SLOT_MS)
        self.recent: list[Array] = []
        observation_space, action_space = bs_spaces(scenario)
        self._action_space = batch_space(action_space, cells.n_cells)
        self._letters = carrier.letters_of(scenario.frames)
        self._sectors = scenario.layout.sectors
        self._radios = _radios_of(scenario)
        self._gains = _gains_of(cells)
        packets = FRAME_SLOTS * self.queues.load_packets.sum(axis=1, keepdims=True) / cells.n_cells
        self._packets_per_frame = np.where(packets > 0, packets, 1.0)  # No load gives no waiting.

        gain_db = np.ascontiguousarray(cells.own_gain_db.clip(FLOOR_DB))
        self.networks = _idle_networks(scenario, cells, gain_db, self.queues)
        self._waited_slots = np.zeros(self.shape[:2])
        self.state = {
            key: np.zeros(self.shape[:2] + (space.shape or ()), np.float32)
            for key, space in observation_space.items()
        }
        self.state["gain"][:] = normalise_gains(gain_db, *self.shape[1:])
        self.state |= self.times
        self._observed = Observed(*(self.state[key] for key in Observed._fields))

    def _packet_bits(self, index: Array) -> Floats:
        return self.scenario.packet_bits()[index]

    def step(self, actions: Actions) -> tuple[Floats, Info]:
        drops, cells, users = self.shape
        check_actions(self._action_space, actions, drops)
        choices = Choices(
            letters=self._letters[actions["frame"]],
            priority=np.array(actions["priority"], np.float64, order="C").reshape(drops, -1),
            power_db=np.array(actions["power_db"], np.float64, order="C"),
        )
        flows = no_flows(drops, cells * users)
        self._waited_slots = play_frame(
            self._radios,
            self._sectors,
            self._gains,
            self.networks,
            choices,
            self.step_count,
            flows,
            self._observed,
        )
        self.recent = [*self.recent, choices.letters][-RECENT_FRAMES:]
        info = {key: values.reshape(self.shape) for key, values in flows._asdict().items()}
        return self._end_step(self._default_rewards().mean(axis=1), info)

    def _default_rewards(self) -> Floats:
        """(D, B): minus the time that each cell's packets waited, over a frame's mean arrivals."""
        return self._waited_slots * (-SLOT_MS / self._packets_per_frame)

    def _metrics(self) -> Metrics:
        """A metric is NaN where it is undefined, as is the UPT of a direction with no packet."""
        upt_mbps = user_metrics(self.queues)["upt_mbps"]
        had_packets, has_users = np.isfinite(upt_mbps), self._present.any(axis=2)
        use = {name: (self.networks.use[name] * has_users).sum(axis=1) for name in USE.names or ()}
        return {
            "ul_upt_mbps": mean_among(upt_mbps, had_packets & self.is_ul),
            "dl_upt_mbps": mean_among(upt_mbps, had_packets & ~self.is_ul),
            "busy_share": use["busy_slots"] / (has_users.sum(axis=1) * self.queues.slots),
            "ul_busy_share": ratio(use["ul_used"], use["ul_rbs"]),
            "dl_busy_share": ratio(use["dl_used"], use["dl_rbs"]),
        }

    def _initial_info(self) -> Info:
        return no_flows(*self.shape)._asdict()


def _radios_of(scenario: SubbandScenario) -> Radios:
    values = scenario.filled()
    levels_db = Radios(
        bs_mw=values["station_power_dbm"],
        user_mw=scenario.ul_max_power_dbm,
        bs_noise_mw=carrier.RB_NOISE_DBM + scenario.station_noise_figure_db,
        user_noise_mw=carrier.RB_NOISE_DBM + scenario.user_noise_figure_db,
        bs_leakage=scenario.station_leakage_db,
        user_leakage=scenario.user_leakage_db,
        si=values["si_db"],
        array_gain=scenario.array_gain_db,
    )
    return Radios(*ratios(np.array(levels_db)).tolist())


def _gains_of(cells: NetworkCells) -> Gains:
    drops, count = len(cells), cells.n_cells
    own = np.eye(count, dtype=bool)[:, None]
    ul_db = np.where(own, -np.inf, cells.ul_gain_db).reshape(drops, -1, count)
    dl_db = np.where(own, -np.inf, cells.dl_gain_db).reshape(drops, -1, count)
    cross_db = cells.cross_gain_db.reshape(drops, count * cells.n_ul, -1)
    return Gains(
        bs_to_bs=ratios(cells.station_gain_db.swapaxes(1, 2)),
        bs_to_user=ratios(dl_db),
        user_to_bs=ratios(ul_db.swapaxes(1, 2)),
        user_to_user=ratios(cross_db.swapaxes(1, 2)),
    )


def _idle_networks(
    scenario: SubbandScenario, cells: NetworkCells, gain_db: Floats, queues: Queues
) -> Networks:
    drops, count, per_cell = gain_db.shape
    base_stations = np.zeros((drops, count), BASE_STATION)
    base_stations["letter"] = carrier.LETTERS.index("U")  # So UL starts on time in the first slot.

    values = scenario.filled()
    cell, index = np.divmod(np.arange(count * per_cell), per_cell)
    is_ul = index < cells.n_ul
    users = np.zeros((drops, count * per_cell), USER)
    users["cell"] = cell
    users["is_ul"] = is_ul
    users["row"] = np.where(is_ul, np.cumsum(is_ul), np.cumsum(~is_ul)) - 1
    users["gain"] = ratios(gain_db).reshape(drops, -1)
    users["target_mw"] = ratios(values["p0_dbm"] - values["alpha"] * gain_db).reshape(drops, -1)

    tables = carrier.rb_tables(scenario.ul_subband_rbs)
    use = np.zeros((drops, count), USE)
    return Networks(base_stations, users, queues.records, queues.listed, use, *tables)
