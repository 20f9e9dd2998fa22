"""The environment class of FDNetwork-v0."""

from dataclasses import dataclass
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector.utils import batch_space

from fd_gym.envs.base.environment import QueueOptions, Spaces
from fd_gym.envs.base.generators import NetworkGenerator
from fd_gym.envs.base.simulator import Simulator
from fd_gym.envs.network.metrics import METRIC_SPEC
from fd_gym.envs.network.scenario import NetworkScenario
from fd_gym.envs.network.simulator import NetworkSimulator, bs_spaces, require_channel_each
from fd_gym.envs.single import SingleEnv


@dataclass(frozen=True, kw_only=True)
class NetworkOptions(QueueOptions):
    @property
    def level(self) -> str:
        return "alone"


class FDNetworkEnv(SingleEnv, gymnasium.Env[Any, Any]):
    """FDNetwork-v0: keep the packet queues short in B cells that interfere with each other.

    Each cell has a base station (BS), I uplink (UL) and J downlink (DL) users, and all use the same
    F channels. Arrays over a cell's N = I + J users list the UL users first. A step is one slot. An
    episode is one drop, and is truncated after ``n_slots``.

    Action:
        ``Box(-1, 1, (B * 2N,))``: for each BS in turn, its users' priorities as in FDTraffic-v0,
        and then their power caps. A cap a is 20 (1 − a) dB under the power limit, and −1 is
        silence. Each BS then picks the pairs and powers with the best weighted spectral efficiency,
        treating the average interference from other cells as noise. Finite numbers outside the box
        are clipped.

    Reward:
        Minus the network's backlog, divided by its mean arrivals of a slot. So its mean is minus a
        bit's delay in slots.

    Observation:
        A ``Dict`` of what each BS can measure. Every array has a leading axis of B before these
        shapes. It has FDTraffic-v0's keys, and:

        - ``interference`` (1 + J, F): how far the average interference from other cells raises the
          noise, in units of 30 dB, at the BS and then at each DL user.
        - ``site_gain`` (N, B): the users' mean gains to their own BS, and then to those numbered
          after it, wrapping round.
        - ``directions`` (2,): whether UL and DL may send in this slot.

    Info:
        FDTraffic-v0's six arrays, and ``power_dbm``, ``sinr_db`` and ``channel``, each (B, N). A
        silent user has −inf and the channel −1. The episode's metrics, such as ``delay_ms``, are 0
        until its last step.

    Keywords:
        The fields of `NetworkScenario`; ``scenario``, ``gains``, ``channel_model``, ``traffic``,
        ``same_info_keys`` and ``render_mode``. ``reward`` replaces the reward with your own.

    Example:
        >>> env = gymnasium.make("fd_gym:FDNetwork-v0", n_cells=3, n_ul=2, n_dl=2)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, *_ = env.step(env.action_space.sample())
        >>> observation["queue"].shape
        (3, 4)
    """

    id = NetworkScenario.env_id
    simulator: ClassVar[type[Simulator]] = NetworkSimulator
    scenario_type = NetworkScenario
    options_type = NetworkOptions
    policy_settings = ("duplex", "averaging_weight")
    generator = NetworkGenerator()
    metric_spec = METRIC_SPEC
    viewer_path = "fd_gym.envs.network.viewer:VIEWER"

    @classmethod
    def agent_spaces(cls, scenario: NetworkScenario, options: Any) -> Spaces:
        return bs_spaces(scenario, options)

    @classmethod
    def folded_action_shape(cls, scenario: NetworkScenario) -> tuple[int, ...]:
        return 2, scenario.n_ul + scenario.n_dl  # A row of priorities, and a row of power caps.

    @classmethod
    def spaces(cls, scenario: NetworkScenario, options: Any) -> Spaces:
        require_channel_each(scenario)
        actions = scenario.n_cells * 2 * (scenario.n_ul + scenario.n_dl)
        observation_space, _ = bs_spaces(scenario, options)
        return batch_space(observation_space, scenario.n_cells), Box(-1, 1, (actions,), np.float32)
