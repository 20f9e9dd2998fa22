"""The leaderboard as a Markdown page."""

import platform
from collections.abc import Iterator
from urllib.parse import quote

from fd_agents.catalogue import AGENTS, SHIPPED_SEEDS, shipped_file
from fd_agents.loading import load_agent
from fd_scripts.studies import markdown, sb3_recipes
from fd_scripts.studies.leaderboard import stability
from fd_scripts.studies.leaderboard.best import HEADS, best_by_level
from fd_scripts.studies.leaderboard.comparisons import (
    FULL_BUFFER,
    PAIRING,
    SUBBAND,
    TRAFFIC,
    Comparison,
    Metric,
)
from fd_scripts.studies.leaderboard.rows import BASELINE, DEFAULT_CASE, UNTRAINED, Row, where
from fd_scripts.studies.leaderboard.scores import TEST_SEED
from fd_scripts.studies.network.leaderboard import NETWORK

COMPARISONS = [PAIRING, TRAFFIC, NETWORK, FULL_BUFFER, *SUBBAND]
_LOSSES_NAMED = 2


def leaderboard_page(rows: list[Row], drops: int, stem: str) -> str:
    """The page, whose plot and CSV are the files with this ``stem`` beside it."""
    return markdown.page(
        [
            "# Leaderboard",
            "These are the scores to beat, at each environment's default settings: the weighted "
            "spectral efficiency (SE) in FDCell-v0, the geometric mean of the users' SEs in "
            "FDFullBuffer-v0, and the packet delay in ms elsewhere.",
            f"![The scores of the table below, as bars with 95 % intervals]({quote(stem)}.png)",
            _overview(rows),
            "The *reference* is the baseline that reports compare every policy with. The *bound* "
            "is the best pairing in FDCell-v0, and elsewhere a score that no policy can beat. "
            "FDNetwork-v0 and FDFullBuffer-v0 have a row for each [information level]"
            "(../environments/network-direct.md#information-levels): a base station decides "
            "*alone*, or also measures its neighbours' pilots (*tones*), or obeys a *central* "
            "controller that observes everything.",
            "The sections below list more policies. They also say how often an agent loses to the "
            "best [comparable](#method) baseline over several *cases*, which are the default "
            "settings and changes to them. A † marks a case outside [the agent's training ranges]"
            f"(../guides/agents.md#training-ranges). [The CSV]({quote(stem)}.csv) has every case, "
            "further metrics, each training seed and the untrained networks.",
            *(block for comparison in COMPARISONS for block in _section(comparison, rows)),
            *sb3_recipes.section(),
            "## Training",
            "These commands train seed 0 of each shipped agent.",
            _training_table(),
            "## Method",
            f"`fd-gym leaderboard --drops {drops} --out docs/results/leaderboard.md` writes this "
            f"page, here on {platform.machine()}. The test drops are the first of seed "
            f"{TEST_SEED}, which no training, validation or tuning uses. The other cases get a "
            "quarter as many drops as the default, or fewer if they are larger. An agent's score "
            f"is the mean over {len(SHIPPED_SEEDS)} training seeds; its name alone loads seed 0.",
            "Every ± is a 95 % interval over the drops and the training seeds. A baseline is "
            "*comparable* if it has no more information than the policy, and the section does not "
            "exclude it. A difference is paired, and is a **win** or a *loss* only if its interval "
            "leaves out 0.",
            "A packet that is unfinished at the end counts until then, so delay under an overload "
            "grows with the episode. [The stable load](../environments/traffic.md#stable-load) of "
            f"a user hardly does. It is found with episodes of {stability.SLOTS:,} slots. "
            "Baselines keep their settings for the default load, and agents are those of seed 0. "
            "The CSV has its drops and intervals.",
        ]
    )


def _overview(rows: list[Row]) -> str:
    lines = []
    for comparison in COMPARISONS:
        for level, best in best_by_level(comparison, rows).items():
            scores = [_named_score(row, comparison.metrics[0]) for row in best]
            lines.append([f"{comparison.title}, {level}" if level else comparison.title, *scores])
    return markdown.table(["environment", *HEADS], lines)


def _named_score(row: Row | None, metric: Metric) -> str:
    if row is None:
        return ""
    return f"{row.mean:{metric.form}}" + (f" {row.policy}" if row.kind != "bound" else "")


def _section(comparison: Comparison, rows: list[Row]) -> Iterator[str]:
    own, first = where(rows, comparison=comparison.title), comparison.metrics[0]
    ranked = first.ranked(where(own, case=DEFAULT_CASE, metric=first.key))
    has_levels = any(row.level for row in ranked)
    lines = [
        [
            row.policy,
            *[row.level] * has_levels,
            markdown.interval(row.summary(), first.form),
            _verdict(row, first) if row.compared_with else "",
            *(_mean(own, row.policy, metric) for metric in comparison.metrics[1:]),
        ]
        for row in ranked
        if row.kind != "untrained"
    ]
    heads = [metric.head for metric in comparison.metrics]
    drops = where(ranked, kind=BASELINE)[0].drops
    yield f"## {comparison.title}"
    yield f"{comparison.intro} On {drops:,} drops:"
    heads.insert(1, "minus the best comparable baseline")
    yield markdown.table(["policy", *["level"] * has_levels, *heads], lines)
    for agent in where(ranked, kind="agent"):
        text = _losses(where(own, policy=agent.policy, metric=first.key), first)
        [start] = where(ranked, policy=agent.policy + UNTRAINED)
        if _verdict(start, first).endswith("**win**"):
            text += (
                f" It starts its training from a heuristic that scores {start.mean:{first.form}}, "
                f"which already beats `{start.compared_with}`."
            )
        yield text


def _mean(rows: list[Row], policy: str, metric: Metric) -> str:
    found = where(rows, case=DEFAULT_CASE, policy=policy, metric=metric.key)
    return format(found[0].mean, metric.form) if found else ""


def _verdict(row: Row, metric: Metric) -> str:
    return markdown.verdict(row.difference_summary(), metric.form, metric.lower_is_better)


def _losses(rows: list[Row], metric: Metric) -> str:
    """How often one agent loses and by how much at most, from its row in each case."""
    lost = [row for row in rows if _verdict(row, metric).endswith("*loss*")]
    start = f"`{rows[0].policy}` loses in {len(lost) or 'none'} of {len(rows)} cases."
    named = [
        f"{100 * _share_behind(row):.1f} % against `{row.compared_with}` in "
        f"“{row.case}”{' †' * row.outside_training}"
        for row in sorted(lost, key=_share_behind, reverse=True)[:_LOSSES_NAMED]
    ]
    if not named:
        return start
    subject = "That loss is" if len(lost) == 1 else "The largest losses are"
    return f"{start} {subject} {', and '.join(named)}."


def _share_behind(row: Row) -> float:
    assert row.mean is not None
    assert row.difference is not None
    return abs(row.difference / (row.mean - row.difference))


def _training_table() -> str:
    lines = []
    for name in AGENTS:
        saved = [load_agent(shipped_file(name, seed))[1] for seed in SHIPPED_SEEDS]
        minutes = ", ".join(f"{each['history'][-1]['seconds'] / 60:.0f}" for each in saved)
        lines.append([f"`{saved[0]['command']}`", minutes])
    return markdown.table(["command", "CPU minutes of each seed"], lines)
