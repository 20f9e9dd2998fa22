"""What an evaluation of FDNetwork-v0 reports."""

from collections.abc import Mapping
from typing import Any

from fd_gym.envs.base.metrics import Column, MetricSpec, count_cells, describe_cell
from fd_gym.envs.network.scenario import NetworkScenario
from fd_gym.envs.network.simulator import METRICS
from fd_gym.envs.traffic.metrics import EXTRA_METRICS, PACKET_METRICS
from fd_gym.envs.traffic.metrics import METRIC_SPEC as TRAFFIC


def _title(scenario: Mapping[str, Any]) -> str:
    duplex = "" if scenario["duplex"] == "full" else f", {scenario['duplex']}"
    return (
        f"{count_cells(scenario)} of {describe_cell(scenario, NetworkScenario.propagation)}{duplex}"
    )


def _note(scenario: Mapping[str, Any]) -> str:
    return (
        f"{TRAFFIC.note(scenario)} Left is the share unfinished. Bit, UL and DL are the delays of "
        "bits, not packets. FD is the share of busy channels in full duplex."
    )


METRIC_SPEC = MetricSpec(
    reference="max-weight",
    metrics=tuple(dict.fromkeys(PACKET_METRICS + METRICS + EXTRA_METRICS)),
    measure="delay_ms",
    columns=(
        Column("delay", "packet_delay_ms", ".1f", interval=True),
        Column(
            "vs max-weight", "difference_from_max_weight.packet_delay_ms", "+.1f", interval=True
        ),
        Column("left", "unfinished_share", ".1%"),
        Column("bit", "delay_ms", ".1f"),
        Column("UL", "ul_delay_ms", ".0f"),
        Column("DL", "dl_delay_ms", ".0f"),
        Column("FD", "full_duplex_share", ".0%"),
    ),
    extras=TRAFFIC.extras,
    shares=TRAFFIC.shares,
    labels={
        **TRAFFIC.labels,
        "p95_delay_ms": "95th-percentile user's bit delay (ms)",
        "ul_delay_ms": "UL bit delay (ms)",
        "dl_delay_ms": "DL bit delay (ms)",
        "full_duplex_share": "Share of busy channels in full duplex",
    },
    user_labels=TRAFFIC.user_labels,
    title=_title,
    note=_note,
)
