"""What an evaluation of FDFullBuffer-v0 reports."""

from collections.abc import Mapping
from typing import Any

from fd_gym.envs.base.metrics import Column, MetricSpec, count_cells, describe_cell
from fd_gym.envs.full_buffer.scenario import FullBufferScenario

_OBJECTIVES = {
    "proportional_fair": "the geometric mean of the users' SEs",
    "sum_rate": "the mean of the users' SEs",
    "path_loss": "a cell's weighted SE",
}
LABELS = {
    "objective": "Objective (bit/s/Hz)",
    "geometric_mean_se": "Geometric mean of the users' SEs (bit/s/Hz)",
    "mean_se": "Mean SE of a user (bit/s/Hz)",
    "p5_user_se": "5th-percentile user's SE (bit/s/Hz)",
    "jain": "Jain's index",
    "full_duplex_share": "Share of busy channels in full duplex",
    "weighted_se": "Weighted SE of a cell (bit/s/Hz)",
}


def _title(scenario: Mapping[str, Any]) -> str:
    return f"{count_cells(scenario)} of {describe_cell(scenario, FullBufferScenario.propagation)}"


def _note(scenario: Mapping[str, Any]) -> str:
    return (
        f"Means in bit/s/Hz, +- 95 % interval. With weights {scenario['weights']}, the objective "
        f"is {_OBJECTIVES[scenario['weights']]}. Mean and 5 % are over the users. FD is the share "
        "of busy channels in full duplex."
    )


METRIC_SPEC = MetricSpec(
    reference="auction",
    metrics=("objective", "p5_user_se", "geometric_mean_se", "mean_se", "jain", "weighted_se"),
    measure="objective",
    columns=(
        Column("objective", "objective", ".2f", interval=True),
        Column("vs auction", "difference_from_auction.objective", "+.2f", interval=True),
        Column("mean", "mean_se", ".2f"),
        Column("5 %", "p5_user_se", ".2f"),
        Column("Jain", "jain", ".2f"),
        Column("FD", "full_duplex_share", ".0%"),
    ),
    drops=24,
    labels=LABELS,
    user_labels={"se": "Mean SE (bit/s/Hz)"},
    title=_title,
    note=_note,
)
