"""Knowing a policy by what it does: its mean figures on a few drops."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from fd_gym.evaluation.chunk import Chunk, score_chunk
from fd_gym.statistics import summarise

_DROPS = 5
_TOLERANCE = 1e-5  # Float32 networks round differently from one machine to the next.

Means = dict[str, dict[str, float | None]]
"""By policy and figure. None is undefined."""


class Change(NamedTuple):
    """If the policy ``repeats`` itself, the change is not chance."""

    policy: str
    figure: str
    before: float
    now: float
    repeats: bool = True


def sample(chunk: Chunk) -> Means:
    few = replace(chunk, stop=min(chunk.stop, chunk.start + _DROPS), with_users=False)
    return {
        str(name): {key: summarise(values)["mean"] for key, values in figures.items()}
        for name, (figures, _) in score_chunk(few).items()
    }


def changes(before: Means, score: Callable[[], Means]) -> list[Change]:
    """One for each policy that ``score`` finds to differ from ``before``."""
    now = score()
    found = _differences(before, now)
    erratic = _differences(now, score()) if found else {}
    return [change._replace(repeats=name not in erratic) for name, change in found.items()]


def _differences(before: Means, now: Means) -> dict[str, Change]:
    """Only what both have is compared, since a later release may add figures."""
    found: dict[str, Change] = {}
    for policy, figures in before.items():
        for figure, old in figures.items():
            new = now.get(policy, {}).get(figure)
            if old is None or new is None:
                continue
            if not math.isclose(old, new, rel_tol=_TOLERANCE, abs_tol=1e-12):
                found.setdefault(policy, Change(policy, figure, old, new))
    return found
