"""What an evaluation of FDSubband-v0 reports."""

from collections.abc import Mapping
from typing import Any

from fd_gym.envs.base.scoreboard import USER_LABELS, Column, Pooled, Scoreboard
from fd_gym.envs.subband.episodes import FIGURES
from fd_gym.envs.subband.scenario import SubbandScenario


def _title(settings: Mapping[str, Any]) -> str:
    scenario = SubbandScenario(**settings)
    return (
        f"{scenario.deployment}, {scenario.n_cells} cell{'s' * (scenario.n_cells > 1)} of "
        f"{scenario.n_ul} UL + {scenario.n_dl} DL users, SI {scenario.filled()['si_db']:g} dB"
    )


def _note(settings: Mapping[str, Any]) -> str:
    values = SubbandScenario(**settings).filled()
    return (
        "Mean packet delay in ms, +- 95 % interval. The difference is paired. UL and DL are the "
        "mean user-perceived throughput in Mbit/s, and the edge is its 5th percentile over all "
        "users. Left is the share of packets unfinished at the end. Each user's load is "
        f"{values['ul_load_mbps']:g} Mbit/s UL or {values['dl_load_mbps']:g} DL."
    )


SCOREBOARD = Scoreboard(
    reference="DDDSU",
    figures=FIGURES,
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
    labels={
        "packet_delay_ms": "Packet delay (ms)",
        "ul_upt_mbps": "Mean UL user-perceived throughput (Mbit/s)",
        "dl_upt_mbps": "Mean DL user-perceived throughput (Mbit/s)",
        "ul_edge_mbps": "UL cell edge (Mbit/s)",
        "dl_edge_mbps": "DL cell edge (Mbit/s)",
        "unfinished_share": "Share of packets unfinished",
        "busy_share": "Share of slots in which a cell has data",
    },
    user_labels={"upt_mbps": "User-perceived throughput (Mbit/s)", **USER_LABELS},
    title=_title,
    note=_note,
)
