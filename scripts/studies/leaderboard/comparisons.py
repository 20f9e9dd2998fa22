"""What the leaderboard compares in each environment. A new case is one line."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fd_gym.envs.subband.scenario import SubbandScenario
from fd_gym.evaluation.report import Report
from fd_scripts.studies.leaderboard import bounds
from fd_scripts.studies.leaderboard.rows import Row

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Metric:
    key: str
    head: str
    form: str
    lower_is_better: bool = False

    def ranked(self, rows: Iterable[Row]) -> list[Row]:
        """The rows in order, with the best first."""
        return sorted(rows, key=lambda row: row.mean or 0.0, reverse=not self.lower_is_better)


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One section of the leaderboard: an environment's policies in several cases.

    A case is a named set of settings. The default case has only those that all cases share.

    Attributes:
        settings: The settings that all cases share.
        intro: The text above the table.
        metrics: The columns of the table. Policies are ranked by the first.
        more_metrics: The metrics that only the CSV has.
        cases: The settings of each case but the default.
        more_baselines: Further baselines by label, each as a name and its settings.
        tuned: By case and by baseline, the settings that suit it there.
        not_comparable: Baselines that no policy is compared with. The intro says why.
        policies: By case, the policies that are scored in it, if not all are.
        drops_share: The share of the page's drops to use, where a drop is costly.
        stable: The baselines whose stable load is found, as the agents' is.
        stability_share: The share of the page's drops on which a stable load is found.
        bound: The baseline that is optimal, or a function from `bounds`.
    """

    title: str
    env_id: str
    settings: Settings = field(default_factory=dict)
    intro: str
    metrics: tuple[Metric, ...]
    more_metrics: tuple[str, ...] = ()
    cases: Mapping[str, Settings]
    more_baselines: Mapping[str, tuple[str, Settings]] = field(default_factory=dict)
    tuned: Mapping[str, Mapping[str, Settings]] = field(default_factory=dict)
    not_comparable: tuple[str, ...] = ()
    policies: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    drops_share: float = 1.0
    stable: tuple[str, ...] = ()
    stability_share: float = 0.0
    bound: str | Callable[[Any, int, int], Report]


def _users(n_ul: int, n_dl: int, **more: Any) -> Settings:
    return {"n_ul": n_ul, "n_dl": n_dl, **more}


def at_load(mbps: float, **more: Any) -> Settings:
    return {"ul_load_mbps": mbps, "dl_load_mbps": mbps, **more}


