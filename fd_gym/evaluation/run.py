"""Evaluations: every policy on the same drops, in chunks, on any number of workers."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, combinations
from typing import Any

import numpy as np

from fd_gym.arrays import Figures
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.base.source import Source
from fd_gym.envs.keywords import ScenarioLike, environment_for, open_source
from fd_gym.errors import InputError
from fd_gym.evaluation.behaviour import changes, sample
from fd_gym.evaluation.chunk import Chunk, Policies, score_chunk
from fd_gym.evaluation.policies.making import as_policy
from fd_gym.evaluation.policies.sb3_model import env_of_models
from fd_gym.evaluation.repeating import drops_and_seed, input_files, run_table
from fd_gym.evaluation.report import Report
from fd_gym.evaluation.table import Summary
from fd_gym.evaluation.workers import Pool, open_workers
from fd_gym.files.gains import Gains
from fd_gym.kernels.streams import MAX_TEST_SEED
from fd_gym.radio.drops import ChannelModel
from fd_gym.settings import check_number
from fd_gym.statistics import pooled_percentile

MAX_DROPS = 10_000_000


@dataclass(frozen=True, eq=False)
class Plan:
    """An evaluation that has passed its checks.

    ``members`` has the keys in ``policies`` of each name: itself, or its list's training seeds.
    """

    source: Source
    policies: Policies
    drops: int
    seed: int
    unlisted: frozenset[str]
    members: Mapping[str, Sequence[str]]
    per_user: bool = False

    def starts(self) -> range:
        return range(0, self.drops, self.source.generator.chunk_size(self.source.scenario))

    def chunks(self) -> Iterator[Chunk]:
        with_users = self.per_user or bool(self.source.environment.scoreboard.pooled)
        for start in (starts := self.starts()):
            stop = min(start + starts.step, self.drops)
            source = self.source.part(start, stop)
            yield Chunk(source, self.policies, self.seed, start, stop, with_users)


def count_drops(source: Source, drops: int | None) -> int:
    """``drops`` if the source has that many; by default its usual number, or all given gains."""
    if drops is None:
        drops = source.environment.scoreboard.drops if source.gains is None else len(source.gains)
    count: int = check_number("drops", drops, int, 1, MAX_DROPS)
    if source.gains is not None and count > len(source.gains):
        raise InputError(f"drops={count}, but the gains hold {len(source.gains)}; leave drops out")
    return count


def make_plan(
    source: Source,
    policies: Mapping[str, Any],
    drops: int | None,
    seed: int,
    unlisted: frozenset[str] = frozenset(),
) -> Plan:
    if not isinstance(policies, Mapping) or not policies:
        raise InputError('policies must be a dict with at least one entry, as in {"mine": policy}')
    drops = count_drops(source, drops)
    seed = check_number("seed", seed, int, 0, MAX_TEST_SEED)
    checked: dict[str, Policy] = {}
    members = {}
    for name, entry in policies.items():
        given = _training_seeds(name, entry)
        members[name] = list(given)
        for key, candidate in given.items():
            if key in checked:
                raise InputError(f"{key!r} also names an entry of a list; give it another name")
            checked[key] = as_policy(key, candidate, source)
        _warn_if_related(given, checked)
    for name, policy in checked.items():
        if seed in policy.trained_on and source.gains is None:
            warnings.warn(
                f"{name!r} was trained on the drops of seed {seed}, which it is now tested on; "
                "test with another seed, or train with a distant one such as 1000",
                stacklevel=3,
            )
    return Plan(source, checked, drops, seed, unlisted, members)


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
            stacklevel=4,
        )
        return


def run_plans(
    plans: Sequence[Plan],
    jobs: int | None = 1,
    cluster: str | None = None,
    advance: Callable[[int], None] | None = None,
) -> Iterator[Report]:
    """Each plan's report as it finishes. ``advance`` is told of each number of drops done."""
    threads = all(policy.compiled for plan in plans for policy in plan.policies.values())
    chunks = chain.from_iterable(plan.chunks() for plan in plans)
    trial = partial(_require_same_code, plans[0])
    with open_workers(jobs, cluster, threads=threads, trial=trial) as workers:
        results = workers.map(score_chunk, chunks)
        for plan in plans:
            of_drops: dict[str, Figures] = {name: {} for name in plan.policies}
            of_users: dict[str, Figures] = {name: {} for name in plan.policies}
            for start in (starts := plan.starts()):
                for name, (figures, users) in next(results).items():
                    as_floats = {key: np.asarray(x, float) for key, x in figures.items()}
                    _put(of_drops[name], as_floats, start, plan.drops)
                    _put(of_users[name], users, start, plan.drops)
                if advance is not None:
                    advance(min(starts.step, plan.drops - start))
            yield _report(plan, _by_seed(plan, of_drops), _by_seed(plan, of_users))


