"""The highest load that a policy carries with 95 % of its users' queues stable.

A stable queue stays short however many packets arrive, and an unstable one keeps a share of them.
The square root of their number lies between the two, so that test grows exact with the episode's
length, where a fixed share would pass a small overload for ever.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import fd_gym
from fd_gym.arrays import Floats
from fd_gym.statistics import summarise
from fd_scripts.studies.markdown import Summary

STABLE_SHARE = 0.95
SLOTS = 2000
_STEP = 1.5  # The search steps outwards by this factor,
_HALVINGS = 3  # and then narrows one step down to 5 %.


def stable_shares(policy: Any, scenario: fd_gym.TrafficScenario, drops: int, seed: int) -> Floats:
    """(drops,) the share of users who leave at most 1 / √n unfinished, of n packets expected."""
    with warnings.catch_warnings():  # Any agent leaves its training ranges here.
        warnings.filterwarnings("ignore", "this .* agent never trained on")
        report = fd_gym.evaluate({"it": policy}, scenario, drops=drops, seed=seed, per_user=True)
    unfinished_share = report.per_user["it"]["unfinished_share"][0]
    expected = scenario.packets_per_slot().mean() * scenario.n_slots
    is_unstable = unfinished_share > 1 / np.sqrt(expected)  # Never for NaN: a user with none.
    return 1 - is_unstable.mean(axis=1)


def stable_load(policy: Any, scenario: fd_gym.TrafficScenario, drops: int, seed: int) -> Summary:
    """Each user's load in Mbit/s, the same in both directions. The search starts at the UL's."""

    def shares_at(mbps: float) -> Floats:
        loaded = replace(scenario, ul_load_mbps=mbps, dl_load_mbps=mbps)
        return stable_shares(policy, loaded, drops, seed)

    return highest_load(shares_at, scenario.ul_load_mbps)


def highest_load(shares_at: Callable[[float], Floats], start: float) -> Summary:
    """Where the mean of the drops' shares falls to `STABLE_SHARE`, and where its interval does."""
    mean: dict[float, float] = {}
    low: dict[float, float] = {}
    high: dict[float, float] = {}

    def attempt(load: float) -> None:
        share = summarise(shares_at(load))
        mean[load] = share["mean"]
        low[load], high[load] = share["ci95"]

    attempt(start)
    while low[min(low)] < STABLE_SHARE:
        attempt(min(low) / _STEP)
    while high[max(high)] >= STABLE_SHARE:
        attempt(max(high) * _STEP)
    for _ in range(_HALVINGS):
        carried, failed = _bracket(mean)
        attempt((carried * failed) ** 0.5)
    return {"mean": _crossing(mean), "ci95": [_crossing(low), _crossing(high)]}


def _bracket(share: dict[float, float]) -> tuple[float, float]:
    """The lowest load that failed is the second value, and the next lower load is the first."""
    failed = min(load for load in share if share[load] < STABLE_SHARE)
    return max(load for load in share if load < failed), failed


def _crossing(share: dict[float, float]) -> float:
    carried, failed = _bracket(share)
    return float(np.interp(STABLE_SHARE, [share[failed], share[carried]], [failed, carried]))
