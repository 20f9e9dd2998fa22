"""The leaderboard's section on Stable-Baselines3, from what examples/measure_recipes.py found."""

import json
from pathlib import Path
from typing import Any

from fd_gym.files.versions import check_version
from fd_scripts.studies.markdown import interval, table, verdict

RESULTS = Path(__file__).with_suffix(".json")

# The recipes in the table, each with the baseline that its stored ``minus_rival`` compares it with.
_BASELINES = {
    "cell-masked": "greedy",
    "cell-dqn": "greedy",
    "cell-shared": "greedy",
    "traffic-shared": "max-weight",
    "network-shared": "fractional-power",
    "subband-ppo": "tuned",
    "macro-ppo": "DDDSU",
    "buffer-ppo": "auction",
}


def section(path: Path = RESULTS) -> list[str]:
    """The section's heading, paragraphs and table, in Markdown."""
    results = json.loads(path.read_text("utf-8"))
    check_version(results["format_version"], 1)
    runs = results["runs"]
    rows = [row for name in _BASELINES if name in runs for row in _rows(name, runs[name], results)]
    return [
        "## Stable-Baselines3 recipes",
        "[The manual's recipes](../guides/own-agents.md#recipes) for Stable-Baselines3 score about "
        "as well as simple baselines. The score of a `cell` recipe is its share of the optimum, "
        "and that of `buffer-ppo` is the geometric mean of the users' SEs in FDFullBuffer-v0. "
        "The other scores are packet delays in ms, or the delay of a bit where marked. In "
        "FDSubband-v0, `subband-ppo` runs in `office` and `macro-ppo` in `macro`. Each ± covers "
        "three training seeds and the drops of seed 0, and the time is that of training the "
        "slowest seed. The tables above have stronger baselines.",
        table(["recipe", "score", "baseline", "difference", "drops", "CPU seconds"], rows),
        "`python examples/measure_recipes.py NAME` repeats a row. "
        "`scripts/studies/sb3_recipes.json` also has the other recipes, default settings and "
        "other sizes.",
    ]


def _rows(name: str, run: dict[str, Any], results: dict[str, Any]) -> list[list[str]]:
    """A row for each baseline that the recipe is compared with."""
    is_delay = not name.startswith(("cell", "buffer"))
    form, metrics = ".4f" if name.startswith("cell") else ".2f", run.get("packets", run)
    of_bits = name.startswith("traffic") and "packets" not in run
    differences = {_BASELINES[name]: metrics["minus_rival"], **metrics.get("minus_others", {})}
    return [
        [
            f"`{name}`",
            interval(metrics["score"], form) + " (bits)" * of_bits,
            f"`{baseline}`",
            verdict(difference, form, lower_is_better=is_delay),
            f"{run.get('drops', results['drops']):,}",
            f"{max(run['cpu_seconds']):.0f}",
        ]
        for baseline, difference in differences.items()
    ]
