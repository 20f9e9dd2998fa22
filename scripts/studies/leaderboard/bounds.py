"""Results that no policy can beat, from scenarios in which users do not compete."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

import fd_baselines
import fd_gym
from fd_baselines.subband.heuristics import always, policy_of
from fd_gym.arrays import Floats
from fd_gym.envs.subband.slot.frame import UL_OFFSET_DB
from fd_gym.evaluation.report import Report

NO_SI_DB = -300


def channel_each(scenario: Any, drops: int, seed: int) -> Report:
    """A cell with a channel for every user."""
    enough_channels = replace(scenario, n_channels=scenario.n_ul + scenario.n_dl)
    policies = fd_baselines.policies("max-weight", env=scenario.env_id)
    return fd_gym.evaluate(policies, enough_channels, drops=drops, seed=seed)


def no_interference(scenario: Any, drops: int, seed: int) -> Report:
    """A network in which every user sends at full power in every slot, without interference."""
    gains = _isolated(*_own_links(scenario, drops, seed))
    policies = fd_baselines.policies("max-weight", env=scenario.env_id)
    return fd_gym.evaluate(policies, scenario, gains=gains, seed=seed, si_db=NO_SI_DB)


def carrier_each(scenario: Any, drops: int, seed: int) -> Report:
    """A network without interference, in which each user has the whole carrier.

    Each pair of a UL and a DL user becomes a drop of its own, and so draws other packets.
    """
    full_power = policy_of(always("FFFFF")._replace(ul_offset_db=UL_OFFSET_DB[1]))
    gains = _isolated_pairs(scenario, drops, seed)
    with warnings.catch_warnings():  # The policies that are scored have the same weak users.
        warnings.filterwarnings("ignore", ".* too weak ever to be served")
        return fd_gym.evaluate(
            {"FFFFF": full_power}, scenario, gains=gains, seed=seed, si_db=NO_SI_DB
        )


def best_channel_each(scenario: Any, drops: int, seed: int) -> Report:
    """Full buffers without interference, where every user has its best channel in every slot.

    Each pair of a UL and a DL user becomes a drop of its own, and so draws other fading.
    """
    policies = fd_baselines.policies("local-greedy", env=scenario.env_id)
    gains = _isolated_pairs(scenario, drops, seed)
    return fd_gym.evaluate(policies, scenario, gains=gains, seed=seed, si_db=NO_SI_DB)


def _isolated_pairs(scenario: Any, drops: int, seed: int) -> dict[str, Floats]:
    """The gains of networks with one UL and one DL user in each cell, and no interference."""
    by_user = (
        np.moveaxis(gain_db, 2, 1).reshape(-1, scenario.n_cells, 1)
        for gain_db in _own_links(scenario, drops, seed)
    )
    return _isolated(*by_user)


def _own_links(scenario: Any, drops: int, seed: int) -> list[Floats]:
    """The (D, B, I) and (D, B, J) gains between the users and their own base stations."""
    cells: Any = fd_gym.draw_cells(scenario, drops, seed=seed)
    return np.split(cells.own_gain_db, [cells.n_ul], axis=2)


def _isolated(ul_db: Floats, dl_db: Floats) -> dict[str, Floats]:
    """The gains of networks that have these links and no others."""
    drops, cells, n_ul = ul_db.shape
    is_own = np.eye(cells, dtype=bool)[:, None]
    return {
        "ul_gain_db": np.where(is_own, ul_db[..., None], -np.inf),
        "dl_gain_db": np.where(is_own, dl_db[..., None], -np.inf),
        "cross_gain_db": np.full((drops, cells, n_ul, cells, dl_db.shape[2]), -np.inf),
        "station_gain_db": np.full((drops, cells, cells), -np.inf),
    }
