"""Evaluations: every policy on the same drops, in chunks, on any number of workers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from fd_gym.envs.configure import ScenarioLike, env_class_for, make_config
from fd_gym.errors import InputError
from fd_gym.evaluation.aggregation import Aggregator
from fd_gym.evaluation.behaviour import require_same_code
from fd_gym.evaluation.chunk import score_chunk
from fd_gym.evaluation.plan import Plan, make_plan
from fd_gym.evaluation.policies.sb3_model import env_of_models
from fd_gym.evaluation.repeating import drops_and_seed, input_files, run_table
from fd_gym.evaluation.report import Report
from fd_gym.evaluation.workers import open_workers
from fd_gym.files.gains import Gains
from fd_gym.radio.drops import ChannelModel


def run_plans(
    plans: Sequence[Plan],
    jobs: int | None = 1,
    cluster: str | None = None,
    advance: Callable[[int], None] | None = None,
) -> Iterator[Report]:
    """Yield each plan's report. ``advance`` is called with the size of each finished chunk."""
    plans[0].config.warn_of_weak_users()
    threads = all(policy.compiled for plan in plans for policy in plan.policies.values())
    chunks = chain.from_iterable(plan.chunks() for plan in plans)
    check = partial(require_same_code, first := next(chunks))
    with open_workers(jobs, cluster, threads=threads, check=check) as workers:
        results = workers.map(score_chunk, chain([first], chunks))
        for plan in plans:
            aggregator = Aggregator(plan)
            for start in (starts := plan.starts()):
                stop = min(start + starts.step, plan.drops)
                aggregator.add(start, stop, next(results))
                if advance is not None:
                    advance(stop - start)
            yield aggregator.report()


def evaluate(
    policies: Mapping[str, Any],
    scenario: ScenarioLike | None = None,
    *,
    env: str | None = None,
    drops: int | None = None,
    seed: int | None = None,
    per_user: bool = False,
    per_packet: bool = False,
    gains: Gains | None = None,
    channel_model: ChannelModel | None = None,
    traffic: Any = None,
    reward: Any = None,
    jobs: int | None = 1,
    cluster: str | None = None,
    **settings: Any,
) -> Report:
    """Score policies on the same drops.

    Args:
        policies: The policies by name. Each comes from ``fd_baselines.policies()``,
            ``fd_agents.load()``, `step_policy` or `cell_policy`, or is a Stable-Baselines3 (SB3)
            model or a function from an observation to an action. A list stands for the training
            seeds of one algorithm. If the environment's reference baseline, such as "auction", is
            among the policies, the others are compared with it.
        scenario: A scenario, or the path of a scenario file or of a saved run. A file may also give
            the gains, the traffic, ``drops`` and ``seed``.
        env: The environment's id. The default is the scenario's, or that of an SB3 model among the
            policies, or else FDCell-v0. A plain function gets the observations of this id.
        drops: The number of drops; by default the environment's own, or all of ``gains``. In an
            environment with queues or fading it may exceed the given gains, which then repeat.
        seed: Picks the drops, the traffic and the random policies' choices; by default 0.
        per_user: Also keep each user's metrics, for the report's tables, plots and files.
        per_packet: Also keep each packet, in an environment with queues.
        gains: Your own channel gains, as a file or a dict of arrays, as for ``gym.make``.
        channel_model: Your own function that gives the gains of links, as for ``gym.make``.
        traffic: Your own packets, or "vr" or "ar", as for ``gym.make``.
        reward: A function of a step's info, as for ``gym.make``. It adds ``mean_reward``.
        jobs: The number of local workers, or None for one on each core.
        cluster: The address of a Dask scheduler to use instead of local workers.
        **settings: Settings that override the scenario's, such as ``n_ul=10``, or options of the
            environment for all policies, such as ``half_duplex=True``.

    Returns:
        A `Report` with the metrics of every policy in every drop.

    Raises:
        InputError: If an argument, a file or a policy is not valid, if a policy returns an invalid
            action, or if the workers cannot run the policies.

    Example:
        >>> policies = fd_baselines.policies("auction")
        >>> policies["mine"] = lambda obs: obs["benefit_row"].argmax()
        >>> report = fd_gym.evaluate(policies, n_ul=2, n_dl=2, drops=3)
        >>> report.per_drop["mine"]["weighted_se"].shape
        (3,)
    """
    others = ("env", "drops", "seed", "per_user", "per_packet", "jobs", "cluster")
    for name, value in (("per_user", per_user), ("per_packet", per_packet)):
        if not isinstance(value, bool):
            raise InputError(f"{name} must be True or False, not {value!r}")
    settings |= {k: v for k, v in (("traffic", traffic), ("reward", reward)) if v is not None}
    env_class = env_class_for(env, scenario, env_of_models(policies))
    config = make_config(
        env_class,
        settings,
        scenario,
        gains,
        channel_model,
        for_scoring=True,
        other_keywords=others,
    )
    own_gains = None if gains is None else config.gains
    drops, seed = drops_and_seed(run_table(scenario), own_gains, drops, seed)
    plan = make_plan(config, policies, drops, seed, per_user=per_user, per_packet=per_packet)
    [report] = run_plans([plan], jobs, cluster)
    return replace(report, _inputs=input_files(scenario, gains, config))
