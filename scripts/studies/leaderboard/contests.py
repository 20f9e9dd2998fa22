"""What the leaderboard compares in each environment. A new cell is one line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

BEST = "best baseline"
Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Figure:
    key: str
    head: str
    form: str
    lower_is_better: bool = False


@dataclass(frozen=True, kw_only=True)
class Contest:
    """An environment's two tables: all policies in its default cell, and agents in other cells.

    Attributes:
        settings, title: Those that all its cells have, and its heading if the id does not say all.
        intro, other_intro: What stands over each table.
        figures: The columns of the first table. Policies are ranked by the first figure.
        rival: The baseline that the first table's differences are from, if not the reference.
        duels: The figures in which policies are compared, each with a baseline's name or `BEST`.
        cells: The settings of each other cell.
        shown: The baselines that the second table lists.
        variants: Further baselines, as a name and its settings.
        tuned: By cell and by baseline, the settings that suit it there.
        central: Baselines that see more than an agent does, and so are never the `BEST`. In the
            other cells they are scored only if they are ``shown``.
        drops_share: Of the page's drops, if a drop costs much.
        stability_share: Of the page's drops, for the search of each policy's stable load.
        bound: Gives the scenario whose result no policy can beat.
        timed: Whether to time a decision.
    """

    env_id: str
    settings: Settings = field(default_factory=dict)
    title: str | None = None
    intro: str
    other_intro: str
    figures: tuple[Figure, ...]
    rival: str | None = None
    duels: tuple[tuple[Figure, str], ...]
    cells: Mapping[str, Settings]
    shown: tuple[str, ...]
    variants: Mapping[str, tuple[str, Settings]] = field(default_factory=dict)
    tuned: Mapping[str, Mapping[str, Settings]] = field(default_factory=dict)
    central: tuple[str, ...] = ()
    drops_share: float = 1.0
    stability_share: float | None = None
    bound: Callable[[Any], Any] | None = None
    timed: bool = False

    def label(self, policy: str) -> str:
        return f"{policy} (central)" if policy in self.central else policy


def _users(n_ul: int, n_dl: int, **more: Any) -> Settings:
    return {"n_ul": n_ul, "n_dl": n_dl, **more}


def at_load(mbps: float, **more: Any) -> Settings:
    return {"ul_load_mbps": mbps, "dl_load_mbps": mbps, **more}


def _channel_each(scenario: Any) -> Any:
    return replace(scenario, n_channels=scenario.n_ul + scenario.n_dl)


_SE = Figure("weighted_se", "weighted SE", ".3f")
PAIRING = Contest(
    env_id="FDCell-v0",
    intro="The paper's cell. The Hungarian method solves this one-slot problem exactly, so an "
    "agent can at best tie with it. Times run from the pair table to the allocation.",
    other_intro="Mean share of the optimum. Each cell is the paper's but for what its name says.",
    figures=(
        Figure("share_of_optimum", "share of optimum", ".4f"),
        _SE,
        Figure("sum_se", "sum SE", ".1f"),
    ),
    duels=((_SE, "auction"),),
    shown=("auction", "greedy"),
    timed=True,
    cells={
        "6 + 6 users": _users(6, 6),
        "50 + 50 users": _users(50, 50),
        "10 + 25 users": _users(10, 25),
        "20 + 20 users, 28 channels": _users(20, 20, n_channels=28),
        "SI −100 dB": {"si_db": -100},
        "SI −70 dB": {"si_db": -70},
        "`sum_rate`": {"weights": "sum_rate"},
        "`hybrid`, SI −80 dB": {"duplex": "hybrid", "si_db": -80},
        "`umi`": {"propagation": "umi"},
        "`capped`": {"rate": "capped"},
        "12 + 6 users, SI −70 dB": _users(12, 6, si_db=-70),
        "`sum_rate`, SI −70 dB": {"weights": "sum_rate", "si_db": -70},
        "`sum_rate`, `capped`, `inh`": {
            "weights": "sum_rate",
            "rate": "capped",
            "propagation": "inh",
        },
        "`winner-b1`, 200 m, SI −90 dB": {
            "propagation": "winner-b1",
            "radius_m": 200,
            "si_db": -90,
        },
        "50 + 50 users, `sum_rate`, `capped`, `corners`": _users(
            50, 50, weights="sum_rate", rate="capped", power="corners"
        ),
        "100 + 100 users": _users(100, 100),
        "SI −50 dB": {"si_db": -50},
        "radius 500 m": {"radius_m": 500},
        "SINR targets 20 dB": {"ul_min_sinr_db": 20, "dl_min_sinr_db": 20},
        "`umi` at 28 GHz": {"propagation": "umi", "carrier_ghz": 28},
        "cross error 3 dB, margin 9 dB": {"cross_error_db": 3, "cross_margin_db": 9},
    },
)

PACKET_DELAY = Figure("packet_delay_ms", "packet delay (ms)", ".2f", lower_is_better=True)
UNFINISHED = Figure("unfinished_share", "unfinished", ".1%", lower_is_better=True)
DELAY = Figure("delay_ms", "bit delay (ms)", ".2f", lower_is_better=True)
_WORST = Figure("worst_delay_ms", "worst user (ms)", ".1f", lower_is_better=True)
TRAFFIC = Contest(
    env_id="FDTraffic-v0",
    intro="The default cell, over 300 slots. A packet that is unfinished at the end counts until "
    "then, and the worst user's delay is that of its bits. The floor gives every user a channel to "
    "itself, which no policy can beat. [The baselines](../environments/traffic-baselines.md) are "
    "tuned for delay on other drops.",
    other_intro="Mean packet delay in ms. Loads are each user's, and where many packets are "
    "unfinished they are an overload. The best baseline is the row's best in packet delay, of all "
    "that the table above lists.",
    figures=(
        PACKET_DELAY,
        UNFINISHED,
        DELAY,
        _WORST,
        Figure("throughput_mbps", "Mbit/s", ".2f"),
        Figure("jain", "Jain", ".4f"),
    ),
    duels=((PACKET_DELAY, BEST), (_WORST, "max-weight"), (_WORST, "log-rule")),
    shown=("max-weight", "log-rule"),
    variants={
        "max-weight, exponent 0.25": ("max-weight", {"queue_exponent": 0.25}),
        "max-weight, exponent 1": ("max-weight", {"queue_exponent": 1}),
        "log-rule, scale 1": ("log-rule", {"log_scale": 1}),
        "log-rule, scale 10⁶": ("log-rule", {"log_scale": 1e6}),
    },
    stability_share=0.06,
    bound=_channel_each,
    cells={
        **{f"{mbps} Mbit/s": at_load(mbps) for mbps in (0.7, 1, 1.5, 1.8)},
        "UL 0.9, DL 1.7 Mbit/s": {"ul_load_mbps": 0.9, "dl_load_mbps": 1.7},
        "4 + 4 users": _users(4, 4),
        "16 + 16 users": _users(16, 16),
        "16 + 16 users, 8 channels, 0.63 Mbit/s": _users(16, 16, n_channels=8, **at_load(0.63)),
        "2.4 Mbit/s": at_load(2.4),
        "SI −90 dB": {"si_db": -90},
        "`capped`, 0.5 Mbit/s": at_load(0.5, rate="capped"),
    },
)
