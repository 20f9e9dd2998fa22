"""Each number that the paper states, beside ours, and the SI at which its auction breaks even."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fd_gym.arrays import Floats
from fd_gym.errors import InputError
from fd_gym.evaluation.report import Report
from fd_gym.statistics import bootstrap, bootstrap_ratio

PAPER_DROPS = 400
NEGLIGIBLE_GAP = 0.01
# The paper names its simulator, RUNE, whose runegain/antennagain.m gives an omnidirectional base
# station this gain. The paper itself lists no antenna.
RUNE_ANTENNA_DB = 12.2
NAMES = {
    "exhaustive": "E-OPT",
    "hungarian": "C-HUN",
    "auction": "D-AUC",
    "hd": "HD",
    "r-epa": "R-EPA",
}


class Case(NamedTuple):
    """The settings of one of the paper's experiments. Each direction has ``users`` users."""

    users: int
    si_db: int
    power: str


GAP_CASES = [Case(users, -100, "corners") for users in (4, 5, 6)]
GAIN_CASES = [Case(25, -110, "exact"), Case(25, -70, "exact")]
CORNERS_CASE = Case(25, -110, "corners")
SI_CASES = [Case(25, si_db, "exact") for si_db in range(-120, -49, 5)]

# At -70 dB the paper gives HD relative gains of 23 % and 81 %, which can be read in two ways.
STATED = {
    ("auction", -110): (1.89,),
    ("r-epa", -110): (0.57,),
    ("auction", -70): (0.77, 0.81),
    ("r-epa", -70): (0.19, 0.55),
}


class Estimate(NamedTuple):
    """A value, and the ends of its 95 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Claim:
    label: str
    paper: str
    ours: float
    ci95_low: float
    ci95_high: float
    agrees: str


def agrees(stated: tuple[float, ...], ours: float, low: float, high: float, drops: int) -> bool:
    """The paper's number is an estimate too, so its own error widens our interval."""
    widen = math.sqrt(1 + drops / PAPER_DROPS)
    return any(
        ours - widen * (ours - low) - 0.005 <= value <= ours + widen * (high - ours) + 0.005
        for value in stated
    )


def gain_claims(reports: dict[Case, Report]) -> list[Claim]:
    """The four ratios to HD."""
    return [_to_hd(reports, case, name) for case in GAIN_CASES for name in ("auction", "r-epa")]


def all_claims(reports: dict[Case, Report]) -> list[Claim]:
    claims = [*gain_claims(reports), _to_hd(reports, CORNERS_CASE, "auction")]
    for case in GAIN_CASES:
        ours = _ratio(reports[case], "r-epa", "auction")
        claims.append(
            Claim(f"R-EPA / D-AUC, {case.si_db} dB", "below 1", *ours, _verdict(ours.high < 1))
        )
    for case in GAP_CASES:
        for best in ("exhaustive", "hungarian"):
            ours = _ratio(reports[case], "auction", best)
            label = f"D-AUC / {NAMES[best]}, {case.users} + {case.users} users"
            holds = ours.low >= 1 - NEGLIGIBLE_GAP
            claims.append(Claim(label, "negligible", *ours, _verdict(holds)))
    unweighted = _ratio(reports[GAIN_CASES[0]], "auction", "hd", "sum_se")
    return [*claims, Claim("D-AUC / HD, -110 dB, unweighted", "not given", *unweighted, "-")]


def break_even(si_db: Floats, auction: Floats, hd: Floats) -> Estimate:
    """The SI at which the auction's median first falls under HD's, or NaN if it does not cross.

    ``auction`` and ``hd`` are the (L, D) scores of the same D drops at L rising levels of SI.
    Between two levels, the difference of the medians is interpolated along a straight line.
    """

    def on(drops: Any) -> float:
        lead = np.median(auction[:, drops], axis=1) - np.median(hd[:, drops], axis=1)
        lost = int(np.argmax(lead < 0))
        if lost == 0:  # The auction loses from the first level on, or at none.
            return math.nan
        around = [lost, lost - 1]
        return float(np.interp(0, lead[around], si_db[around]))

    return Estimate(on(slice(None)), *bootstrap(on, hd.shape[1]))


def _to_hd(reports: dict[Case, Report], case: Case, name: str) -> Claim:
    stated, ours = STATED[name, case.si_db], _ratio(reports[case], name, "hd")
    label = f"{NAMES[name]} / HD, {case.si_db} dB" + ", corners" * (case == CORNERS_CASE)
    holds = agrees(stated, *ours, reports[case].drops)
    return Claim(label, " or ".join(map(str, stated)), *ours, _verdict(holds))


def _ratio(report: Report, top: str, bottom: str, key: str = "weighted_se") -> Estimate:
    a, b = (report.per_drop[name][key] for name in (top, bottom))
    if np.mean(b > 0) < 0.9:
        raise InputError(f"{bottom} scores 0 in too many drops for a ratio to be given")
    return Estimate(float(np.median(a) / np.median(b)), *bootstrap_ratio(a, b))


def _verdict(holds: Any) -> str:
    return "yes" if holds else "NO"
