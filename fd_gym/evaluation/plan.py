"""An evaluation's checks, all of which come before any work."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from fd_gym.envs.base.config import Config
from fd_gym.envs.base.environment import QueueOptions
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.base.queue_simulator import has_deadlines
from fd_gym.envs.configure import require_queues
from fd_gym.errors import InputError
from fd_gym.evaluation.chunk import Chunk, Policies
from fd_gym.evaluation.policies.making import as_policy
from fd_gym.files.functions import with_own_state
from fd_gym.kernels.streams import MAX_TEST_SEED
from fd_gym.radio.network.cells import NetworkCells, cell_count
from fd_gym.settings import check_number, warn_ignored

MAX_DROPS = 10_000_000
MAX_KEPT_USERS = 200_000_000  # Over all policies and drops: 1.6 GB for each metric.
MAX_KEPT_PACKETS = 50_000_000  # Over all policies and drops: 2 GB.
_CHUNK_PACKETS = 5_000_000


@dataclass(frozen=True, eq=False)
class Plan:
    """An evaluation that has passed its checks.

    Attributes:
        members: For each name that the user gave, its keys in ``policies``. That is the name
            itself or, for a list, one key for each training seed.
        unlisted: The policies that are scored only so that the others can be compared with them.
        packets: About how many packets each drop holds in memory.
        draws_traffic: Whether the traffic depends on more than its ``rng``, as when it plays the
            next part of a trace. It is then drawn in this process and in order, not by workers.
    """

    config: Config
    policies: Policies
    drops: int
    seed: int
    unlisted: frozenset[str]
    members: Mapping[str, Sequence[str]]
    per_user: bool = False
    packets: int = 0
    draws_traffic: bool = False

    @property
    def keeps_users(self) -> bool:
        return self.per_user or bool(self.config.env_class.metric_spec.pooled)

    @property
    def has_deadlines(self) -> bool:
        config = self.config
        return isinstance(config.options, QueueOptions) and has_deadlines(
            config.scenario, config.options
        )

    def starts(self) -> range:
        size = self.config.generator.chunk_size(self.config.scenario)
        return range(0, self.drops, max(1, min(size, _CHUNK_PACKETS // max(self.packets, 1))))

    def chunks(self) -> Iterator[Chunk]:
        for start in (starts := self.starts()):
            stop = min(start + starts.step, self.drops)
            config = self.config.part(start, stop)
            if self.draws_traffic:
                config = config.with_traffic_drawn(config.drops(self.seed, start, stop))
            yield Chunk(config, self.policies, self.seed, start, stop, self.keeps_users)

    def ignored(self) -> list[str]:
        """The settings that the user gave, and that none of the listed policies reads."""
        listed = (policy for name, policy in self.policies.items() if name not in self.unlisted)
        return sorted(self.config.given.intersection(*(p.ignored(self.config) for p in listed)))


def count_drops(config: Config, drops: int | None, may_repeat: bool = False) -> int:
    """The checked number of drops. The default is the environment's, or all of the given gains."""
    if drops is None:
        drops = config.env_class.metric_spec.drops if config.gains is None else len(config.gains)
    count: int = check_number("drops", drops, int, 1, MAX_DROPS)
    if config.gains is not None and count > len(config.gains) and not may_repeat:
        raise InputError(f"drops={count}, but the gains hold {len(config.gains)}; leave drops out")
    return count


def make_plan(
    config: Config,
    policies: Mapping[str, Any],
    drops: int | None,
    seed: int,
    unlisted: frozenset[str] = frozenset(),
    *,
    per_user: bool = False,
    per_packet: bool = False,
) -> Plan:
    config.env_class.refuse_overridden_methods("an evaluation")
    if per_packet:
        require_queues(config.env_class, "per_packet")
        config = replace(config, keywords={**config.keywords, "per_packet": True})
    config.generator.check_size(config.scenario, 1, playing=True)
    drops = count_drops(config, drops, may_repeat=config.env_class.may_repeat_drops())
    seed = check_number("seed", seed, int, 0, MAX_TEST_SEED)
    checked, members = _checked_policies(policies, config)
    plan = _with_trial(Plan(config, checked, drops, seed, unlisted, members, per_user))
    if per_packet:
        listed = checked.keys() - unlisted
        check_kept_packets(plan.packets * drops * len(listed))
    _refuse_too_many_users(plan)
    _warn_of_ignored(plan)
    _warn_if_tested_on_training(plan)
    return plan


