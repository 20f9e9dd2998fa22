"""The leaderboard's section on stock learners, from what examples/stock_learners.py measured."""

import json
from pathlib import Path
from typing import Any

from fd_gym.files.versions import check_version
from fd_scripts.studies.markdown import interval, table, verdict

RESULTS = Path(__file__).with_suffix(".json")
COMMAND = "python examples/stock_learners.py NAME --out scripts/studies/stock_learners.json"

# Each view's figure, its format, the baseline that differences are from, and if less is better.
_VIEWS = {
    "FDCellFlat-v0": ("share of optimum", ".4f", "greedy", False),
    "FDTrafficFlat-v0": ("a bit's delay (ms)", ".2f", "max-weight", True),
    "FDNetworkFlat-v0": ("a bit's delay (ms)", ".2f", "fractional-power", True),
    "FDSubbandFlat-v0": ("packet delay in `office` (ms)", ".2f", "tuned", True),
}

Entry = dict[str, Any]


def section(path: Path = RESULTS) -> list[str]:
    """Its headings, paragraphs and tables, in Markdown."""
    results = json.loads(path.read_text("utf-8"))
    check_version(results["format_version"], 1)
    runs, first = results["runs"], next(iter(results["runs"].values()))
    blocks = [
        "## Stock learners",
        f"Stable-Baselines3 {first['stable-baselines3']} on "
        "[the flat views](../environments/views.md), with [the manual's recipes]"
        "(../guides/own-agents.md#recipes). A name that ends in `defaults` changes no "
        f"setting of the algorithm. `{COMMAND}` trains one name with the seeds "
        f"{', '.join(map(str, first['seeds']))} on one {first['machine']} core, and scores it on "
        "the first drops of seed 0. The name `rules` scores the rows that need no training. "
        "A learner's ± covers its seeds as well as the drops.",
    ]
    for view in _VIEWS:
        own = {name: run for name, run in sorted(runs.items()) if run["view"] == view}
        rules = {rule["name"]: rule for rule in results["rules"] if rule["view"] == view}
        if not own | rules:
            continue
        drops = next(iter((own | rules).values())).get("drops", results["drops"])
        blocks += [f"### {view}", f"On {drops:,} drops.", _scores(view, own, rules)]
        blocks += _other_sizes(view, own | rules)
    return blocks


def _scores(view: str, runs: dict[str, Entry], rules: dict[str, Entry]) -> str:
    figure, form, rival, _ = _VIEWS[view]
    has_packets = any("packets" in entry for entry in (*runs.values(), *rules.values()))

    def figures(entry: Entry) -> list[str]:
        packets = _compared(entry["packets"], view) if "packets" in entry else ["not measured", ""]
        return [*(packets if has_packets else []), *_compared(entry, view)]

    head = ["name", *(["packet delay (ms)", f"minus {rival}"] if has_packets else [])]
    head += [figure, f"minus {rival}", "by seed", "untrained", "learner"]
    rows = [
        [
            f"`{name}`",
            *figures(run),
            ", ".join(format(mean, form) for mean in run["score"]["seed_means"]),
            format(run["untrained"]["mean"], form),
            f"{run['algorithm']}, {run['policy']}",
            f"{run['steps']:,} on {run['n_envs']}",
            f"{max(run['cpu_seconds']):.0f}",
        ]
        for name, run in runs.items()
    ]
    rows += [[name, *figures(rule), *[""] * 5] for name, rule in rules.items()]
    return table([*head, "steps on cells or networks", "CPU seconds, slowest seed"], rows)


def _other_sizes(view: str, entries: dict[str, Entry]) -> list[str]:
    figure, _, rival, _ = _VIEWS[view]
    sized = {
        name: entry["other_sizes"] for name, entry in entries.items() if entry.get("other_sizes")
    }
    if not sized:
        return []
    sizes = list(next(iter(sized.values())))
    head = [text for n in sizes for text in (f"{n} + {n} users: {figure}", f"minus {rival}")]
    rows = [
        [
            f"`{name}`" if "algorithm" in entries[name] else name,
            *(text for n in sizes for text in _compared(by_size[n], view)),
        ]
        for name, by_size in sized.items()
    ]
    return ["The same weights, at sizes that they never trained on:", table(["name", *head], rows)]


def _compared(entry: Entry, view: str) -> list[str]:
    _, form, _, lower_is_better = _VIEWS[view]
    difference = entry["minus_rival"]
    is_rival = difference["ci95"] == [0, 0]
    marked = "" if is_rival else verdict(difference, form, lower_is_better)
    return [interval(entry["score"], form), marked]
