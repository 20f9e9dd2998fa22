"""The paper's experiments."""

import math
import textwrap
import warnings
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from fd_gym.arrays import Floats
from fd_gym.envs.pairing.scenario import Scenario
from fd_gym.errors import InputError
from fd_gym.evaluation.plan import Plan
from fd_gym.evaluation.report import FORMAT_VERSION, Report
from fd_gym.evaluation.run import run_plans
from fd_gym.evaluation.table import align
from fd_gym.files.atomic import write_csv
from fd_gym.files.saving import saving_run
from fd_gym.files.scenario_file import FILE_NAME, write_scenario_file
from fd_scripts.cli.console import progress
from fd_scripts.cli.request import Request
from fd_scripts.studies.paper_claims import (
    CORNERS_CASE,
    GAIN_CASES,
    GAP_CASES,
    NAMES,
    NEGLIGIBLE_GAP,
    PAPER_DROPS,
    RUNE_ANTENNA_DB,
    SI_CASES,
    STATED,
    Case,
    Claim,
    Estimate,
    all_claims,
    break_even,
    gain_claims,
)

_MIN_DROPS = 20
_FIXED = ("n_ul", "n_dl", "n_channels", "si_db", "power")
_PLOTS = {"optimality_gap.png": GAP_CASES, "full_duplex_gain.png": GAIN_CASES}
_CLAIMS, _ANTENNA_CLAIMS, _WINNER_CLAIMS = (
    "claims.csv",
    "claims_antenna.csv",
    "claims_winner_b1.csv",
)
_BREAK_EVEN_TABLE, _BREAK_EVEN_PLOT = "break_even.csv", "break_even.png"
_COLUMNS = ["figure", "paper", "ours", "ci95_low", "ci95_high", "agrees", "format_version"]
_BREAK_EVEN_COLUMNS = ["antenna_gain_db", "si_db", "ci95_low", "ci95_high", "format_version"]
_ANTENNA_TITLE = (
    f"With --antenna-gain-db {RUNE_ANTENNA_DB}, as in the simulator that the paper names:"
)
_WINNER_TITLE = "With --propagation winner-b1, which was picked after the fact:"
_NOTE = (
    "Ratios of medians of weighted SE, with a paired bootstrap interval. A number agrees if it is "
    f"within the sampling error of our drops and the paper's {PAPER_DROPS}, and its rounding. "
    f"A gap is negligible if the interval lies within {NEGLIGIBLE_GAP:.0%} of 1."
)

Reports = dict[Case, Report]


def reproduce_paper(request: Request, folder: Path, jobs: int | None) -> str:
    """Write the plots and the claims, and return the tables."""
    from fd_gym.plots.cdf import save_cdfs

    _check(request)
    headline = _request_for(request, GAIN_CASES[0])
    plan = headline.plan()
    if plan.drops < _MIN_DROPS:
        raise InputError(f"a bootstrap interval needs --drops {_MIN_DROPS} or more")
    plans = _plans(request, plan.config.scenario)

    tables = [_CLAIMS, _ANTENNA_CLAIMS, _WINNER_CLAIMS, _BREAK_EVEN_TABLE]
    names = [*_PLOTS, _BREAK_EVEN_PLOT, *tables, FILE_NAME]
    with saving_run(folder, names, request.inputs()) as staging:
        reports = _run(plans, jobs)
        given = reports["given"]
        parts = [_save_claims(staging / _CLAIMS, all_claims(given))]
        if antenna := reports.get("antenna"):
            parts += [_ANTENNA_TITLE, _save_claims(staging / _ANTENNA_CLAIMS, gain_claims(antenna))]
            parts.append(_save_break_even(staging, {0.0: given, RUNE_ANTENNA_DB: antenna}))
        if winner := reports.get("winner-b1"):
            parts += [_WINNER_TITLE, _save_claims(staging / _WINNER_CLAIMS, gain_claims(winner))]
        for name, plotted in _PLOTS.items():
            save_cdfs(staging / name, [_panel(case, given[case]) for case in plotted])
        write_scenario_file(staging / FILE_NAME, headline.as_file(plan))
    return "\n\n".join([*parts, textwrap.fill(_NOTE, 80)])


def _plans(request: Request, scenario: Scenario) -> dict[str, dict[Case, Plan]]:
    """The experiments with the given settings, and with each assumption that is tried beside them.

    Other assumptions are tried only on the paper's channel model, and RUNE's antenna only if the
    user gave no antenna gain.
    """

    def plans_for(cases: Iterable[Case], **flags: Any) -> dict[Case, Plan]:
        return {case: _request_for(request.with_flags(flags), case).plan() for case in cases}

    plans = {"given": plans_for([*GAP_CASES, *GAIN_CASES, CORNERS_CASE])}
    if scenario.propagation == "paper":
        plans["winner-b1"] = plans_for(GAIN_CASES, propagation="winner-b1")
        if scenario.antenna_gain_db == 0:
            plans["given"] |= plans_for(SI_CASES)
            plans["antenna"] = plans_for(SI_CASES, antenna_gain_db=RUNE_ANTENNA_DB)
    return plans


