"""The leaderboard's measurements: its entrants' figures, and their time for a decision."""

import time
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import fd_agents
import fd_baselines
from fd_agents.catalogue import AGENTS, SHIPPED_SEEDS, shipped_file
from fd_agents.loading import load_agent, untrained
from fd_agents.ranges import outside
from fd_gym.envs import table
from fd_gym.envs.base.source import Source
from fd_gym.evaluation.report import Report
from fd_gym.evaluation.run import Plan, make_plan, run_plans
from fd_gym.evaluation.workers import open_workers
from fd_scripts.cli.console import progress
from fd_scripts.studies.leaderboard import stability
from fd_scripts.studies.leaderboard.contests import Contest

TEST_SEED = 0
DEFAULT_CELL = "the default"
OTHER_CELLS_SHARE = 4  # They get a quarter of the drops, and fewer still if they are larger.
_TIMED_DROPS = 100


@dataclass(frozen=True, eq=False)
class Board:
    """One cell's results. ``strangers`` are the agents that never trained on its settings."""

    report: Report
    bound: Report | None
    rivals: list[str]
    strangers: list[str]

    def mean(self, name: str, figure: str) -> float:
        return float(np.nanmean(self.report.per_drop[name][figure]))


def agents_for(contest: Contest) -> list[str]:
    return [name for name, agent in AGENTS.items() if agent.env_id == contest.env_id]


def share_of(drops: int, share: float) -> int:
    return max(2, round(drops * share))


def score_boards(
    contest: Contest, drops: int, jobs: int | None, cluster: str | None
) -> dict[str, Board]:
    environment = table.find(contest.env_id)
    usual: Any = environment.scenario_type(**contest.settings)
    agents = _agents(contest)
    drops = share_of(drops, contest.drops_share)
    plans: dict[tuple[str, bool], Plan] = {}
    for label, settings in {DEFAULT_CELL: {}, **contest.cells}.items():
        baselines = _baselines(contest, label)
        scenario: Any = environment.scenario_type(**contest.settings, **settings)
        policies, count = baselines | agents, drops
        if settings:
            cost = max(1, _size(scenario) / _size(usual))
            count = share_of(drops, 1 / OTHER_CELLS_SHARE / cost**1.5)
            for name in set(contest.central) - set(contest.shown):
                del policies[name]
        else:
            for name in agents:
                policies[f"{name}, untrained"] = [
                    untrained(name, s).as_policy() for s in SHIPPED_SEEDS
                ]
        with warnings.catch_warnings():  # The page marks these cells.
            warnings.filterwarnings("ignore", "this .* agent never trained on")
            plans[label, False] = make_plan(Source(scenario), policies, count, TEST_SEED)
        if contest.bound:
            anyone = {"bound": baselines[environment.scoreboard.reference]}
            plans[label, True] = make_plan(
                Source(contest.bound(scenario)), anyone, count, TEST_SEED
            )
    with progress(sum(plan.drops for plan in plans.values()), "drops") as advance:
        reports = dict(
            zip(plans, run_plans([*plans.values()], jobs, cluster, advance), strict=True)
        )
    rivals = [name for name in baselines if name not in contest.central]
    trained = {name: load_agent(shipped_file(name))[1] for name in agents}
    return {
        label: Board(
            report,
            reports.get((label, True)),
            rivals,
            [name for name in agents if outside(trained[name], report.scenario)],
        )
        for (label, is_bound), report in reports.items()
        if not is_bound
    }


def _size(scenario: Any) -> int:
    return getattr(scenario, "n_cells", 1) * max(scenario.n_ul, scenario.n_dl)


def stable_loads(
    contest: Contest, drops: int, jobs: int | None, cluster: str | None
) -> dict[str, stability.Summary]:
    """Each policy's stable load in the default cell. An agent's is that of its seed 0."""
    scenario: Any = table.find(contest.env_id).scenario_type
    search = partial(
        stability.stable_load,
        scenario=scenario(n_slots=stability.SLOTS),
        drops=drops,
        seed=TEST_SEED,
    )
    policies = _entrants(contest)
    with open_workers(jobs, cluster, threads=False, at_once=True) as workers:
        return dict(zip(policies, workers.map(search, policies.values()), strict=True))


def decision_microseconds(contest: Contest, drops: int) -> dict[str, tuple[float, float]]:
    """The median CPU time to an allocation: of one cell alone, and of each in a batch."""
    source = Source(table.find(contest.env_id).scenario_type())
    cells = source.drops(TEST_SEED, 0, min(drops, _TIMED_DROPS))
    alone = [source.judge(cells[d : d + 1]) for d in range(len(cells))]
    together = [source.judge(cells)] * 7

    def median(policy: Any, judges: list[Any]) -> float:
        times = []
        for judge in judges:
            start = time.thread_time()
            judge.allocate(policy.outcome(source, judge))
            times.append((time.thread_time() - start) / len(judge.cells))
        return float(np.median(times)) * 1e6

    policies = _entrants(contest)
    return {name: (median(p, alone), median(p, together)) for name, p in policies.items()}


def _entrants(contest: Contest) -> dict[str, Any]:
    return _baselines(contest) | {name: fd_agents.load(name) for name in agents_for(contest)}


def _baselines(contest: Contest, cell: str = DEFAULT_CELL) -> dict[str, Any]:
    policies = fd_baselines.policies(env=contest.env_id)
    tuned = {name: (name, settings) for name, settings in contest.tuned.get(cell, {}).items()}
    for label, (name, settings) in {**contest.variants, **tuned}.items():
        policies[label] = fd_baselines.policies(name, env=contest.env_id, **settings)[name]
    return policies


def _agents(contest: Contest) -> dict[str, Any]:
    return {
        name: [fd_agents.load(shipped_file(name, seed)) for seed in SHIPPED_SEEDS]
        for name in agents_for(contest)
    }