def check_kept_packets(expected: int) -> None:
    if expected > MAX_KEPT_PACKETS:
        raise InputError(
            f"per_packet would keep about {expected:,} packets, over all policies and drops, "
            f"and the limit is {MAX_KEPT_PACKETS:,}; use fewer or shorter drops"
        )


def _with_trial(plan: Plan) -> Plan:
    """Set up the first drop's queues, to count its packets and to give any warning in this process.

    A copy of the user's traffic function draws that drop twice, which shows whether it repeats.
    """
    config, traffic, gains = plan.config, plan.config.traffic, plan.config.gains
    has_absent = isinstance(gains, NetworkCells) and not gains.present.all()
    differs = traffic is not None and (callable(traffic.arrivals) or has_absent)
    holds_packets = differs or config.keywords.get("per_packet")  # Or else all share one table.
    if not (holds_packets or plan.has_deadlines):
        return plan
    cells, keywords, repeats = config.drops(plan.seed, 0, 1), dict(config.keywords), True
    if traffic is not None and traffic.is_users_function:
        if (copy := with_own_state(traffic.arrivals)) is None:
            return replace(plan, draws_traffic=True)
        trial = replace(traffic, arrivals=copy)
        keywords["traffic"] = drawn = trial.drawn_for(config.scenario, cells)
        one, other = (vars(*each.packets(config.scenario, cells)) for each in (drawn, trial))
        repeats = all(np.array_equal(one[key], other[key]) for key in one)
    simulation: Any = replace(config, keywords=keywords | {"per_packet": False}).begin(cells)
    queues = (simulation.base or simulation).queues
    packets = round(queues.load_packets.sum() * queues.slots) if holds_packets else 0
    return replace(plan, packets=packets, draws_traffic=not repeats)


def _checked_policies(
    policies: Mapping[str, Any], config: Config
) -> tuple[Policies, dict[str, list[str]]]:
    if not isinstance(policies, Mapping) or not policies:
        raise InputError('policies must be a dict with at least one entry, as in {"mine": policy}')
    checked: dict[str, Policy] = {}
    members = {}
    for name, entry in policies.items():
        given = _training_seeds(name, entry)
        members[name] = list(given)
        for key, candidate in given.items():
            if key in checked:
                raise InputError(f"{key!r} also names an entry of a list; give it another name")
            checked[key] = as_policy(key, candidate, config)
        _warn_if_related(given, checked)
    return checked, members


def _refuse_too_many_users(plan: Plan) -> None:
    scenario = plan.config.scenario
    users = len(plan.policies) * cell_count(scenario) * (scenario.n_ul + scenario.n_dl)
    if plan.keeps_users and plan.drops * users > MAX_KEPT_USERS:
        raise InputError(
            f"this run would keep the results of {plan.drops * users:,} users, over all policies "
            f"and drops, and the limit is {MAX_KEPT_USERS:,}; use at most "
            f"{MAX_KEPT_USERS // users:,} drops"
        )


def _warn_of_ignored(plan: Plan) -> None:
    changed = plan.config.scenario.changed() | plan.config.options.changed()
    listed = ", ".join(str(name) for name in plan.members if name not in plan.unlisted)
    why = f"on {listed}"
    warn_ignored({name: why for name in plan.ignored() if name in changed}, refuse=False)


def _warn_if_tested_on_training(plan: Plan) -> None:
    for name, policy in plan.policies.items():
        if plan.seed in policy.trained_on and plan.config.gains is None:
            warnings.warn(
                f"{name!r} was trained on the drops of seed {plan.seed}, which it is now tested "
                "on; test with another seed, or train with a distant one such as 1000",
                stacklevel=4,
            )


def _training_seeds(name: str, entry: object) -> dict[str, object]:
    if not isinstance(entry, list | tuple):
        return {name: entry}
    if not entry:
        raise InputError(f"policy {name!r} is an empty list; give one model for each training seed")
    return {f"{name}[{index}]": candidate for index, candidate in enumerate(entry)}


def _warn_if_related(given: Mapping[str, object], checked: Policies) -> None:
    for one, other in combinations(given, 2):
        if given[one] is given[other]:
            cause = "are the same object"
        elif shared := checked[one].trained_on & checked[other].trained_on:
            cause = f"were both trained on the drops of seed {min(shared)}"
            cause += f" and {len(shared) - 1} more" * (len(shared) > 1)
        else:
            continue
        warnings.warn(
            f"{one!r} and {other!r} {cause}, so the interval over training seeds may be too "
            "narrow; N environments use N seeds in a row, so train with 1000, 2000, 3000",
            stacklevel=5,
        )
        return
