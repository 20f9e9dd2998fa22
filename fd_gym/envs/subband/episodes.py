"""The episodes of FDSubband-v0: each step is a frame, in which all stations transmit at once."""

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space, create_empty_array

from fd_gym.arrays import Array, Figures, Floats
from fd_gym.envs.base.actions import Actions, check_actions
from fd_gym.envs.base.episodes import Info, KeptState
from fd_gym.envs.base.shown_gains import show_gains
from fd_gym.envs.subband.observation import Shown, station_space
from fd_gym.envs.subband.scenario import SubbandScenario
from fd_gym.envs.subband.slot import carrier
from fd_gym.envs.subband.slot.air import STATION, USER, Gains, Radios
from fd_gym.envs.subband.slot.carrier import FRAME_SLOTS, SLOT_MS
from fd_gym.envs.subband.slot.frame import (
    DL_OFFSET_DB,
    SENT,
    UL_OFFSET_DB,
    Choices,
    Networks,
    no_flows,
    play_frame,
)
from fd_gym.envs.subband.slot.packets import empty_queues, summed_upt
from fd_gym.envs.traffic.tally import ratio
from fd_gym.kernels.elementary import from_db
from fd_gym.kernels.jit import kernel
from fd_gym.kernels.streams import Stream
from fd_gym.radio.network.cells import NetworkCells

FIGURES = ("packet_delay_ms", "ul_upt_mbps", "dl_upt_mbps", "unfinished_share", "busy_share")
RECENT_FRAMES = 4  # Kept for the picture.
THERMAL_NOISE_DBM = -174.0  # In one hertz.


def station_spaces(scenario: SubbandScenario) -> tuple[spaces.Dict, spaces.Dict]:
    """One station's observation and action spaces."""
    low, high = np.array([UL_OFFSET_DB, DL_OFFSET_DB], np.float32).T
    action = {
        "frame": spaces.Discrete(len(scenario.frames)),
        "power_db": spaces.Box(low, high),
        "priority": spaces.Box(-1, 1, (scenario.n_ul + scenario.n_dl,), np.float32),
    }
    return station_space(scenario.n_ul, scenario.n_dl), spaces.Dict(action)


class SubbandEpisodes(KeptState):
    """One episode in each of D networks. The records hold all B N users in a row.

    Attributes:
        shape: (D, B, N).
        recent: The (D, B, 5) slot letters of each of the last few frames.
    """

    ends_by_truncation = True
    cells: NetworkCells

    def __init__(self, scenario: SubbandScenario, cells: NetworkCells) -> None:
        self.scenario = scenario
        self.cells = cells
        self.length = scenario.n_frames
        self.shape = len(cells), cells.n_cells, cells.n_ul + cells.n_dl
        self.recent: list[Array] = []
        sees, does = station_spaces(scenario)
        self._action_space = batch_space(does, cells.n_cells)
        self._letters = carrier.letters_of(scenario.frames)
        self._sectors = scenario.layout.sectors
        self._radios = _radios_of(scenario)
        self._gains = _gains_of(cells)
        self._packets_per_frame = FRAME_SLOTS * scenario.packets_per_slot().sum()  # In a cell.

        gain_db = _serving_gain_db(cells)
        self.networks = _idle_networks(scenario, cells, gain_db)
        self._waited_slots = np.zeros(self.shape[:2])
        self.state = create_empty_array(batch_space(sees, cells.n_cells), len(cells))
        self.state["gain"][:] = show_gains(gain_db, *self.shape[1:])
        self._shown = Shown(*(self.state[key] for key in Shown._fields))

    def step(self, actions: Actions) -> tuple[Floats, Info]:
        drops, cells, users = self.shape
        check_actions(self._action_space, actions, drops)
        choices = Choices(
            self._letters[actions["frame"]],
            np.array(actions["priority"], np.float64, order="C").reshape(drops, -1),
            np.array(actions["power_db"], np.float64, order="C"),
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
            self._shown,
        )
        self.step_count += 1
        self.recent = [*self.recent, choices.letters][-RECENT_FRAMES:]
        info = {key: values.reshape(self.shape) for key, values in flows._asdict().items()}
        return self.agent_rewards().mean(axis=1), info | (self.outcome() if self.done else {})

    def agent_rewards(self) -> Floats:
        """(D, B): minus the time that each cell's packets waited, over a frame's mean arrivals."""
        return self._waited_slots * (-SLOT_MS / self._packets_per_frame)

    def outcome(self) -> Figures:
        """A figure is NaN where it is undefined, as is the UPT of a direction with no packet."""
        queues, is_ul = self.networks.queues, self.networks.users["is_ul"]
        upt_mbps = self.user_figures()["upt_mbps"]
        packets = queues["started"].sum(axis=1)
        cell_slots = self.shape[1] * self.step_count * FRAME_SLOTS
        return {
            "packet_delay_ms": ratio(queues["waited_slots"].sum(axis=1) * SLOT_MS, packets),
            "ul_upt_mbps": _mean_where_defined(upt_mbps, is_ul),
            "dl_upt_mbps": _mean_where_defined(upt_mbps, ~is_ul),
            "unfinished_share": ratio(packets - queues["finished"].sum(axis=1), packets),
            "busy_share": self.networks.busy_slots / cell_slots,
        }

    def user_figures(self) -> Figures:
        """(D, B N) figures. A user who had no packet has no delay and no UPT."""
        queues, sent = self.networks.queues, self.networks.sent
        packets = queues["started"]
        slots = self.step_count * FRAME_SLOTS
        served_bits = queues["finished"] * queues["packet_bits"] + queues["sent_bits"]
        return {
            "packet_delay_ms": ratio(queues["waited_slots"] * SLOT_MS, packets),
            "throughput_mbps": served_bits / slots / (1000 * SLOT_MS),
            "mean_sinr_db": ratio(sent["sinr_db"], sent["slots"]),
            "energy_mj": sent["power_mw"] * (SLOT_MS / 1000),
            "unfinished_share": ratio(packets - queues["finished"], packets),
            "upt_mbps": ratio(summed_upt(queues, slots), packets) / (1000 * SLOT_MS),
        }

    def blank_info(self) -> Info:
        """Before the first frame everyone is silent. Each step brings those keys itself."""
        figures = {name: np.zeros(self.shape[0]) for name in FIGURES}
        return figures if self.step_count > 0 else figures | no_flows(*self.shape)._asdict()


