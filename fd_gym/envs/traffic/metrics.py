"""What an evaluation of FDTraffic-v0 reports."""

from collections.abc import Mapping
from typing import Any

from fd_gym.envs.base.metrics import USER_LABELS, Column, ExtraTable, MetricSpec, difference_key
from fd_gym.envs.traffic.simulator import METRICS
from fd_gym.queues.metrics import DEADLINE_METRICS
from fd_gym.traffic.xr import MODELS

PACKET_METRICS = ("packet_delay_ms", "unfinished_share")

# What any environment with queues reports if it has deadlines, or a reward of the user's.
EXTRA_METRICS = (*DEADLINE_METRICS, "mean_reward")
EXTRA_LABELS = {
    "late_share": "Share of packets late",
    "ul_satisfied_share": "Share of UL users satisfied",
    "dl_satisfied_share": "Share of DL users satisfied",
    "mean_reward": "Mean reward of a step",
}


def extra_tables(reference: str) -> tuple[ExtraTable, ExtraTable]:
    versus, difference = f"vs {reference}", difference_key(reference)
    deadlines = (
        Column("late", "late_share", ".1%", interval=True),
        Column(versus, f"{difference}.late_share", "+.1%", interval=True),
        Column("UL satisfied", "ul_satisfied_share", ".1%"),
        Column("DL satisfied", "dl_satisfied_share", ".1%"),
    )
    reward = (
        Column("reward", "mean_reward", ".4g", interval=True),
        Column(versus, f"{difference}.mean_reward", "+.4g", interval=True),
    )
    return (
        ExtraTable(
            deadlines,
            "Late is the share of the packets due in the episode that were discarded. That cuts "
            "their delay short, so rank by this table. A satisfied user has at most 1 % late.",
        ),
        ExtraTable(reward, "Your reward, as a mean over the steps and the cells."),
    )


def load_note(scenario: Mapping[str, Any]) -> str:
    """A sentence on the loads, or nothing if the user's table or function makes the traffic."""
    if scenario.get("traffic") not in (None, *MODELS):
        return ""
    ul, dl = scenario["ul_load_mbps"], scenario["dl_load_mbps"]
    return "" if None in (ul, dl) else f" Each user's load is {ul:g} Mbit/s UL or {dl:g} DL."


def _note(scenario: Mapping[str, Any]) -> str:
    return (
        "Means, with delays in ms, +- 95 % interval. The difference in packet delay is paired. "
        "A packet still unfinished counts until the end; many of them mean an overload."
    ) + load_note(scenario)


METRIC_SPEC = MetricSpec(
    reference="max-weight",
    metrics=tuple(dict.fromkeys(PACKET_METRICS + METRICS + EXTRA_METRICS)),
    measure="delay_ms",
    columns=(
        Column("packet delay", "packet_delay_ms", ".2f", interval=True),
        Column(
            "vs max-weight", "difference_from_max_weight.packet_delay_ms", "+.2f", interval=True
        ),
        Column("unfinished", "unfinished_share", ".1%"),
        Column("bit delay", "delay_ms", ".2f"),
        Column("Mbit/s", "throughput_mbps", ".2f"),
    ),
    extras=extra_tables("max-weight"),
    shares=DEADLINE_METRICS,
    labels={
        "packet_delay_ms": "Mean packet delay (ms)",
        "unfinished_share": "Share of packets unfinished",
        "delay_ms": "Mean bit delay (ms)",
        "worst_delay_ms": "Worst user's bit delay (ms)",
        "throughput_mbps": "Throughput (Mbit/s)",
        "jain": "Jain's index",
        **EXTRA_LABELS,
    },
    user_labels={**USER_LABELS, "late_share": EXTRA_LABELS["late_share"]},
    note=_note,
)
