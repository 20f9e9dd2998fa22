"""The leaderboard's measurements: its policies' metrics, stable loads and decision times."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import fd_agents
import fd_baselines
from fd_agents.catalogue import AGENTS, SHIPPED_SEEDS, shipped_file
from fd_agents.loading import load_agent, untrained
from fd_agents.ranges import untrained_settings
from fd_gym.envs import registry
from fd_gym.envs.base.config import Config
from fd_gym.evaluation.aggregation import LEVELS
from fd_gym.evaluation.plan import Plan, make_plan
from fd_gym.evaluation.report import Report
from fd_gym.evaluation.run import run_plans
from fd_gym.evaluation.workers import open_workers
from fd_gym.radio.network.cells import cell_count
from fd_gym.statistics import summarise
from fd_scripts.cli.console import progress
from fd_scripts.studies.leaderboard import stability
from fd_scripts.studies.leaderboard.comparisons import DECISION_TIME, STABLE_LOAD, Comparison
from fd_scripts.studies.leaderboard.rows import BASELINE, DEFAULT_CASE, UNTRAINED, Kind, Row

TEST_SEED = 0
OTHER_CASES_DIVISOR = 4  # They get a quarter of the drops, and fewer still if they are larger.
_TIMED_DROPS = 100


def measure(comparison: Comparison, drops: int, jobs: int | None, cluster: str | None) -> list[Row]:
    """All of a comparison's rows, for a page of so many ``drops``."""
    rows = list(_decision_times(comparison, drops)) if DECISION_TIME in comparison.metrics else []
    count = _share_of(drops, comparison.drops_share)
    plans = {case: _plan(comparison, case, count) for case in (DEFAULT_CASE, *comparison.cases)}
    with progress(sum(plan.drops for plan in plans.values()), "drops") as advance:
        reports = run_plans([*plans.values()], jobs, cluster, advance)
        for case, report in zip(plans, reports, strict=True):
            rows += _scores(comparison, case, report)
    if callable(comparison.bound):
        rows.append(_bound(comparison, comparison.bound(_scenario(comparison), count, TEST_SEED)))
    if comparison.stable:
        count = _share_of(drops, comparison.stability_share)
        rows += _stable_loads(comparison, count, jobs, cluster)
    return rows


def _share_of(drops: int, share: float) -> int:
    return max(2, round(drops * share))


def _scenario(comparison: Comparison, **settings: Any) -> Any:
    return registry.find(comparison.env_id).scenario_type(**comparison.settings, **settings)


def _plan(comparison: Comparison, case: str, drops: int) -> Plan:
    scenario = _scenario(comparison, **comparison.cases.get(case, {}))
    policies = _baselines(comparison, case)
    for name in _agents(comparison):
        policies[name] = [fd_agents.load(shipped_file(name, seed)) for seed in SHIPPED_SEEDS]
        if case == DEFAULT_CASE:
            policies[name + UNTRAINED] = [untrained(name, s).as_policy() for s in SHIPPED_SEEDS]
    if case != DEFAULT_CASE:
        cost = max(1, _size(scenario) / _size(_scenario(comparison)))
        drops = _share_of(drops, 1 / OTHER_CASES_DIVISOR / cost**1.5)
        policies = {name: policies[name] for name in comparison.policies.get(case, policies)}
    with warnings.catch_warnings():  # The rows mark these cases.
        warnings.filterwarnings("ignore", "this .* agent never trained on")
        return make_plan(Config(scenario), policies, drops, TEST_SEED)


def _size(scenario: Any) -> int:
    return cell_count(scenario) * max(scenario.n_ul, scenario.n_dl)


def _scores(comparison: Comparison, case: str, report: Report) -> Iterator[Row]:
    """Each policy's metrics and paired differences. Other cases get only the first metric."""
    summary, first = report.summary(), comparison.metrics[0]
    entries, keys = summary["policies"], [first.key]
    if case == DEFAULT_CASE:
        keys = [*(metric.key for metric in comparison.metrics), *comparison.more_metrics]
    all_rows = [
        replace(
            _row(comparison, name, first.key, entry[first.key], report.drops),
            case=case,
            level=summary.get("levels", {}).get(name, ""),
            outside_training=name in AGENTS and _is_outside_training(name, report),
        )
        for name, entry in entries.items()
    ]
    for own in all_rows:
        entry = entries[own.policy]
        baseline = _best_baseline(comparison, own, all_rows)
        for key in filter(entry.__contains__, keys):
            low, high = entry[key]["ci95"]
            row = replace(own, metric=key, mean=entry[key]["mean"], low=low, high=high)
            yield _with_difference(baseline, row, report)
        for seed, mean in enumerate(entry[first.key].get("seed_means", ())):
            yield replace(own, training_seed=seed, mean=mean, low=None, high=None)