def _mean_where_defined(values: Floats, chosen: Array) -> Floats:
    counts = chosen & np.isfinite(values)
    return ratio(np.where(counts, values, 0).sum(axis=1), counts.sum(axis=1))


def _radios_of(scenario: SubbandScenario) -> Radios:
    values = scenario.filled()
    noise_dbm = THERMAL_NOISE_DBM + 10 * np.log10(carrier.RB_HZ)
    levels_db = Radios(
        station_mw=values["station_power_dbm"],
        user_mw=scenario.ul_max_power_dbm,
        station_noise_mw=noise_dbm + scenario.station_noise_figure_db,
        user_noise_mw=noise_dbm + scenario.user_noise_figure_db,
        station_leakage=scenario.station_leakage_db,
        user_leakage=scenario.user_leakage_db,
        si=values["si_db"],
        array_gain=scenario.array_gain_db,
    )
    return Radios(*_ratios(np.array(levels_db)).tolist())


def _gains_of(cells: NetworkCells) -> Gains:
    drops, count = len(cells), cells.n_cells
    own = np.eye(count, dtype=bool)[:, None]
    ul_db = np.where(own, -np.inf, cells.ul_gain_db).reshape(drops, -1, count)
    dl_db = np.where(own, -np.inf, cells.dl_gain_db).reshape(drops, -1, count)
    cross_db = cells.cross_gain_db.reshape(drops, count * cells.n_ul, -1)
    return Gains(
        station_to_station=_ratios(cells.station_gain_db.swapaxes(1, 2)),
        station_to_user=_ratios(dl_db),
        user_to_station=_ratios(ul_db.swapaxes(1, 2)),
        user_to_user=_ratios(cross_db.swapaxes(1, 2)),
    )


def _serving_gain_db(cells: NetworkCells) -> Floats:
    """(D, B, N) between each user and its own station."""
    sides = [np.einsum("dbub->dbu", side) for side in (cells.ul_gain_db, cells.dl_gain_db)]
    return np.ascontiguousarray(np.dstack(sides))


def _idle_networks(scenario: SubbandScenario, cells: NetworkCells, gain_db: Floats) -> Networks:
    drops, count, per_cell = gain_db.shape
    stations = np.zeros((drops, count), STATION)
    stations["letter"] = carrier.LETTERS.index("U")  # Nobody has to turn in the first slot.

    values = scenario.filled()
    cell, place = np.divmod(np.arange(count * per_cell), per_cell)
    is_ul = place < cells.n_ul
    users = np.zeros((drops, count * per_cell), USER)
    users["cell"] = cell
    users["is_ul"] = is_ul
    users["row"] = np.where(is_ul, np.cumsum(is_ul), np.cumsum(~is_ul)) - 1
    users["gain"] = _ratios(gain_db).reshape(drops, -1)
    users["target_mw"] = _ratios(values["p0_dbm"] - values["alpha"] * gain_db).reshape(drops, -1)

    keys = cells.stream_keys(Stream.TRAFFIC)
    queues = empty_queues(keys, scenario.packet_bits()[place], scenario.packets_per_slot()[place])
    return Networks(stations, users, queues, np.zeros(users.shape, SENT), np.zeros(drops, int))


def _ratios(level_db: Floats) -> Floats:
    return _from_db(level_db.flatten()).reshape(level_db.shape)


@kernel
def _from_db(levels: Floats) -> Floats:
    """In place. Levels are held to ±1,000 dB, so that no product overflows."""
    for k in range(len(levels)):
        levels[k] = from_db(min(levels[k], 1000.0))
    return levels