def _require_same_code(plan: Plan, pool: Pool) -> None:
    """A worker imports what cannot be sent to it, and the file may differ from what is loaded."""
    chunk = next(plan.chunks())
    for change in changes(pool.submit(sample, chunk)(), partial(sample, chunk)):
        if change.repeats:
            raise InputError(
                f"a worker scores {change.policy!r} at {change.figure}={change.before:g}, and this "
                f"process at {change.now:g}. If you edited a module of yours, importlib.reload it; "
                "if you set its variables, pass them as arguments; or use one job"
            )


def _put(whole: Figures, chunk: Figures, start: int, drops: int) -> None:
    for key, values in chunk.items():
        if start == 0:
            whole[key] = np.empty((drops, *values.shape[1:]), values.dtype)
        whole[key][start : start + len(values)] = values


def _by_seed(plan: Plan, scored: dict[str, Figures]) -> dict[str, Figures]:
    """Each name's figures, with a leading axis over its training seeds."""
    stacked = {}
    for name, keys in plan.members.items():
        seeds = [scored.pop(key) for key in keys]
        stacked[name] = {
            key: values[None] if len(seeds) == 1 else np.array([each[key] for each in seeds])
            for key, values in seeds[0].items()
            if all(key in each for each in seeds)
        }
    return stacked


def _report(plan: Plan, per_seed: dict[str, Figures], users: dict[str, Figures]) -> Report:
    unlisted = {name: per_seed.pop(name) for name in plan.unlisted}
    per_user = {name: users[name] for name in per_seed} if plan.per_user else {}
    pooled = {name: _pooled(plan.source, users[name]) for name in per_seed}
    central = [name for name in per_seed if _is_central(plan, name)]
    return Report(plan.source, plan.drops, plan.seed, per_seed, per_user, unlisted, pooled, central)


def _is_central(plan: Plan, name: str) -> bool:
    played = (plan.policies[key].playing(plan.source) for key in plan.members[name])
    return any(source.keywords.get("central") for source in played)


def _pooled(source: Source, users: Figures) -> Summary:
    n_ul, n_dl = source.scenario.n_ul, source.scenario.n_dl
    entry = {}
    for name, pooled in source.environment.scoreboard.pooled.items():
        values = users[pooled.figure]
        is_ul = np.arange(values.shape[-1]) % (n_ul + n_dl) < n_ul
        chosen = is_ul if pooled.direction == "ul" else ~is_ul
        entry[name] = pooled_percentile(values[..., chosen], pooled.percentile)
    return entry


def evaluate(
    policies: Mapping[str, Any],
    scenario: ScenarioLike | None = None,
    *,
    env: str | None = None,
    drops: int | None = None,
    seed: int | None = None,
    per_user: bool = False,
    gains: Gains | None = None,
    channel_model: ChannelModel | None = None,
    jobs: int | None = 1,
    cluster: str | None = None,
    **settings: Any,
) -> Report:
    """Score policies on the same drops.

    Args:
        policies: By name. Each is one from ``fd_baselines.policies()`` or ``fd_agents.load()``, a
            function of one observation, a `step_policy` or `cell_policy`, or an SB3 model. A
            list of them is one learner's training seeds. If "auction", "hd" or "max-weight" is
            among them, the others are compared with it.
        scenario: A scenario, or the path of its file or of a saved run, which may also give
            the gains, ``drops`` and ``seed``. Further keywords override its fields, or are rules
            of the environment, such as ``half_duplex=True``, for all policies.
        env: The environment's id; by default the scenario's, or that of an SB3 model among the
            policies, or else FDCell-v0. Functions of an observation get this id's.
        drops: How many; by default the environment's usual number, or all of ``gains``.
        seed: Picks the drops, the traffic and the random policies' choices; by default 0.
        per_user: Also keep each user's figures, for the report's ``to_pandas``, ``plot`` and
            ``save``.
        gains, channel_model: The user's own channels, as for ``gym.make``.
        jobs: Local workers; None for one on each core.
        cluster: The address of a Dask scheduler to use instead.
    """
    others = ("env", "drops", "seed", "per_user", "jobs", "cluster")
    if not isinstance(per_user, bool):
        raise InputError(f"per_user must be True or False, not {per_user!r}")
    environment = environment_for(env, scenario, env_of_models(policies))
    source = open_source(
        environment,
        settings,
        scenario,
        gains,
        channel_model,
        for_scoring=True,
        other_keywords=others,
    )
    own_gains = None if gains is None else source.gains
    drops, seed = drops_and_seed(run_table(scenario), own_gains, drops, seed)
    plan = replace(make_plan(source, policies, drops, seed), per_user=per_user)
    [report] = run_plans([plan], jobs, cluster)
    return replace(report, _inputs=input_files(scenario, gains, source))
