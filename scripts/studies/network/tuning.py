"""The best fractional power control for a scenario, found on drops that no test uses."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

import fd_baselines
import fd_gym
from fd_baselines.network.local import FULL_POWER
from fd_baselines.network.settings import PowerControl
from fd_gym.arrays import Floats
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.network.scenario import NetworkScenario

TUNING_SEED = 1

# For each direction, the search varies the path-loss compensation, and how far the median user's
# power cap is under the limit, in units of 20 dB. Unlike the path loss at the cell edge, that cap
# changes little with the compensation or the scenario.
_START, _BOUNDS = (0.4, 0.4, 0.35, 0.35), [(0.05, 1)] * 2 + [(-1, 2)] * 2


def baseline(name: str, **settings: float) -> Policy:
    return fd_baselines.policies(name, env=NetworkScenario.env_id, **settings)[name]


def tune(name: str, scenario: NetworkScenario, drops: int, trials: int = 40) -> PowerControl:
    """The power control with the least bit delay that COBYQA finds, or full power if better."""
    cells: Any = fd_gym.draw_cells(scenario, drops, seed=TUNING_SEED)
    median_loss_db = -np.median(cells.own_gain_db[..., : cells.n_ul])

    def control_at(point: Floats) -> PowerControl:
        edge_db = np.clip(median_loss_db + 20 * point[2:] / point[:2], 0, 300)
        return PowerControl(*point[:2].round(2).tolist(), *edge_db.round().tolist())

    def delay(control: PowerControl) -> float:
        policies = {name: baseline(name, **control._asdict())}
        report = fd_gym.evaluate(policies, scenario, drops=drops, seed=TUNING_SEED)
        return float(report.per_drop[name]["delay_ms"].mean())

    found = minimize(
        lambda point: delay(control_at(point)),
        _START,
        method="COBYQA",
        bounds=_BOUNDS,
        options={"maxfev": trials, "initial_tr_radius": 0.3, "final_tr_radius": 0.02},
    )
    return control_at(found.x) if found.fun < delay(FULL_POWER) else FULL_POWER