def _is_outside_training(agent: str, report: Report) -> bool:
    return bool(untrained_settings(load_agent(shipped_file(agent))[1], report.config))


def _best_baseline(comparison: Comparison, own: Row, all_rows: list[Row]) -> str:
    """The best comparable baseline: one whose level of information is no higher."""
    baselines = (
        row
        for row in all_rows
        if row.kind == BASELINE
        and row.policy not in comparison.not_comparable
        and LEVELS.index(row.level) <= LEVELS.index(own.level)
    )
    return comparison.metrics[0].ranked(baselines)[0].policy


def _with_difference(baseline: str, row: Row, report: Report) -> Row:
    """The row with its paired difference. A percentile over all drops has none."""
    own, theirs = report.per_seed[row.policy], report.per_seed[baseline]
    if row.policy == baseline or row.metric not in own:
        return row
    gap = summarise(own[row.metric], theirs[row.metric])
    low, high = gap["ci95"]
    return replace(
        row,
        compared_with=baseline,
        difference=gap["mean"],
        difference_low=low,
        difference_high=high,
    )


def _bound(comparison: Comparison, report: Report) -> Row:
    [entry], key = report.summary()["policies"].values(), comparison.metrics[0].key
    return replace(_row(comparison, "bound", key, entry[key], report.drops), kind="bound")


def _row(
    comparison: Comparison, policy: str, metric: str, summary: dict[str, Any], drops: int
) -> Row:
    """A row of the default case."""
    kind: Kind = "untrained" if policy.endswith(UNTRAINED) else BASELINE
    low, high = summary.get("ci95", (None, None))
    return Row(
        comparison=comparison.title,
        case=DEFAULT_CASE,
        drops=drops,
        policy=policy,
        kind="agent" if policy in AGENTS else kind,
        metric=metric,
        mean=summary["mean"],
        low=low,
        high=high,
    )


def _stable_loads(
    comparison: Comparison, drops: int, jobs: int | None, cluster: str | None
) -> list[Row]:
    scenario = _scenario(comparison, n_slots=stability.SLOTS)
    search = partial(stability.stable_load, scenario=scenario, drops=drops, seed=TEST_SEED)
    wanted = (*comparison.stable, *AGENTS)
    policies = {name: each for name, each in _first_seeds(comparison).items() if name in wanted}
    with open_workers(jobs, cluster, threads=False, at_once=True) as workers:
        loads = zip(policies, workers.map(search, policies.values()), strict=True)
        return [_row(comparison, name, STABLE_LOAD.key, load, drops) for name, load in loads]


def _decision_times(comparison: Comparison, drops: int) -> Iterator[Row]:
    """The median CPU time to an allocation, for each cell of a batch."""
    config, count = Config(_scenario(comparison)), min(drops, _TIMED_DROPS)
    evaluator: Any = config.evaluator(config.drops(TEST_SEED, 0, count))
    for name, policy in _first_seeds(comparison).items():
        times = []
        for _ in range(7):
            start = time.thread_time()
            evaluator.allocate(policy.outcome(config, evaluator))
            times.append((time.thread_time() - start) / count * 1e6)
        yield _row(comparison, name, DECISION_TIME.key, {"mean": float(np.median(times))}, count)


def _first_seeds(comparison: Comparison) -> dict[str, Any]:
    """The default case's policies, with seed 0 for each agent."""
    agents = {name: fd_agents.load(name) for name in _agents(comparison)}
    return _baselines(comparison, DEFAULT_CASE) | agents


def _baselines(comparison: Comparison, case: str) -> dict[str, Any]:
    policies = fd_baselines.policies(env=comparison.env_id)
    tuned = {name: (name, settings) for name, settings in comparison.tuned.get(case, {}).items()}
    for label, (name, settings) in {**comparison.more_baselines, **tuned}.items():
        policies[label] = fd_baselines.policies(name, env=comparison.env_id, **settings)[name]
    return policies


def _agents(comparison: Comparison) -> list[str]:
    wanted = registry.find(comparison.env_id).scenario_type
    return [name for name in AGENTS if registry.find(AGENTS[name].env_id).scenario_type is wanted]
