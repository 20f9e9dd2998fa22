"""What defines a run: an environment class, its settings, and where its drops come from."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import flatdim

from fd_gym.arrays import Ints, Keys
from fd_gym.envs import registry
from fd_gym.envs.base.agents import Agents
from fd_gym.envs.base.environment import EnvClass, EnvOptions, Spaces
from fd_gym.envs.base.generators import Generator
from fd_gym.envs.base.metrics import Evaluator
from fd_gym.envs.base.own_reward import CopiedReward
from fd_gym.envs.base.simulator import Simulator
from fd_gym.errors import InputError
from fd_gym.kernels.streams import MAX_SEED
from fd_gym.radio.cells import Cells
from fd_gym.radio.drops import ChannelModel
from fd_gym.radio.network.cells import NetworkCells, cell_count
from fd_gym.radio.scenario import BaseScenario
from fd_gym.settings import check_number
from fd_gym.traffic.source import Traffic

ORIGIN = "fd_gym_origin"
"""An attribute of our spaces, which a saved model keeps: ``env`` and `Config.policy_options`.

A flat variant adds ``rows``, the observation's shape as (cells, rows of a cell, features). One
agent's spaces add ``stations``, the number of agents. Older models have neither.
"""


SetBy = Enum("SetBy", ["DEFAULT", "TRAFFIC", "GAINS", "SCENARIO", "KEYWORD", "POLICY"])
"""What set a setting. Each overrides those before it, but given gains always set their sizes."""


class Resolved(NamedTuple):
    """A setting's value in a run, and what set it. None means that it has no value in this run."""

    value: Any
    by: SetBy


