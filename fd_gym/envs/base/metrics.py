"""How an environment's episodes become metrics, and how those are reported."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from fd_gym.arrays import Metrics
from fd_gym.radio.cells import Cells

Caption = Callable[[Mapping[str, Any]], str]
"""Gives a line of text about a scenario, from its settings as a saved summary holds them."""


class Evaluator:
    """Turns what policies did in a batch of cells into metrics. No policy scores itself."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells

    def score(self, outcome: Any, with_users: bool = False) -> tuple[Metrics, Metrics]:
        """The (D,) metrics of each drop and, if asked for, the (D, users) metrics of each user.

        ``outcome`` is a `Simulator.record`, unless the environment has its own kind of policy.
        """
        metrics = dict(outcome)
        users = metrics.pop("users", {})
        return metrics, users if with_users else {}


@dataclass(frozen=True)
class Column:
    """A column of the printed table.

    Attributes:
        header: The text above it.
        metric: A key of the summary. Dots separate nested keys.
        number_format: The format of its numbers, such as ".2f".
        interval: Whether the confidence interval follows each number.
    """

    header: str
    metric: str
    number_format: str
    interval: bool = False


@dataclass(frozen=True)
class ExtraTable:
    """A further small table, which is printed if some policy has its first column's metric."""

    columns: tuple[Column, ...]
    note: str


@dataclass(frozen=True)
class Pooled:
    """A percentile of a user metric over one direction's users in all drops, like the cell edge."""

    metric: str
    direction: Literal["ul", "dl"]
    percentile: float


USER_LABELS = {
    "packet_delay_ms": "Packet delay (ms)",
    "throughput_mbps": "Throughput (Mbit/s)",
    "mean_sinr_db": "Mean SINR (dB)",
    "energy_mj": "Energy sent (mJ)",
}


def difference_key(reference: str) -> str:
    """The key under which a summary holds a policy's differences from this baseline."""
    return f"difference_from_{reference.replace('-', '_')}"


def count_cells(scenario: Mapping[str, Any]) -> str:
    return f"{scenario['n_cells']} cell{'s' * (scenario['n_cells'] > 1)}"


def describe_cell(scenario: Mapping[str, Any], default_propagation: str = "paper") -> str:
    """The size of a cell, and any setting of its model that is not at its default."""
    defaults = {
        "propagation": default_propagation,
        "rate": "shannon",
        "cross_error_db": 0,
        "cross_margin_db": 0,
    }
    changed = [name for name in defaults if scenario.get(name, defaults[name]) != defaults[name]]
    return (
        f"{scenario['n_ul']} UL + {scenario['n_dl']} DL users, "
        f"{scenario['n_channels']} channels, SI {scenario['si_db']:g} dB"
    ) + "".join(f", {name} {scenario[name]}" for name in changed)


@dataclass(frozen=True, kw_only=True)
class MetricSpec:
    """What an evaluation reports.

    Attributes:
        reference: The baseline from which the other policies' differences are reported.
        metrics: The metrics whose differences are reported. The first two are plotted, and a run
            may lack the later ones.
        measure: The metric by which training is validated.
        columns: Those of the printed table.
        extras: The tables that may follow it.
        drops: The default number of drops.
        ratios: For a policy's name, the metrics that are also reported as ratios to its own.
        pooled: More metrics of the summary, by name, which are taken over all drops together.
        shares: The metrics that are shares of events which may be rare. Their intervals are Korn
            and Graubard's, not Student's.
        labels: The axis label of each metric.
        user_labels: The axis label of each per-user metric that is plotted by default.
        title: Gives the line over the printed table.
        note: Gives the text under it. Its settings include ``traffic``, a name or None.
    """

    reference: str
    metrics: tuple[str, ...]
    measure: str
    columns: tuple[Column, ...]
    extras: tuple[ExtraTable, ...] = ()
    drops: int = 400
    ratios: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    pooled: Mapping[str, Pooled] = field(default_factory=dict)
    shares: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    user_labels: Mapping[str, str] = field(default_factory=USER_LABELS.copy)
    title: Caption = describe_cell
    note: Caption = lambda scenario: "Means, +- 95 % interval."
