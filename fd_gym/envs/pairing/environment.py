"""FDCell-v0."""

from dataclasses import dataclass

from fd_gym.envs.base.environment import Environment, Keywords, Masks, Spaces
from fd_gym.envs.base.episodes import Episodes
from fd_gym.envs.base.generators import Generator
from fd_gym.envs.pairing.episodes import PairingEpisodes, pairing_spaces
from fd_gym.envs.pairing.judge import SCOREBOARD
from fd_gym.envs.pairing.pair_table import PairTable
from fd_gym.envs.pairing.scenario import Scenario
from fd_gym.radio.cells import Cells
from fd_gym.settings import setting


@dataclass(frozen=True, kw_only=True)
class PairingKeywords(Keywords):
    invalid_action_penalty: float = setting(0.0, "Taken off an invalid action's reward", 0, 10**9)


class Pairing(Environment):
    """FDCell-v0: pair the UL and DL users of one full-duplex cell.

    An episode is one drop and terminates after F steps, one for each channel.

    Action:
        ``Discrete(F)``: at step t, the DL user slot for UL user slot t. A taken one gives the next
        free one above it, wrapping round, and sets ``info["invalid_action"]``.
    Reward:
        The pair's weighted SE at its best powers, so the return is the paper's objective.
    Observation:
        ``benefit`` (F, F) in reward units; ``action_mask`` (F,), 1 where free; ``turn`` (F,),
        one-hot; ``benefit_row`` (F,), this turn's free benefits over the best of them;
        ``ul_gain``, ``dl_gain`` (F,) and ``cross_gain`` (F, F) as (dB + 90) / 30, clipped to
        [−4, 3]; ``ul_weight`` and ``dl_weight`` (F,). Empty user slots have gain −4, weight 0.
    Last info:
        ``weighted_se``, ``sum_se``, ``outage`` and ``allocation``.
    Keywords:
        The fields of `Scenario`; ``scenario``, ``gains``, ``channel_model``,
        ``invalid_action_penalty``, ``same_info_keys`` and ``render_mode``.

    >>> env = gymnasium.make("fd_gym:FDCell-v0", n_ul=4, n_dl=4)
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, *_ = env.step(observation["benefit_row"].argmax())
    """

    id = Scenario.env_id
    scenario_type = Scenario
    keywords = PairingKeywords
    same_info_keys = False
    exposes = ("table",)
    masks = Masks(lambda observation: observation["action_mask"].astype(bool), always=True)
    generator = Generator(largest_chunk=200)
    scoreboard = SCOREBOARD
    picture = "fd_gym.envs.pairing.picture:VIEWER"

    def spaces(self, scenario: Scenario, keywords: PairingKeywords) -> Spaces:
        return pairing_spaces(scenario)

    def begin(self, scenario: Scenario, cells: Cells, keywords: PairingKeywords) -> Episodes:
        return PairingEpisodes(PairTable(scenario, cells), keywords.invalid_action_penalty)
