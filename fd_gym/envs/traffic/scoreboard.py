"""What an evaluation of FDTraffic-v0 reports."""

from collections.abc import Mapping
from typing import Any

from fd_gym.envs.base.scoreboard import Column, Scoreboard
from fd_gym.envs.traffic.tally import FIGURES

PACKET_FIGURES = ("packet_delay_ms", "unfinished_share")


def _note(scenario: Mapping[str, Any]) -> str:
    return (
        "Means, with delays in ms, +- 95 % interval. The difference in packet delay is paired. "
        "A packet still unfinished counts until the end; many of them mean an overload. Each "
        f"user's load is {scenario['ul_load_mbps']:g} Mbit/s UL or {scenario['dl_load_mbps']:g} DL."
    )


SCOREBOARD = Scoreboard(
    reference="max-weight",
    figures=tuple(dict.fromkeys(PACKET_FIGURES + FIGURES)),
    measure="delay_ms",
    columns=(
        Column("packet delay", "packet_delay_ms", ".2f", interval=True),
        Column("vs max-weight", "difference_from_max_weight.packet_delay_ms", "+.2f", True),
        Column("unfinished", "unfinished_share", ".1%"),
        Column("bit delay", "delay_ms", ".2f"),
        Column("Mbit/s", "throughput_mbps", ".2f"),
    ),
    labels={
        "packet_delay_ms": "Mean packet delay (ms)",
        "unfinished_share": "Share of packets unfinished",
        "delay_ms": "Mean bit delay (ms)",
        "worst_delay_ms": "Worst user's bit delay (ms)",
        "throughput_mbps": "Throughput (Mbit/s)",
        "jain": "Jain's index",
    },
    note=_note,
)
