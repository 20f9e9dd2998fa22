"""The leaderboard as a Markdown page."""

import platform
from functools import partial
from typing import Any

import numpy as np

from fd_agents.catalogue import AGENTS, SHIPPED_SEEDS, shipped_file
from fd_agents.loading import load_agent
from fd_gym.statistics import summarise
from fd_scripts.studies import markdown, stock_learners
from fd_scripts.studies.leaderboard import stability, subband
from fd_scripts.studies.leaderboard.contests import (
    BEST,
    PAIRING,
    TRAFFIC,
    UNFINISHED,
    Contest,
    Figure,
)
from fd_scripts.studies.leaderboard.scores import (
    DEFAULT_CELL,
    TEST_SEED,
    Board,
    agents_for,
    decision_microseconds,
    score_boards,
    share_of,
    stable_loads,
)
from fd_scripts.studies.network.contest import NETWORK


def leaderboard_page(drops: int, jobs: int | None, cluster: str | None) -> str:
    return markdown.page(
        [
            "# Leaderboard",
            f"`fd-gym leaderboard --drops {drops} --out docs/results/leaderboard.md` writes this "
            f"page, here on {platform.machine()}. The test drops are the first of seed "
            f"{TEST_SEED}, which no training, validation or tuning uses. An agent is scored by one "
            f"deterministic rollout, and its figure is the mean over [{len(SHIPPED_SEEDS)} "
            "training seeds](#training); its name alone loads seed 0.",
            "Every ± is a 95 % interval. It covers the drops, and the training seeds where there "
            "are several. Every difference is paired, and is a **win** or a *loss* only if its "
            "interval leaves out 0. A † marks a cell outside [the agent's training ranges]"
            "(../guides/agents.md#training-ranges).",
            *_contest(PAIRING, drops, jobs, cluster),
            *_contest(TRAFFIC, drops, jobs, cluster),
            *_contest(NETWORK, drops, jobs, cluster),
            *_contest(subband.MACRO, drops, jobs, cluster),
            *_contest(subband.OFFICE, drops, jobs, cluster),
            *stock_learners.section(),
            *_recipes(),
        ]
    )


def _contest(contest: Contest, drops: int, jobs: int | None, cluster: str | None) -> list[str]:
    times = decision_microseconds(contest, drops) if contest.timed else {}
    boards = score_boards(contest, drops, jobs, cluster)
    return [
        f"## {contest.title or contest.env_id}",
        contest.intro,
        _ranking(contest, boards[DEFAULT_CELL], times),
        *_stable_loads(contest, boards[DEFAULT_CELL], drops, jobs, cluster),
        f"### {contest.title or contest.env_id} in other cells",
        contest.other_intro,
        _other_cells(contest, boards),
    ]


def _ranking(contest: Contest, board: Board, times: dict[str, tuple[float, float]]) -> str:
    report, first = board.report, contest.figures[0]
    scoreboard = report.source.environment.scoreboard
    rival = contest.rival or scoreboard.reference
    compared = {figure for figure, _ in contest.duels}
    summaries = report.summary()["policies"]
    entries = list(report.per_seed.items())
    entries += [("floor", board.bound.per_seed["bound"])] if board.bound else []
    entries.sort(key=lambda e: np.nanmean(e[1][first.key]), reverse=not first.lower_is_better)
    rows = []
    for name, figures in entries:
        seeds = summarise(figures[first.key]).get("seed_means", ())
        row = {"policy": contest.label(name)}
        for figure in contest.figures:
            if figure.key in scoreboard.pooled:
                row[figure.head] = markdown.interval(summaries[name][figure.key], figure.form)
                continue
            summary = summarise(figures[figure.key])
            row[figure.head] = format(summary["mean"], figure.form)
            if figure in compared:
                row[figure.head] = markdown.interval(summary, figure.form)
                is_entrant = name in report.per_seed and name != rival
                mark = _duel(board, name, figure, rival) if is_entrant else ""
                row[f"{figure.head} minus {rival}"] = mark
        row[f"{first.head} by seed"] = ", ".join(format(mean, first.form) for mean in seeds)
        if times:
            spans = (f"{us:,.0f}" if us >= 1 else "< 1" for us in times.get(name, ()))
            row["µs a cell: alone / batched"] = " / ".join(spans)
        rows.append(row)
    return _table(rows)


