"""The leaderboard's plot: each comparison's reference, best baseline, best agent and bound."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from fd_gym.envs import registry
from fd_gym.evaluation.aggregation import LEVELS
from fd_gym.plots.canvas import COLOURS
from fd_scripts.studies.leaderboard.comparisons import Comparison
from fd_scripts.studies.leaderboard.rows import BASELINE, DEFAULT_CASE, Row, where

HEADS = ("reference", "best baseline", "best agent", "bound")
_COLOURS = dict(zip(HEADS, (COLOURS[7], COLOURS[0], COLOURS[1], COLOURS[2]), strict=True))
_LONGEST_BOUND = 1.3  # A bound's bar is cut at this multiple of the longest other bar.


class Best(NamedTuple):
    """The best rows of one level of information, in the default case. It may have no agent."""

    reference: Row
    baseline: Row
    agent: Row | None
    bound: Row


def best_by_level(comparison: Comparison, rows: list[Row]) -> dict[str, Best]:
    metric = comparison.metrics[0]
    own = where(rows, comparison=comparison.title, case=DEFAULT_CASE, metric=metric.key)
    ranked = metric.ranked(own)
    [reference] = where(ranked, policy=registry.find(comparison.env_id).metric_spec.reference)
    [bound] = where(ranked, policy="bound" if callable(comparison.bound) else comparison.bound)
    best = {}
    for level in LEVELS:
        if baselines := where(ranked, kind=BASELINE, level=level):
            agents = where(ranked, kind="agent", level=level)
            best[level] = Best(reference, baselines[0], next(iter(agents), None), bound)
    return best


def draw_best(comparisons: list[Comparison], rows: list[Row]) -> Figure:
    """A panel of bars for each comparison, with their intervals."""
    bars = [_bars(best_by_level(comparison, rows)) for comparison in comparisons]
    counts = [len(each) for each in bars]
    figure = Figure((7.5, 0.21 * sum(counts) + 0.6 * len(bars)), layout="constrained")
    panels = figure.subplots(len(bars), height_ratios=counts, squeeze=False)[:, 0]
    for comparison, own, panel in zip(comparisons, bars, panels, strict=True):
        metric = comparison.metrics[0]
        cut_at = _LONGEST_BOUND * max(row.mean or 0.0 for _, row in own[:-1])
        for place, (head, row) in enumerate(own):
            mean, text = row.mean or 0.0, f"  {row.mean:{metric.form}}"
            panel.barh(place, min(mean, cut_at), color=_COLOURS[head], label=head)
            if mean > cut_at:
                for x in cut_at * np.array([0.93, 0.95]):
                    panel.plot([x, x + 0.015 * cut_at], [place + 0.5, place - 0.5], "w", lw=2.5)
                panel.text(cut_at, place, f"{text}, off the scale", va="center", fontsize=9)
            else:
                panel.hlines(place, row.low, row.high, color="black")
                panel.text(row.high, place, text, va="center", fontsize=9)
        names = [f"{row.policy} ({row.level})" if row.level else row.policy for _, row in own]
        panel.set_yticks(range(len(own)), names)
        panel.set(xticks=[], xmargin=0.12, ylim=(len(own) - 0.4, -0.6))
        panel.spines[["top", "right", "bottom"]].set_visible(False)
        better = "lower" if metric.lower_is_better else "higher"
        title = f"{comparison.title}: {metric.head}; {better} is better"
        panel.set_title(title, loc="left", size=10)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure


def _bars(levels: dict[str, Best]) -> list[tuple[str, Row]]:
    """Each bar's legend entry and row. The levels share their reference and their bound."""
    bars = [(HEADS[0], next(iter(levels.values())).reference)]
    for best in levels.values():
        bars += [(HEADS[1], best.baseline), *([(HEADS[2], best.agent)] if best.agent else [])]
    return [*bars, (HEADS[3], best.bound)]
