"""Training the agents of a network of cells, by evolution strategies on its delay or its rates.

All base stations of a drop run the same copy of the neural network. So the cost of a perturbation
includes all the interference that one BS's power causes to the others.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import torch

from fd_agents.networks.allocator import output_set
from fd_agents.networks.base import Network, Tensors
from fd_agents.networks.framer import IN_HALL, OUTDOORS
from fd_agents.networks.link_features import LinkFeatures
from fd_agents.training.evolution import mirrored_gradient
from fd_agents.training.learner import Job, Learner
from fd_gym.arrays import Floats
from fd_gym.envs.base.simulator import Simulator
from fd_gym.envs.network.features import by_bs
from fd_gym.envs.subband.scenario import DEFAULT_FRAMES
from fd_gym.errors import InputError

OUTDOOR_FRAMES, HALL_FRAMES = 200, 100  # A hall's packets are done far sooner.
EDGE_WEIGHT, EDGE_PERCENTILES = 0.3, (3, 6, 9, 12)
EDGE_OFFSET_MBPS = 0.1  # Added to the cell-edge throughput, which may be 0.

UNFINISHED_SLOTS = 30  # The linkers count an unfinished packet for so many slots more.


class BSEvolution(Learner):
    peak_learning_rate = 0.005
    drops, noise = 32, 0.025

    def learn(self, update: int) -> float:
        scenario = self.scenario(self.job.generator(update))
        config = self.network.as_policy().playing(replace(self.job.config, scenario=scenario))
        twice = np.tile(np.arange(self.drops), 2)
        cells = self.job.training_cells(update, self.drops, scenario)[twice]
        agents, simulation = config.required_agents(), config.begin(cells)

        def play(copies: Tensors) -> Floats:
            act = self.network.act(copies, scenario)
            while not simulation.done:
                simulation.step(agents.join(act(agents.split(simulation.observe())), len(cells)))
            return -self.cost(simulation)

        mean_return = mirrored_gradient(self.network, play, self.drops, self.noise)
        usage = torch.from_numpy(self.output_usage(scenario, simulation)).float()
        for outputs in (self.network.head, self.network.rule, self.network.bias):
            outputs.grad *= usage[:, None, None]  # The rest of the gradient is only noise.
        self.descend(update)
        return mean_return

    def scenario(self, rng: np.random.Generator) -> Any:
        """The scenario of one update."""
        return self.job.varied_scenario(rng)

    def cost(self, simulation: Simulator) -> Floats:
        return simulation.outcome()["delay_ms"]

    def output_usage(self, scenario: Any, simulation: Simulator) -> Floats:
        """The share of the BSs that used each of the network's sets of outputs."""
        return np.ones(2)


class FramerEvolution(BSEvolution):
    """It trains on the start of an episode, and changes only the set of outputs that it used."""

    peak_learning_rate = 0.006
    checkpoints = 8

    def __init__(self, job: Job, network: Network) -> None:
        if job.scenario.frames != DEFAULT_FRAMES:
            raise InputError("framer chooses among the default frames; leave frames out")
        super().__init__(job, network)

    def scenario(self, rng: np.random.Generator) -> Any:
        scenario = self.job.varied_scenario(rng)
        frames = HALL_FRAMES if scenario.layout.in_hall else OUTDOOR_FRAMES
        return replace(scenario, n_frames=min(scenario.n_frames, frames))

    def output_usage(self, scenario: Any, simulation: Simulator) -> Floats:
        return np.eye(2)[IN_HALL if scenario.layout.in_hall else OUTDOORS]

    def cost(self, simulation: Simulator) -> Floats:
        """The log of the packet delay, less a share of the log of each direction's edge throughput.

        Delay alone would be lowered at the cost of the weakest users. A term is 0 if there are no
        packets for it.
        """
        cells = simulation.cells
        upt_mbps = simulation.user_metrics()["upt_mbps"]
        by_cell = upt_mbps.reshape(len(cells), -1, cells.n_ul + cells.n_dl)
        cost = np.nan_to_num(np.log(simulation.outcome()["packet_delay_ms"]))
        for side in np.split(by_cell, [cells.n_ul], axis=2):
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                edge_mbps = np.nanpercentile(side, EDGE_PERCENTILES, axis=(1, 2))
            cost -= EDGE_WEIGHT * np.nan_to_num(np.log(edge_mbps + EDGE_OFFSET_MBPS)).mean(axis=0)
        return cost


