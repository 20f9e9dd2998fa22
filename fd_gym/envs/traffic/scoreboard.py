"""What an evaluation of FDTraffic-v0 reports."""

from collections.abc import Mapping
from typing import Any

from fd_gym.envs.base.scoreboard import Column, Scoreboard


def _note(scenario: Mapping[str, Any]) -> str:
    return (
        "Means, with delays in ms, +- 95 % interval. The difference is paired. Each user's "
        f"load is {scenario['ul_load_mbps']:g} Mbit/s UL or {scenario['dl_load_mbps']:g} DL."
    )


SCOREBOARD = Scoreboard(
    reference="max-weight",
    figures=("delay_ms", "worst_delay_ms", "throughput_mbps", "jain"),
    measure="delay_ms",
    columns=(
        Column("delay", "delay_ms", ".2f", interval=True),
        Column("vs max-weight", "difference_from_max_weight.delay_ms", "+.2f", interval=True),
        Column("worst user", "worst_delay_ms", ".1f"),
        Column("Mbit/s", "throughput_mbps", ".2f"),
        Column("Jain", "jain", ".4f"),
    ),
    labels={
        "delay_ms": "Mean delay (ms)",
        "worst_delay_ms": "Worst user's delay (ms)",
        "throughput_mbps": "Throughput (Mbit/s)",
        "jain": "Jain's index",
    },
    note=_note,
)
