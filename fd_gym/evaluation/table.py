"""An evaluation's summary as a plain-text table, 80 columns wide at most."""

import math
import textwrap
from typing import Any

from fd_gym.envs.base.scoreboard import Column
from fd_gym.envs.table import find

WIDTH = 80
Summary = dict[str, Any]


def format_summary(summary: Summary) -> str:
    board, scenario = find(summary["env"]).scoreboard, summary["scenario"]
    title = (
        f"{summary['env']}: {board.title(scenario)}, "
        + "".join(f"{name}={value}, " for name, value in summary.get("keywords", {}).items())
        + f"{summary['drops']:,} drop{'s' * (summary['drops'] != 1)}, seed {summary['seed']}"
    )
    central = summary.get("central", [])
    rows = [
        [
            f"{name} (central)" if name in central else str(name),
            *(_cell(entry, column) for column in board.columns),
        ]
        for name, entry in summary["policies"].items()
    ]
    table = align([["policy", *(column.head for column in board.columns)], *rows])
    note = board.note(scenario) + seeds_note(summary)
    if central:
        note += " A central policy sees every gain and queue."
    return "\n\n".join([textwrap.fill(title, WIDTH), table, textwrap.fill(note, WIDTH)])


def seeds_note(summary: Summary) -> str:
    counts = {
        name: max(len(figure.get("seed_means", ())) for figure in entry.values())
        for name, entry in summary["policies"].items()
    }
    listed = ", ".join(f"{count} of {name}" for name, count in counts.items() if count)
    return listed and f" Intervals also cover the training seeds: {listed}."


def align(rows: list[list[str]], wrap: bool = True) -> str:
    """Names on the left and figures on the right. With ``wrap``, a long name gets its own lines."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if wrap:
        widths[0] = max(6, min(widths[0], WIDTH - sum(width + 2 for width in widths[1:])))
    lines = []
    for name, *cells in rows:
        if len(name) > widths[0]:
            lines += textwrap.wrap(name, WIDTH)
            name = ""
        padded = [cell.rjust(width + 2) for cell, width in zip(cells, widths[1:], strict=True)]
        lines.append(name.ljust(widths[0]) + "".join(padded))
    lines.insert(1, "-" * len(lines[0]))
    return "\n".join(lines)


def number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def with_interval(figure: Summary | None, form: str, sign: str = "") -> str:
    if figure is None:
        return "-"
    mean, (low, high) = figure["mean"], figure["ci95"]
    text = number(mean, sign + form)
    if high is None:
        return text
    if math.isclose(high - mean, mean - low, abs_tol=1e-9):
        return f"{text} +- {high - mean:{form}}"
    return f"{text} [{low:{form}}, {high:{form}}]"  # A percentile's is lopsided.


def _cell(entry: Any, column: Column) -> str:
    for key in column.figure.split("."):
        entry = entry and entry.get(key)
    if column.interval:
        return with_interval(entry, column.form.lstrip("+"), "+" * column.form.startswith("+"))
    return number(entry["mean"] if isinstance(entry, dict) else entry, column.form)
