"""``fd-gym benchmark``"""

import sys
from dataclasses import asdict
from itertools import chain
from typing import Annotated

from typer import Option

from fd_gym.evaluation.plan import MAX_DROPS
from fd_gym.evaluation.report import FORMAT_VERSION
from fd_gym.files.atomic import to_json
from fd_gym.settings import check_number
from fd_scripts.cli import flags as flag
from fd_scripts.cli.app import run
from fd_scripts.studies import speed


def benchmark(
    repeats: Annotated[
        int, Option(help="Number of timings for each median. Slow jobs get at most 3 or 5.")
    ] = 15,
    memory_drops: Annotated[int, Option(help="Drops in the run that measures memory.")] = 1_000_000,
    json: flag.Json = False,
) -> None:
    """Measure speed and memory. It takes about ten minutes; run nothing else meanwhile."""
    check_number("repeats", repeats, int, 1, 1000)
    check_number("memory_drops", memory_drops, int, 1, MAX_DROPS)
    results = []
    # Processes go first: a child's peak memory starts from its parent's, which torch would raise.
    for result in chain(
        speed.measure_runs(repeats, memory_drops),
        speed.measure_steps(repeats),
        speed.measure_scale(repeats),
        speed.measure_subband(min(repeats, 3)),
    ):
        results.append(result)
        if not result.name.startswith(" "):
            print(f"Measured {result.name}", file=sys.stderr)
    unbounded = {"at_least": None, "at_most": None}  # Keys of format 1.
    saved = {"format_version": FORMAT_VERSION, "results": [asdict(r) | unbounded for r in results]}
    print(to_json(saved).rstrip() if json else speed.format_results(results))


if __name__ == "__main__":
    raise SystemExit(run(benchmark))
