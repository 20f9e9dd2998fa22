"""FDSubband-v0's policies by name."""

from collections.abc import Iterable
from typing import Any

from fd_baselines.subband.rules import DYNAMIC_TDD, always, policy_of
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.subband.slot.carrier import is_frame

ONLY_BY_NAME = ()


def catalogue(settings: Any) -> dict[str, Policy]:
    return {
        **frames_among(["DDDSU", "XXXXX", "XXXXU", "FFFFF"]),
        "dynamic-tdd": policy_of(DYNAMIC_TDD),
        "tuned": policy_of(None),
    }


def frames_among(names: Iterable[str]) -> dict[str, Policy]:
    """Any five slot letters name the policy that always plays that frame."""
    return {name: policy_of(always(name)) for name in names if is_frame(name)}