DECISION_TIME = Metric("decision_us", "time (µs)", ",.1f", lower_is_better=True)
PAIRING = Comparison(
    title="FDCell-v0",
    env_id="FDCell-v0",
    intro="This is the paper's cell. No policy is compared with `hungarian`, which is the best "
    "pairing, with `hd`, which is half duplex, or with `r-epa`, which has no power control. The "
    "last column is the CPU time from one drop's pair table to its allocation, in a batch.",
    metrics=(
        Metric("weighted_se", "weighted SE", ".2f"),
        Metric("share_of_optimum", "of optimum", ".4f"),
        Metric("sum_se", "sum SE", ".0f"),
        DECISION_TIME,
    ),
    not_comparable=("hungarian", "hd", "r-epa"),
    bound="hungarian",
    cases={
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

PACKET_DELAY = Metric("packet_delay_ms", "packet delay (ms)", ".2f", lower_is_better=True)
UNFINISHED = Metric("unfinished_share", "unfinished", ".1%", lower_is_better=True)
STABLE_LOAD = Metric("stable_load_mbps", "stable load (Mbit/s)", ".2f")
TRAFFIC = Comparison(
    title="FDTraffic-v0",
    env_id="FDTraffic-v0",
    intro="[The baselines](../environments/traffic-baselines.md) and `scheduler` were made for the "
    "delay of a bit, so the best baselines are also listed with other settings. The bound gives "
    "every user a channel to itself. The default load, 1.26 Mbit/s, is a slight overload.",
    metrics=(PACKET_DELAY, UNFINISHED, STABLE_LOAD),
    more_metrics=("delay_ms", "worst_delay_ms", "throughput_mbps", "jain"),
    more_baselines={
        "max-weight, exponent 0.25": ("max-weight", {"queue_exponent": 0.25}),
        "max-weight, exponent 1": ("max-weight", {"queue_exponent": 1}),
        "log-rule, scale 1": ("log-rule", {"log_scale": 1}),
        "log-rule, scale 10⁶": ("log-rule", {"log_scale": 1e6}),
    },
    stable=("max-weight", "log-rule", "hd-max-weight", "proportional-fair"),
    stability_share=0.1,
    bound=bounds.channel_each,
    cases={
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

_FULL_BUFFER_CASES: dict[str, Settings] = {
    "`sum_rate`": {"weights": "sum_rate"},
    "DL only, `sum_rate`": _users(0, 4, weights="sum_rate"),
    "3 cells": {"n_cells": 3},
    "6 + 6 users, 2 channels": _users(6, 6, n_channels=2),
    "2 + 2 users, 8 channels": _users(2, 2, n_channels=8),
    "correlation 0.5": {"fading_correlation": 0.5},
    "no fading": {"fading": "none"},
    "SI −70 dB": {"si_db": -70},
    "`path_loss`": {"weights": "path_loss"},
    "19 cells": {"n_cells": 19},
    "indoors: `inh`, 20 m": {"propagation": "inh", "site_distance_m": 20},
}
FULL_BUFFER = Comparison(
    title="FDFullBuffer-v0",
    env_id="FDFullBuffer-v0",
    intro="The score is the objective, in bit/s/Hz. By default that is the geometric mean of the "
    "users' SEs. The bound is loose, since it gives every user its best channel in every slot, "
    "without interference. The baselines are tuned for each objective, but not anew for the other "
    "cases, which favours the agents there.",
    metrics=(
        Metric("objective", "geometric mean SE", ".2f"),
        Metric("mean_se", "mean SE", ".2f"),
        Metric("p5_user_se", "5th percentile", ".2f"),
    ),
    more_metrics=("jain", "full_duplex_share"),
    cases=_FULL_BUFFER_CASES,
    policies=dict.fromkeys(
        _FULL_BUFFER_CASES,
        ("hd", "priced", "priced-tones", "allocator", "allocator-tones"),
    ),
    drops_share=0.04,
    bound=bounds.best_channel_each,
)


def _subband(deployment: str, intro: str, share: float, *loads: tuple[float, float]) -> Comparison:
    return Comparison(
        title=f"{SubbandScenario.env_id} ({deployment})",
        env_id=SubbandScenario.env_id,
        settings={"deployment": deployment},
        intro=intro,
        metrics=(
            PACKET_DELAY,
            Metric("ul_upt_mbps", "UL", ".0f"),
            Metric("ul_edge_mbps", "UL edge", ".2f"),
            Metric("dl_upt_mbps", "DL", ".0f"),
        ),
        more_metrics=("unfinished_share", "dl_edge_mbps"),
        cases={
            f"UL {ul:g}, DL {dl:g} Mbit/s": {"ul_load_mbps": ul, "dl_load_mbps": dl}
            for ul, dl in loads
        },
        not_comparable=("FFFFF",),
        drops_share=share,
        bound=bounds.carrier_each,
    )


_OUTDOORS = (
    "[`tuned`](../environments/subband-baselines.md) is the best heuristic that a search found at "
    "the default load, and `framer` starts its training from it. Neither may choose `FFFFF`, "
    "in-band full duplex, so no policy is compared with that. The bound gives every user the whole "
    "carrier without interference. UL and DL are user-perceived throughputs in Mbit/s, and the "
    "edge is their 5th percentile over the users of all drops."
)
SUBBAND = (
    _subband("macro", _OUTDOORS, 0.08, (0.1, 4), (1, 24)),
    _subband("office", "The same policies, indoors.", 0.03, (1, 6), (5, 24)),
)
