"""An evaluation's summary as a plain-text table, 80 columns wide at most."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from fd_gym.envs.base.metrics import Column
from fd_gym.envs.registry import find
from fd_gym.statistics import FEWEST_DIFFERING_DROPS, FEWEST_POOLED_DROPS

WIDTH = 80
Summary = dict[str, Any]
_FEW_EVENTS = "(?)"
_LEVEL_NOTES = {
    "tones": " A policy with tones also measures the pilots of other cells' links.",
    "central": " A central policy observes the whole network.",
}


def format_summary(summary: Summary) -> str:
    spec, scenario = find(summary["env"]).metric_spec, summary["scenario"]
    levels = summary.get("levels", {})
    own = summary.get("keywords", {}) | {
        k: summary[k] for k in ("traffic", "reward") if k in summary
    }
    title = (
        f"{summary['env']}: {spec.title(scenario)}, "
        + "".join(f"{name}={value}, " for name, value in own.items())
        + f"{summary['drops']:,} drop{'s' * (summary['drops'] != 1)}, seed {summary['seed']}"
    )
    note = spec.note(scenario | {"traffic": summary.get("traffic")}) + intervals_note(summary)
    if played := summary.get("packets_per_drop"):
        ul, dl = (f"{played[side]:,.1f}".removesuffix(".0") for side in ("ul", "dl"))
        note += f" On average an episode plays {ul} UL and {dl} DL packets."
    if absent := summary.get("absent_users"):
        note += f" Cells differ in size, so {absent:,} of the gains' users are absent."
    note += "".join(words for level, words in _LEVEL_NOTES.items() if level in levels.values())
    parts = [textwrap.fill(title, WIDTH), _table(summary, spec.columns, levels)]
    parts.append(textwrap.fill(note, WIDTH))
    for extra in spec.extras:
        if any(_cell(entry, extra.columns[0]) != "-" for entry in summary["policies"].values()):
            table = _table(summary, extra.columns, {})
            parts += [table, textwrap.fill(extra.note + few_events_note(table), WIDTH)]
    return "\n\n".join(parts)


def _table(summary: Summary, columns: Sequence[Column], levels: Mapping[str, str]) -> str:
    rows = [["policy", *(column.header for column in columns), *(["level"] if levels else [])]]
    for name, entry in summary["policies"].items():
        level = [levels[name]] if levels else []
        rows.append([str(name), *(_cell(entry, column) for column in columns), *level])
    return align(rows)


def intervals_note(summary: Summary) -> str:
    """A note on what the intervals cover, if that is anything but independent drops."""
    note = seeds_note(summary)
    if identical := summary.get("identical_repeats"):
        note += (
            f" Under {', '.join(map(str, identical))}, each given drop repeats as the same "
            "episode, so there is no interval; leave drops out, or give random traffic."
        )
    if (count := summary.get("repeated_gains")) and len(identical or ()) < len(summary["policies"]):
        networks = "that network" if count == 1 else f"those {count:,} networks"
        note += f" The given gains repeat, so intervals hold for {networks} only."
    if find(summary["env"]).metric_spec.pooled and summary["drops"] < FEWEST_POOLED_DROPS:
        note += (
            f" Under {FEWEST_POOLED_DROPS} drops a cell-edge metric has no interval, which would "
            "be too narrow."
        )
    return note


def few_events_note(table: str) -> str:
    note = (
        f" A difference marked {_FEW_EVENTS} rests on too few events: the policies differ in fewer "
        f"than {FEWEST_DIFFERING_DROPS} drops, so its interval may be far too narrow."
    )
    return note if _FEW_EVENTS in table else ""


def seeds_note(summary: Summary) -> str:
    counts = {
        name: max(len(metric.get("seed_means", ())) for metric in entry.values())
        for name, entry in summary["policies"].items()
    }
    listed = ", ".join(f"{count} of {name}" for name, count in counts.items() if count)
    return listed and f" Intervals also cover the training seeds: {listed}."


def align(rows: list[list[str]], wrap: bool = True) -> str:
    """Align names left and numbers right. With ``wrap``, a long name gets lines of its own."""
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


def with_interval(metric: Summary | None, form: str, sign: str = "") -> str:
    if metric is None:
        return "-"
    mean, (low, high) = metric["mean"], metric["ci95"]
    text = number(mean, sign + form)
    if high is None:
        return text
    if math.isclose(high - mean, mean - low, abs_tol=1e-9):
        mark = f" {_FEW_EVENTS}" if "differing_drops" in metric else ""
        return f"{text} +- {high - mean:{form}}{mark}"
    return f"{text} [{low:{form}}, {high:{form}}]"  # As for a percentile or a share.


def _cell(entry: Any, column: Column) -> str:
    for key in column.metric.split("."):
        entry = entry and entry.get(key)
    form = column.number_format
    if column.interval:
        return with_interval(entry, form.lstrip("+"), "+" * form.startswith("+"))
    return number(entry["mean"] if isinstance(entry, dict) else entry, form)