class BidderEvolution(BSEvolution):
    """The base of the linkers' and the allocators' learners.

    It trains on the start of an episode, mostly with the job's own settings.

    Attributes:
        slots: The most slots that an episode of training has.
        fixed: The shares of the updates that take these values, which draws would seldom give.
        drawn: The shares of the updates in which these settings are drawn from their ranges.
    """

    drops = 12
    checkpoints, validation_chunks = 8, 1
    slots: ClassVar[int]
    fixed: ClassVar[Sequence[tuple[float, dict[str, Any]]]]
    drawn: ClassVar[Sequence[tuple[float, tuple[str, ...]]]]

    def scenario(self, rng: np.random.Generator) -> Any:
        return replace(self.job.scenario, **self.changes(rng))

    def changes(self, rng: np.random.Generator) -> dict[str, Any]:
        """The settings of one update that may differ from the job's."""
        ranges = self.job.ranges
        chosen: dict[str, Any] = {"n_slots": min(self.job.scenario.n_slots, self.slots)}
        for share, values in self.fixed:
            if rng.random() < share:
                chosen |= {name: value for name, value in values.items() if name in ranges}
        for share, names in self.drawn:
            if rng.random() < share:
                for name in filter(ranges.__contains__, names):
                    value = rng.uniform(*ranges[name].values)
                    chosen[name] = round(value) if name.startswith("n_") else value
        return chosen


class LinkerEvolution(BidderEvolution):
    measure = "packet_delay_ms"
    slots = 180
    fixed = (
        (0.15, {"propagation": "inh", "site_distance_m": 20.0}),
        (0.15, {"ul_load_mbps": 0.1, "dl_load_mbps": 0.1}),
        (0.1, {"ul_load_mbps": 0.5, "dl_load_mbps": 0.5}),
    )
    drawn = (
        (0.15, ("ul_load_mbps", "dl_load_mbps")),
        (0.12, ("n_ul", "n_dl", "n_channels")),
        (0.15, ("site_distance_m",)),
        (0.1, ("station_los",)),
    )

    def cost(self, simulation: Simulator) -> Floats:
        """The log of the packet delay, so that all drops count alike; 0 if there are no packets."""
        metrics = simulation.outcome()
        unfinished_ms = UNFINISHED_SLOTS * self.job.scenario.slot_ms * metrics["unfinished_share"]
        return np.nan_to_num(np.log(metrics["packet_delay_ms"] + unfinished_ms))

    def output_usage(self, scenario: Any, simulation: Simulator) -> Floats:
        crowded = LinkFeatures(scenario, by_bs(simulation.observe())).is_crowded.mean()
        return np.array([1 - crowded, crowded])


class AllocatorEvolution(BidderEvolution):
    peak_learning_rate = 0.004
    noise = 0.04
    slots = 45
    fixed = (
        (0.2, {"weights": "sum_rate"}),
        (0.15, {"weights": "sum_rate", "n_ul": 0}),
        (0.04, {"n_ul": 0}),
        (0.15, {"n_cells": 3}),
        (0.08, {"fading": "flat"}),
        (0.04, {"fading": "none"}),
    )
    drawn = (
        (0.2, ("n_ul", "n_dl", "n_channels")),
        (0.25, ("fading_correlation",)),
        (0.2, ("max_sinr_db",)),
        (0.15, ("site_distance_m",)),
        (0.1, ("dl_max_power_dbm", "noise_dbm")),
    )

    def scenario(self, rng: np.random.Generator) -> Any:
        own, chosen = self.job.scenario, self.changes(rng)
        if chosen.get("n_ul", own.n_ul) == chosen.get("n_dl", own.n_dl) == 0:
            chosen |= {"n_ul": own.n_ul, "n_dl": own.n_dl}
        if chosen.get("fading") == "none":  # Without fading, only the default is accepted.
            chosen["fading_correlation"] = type(own).fading_correlation
        return replace(own, **chosen)

    def cost(self, simulation: Simulator) -> Floats:
        """Minus the log of the objective, so that all drops count alike."""
        return -np.log(simulation.outcome()["objective"] + 1e-9)

    def output_usage(self, scenario: Any, simulation: Simulator) -> Floats:
        return np.eye(2)[output_set(scenario)]
