"""FDCellFlat-v0."""

from dataclasses import dataclass

import numpy as np
from gymnasium.spaces import Box, Discrete

from fd_gym.envs.base.environment import FlatKeywords, Masks, Spaces
from fd_gym.envs.base.episodes import Episodes
from fd_gym.envs.pairing.environment import Pairing, PairingKeywords
from fd_gym.envs.pairing.flat_episodes import FEATURES, FREE, LOW, FlatPairingEpisodes
from fd_gym.envs.pairing.pair_table import PairTable
from fd_gym.envs.pairing.scenario import Scenario
from fd_gym.radio.cells import Cells


@dataclass(frozen=True, kw_only=True)
class FlatPairingKeywords(PairingKeywords, FlatKeywords):
    pass


class FlatPairing(Pairing):
    """FDCellFlat-v0: FDCell-v0, sorted and shaped for a learner.

    The heaviest UL user chooses first. Its *lead* on a free DL user is its benefit there minus the
    best benefit there of the users still to choose. Free users are listed by lead, largest first.

    Action:
        ``Discrete(F)``: a place in that list. A place past its end gives the last user in it, and
        sets ``info["invalid_action"]``.
    Reward:
        The pair's weighted SE, plus the change in a potential: the sum over the free users of the
        best benefit still to come. The return is the paper's objective minus the first potential,
        which no action changes.
    Observation:
        ``Box((6 F,))``, six numbers for each place: 1 if it holds a user; the lead; the first
        place's lead minus this one's; and, each minus the first place's, the benefit, its excess
        over the later users' second best, and its excess over their mean. An amount x is shown
        as x / (abs(x) + the table's mean benefit). Places past the end are all 0.
    Last info and keywords:
        As in FDCell-v0, but ``same_info_keys`` is on by default. ``shaped=False`` gives
        FDCell-v0's reward.

    >>> env = gymnasium.make("fd_gym:FDCellFlat-v0", n_ul=4, n_dl=4)
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, *_ = env.step(0)
    """

    id = "FDCellFlat-v0"
    keywords = FlatPairingKeywords
    row_length = FEATURES
    same_info_keys = True
    masks = Masks(lambda observation: observation[:, FREE::FEATURES] > 0, always=False)

    def spaces(self, scenario: Scenario, keywords: PairingKeywords) -> Spaces:
        low = np.tile(np.array(LOW, np.float32), scenario.n_channels)
        return Box(low, np.ones_like(low)), Discrete(scenario.n_channels)

    def begin(self, scenario: Scenario, cells: Cells, keywords: PairingKeywords) -> Episodes:
        assert isinstance(keywords, FlatKeywords)
        table = PairTable(scenario, cells)
        return FlatPairingEpisodes(table, keywords.invalid_action_penalty, keywords.shaped)
