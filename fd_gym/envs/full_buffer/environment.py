"""The environment class of FDFullBuffer-v0."""

from dataclasses import dataclass
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Dict
from gymnasium.vector.utils import batch_space

from fd_gym.arrays import Observation
from fd_gym.envs.base.environment import Spaces
from fd_gym.envs.base.generators import NetworkGenerator
from fd_gym.envs.base.simulator import Simulator
from fd_gym.envs.full_buffer.metrics import METRIC_SPEC
from fd_gym.envs.full_buffer.scenario import FullBufferScenario
from fd_gym.envs.full_buffer.simulator import FullBufferSimulator
from fd_gym.envs.full_buffer.spaces import bs_spaces
from fd_gym.envs.network.direct import LevelOptions, link_gain_space
from fd_gym.envs.single import SingleEnv
from fd_gym.errors import InputError

MAX_LINK_GAINS = 50_000_000  # In one slot of a batch. It then needs about 1 GB.


@dataclass(frozen=True)
class FullBufferGenerator(NetworkGenerator):
    """FDNetwork-v0's drops, in which a direction may have no users."""

    needs_both_directions: bool = False

    def check_size(self, scenario: Any, drops: int, playing: bool) -> None:
        if playing and (gains := drops * _link_gains(scenario)) > MAX_LINK_GAINS:
            raise InputError(
                f"{scenario.n_cells} cells of {scenario.n_ul} + {scenario.n_dl} users on "
                f"{scenario.n_channels} channels have {gains:,} gains between their links"
                + f" in {drops:,} environments" * (drops > 1)
                + f", and the limit is {MAX_LINK_GAINS:,}; use fewer cells, users or channels"
                + ", or fewer environments" * (drops > 1)
            )
        super().check_size(scenario, drops, playing=False)

    def chunk_size(self, scenario: Any) -> int:
        return max(1, min(self.largest_chunk, 110_000 // _link_gains(scenario)))


def _link_gains(scenario: FullBufferScenario) -> int:
    """The size of ``link_gain_db``. No array of a slot is much larger."""
    return scenario.n_channels * (scenario.n_cells * (scenario.n_ul + scenario.n_dl)) ** 2


class FDFullBufferEnv(SingleEnv, gymnasium.Env[Any, Any]):
    """FDFullBuffer-v0: maximise the weighted spectral efficiency (SE) of B cells with full buffers.

    Each cell has a base station (BS), I uplink (UL) and J downlink (DL) users, and all use the same
    F channels. Every user always has data, and every path between two radios fades. Arrays over a
    cell's N = I + J users list the UL users first. A step is one slot. An episode is one drop, and
    is truncated after ``n_slots``. `FullBufferSimulator` has the equations.

    Action:
        ``Box(-1, 1, (B * N * F * 2,))``, which may also be given as (B, N, F, 2): a priority and a
        power for each user and channel. Each BS grants the entries in descending priority. A user
        gets at most one channel, and a channel at most one user of each direction in a cell. A
        priority of −1 is never granted. The number a is a power 40 (1 − a) dB under the limit.
        Finite numbers outside the box are clipped.

    Reward:
        The mean over the cells of Σ weight × SE. Under ``weights="proportional_fair"``, a user adds
        ln(1 + S + SE) − ln(1 + S) instead, where S is its summed SE so far. So the return is the
        proportionally fair utility of a cell.

    Observation:
        A ``Dict`` of what each BS can measure, with a leading axis of B before these shapes. Gains
        are (dB + 90) / 30, and an interference x, as a ratio to the noise, is log10(1 + x) / 3.

        - ``gain`` (N, F): the gain of each user's own link in this slot.
        - ``cross_gain`` (I, J, F): from each UL to each DL user, if there are both.
        - ``mean_gain`` (N,): the users' gains without fading.
        - ``weight`` (N,): log10(weight) / 3.
        - ``power`` (N, F): 1 − (dB under the limit) / 100 where a user sent in the last slot, or 0.
        - ``interference`` (N, F): what each user's receiver got from other cells in the last slot.
        - ``average_interference`` (N, F): the running average of that.
        - ``tones`` (N, F, 2), with ``tones=True``: the interference and the interference price of
          the other cells' links of the last slot, measured from pilots under this slot's fading.
        - ``link_gain_db``, with ``central=True``: (F, B N, B N) in all, indexed by the channel, the
          receiving link and the sending link.

    Info:
        ``se``, ``sinr_db``, ``channel`` and ``power_dbm``, each (B, N). A silent user has −inf dB
        and the channel −1. The episode's metrics, such as ``geometric_mean_se``, are 0 until its
        last step.

    Keywords:
        The fields of `FullBufferScenario`; ``scenario``, ``gains``, ``channel_model``, ``tones``,
        ``central``, ``same_info_keys`` and ``render_mode``.

    Example:
        >>> env = gymnasium.make("fd_gym:FDFullBuffer-v0", n_cells=3, n_ul=2, n_dl=3)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, *_ = env.step(env.action_space.sample())
        >>> observation["gain"].shape
        (3, 5, 4)
    """

    id = FullBufferScenario.env_id
    simulator: ClassVar[type[Simulator]] = FullBufferSimulator
    scenario_type = FullBufferScenario
    options_type = LevelOptions
    policy_settings = ("averaging_weight",)
    generator = FullBufferGenerator()
    metric_spec = METRIC_SPEC
    viewer_path = "fd_gym.envs.full_buffer.viewer:VIEWER"

    @classmethod
    def may_repeat_drops(cls) -> bool:
        return True

    @classmethod
    def agent_spaces(cls, scenario: FullBufferScenario, options: LevelOptions) -> Spaces:
        users, channels = scenario.n_ul + scenario.n_dl, scenario.n_channels
        observed = bs_spaces(scenario, options.tones)
        if options.central:
            observed["link_gain_db"] = link_gain_space(channels, users, scenario.n_cells * users)
        return Dict(observed), Box(-1, 1, (users * channels * 2,), np.float32)

    @classmethod
    def cell_by_cell(cls, observation: Observation) -> Observation:
        """``link_gain_db`` goes from (…, F, B N, B N) to (…, B, F, N, B N)."""
        if (gains := observation.get("link_gain_db")) is None:
            return observation
        cells_and_users = observation["weight"].shape[-2:]
        gains = gains.reshape(*gains.shape[:-2], *cells_and_users, -1)
        return observation | {"link_gain_db": gains.swapaxes(-4, -3)}

    @classmethod
    def folded_action_shape(cls, scenario: FullBufferScenario) -> tuple[int, ...]:
        return scenario.n_ul + scenario.n_dl, scenario.n_channels, 2

    @classmethod
    def spaces(cls, scenario: FullBufferScenario, options: LevelOptions) -> Spaces:
        links, channels = scenario.n_cells * (scenario.n_ul + scenario.n_dl), scenario.n_channels
        own = bs_spaces(scenario, options.tones)
        observed = {key: batch_space(space, scenario.n_cells) for key, space in own.items()}
        if options.central:
            observed["link_gain_db"] = link_gain_space(channels, links, links)
        return Dict(observed), Box(-1, 1, (links * channels * 2,), np.float32)
