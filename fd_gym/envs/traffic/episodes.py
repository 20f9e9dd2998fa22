"""The episodes of FDTraffic-v0: queues that are served by priority, slot after slot."""

from typing import Any

import numpy as np
from gymnasium import spaces

from fd_gym.arrays import Array, Figures, Floats, Observation
from fd_gym.envs.base.actions import check_numbers
from fd_gym.envs.base.episodes import Info, KeptState
from fd_gym.envs.base.shown_gains import gain_space, show_gains
from fd_gym.envs.traffic.queues import FLOWS, Queues, packets_space
from fd_gym.envs.traffic.scenario import TrafficScenario
from fd_gym.envs.traffic.slot import Schedule, cross_inrs, empty_schedule, fill_schedule
from fd_gym.envs.traffic.tally import FIGURES
from fd_gym.kernels.power import Options
from fd_gym.kernels.streams import Stream
from fd_gym.radio.cells import Cells
from fd_gym.radio.knowledge import known_cells
from fd_gym.radio.slots import radio_of


def traffic_spaces(scenario: TrafficScenario) -> tuple[spaces.Dict, spaces.Box]:
    """One cell's observation and action spaces."""
    users = scenario.n_ul + scenario.n_dl
    observation: dict[str, spaces.Space[Any]] = {
        "cross_gain": gain_space(scenario.n_ul, scenario.n_dl),
        **{key: gain_space(users) for key in ("gain", "mean_gain")},
        **{key: packets_space(users) for key in ("queue", "served")},
    }
    return spaces.Dict(observation), spaces.Box(-1, 1, (users,), np.float32)


class TrafficEpisodes(KeptState):
    """One episode in each of D cells. ``last`` is the `Schedule` of the last slot."""

    ends_by_truncation = True

    def __init__(self, scenario: TrafficScenario, cells: Cells, half_duplex: bool = False) -> None:
        self.scenario, self.cells, self.length = scenario, cells, scenario.n_slots
        self._radio = radio_of(scenario)
        self._options = Options(scenario.power == "exact", not half_duplex, False, True)
        known_db = known_cells(scenario, cells).cross_gain_db
        self._known_inr = cross_inrs(self._radio, known_db)
        self._true_inr = cross_inrs(self._radio, cells.cross_gain_db)
        mean_gain_db = np.hstack([cells.ul_gain_db, cells.dl_gain_db])
        keys = cells.stream_keys(Stream.TRAFFIC)
        self.queues = Queues(scenario, keys, mean_gain_db, scenario.packets_per_slot())
        self.last = empty_schedule(*known_db.shape)
        self._cross_gain = show_gains(known_db, cells.n_ul, cells.n_dl)
        self._mean_gain = show_gains(mean_gain_db, mean_gain_db.shape[1])

    @property
    def state(self) -> Observation:
        return {"cross_gain": self._cross_gain, "mean_gain": self._mean_gain, **self.queues.shown}

    def schedule(self, priority: Array, into: Schedule) -> None:
        """Work out how this slot would go with these (D, N) priorities."""
        if priority.shape != into.se.shape or priority.dtype.kind not in "iuf":
            check_numbers(priority, *into.se.shape)
        is_finite = fill_schedule(
            self._radio,
            self._options,
            self.scenario.n_channels,
            np.ascontiguousarray(priority, np.float64),
            self.queues.bits,
            self.queues.gain_db,
            self._known_inr,
            self._true_inr,
            *into,
        )
        if not is_finite:
            check_numbers(priority, *into.se.shape)

    def step(self, actions: Array) -> tuple[Floats, Info]:
        self.schedule(actions, self.last)
        reward, info = self.queues.serve(self.last.se, self.last.sinr_db, self.last.power_dbm)
        self.step_count += 1
        if self.step_count == self.length:
            info.update(self.outcome())
        return reward, info

    def outcome(self) -> Figures:
        return self.queues.tally.figures()

    def user_figures(self) -> Figures:
        return self.queues.tally.user_figures()

    def blank_info(self) -> Info:
        flows, figures = (
            np.zeros((3, *self.last.se.shape)),
            np.zeros((len(FIGURES), len(self.cells))),
        )
        return dict(zip((*FLOWS, *FIGURES), (*flows, *figures), strict=True))