def _stable_loads(
    contest: Contest, board: Board, drops: int, jobs: int | None, cluster: str | None
) -> list[str]:
    if contest.stability_share is None:
        return []
    scenario: Any = board.report.scenario
    count = share_of(drops, contest.stability_share)
    loads = stable_loads(contest, count, jobs, cluster)
    reference = board.report.source.environment.scoreboard.reference
    rows = [
        {
            "policy": contest.label(name),
            "stable load (Mbit/s a user)": f"{load['mean']:.3f}",
            "95 % interval": "{:.3f} to {:.3f}".format(*load["ci95"]),
            f"over {reference}'s": f"{load['mean'] / loads[reference]['mean']:.2f}",
        }
        for name, load in sorted(loads.items(), key=lambda item: -item[1]["mean"])
    ]
    return [
        "Delay under an overload grows with the episode's length. The *stable load* hardly does: "
        f"it is the highest load at which {100 * stability.STABLE_SHARE:g} % of the users of all "
        f"drops pass [the test of a stable queue](../environments/traffic.md#stable-load), here "
        f"after {stability.SLOTS:,} slots on {count} drops. The default load is "
        f"{scenario.ul_load_mbps:g} Mbit/s. Every policy keeps its settings for that "
        "load, and an agent's figure is that of its seed 0.",
        _table(rows),
    ]


def _other_cells(contest: Contest, boards: dict[str, Board]) -> str:
    first, rows = contest.figures[0], []
    for label, board in boards.items():
        row = {"cell": label, "drops": f"{board.report.drops:,}"}
        if UNFINISHED in contest.figures:
            reference = board.report.source.environment.scoreboard.reference
            share = board.mean(reference, UNFINISHED.key)
            row[f"unfinished under {reference}"] = format(share, UNFINISHED.form)
        if board.bound:
            row["floor"] = format(board.bound.per_drop["bound"][first.key].mean(), first.form)
        for name in contest.shown:
            row[contest.label(name)] = format(board.mean(name, first.key), first.form)
        pick = min if first.lower_is_better else max
        best = pick(board.rivals, key=partial(board.mean, figure=first.key))
        if any(rival == BEST for _, rival in contest.duels):
            row[BEST] = best
        for name in agents_for(contest):
            row[name] = format(board.mean(name, first.key), first.form)
            row[name] += " †" * (name in board.strangers)
            for figure, rival in contest.duels:
                mark = _duel(board, name, figure, best if rival == BEST else rival)
                row[f"{name}: {figure.head} minus {rival}"] = mark
        rows.append(row)
    return _table(rows)


def _duel(board: Board, name: str, figure: Figure, rival: str) -> str:
    scored = board.report.per_seed
    difference = summarise(scored[name][figure.key], scored[rival][figure.key])
    return markdown.verdict(difference, figure.form, figure.lower_is_better)


def _recipes() -> list[str]:
    rows = []
    for name in AGENTS:
        saved = [load_agent(shipped_file(name, seed))[1] for seed in SHIPPED_SEEDS]
        minutes = ", ".join(f"{each['history'][-1]['seconds'] / 60:.0f}" for each in saved)
        size = f"{shipped_file(name).stat().st_size / 1000:.0f}"
        rows.append([name, f"`{saved[0]['command']}`", minutes, size])
    head = ["agent", "command", "minutes on one core, by seed", "kB"]
    return ["## Training", markdown.table(head, rows)]


def _table(rows: list[dict[str, str]]) -> str:
    return markdown.table(list(rows[0]), (list(row.values()) for row in rows))