def _run(plans: dict[str, dict[Case, Plan]], jobs: int | None) -> dict[str, Reports]:
    """All plans share one set of workers and one progress bar."""
    every = [plan for by_case in plans.values() for plan in by_case.values()]
    with progress(sum(plan.drops for plan in every), "drops") as advance:
        finished = iter(list(run_plans(every, jobs, None, advance)))
    return {name: {case: next(finished) for case in by_case} for name, by_case in plans.items()}


def _check(request: Request) -> None:
    for name in request.flags.keys() & set(_FIXED):
        raise InputError(f"the paper's figures fix {name}; to vary it, use fd-gym sweep")
    if request.gains or request.scenario_type is not Scenario:
        raise InputError(f"the paper's figures are for drawn cells of {Scenario.env_id}")
    defaults, given = asdict(Scenario()), request.file.scenario
    if other := [k for k in _FIXED if given.get(k, defaults[k]) != defaults[k]]:
        warnings.warn(
            f"the paper's figures fix {', '.join(other)}, in place of what {request.path} says",
            stacklevel=2,
        )


def _save_claims(path: Path, claims: list[Claim]) -> str:
    """Write the CSV, and return the table."""
    rows = [[*asdict(claim).values(), FORMAT_VERSION] for claim in claims]
    write_csv(path, _COLUMNS, rows)
    lines = [
        [c.label, c.paper, f"{c.ours:.3f}", f"{c.ci95_low:.3f}-{c.ci95_high:.3f}", c.agrees]
        for c in claims
    ]
    return align([["ratio", "paper", "ours", "95 %", "agrees"], *lines])


def _save_break_even(folder: Path, by_antenna: dict[float, Reports]) -> str:
    """Plot the auction's gain against the SI for each antenna, and tabulate where it is 1."""
    from fd_gym.plots.canvas import line_style, panels, save

    figure, [[panel]] = panels(1, 1, width=7, height=3.8)
    si_db, points = np.array([case.si_db for case in SI_CASES], dtype=float), {}
    for index, (antenna_db, reports) in enumerate(by_antenna.items()):
        auction, hd = (
            np.array([reports[case].per_drop[name]["weighted_se"] for case in SI_CASES])
            for name in ("auction", "hd")
        )
        points[antenna_db] = point = break_even(si_db, auction, hd)
        style, ratio = line_style(index), np.median(auction, axis=1) / np.median(hd, axis=1)
        panel.plot(si_db, ratio, label=f"antenna gain of {antenna_db:g} dB", **style)
        panel.plot(point.value, 1, "o", color=style["color"])
    levels = [case.si_db for case in GAIN_CASES]
    stated = [STATED["auction", level][0] for level in levels]
    panel.plot(levels, stated, "k*", markersize=10, label="stated in the paper")
    panel.axhline(1, color="black", lw=0.8)
    panel.set(xlabel="Self-interference (dB)", ylabel="Median weighted SE, auction / HD")
    panel.set_ylim(bottom=0)
    panel.legend(loc="lower left", frameon=False)
    save(figure, folder / _BREAK_EVEN_PLOT)

    rows = [[antenna_db, *point, FORMAT_VERSION] for antenna_db, point in points.items()]
    write_csv(folder / _BREAK_EVEN_TABLE, _BREAK_EVEN_COLUMNS, rows)
    lines = [[f"{antenna_db:g} dB", *_in_words(point)] for antenna_db, point in points.items()]
    return align([["antenna gain", "SI at which D-AUC / HD is 1", "95 %"], *lines])


def _in_words(point: Estimate) -> list[str]:
    if math.isnan(point.value):
        return [f"none from {SI_CASES[0].si_db} to {SI_CASES[-1].si_db} dB", "-"]
    interval = "-" if math.isnan(point.low) else f"{point.low:.1f} to {point.high:.1f}"
    return [f"{point.value:.1f} dB", interval]


def _request_for(request: Request, case: Case) -> Request:
    policies = (
        ["exhaustive", "hungarian", "auction"] if case in GAP_CASES else ["hd", "r-epa", "auction"]
    )
    sizes = dict.fromkeys(("n_ul", "n_dl", "n_channels"), case.users)
    flags = {**sizes, "si_db": case.si_db, "power": case.power}
    return replace(request, policies=policies).with_flags(flags)


def _panel(case: Case, report: Report) -> tuple[str, str, dict[str, Floats]]:
    curves = {NAMES[name]: metrics["weighted_se"] for name, metrics in report.per_drop.items()}
    return (
        f"{case.users} + {case.users} users, SI {case.si_db} dB",
        report.config.env_class.metric_spec.labels["weighted_se"],
        curves,
    )
