"""The result of an evaluation."""

import os
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import fd_gym
from fd_gym.arrays import Figures
from fd_gym.envs.base.source import Source
from fd_gym.errors import unknown
from fd_gym.evaluation import rows
from fd_gym.statistics import ratio_of_medians, summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """``print`` it for the table.

    ``per_seed[policy][figure]`` is (training seeds, drops), with one row unless the policy was a
    list. ``per_drop[policy][figure]`` is its mean over the seeds.
    """

    source: Source
    drops: int
    seed: int
    per_seed: dict[str, Figures]
    _unlisted: dict[str, Figures]  # Scored only so that the others can be compared with them.
    _inputs: dict[str, Path] = field(default_factory=dict)  # Which `save` must not harm.

    @property
    def scenario(self) -> Any:
        return self.source.scenario

    @cached_property
    def per_drop(self) -> dict[str, Figures]:
        return {
            name: {key: x[0] if len(x) == 1 else x.mean(axis=0) for key, x in figures.items()}
            for name, figures in self.per_seed.items()
        }

    def summary(self) -> dict[str, Any]:
        """What ``fd-gym evaluate --json`` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "fd_gym_version": fd_gym.__version__,
            "env": self.source.environment.id,
            "scenario": asdict(self.scenario),
            **({"keywords": dict(self.source.keywords)} if self.source.keywords else {}),
            "drops": self.drops,
            "seed": self.seed,
            "policies": {name: self._summarise(name) for name in self.per_seed},
        }

    def difference(self, policy: str, other: str) -> dict[str, Any]:
        """The main figures of ``policy`` less those of ``other``, paired by drop."""
        scored = self._unlisted | self.per_seed
        for name in (policy, other):
            if name not in scored:
                raise unknown("policy", name, map(str, scored))
        keys = self.source.environment.scoreboard.figures
        if policy == other:  # Its seeds are then paired too.
            return {key: summarise(scored[policy][key] - scored[other][key]) for key in keys}
        return {key: summarise(scored[policy][key], scored[other][key]) for key in keys}

    def _summarise(self, policy: str) -> dict[str, Any]:
        board, scored = self.source.environment.scoreboard, self._unlisted | self.per_seed
        figures = scored[policy]
        entry = {key: summarise(values) for key, values in figures.items()}
        if (reference := board.reference) in scored:
            key = f"difference_from_{reference.replace('-', '_')}"
            entry[key] = self.difference(policy, reference)
        for name, keys in board.ratios.items():
            if other := scored.get(name):
                entry[f"ratio_to_{name}"] = {
                    k: ratio_of_medians(figures[k], other[k]) for k in keys
                }
        return entry

    def to_pandas(self, *, summary: bool = False) -> Any:
        """A ``DataFrame`` with a row for each policy, training seed and drop, as in drops.csv.

        With ``summary``, a row for each policy and metric, with its mean, median and interval.
        """
        pandas = rows.import_pandas()
        if summary:
            return pandas.DataFrame(rows.of_summary(self.summary()))
        blocks = rows.of_drops(self, self.drops)
        return pandas.concat(map(pandas.DataFrame, blocks), ignore_index=True)

    def plot(self, *figures: str) -> "Figure":
        """The CDFs over drops of these figures, or of the main two. Keep it with ``savefig``."""
        from fd_gym.plots.cdf import draw_cdfs

        board, known, panels = self.source.environment.scoreboard, rows.figure_keys(self), []
        for key in figures or board.figures[:2]:
            if key not in known:
                raise unknown("figure", key, known)
            curves = {str(name): each.get(key, np.empty(0)) for name, each in self.per_seed.items()}
            panels.append(("", board.labels.get(key, key), curves))
        return draw_cdfs(panels)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write what ``fd-gym evaluate --out`` does. An earlier run there is set aside."""
        from fd_gym.evaluation.results import save_report

        save_report(self, Path(folder), self._inputs)

    def __repr__(self) -> str:
        from fd_gym.evaluation.table import format_summary

        return format_summary(self.summary())