@dataclass(frozen=True, eq=False)
class Config:
    """Everything that defines a run: the environment class, its settings and its drops.

    Attributes:
        gains: The user's own drops. Without them, drops are drawn.
        channel_model: The user's own path loss for drawn drops.
        variant: The environment class, if it is not the scenario's base environment.
        keywords: The options that were given. `options` has them with their defaults.
        replay: If given, every episode is played in these same cells.
        set_by: What gave each setting its value. Read it through `settings`.
    """

    scenario: Any
    gains: Cells | None = None
    channel_model: ChannelModel | None = None
    variant: EnvClass | None = None
    keywords: Mapping[str, Any] = field(default_factory=dict)
    replay: Cells | None = None
    set_by: Mapping[str, SetBy] = field(default_factory=dict)

    @cached_property
    def env_class(self) -> EnvClass:
        return self.variant or registry.find(self.scenario.env_id)

    @cached_property
    def options(self) -> EnvOptions:
        """The keywords, checked and with their defaults."""
        return self.env_class.options_type(**self.keywords)

    @cached_property
    def generator(self) -> Generator:
        return self.env_class.generator

    @property
    def traffic(self) -> Traffic | None:
        return self.keywords.get("traffic")

    @cached_property
    def replaced(self) -> dict[str, str]:
        """The settings of our models that the user's own channels or traffic replace, and why."""
        ignored = {}
        if self.gains is not None:
            ignored = dict.fromkeys(self.generator.settings, "together with gains")
        elif self.channel_model is not None:
            ignored = dict.fromkeys(self.generator.propagation, "together with channel_model")
        if self.traffic is not None:
            ignored |= dict.fromkeys(self.traffic.ignored, "together with this traffic")
        return ignored

    @cached_property
    def settings(self) -> dict[str, Resolved]:
        """Each setting of the scenario and each policy option, with its value in this run."""
        values = asdict(self.scenario.resolved())
        values |= {name: getattr(self.options, name) for name in self.options.policy_options}
        if self.gains is not None:  # Nothing is drawn, so a deployment's defaults do not apply.
            drawn = (*self.generator.settings, "co_site_gain_db")
            values |= {name: getattr(self.scenario, name) for name in drawn if name in values}
        if self.traffic is not None:
            values |= dict.fromkeys(values.keys() & self.traffic.ignored)
        set_by = dict.fromkeys([*self.scenario.changed(), *self.keywords], SetBy.SCENARIO)
        set_by |= self.set_by
        return {
            name: Resolved(value, set_by.get(name, SetBy.DEFAULT)) for name, value in values.items()
        }

    @cached_property
    def given(self) -> frozenset[str]:
        """The names of the settings and policy options that the user gave."""
        by_user = (SetBy.SCENARIO, SetBy.KEYWORD)
        return frozenset(name for name, held in self.settings.items() if held.by in by_user)

    def under(self, env_id: str | None, options: Mapping[str, Any]) -> "Config":
        """The config for a policy of that id, with its options and without other variants'."""
        variant = self.env_class if env_id is None else self._variant_for(registry.find(env_id))
        names = variant.options_type.names()
        keywords = {k: v for k, v in {**self.keywords, **options}.items() if k in names}
        settings = {k: v for k, v in options.items() if k in self.scenario.names()}
        scenario = replace(self.scenario, **settings) if settings else self.scenario
        set_by = {**self.set_by, **dict.fromkeys(options, SetBy.POLICY)}
        return replace(self, scenario=scenario, variant=variant, keywords=keywords, set_by=set_by)

    def _variant_for(self, made_for: EnvClass) -> EnvClass:
        """The class in which a policy plays. It always has the physics of this config's class."""
        if made_for.built_in() is self.env_class.built_in():
            return self.env_class
        for each in (self.env_class, made_for):
            if each.overrides("simulator"):
                raise InputError(
                    f"a policy for {made_for.id} cannot play {self.env_class.id}, since that has "
                    f"other actions or observations, and only {each.id} has the simulator "
                    f"{each.simulator.__name__}; subclass the environment that the policy is for"
                )
        return made_for

    def warn_of_weak_users(self) -> None:
        if isinstance(self.gains, NetworkCells):
            self.gains.warn_of_weak_users(*self.scenario.least_gains_db())

    @cached_property
    def policy_options(self) -> dict[str, Any]:
        """The options and settings that give actions their meaning. A saved model stores them."""
        settings = {name: getattr(self.scenario, name) for name in self.env_class.policy_settings}
        return settings | {
            name: getattr(self.options, name) for name in self.options.policy_options
        }

    def spaces(self) -> Spaces:
        spaces = self.env_class.spaces(self.scenario, self.options)
        self._mark(spaces, cell_count(self.scenario))
        return spaces

    def agents(self) -> Agents | None:
        """The agents, one for each base station, or None if the environment has only one."""
        spaces = self.env_class.agent_spaces(self.scenario, self.options)
        if spaces is None:
            return None
        _, joint_action_space = self.env_class.spaces(self.scenario, self.options)
        count, folded = cell_count(self.scenario), self.env_class.folded_action_shape(self.scenario)
        self._mark(spaces, 1, stations=count)
        return Agents(self.env_class, *spaces, joint_action_space, count, folded)

    def required_agents(self) -> Agents:
        """`agents`, for a caller that was given ``per_agent=True``."""
        if (agents := self.agents()) is None:
            raise InputError(f"{self.env_class.id} has one agent; leave per_agent out")
        return agents

    def _mark(self, spaces: Spaces, cells: int, **origin: Any) -> None:
        """Set `ORIGIN` on spaces that cover this many cells."""
        origin["env"] = self.env_class.id
        origin |= self.policy_options
        if length := self.env_class.row_length(self.scenario, self.options):
            origin["rows"] = (cells, flatdim(spaces[0]) // (cells * length), length)
        for space in spaces:
            setattr(space, ORIGIN, origin)

    def with_reward_copied(self, refuse: bool) -> "Config":
        """The config in which each episode gets its own copy of the user's reward."""
        reward = self.keywords.get("reward")
        if reward is None or isinstance(reward, CopiedReward):
            return self
        return replace(self, keywords={**self.keywords, "reward": CopiedReward(reward, refuse)})

    def with_traffic_drawn(self, cells: Cells) -> "Config":
        """The config that holds these drops' packets, so that all policies play the same."""
        if self.traffic is None:
            return self
        traffic = self.traffic.drawn_for(self.scenario, cells)
        return replace(self, keywords={**self.keywords, "traffic": traffic})

    def evaluator(self, cells: Cells) -> Evaluator:
        return self.env_class.evaluator(self.scenario, cells, self.options)

    def begin(self, cells: Cells) -> Simulator:
        cells = self.generator.as_played(self.scenario, cells)
        return self.env_class.simulator(self.scenario, cells, self.options)

    def episode(self, seeds: Keys, number: Ints) -> Cells:
        """Episode ``number`` of each seed. With D given drops, seed s starts at drop s mod D."""
        if self.replay is not None:
            return self.replay
        if self.gains is None:
            return self.generator.draw(self.scenario, seeds, number, self.channel_model)
        count = len(self.gains)
        cells = self.gains[((seeds % np.uint64(count)).astype(np.int64) + number) % count]
        return replace(cells, seed=seeds, visit=number // count)

    def part(self, start: int, stop: int) -> "Config":
        """The config for a worker on these drops, without the given gains of other drops."""
        if self.gains is None or stop > len(self.gains):
            return self
        return replace(self, gains=self.gains[start:stop])

    def drops(self, seed: int, start: int, stop: int) -> Cells:
        """Drops ``start`` to ``stop`` of a seed. Given gains repeat, each time as a new visit."""
        seeds, numbers = np.full(stop - start, seed, np.uint64), np.arange(start, stop)
        if self.gains is None:
            return self.generator.draw(self.scenario, seeds, numbers, self.channel_model)
        visit, index = divmod(numbers - self.gains.drop[0], len(self.gains))
        return replace(self.gains[index], seed=seeds, visit=visit)


def draw_cells(
    scenario: BaseScenario,
    drops: int = 1,
    *,
    seed: int = 0,
    channel_model: ChannelModel | None = None,
) -> Cells:
    """Draw the first drops of a seed. Evaluations and environments with that seed use the same.

    Args:
        scenario: The settings of any environment, such as a `Scenario`.
        drops: How many drops to draw.
        seed: The seed, a whole number from 0.
        channel_model: Your own function for the gains of the links, in place of the scenario's
            propagation model.

    Returns:
        The drops, which ``gains=`` and `PairTable` accept. For D single cells of I UL and J DL
        users, they have the attributes ``ul_gain_db`` (D, I), ``dl_gain_db`` (D, J) and
        ``cross_gain_db`` (D, I, J). Those of a network also have axes over the cells, and there is
        ``station_gain_db`` between the base stations.

    Raises:
        InputError: If ``drops`` or ``seed`` is out of range, or the drops are too large to hold at
            once.

    Example:
        >>> cells = fd_gym.draw_cells(fd_gym.Scenario(n_ul=2, n_dl=3), drops=5, seed=1)
        >>> cells.cross_gain_db.shape
        (5, 2, 3)
    """
    config = Config(scenario, channel_model=channel_model)
    drops = check_number("drops", drops, int, 1, 2**31)
    config.generator.check_size(scenario, drops, playing=False)
    return config.drops(check_number("seed", seed, int, 0, MAX_SEED), 0, drops)
