"""What an evaluation of FDSubband-v0 reports."""

from collections.abc import Mapping
from typing import Any

from fd_gym.envs.base.metrics import Column, MetricSpec, Pooled, count_cells
from fd_gym.envs.subband.simulator import METRICS
from fd_gym.envs.traffic.metrics import EXTRA_LABELS, EXTRA_METRICS, extra_tables, load_note
from fd_gym.envs.traffic.metrics import METRIC_SPEC as TRAFFIC


def _title(scenario: Mapping[str, Any]) -> str:
    return (
        f"{scenario['deployment']}, {count_cells(scenario)} of {scenario['n_ul']} UL + "
        f"{scenario['n_dl']} DL users, SI {scenario['si_db']:g} dB"
    )


def _note(scenario: Mapping[str, Any]) -> str:
    return (
        "Mean packet delay in ms, +- 95 % interval. The difference is paired. UL and DL are the "
        "mean user-perceived throughput in Mbit/s, and the edge is its 5th percentile over all "
        "users. Left is the share of packets unfinished at the end."
    ) + load_note(scenario)


METRIC_SPEC = MetricSpec(
    reference="DDDSU",
    metrics=METRICS + EXTRA_METRICS,
    measure="packet_delay_ms",
    drops=32,
    pooled={
        "ul_edge_mbps": Pooled("upt_mbps", "ul", 5),
        "dl_edge_mbps": Pooled("upt_mbps", "dl", 5),
    },
    columns=(
        Column("delay", "packet_delay_ms", ".1f", interval=True),
        Column("vs DDDSU", "difference_from_DDDSU.packet_delay_ms", "+.1f", interval=True),
        Column("UL", "ul_upt_mbps", ".1f"),
        Column("UL edge", "ul_edge_mbps", ".2f"),
        Column("DL", "dl_upt_mbps", ".0f"),
        Column("DL edge", "dl_edge_mbps", ".0f"),
        Column("left", "unfinished_share", ".1%"),
    ),
    extras=extra_tables("DDDSU"),
    shares=TRAFFIC.shares,
    labels={
        "packet_delay_ms": "Packet delay (ms)",
        "ul_upt_mbps": "UL perceived throughput (Mbit/s)",
        "dl_upt_mbps": "DL perceived throughput (Mbit/s)",
        "ul_edge_mbps": "UL cell edge (Mbit/s)",
        "dl_edge_mbps": "DL cell edge (Mbit/s)",
        "unfinished_share": "Share of packets unfinished",
        "busy_share": "Share of slots in which a cell has data",
        "ul_busy_share": "Share of the UL's resources in use",
        "dl_busy_share": "Share of the DL's resources in use",
        **EXTRA_LABELS,
    },
    user_labels={"upt_mbps": "User-perceived throughput (Mbit/s)", **TRAFFIC.user_labels},
    title=_title,
    note=_note,
)
