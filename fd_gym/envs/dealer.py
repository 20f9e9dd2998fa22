"""Which episode each environment plays next."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from fd_gym.arrays import Ints
from fd_gym.envs.base.episodes import Episodes
from fd_gym.envs.base.source import Source
from fd_gym.errors import InputError, unknown
from fd_gym.kernels.streams import MAX_TEST_SEED
from fd_gym.radio.cells import Cells

ALL = slice(None)
_AFTER_GIVEN = 2**62  # A visit that no count reaches.


class Dealer:
    """Each of ``count`` environments walks through the drops of its own seed."""

    def __init__(self, source: Source, count: int) -> None:
        self.source = source
        self.seeds = np.zeros(count, np.uint64)
        self._walked, self._given = np.zeros((2, count), np.int64)
        self._began_given = np.zeros(count, bool)
        self._ever_given = False

    def pick_seed(self, rng: np.random.Generator) -> int:
        """A seed for environments that were given none. It starts given gains at drop 0."""
        drops = 1 if self.source.gains is None else len(self.source.gains)
        return int(rng.integers((MAX_TEST_SEED - len(self.seeds)) // drops)) * drops

    def seed(self, envs: Ints | slice | int, seeds: Any) -> None:
        self.seeds[envs] = seeds
        self._walked[envs] = self._given[envs] = self._began_given[envs] = 0

    def deal(self, envs: Ints | slice = ALL, given: Cells | None = None) -> Episodes:
        """The next episodes of these environments. ``given`` cells, one each, use up no drop."""
        seeds, walked = self.seeds[envs].copy(), self._walked[envs].copy()
        if given is not None:
            played = walked + self._given[envs]
            # Visits above 0 count the passes through a file, so these count down.
            episodes = self.source.begin(replace(given, seed=seeds, drop=walked, visit=-played))
            self._began_given[envs] |= played == 0
            self._given[envs] += 1
            self._ever_given = True
            return episodes
        cells = self.source.episode(seeds, walked)
        if self._ever_given:  # A seed's first episode has the traffic of drop 0, in any cell.
            used = self._began_given[envs] & (cells.drop == 0)
            visit = 0 if cells.visit is None else cells.visit
            cells = replace(cells, visit=visit + used * _AFTER_GIVEN)
        episodes = self.source.begin(cells)
        self._walked[envs] = walked + 1
        return episodes

    def given_cells(
        self, options: Mapping[str, Any], known: list[str], envs: Ints | slice
    ) -> Cells | None:
        """The cells of these environments, if the options of a reset give any."""
        for key in options:
            if key not in known:
                raise unknown("reset option", key, known)
        if "gains" not in options:
            return None
        count, source = len(self.seeds), self.source
        cells = source.generator.load(options["gains"], asdict(source.scenario))
        if len(cells) not in (1, count):
            raise InputError(
                f"the gains option has {len(cells)} drops for {count} environment(s); "
                "to walk through drops, pass gains= to gym.make"
            )
        cells.check_users(source.scenario)
        return cells[np.arange(count)[envs] % len(cells)]
