"""One heuristic's metrics in one scenario, optionally without some paths of interference."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

import fd_gym
from fd_baselines.subband.heuristics import Heuristic, policy_of
from fd_gym import SubbandScenario
from fd_gym.arrays import Floats
from fd_gym.statistics import bootstrap

PATHS = ("own signal", "own site", "other sites", "users")


@dataclass(frozen=True)
class Score:
    """A policy's entry in the summary, and the users' (D, B, N) perceived throughputs (UPT)."""

    summary: dict[str, Any]
    upt_mbps: Floats
    n_ul: int

    def metric_on(self, metric: str, drops: Any) -> float:
        """One of the four metrics of the UPT, on some of the drops."""
        side = slice(self.n_ul) if metric.startswith("ul") else slice(self.n_ul, None)
        users = self.upt_mbps[drops, :, side]
        if "edge" in metric:
            return float(np.nanpercentile(users, 5))
        return float(np.nanmean(users, axis=(1, 2)).mean())


@cache
def score(
    heuristic: Heuristic, scenario: SubbandScenario, drops: int, cut: tuple[str, ...] = ()
) -> Score:
    """On the first drops of seed 0, without the `PATHS` in ``cut``."""
    gains = _gains_without(cut, scenario, drops) if cut else None
    if "own signal" in cut:
        scenario = replace(scenario, si_db=-300)
    policies = {"heuristic": policy_of(heuristic)}
    report = fd_gym.evaluate(policies, scenario, drops=drops, gains=gains, per_user=True)
    upt_mbps = report.per_user["heuristic"]["upt_mbps"].reshape(drops, scenario.n_cells, -1)
    return Score(report.summary()["policies"]["heuristic"], upt_mbps, scenario.n_ul)


def _gains_without(
    cut: Collection[str], scenario: SubbandScenario, drops: int
) -> dict[str, Floats]:
    gains = fd_gym.draw_cells(scenario, drops).gains()
    site = np.arange(scenario.n_cells) // scenario.layout.sectors
    if "own site" in cut:
        gains["station_gain_db"][:, site[:, None] == site] = -np.inf
    if "other sites" in cut:
        gains["station_gain_db"][:, site[:, None] != site] = -np.inf
    if "users" in cut:
        gains["cross_gain_db"][:] = -np.inf
    return gains


def ratio(top: Score, bottom: Score, metric: str) -> dict[str, Any]:
    """The ratio of a metric of the UPT and its 95 % interval, from resampling drops in pairs."""

    def on(drops: Any) -> float:
        return top.metric_on(metric, drops) / bottom.metric_on(metric, drops)

    return {"mean": on(slice(None)), "ci95": list(bootstrap(on, len(top.upt_mbps)))}
