"""What full duplex gains over TDD with full buffers, and what the tones gain as fading quickens.

Run it as ``python -m fd_scripts.studies.full_buffer.gains``.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from typer import Option

import fd_gym
from fd_baselines.full_buffer.local import Duplex
from fd_gym.arrays import Floats
from fd_gym.envs.base.policy import Policy
from fd_gym.envs.full_buffer.scenario import FullBufferScenario
from fd_gym.errors import InputError
from fd_gym.evaluation.table import align, with_interval
from fd_gym.files.saving import saving_file
from fd_gym.plots.canvas import PLOT_MARK, line_style, panels, save
from fd_gym.settings import check_number
from fd_gym.statistics import bootstrap_ratio, summarise
from fd_scripts.cli.app import run
from fd_scripts.studies.full_buffer.tuning import baseline, settings_for
from fd_scripts.studies.network.tones import impaired, older

BASELINES = {"alone": "priced", "tones": "priced-tones", "central": "central"}
TDD_MODES: dict[Duplex, str] = {"static-tdd": "static TDD", "dynamic-tdd": "dynamic TDD"}
SI_DB, CORRELATIONS, MACRO_LOS = (-130, -110, -90), (0, 0.5, 0.7, 0.9, 0.99), 0.75

Pair = tuple[Floats, Floats]
"""Each drop's objective under a policy, and under the one that it is compared with."""


@cache
def objective(
    name: str, scenario: FullBufferScenario, drops: int, duplex: Duplex, older_tones: bool
) -> Floats:
    """Each test drop's objective. A priced baseline is first tuned for this very case."""

    def make(name: str, **settings: float) -> Policy:
        policy = baseline(name, duplex, **settings)
        return impaired(policy, older) if older_tones else policy

    is_shipped = (scenario, duplex, older_tones) == (FullBufferScenario(), "full", False)
    settings = {} if is_shipped or name == "central" else settings_for(name, scenario, 6, make)
    report = fd_gym.evaluate({name: make(name, **settings)}, scenario, drops=drops)
    return report.per_drop[name]["objective"]


def against_tdd(name: str, scenario: FullBufferScenario, mode: Duplex, drops: int) -> Pair:
    """TDD has no SI, and static TDD no BS-to-BS interference, so their default runs are reused."""
    for_tdd = replace(scenario, si_db=FullBufferScenario.si_db)
    for_tdd = replace(for_tdd, station_los=None) if mode == "static-tdd" else for_tdd
    in_full_duplex = objective(name, scenario, drops, "full", False)
    return in_full_duplex, objective(name, for_tdd, drops, mode, False)


def against_no_tones(correlation: float, older_tones: bool, drops: int) -> Pair:
    scenario = FullBufferScenario(fading_correlation=correlation)
    with_tones = objective("priced-tones", scenario, drops, "full", older_tones)
    return with_tones, objective("priced", scenario, drops, "full", False)


def gain_percent(pair: Pair) -> Floats:
    """The gain in the mean objective, and the ends of its 95 % interval over paired drops."""
    ours, theirs = pair
    return 100 * (np.array([ours.mean() / theirs.mean(), *bootstrap_ratio(*pair, np.mean)]) - 1)


def _print(title: str, compared_with: str, pairs: dict[str, Pair]) -> None:
    rows = [[title, "objective", compared_with, "gain in %"]]
    for name, pair in pairs.items():
        means = (with_interval(summarise(each), ".2f") for each in pair)
        rows.append([name, *means, "{:+.1f} [{:+.1f}, {:+.1f}]".format(*gain_percent(pair))])
    print(align(rows, wrap=False), end="\n\n", flush=True)


def _draw(panel: Axes, x: Sequence[float], pairs: list[Pair], label: str, index: int) -> None:
    gain, low, high = np.transpose([gain_percent(pair) for pair in pairs])
    style = line_style(index)
    panel.plot(x, gain, marker="o", ms=4, label=label, **style)
    panel.fill_between(x, low, high, color=style["color"], alpha=0.2, lw=0)


def study(drops: int) -> Figure:
    figure, [[*duplex_panels, fading_panel]] = panels(1, 3, width=3.8)
    cases = {f"SI {si_db} dB": FullBufferScenario(si_db=si_db) for si_db in SI_DB}
    cases[f"line of sight {MACRO_LOS}"] = FullBufferScenario(station_los=MACRO_LOS)
    for panel, (mode, tdd) in zip(duplex_panels, TDD_MODES.items(), strict=True):
        for index, (level, name) in enumerate(BASELINES.items()):
            pairs = {case: against_tdd(name, each, mode, drops) for case, each in cases.items()}
            _print(f"full duplex, {level}", tdd, pairs)
            _draw(panel, SI_DB, list(pairs.values())[: len(SI_DB)], level, index)
        panel.set(xlabel="Self-interference (dB)", xticks=SI_DB, title=f"Full duplex over {tdd}")
    duplex_panels[1].sharey(duplex_panels[0])
    duplex_panels[0].set_ylabel("Gain in the geometric mean SE (%)")

    for index, label in enumerate(("tones of this slot", "tones one slot older")):
        pairs = {f"{each:g}": against_no_tones(each, index == 1, drops) for each in CORRELATIONS}
        _print(f"correlation, {label}", "alone", pairs)
        _draw(fading_panel, CORRELATIONS, list(pairs.values()), label, 1 + 2 * index)
    fading_panel.set(xlabel="Correlation of the fading between slots", title="Tones over no tones")
    for panel in figure.axes:
        panel.axhline(0, color="black", lw=0.8)
    for panel in (duplex_panels[0], fading_panel):
        panel.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 0.06))
    return figure


def gains(
    out: Annotated[Path, Option(metavar="FILE.png", help="The plot.")] = Path("full_buffer.png"),
    drops: Annotated[int, Option(help="Drops at each point.")] = 48,
) -> None:
    """Plot and print the gains of full duplex and of tones in the geometric mean of the SEs."""
    if out.suffix.lower() != ".png":
        raise InputError(f"--out must end in .png, not {out}")
    check_number("drops", drops, int, 2, 100_000)
    with saving_file(out, [], PLOT_MARK) as path:
        save(study(drops), path)


if __name__ == "__main__":
    raise SystemExit(run(gains, is_study=True))
