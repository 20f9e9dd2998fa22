"""The search behind FDSubband-v0's ``tuned``, on drops that no test uses.

Run it as ``python -m fd_scripts.studies.subband.tuning``.
"""

from collections.abc import Iterator
from functools import cache
from typing import Annotated

from typer import Option

from fd_baselines.subband.heuristics import DYNAMIC_TDD, FrameTable, Heuristic, always, policy_of
from fd_gym import SubbandScenario
from fd_gym.envs.base.config import Config
from fd_gym.settings import check_number
from fd_scripts.cli.app import run

TUNING_SEED = 1

_STEPS = {
    "ul_srpt_slope": (0.0, 0.1, 0.2, 0.4, 0.7, 1.0),
    "dl_srpt_slope": (0.0, 0.1, 0.2, 0.4, 0.7, 1.0),
    "ul_offset_db": tuple(range(-20, 21, 4)),
    "dl_offset_db": tuple(range(-40, 1, 4)),
}


def tune(scenario: SubbandScenario, drops: int) -> tuple[Heuristic, float]:
    """The heuristic with the least packet delay that a local search finds, and that delay."""
    config = Config(scenario)
    evaluator = config.evaluator(config.drops(TUNING_SEED, 0, drops))  # Drawn only once.

    @cache
    def delay(heuristic: Heuristic) -> float:
        metrics, _ = evaluator.score(policy_of(heuristic).outcome(config, evaluator))
        return float(metrics["packet_delay_ms"].mean())

    best = min([DYNAMIC_TDD, *map(always, scenario.frames)], key=delay)
    before = None
    while best != before:
        before = best
        for name in _STEPS:
            while (nearby := min(_neighbours(best, name), key=delay)) != best:
                best = nearby
        for case in FrameTable._fields:
            tables = [best.table._replace(**{case: frame}) for frame in scenario.frames]
            best = min([best, *(best._replace(table=table) for table in tables)], key=delay)
    return best, delay(best)


def _neighbours(heuristic: Heuristic, name: str) -> Iterator[Heuristic]:
    """The heuristic itself, and the heuristics with this parameter one step lower or higher."""
    yield heuristic
    steps = _STEPS[name]
    place = steps.index(getattr(heuristic, name))
    for value in steps[max(place - 1, 0) : place + 2]:
        yield heuristic._replace(**{name: value})  # type: ignore[arg-type]


def tuning(
    drops: Annotated[int, Option(help="Drops on which each heuristic is tried.")] = 32,
) -> None:
    """Print the best heuristic for each deployment, and its packet delay on the tuning drops."""
    check_number("drops", drops, int, 1, 1000)
    for deployment in ("macro", "office"):
        heuristic, delay_ms = tune(SubbandScenario(deployment=deployment), drops)
        print(f"{deployment}: {delay_ms:.2f} ms with {heuristic}", flush=True)


if __name__ == "__main__":
    raise SystemExit(run(tuning, is_study=True))
