"""When full duplex beats TDD in a network, in packet delay, under the best baseline of each level.

Run it as ``python -m fd_scripts.studies.network.duplex``.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from typer import Option

import fd_baselines
import fd_gym
from fd_gym.arrays import Metrics
from fd_gym.envs.network.scenario import NetworkScenario
from fd_gym.errors import InputError
from fd_gym.evaluation.table import align, with_interval
from fd_gym.files.saving import saving_file
from fd_gym.plots.canvas import PLOT_MARK, line_style, panels, save, shared_legend
from fd_gym.settings import check_number
from fd_gym.statistics import bootstrap_ratio, summarise
from fd_scripts.cli.app import run

DELAY = "packet_delay_ms"
MODES = ("full", "dynamic-tdd", "static-tdd")
TDD_MODES = ("static-tdd", "dynamic-tdd")
BASELINES = {"alone": "priced", "tones": "priced-tones", "central": "central-packets"}

Point = dict[str, dict[str, Metrics]]
"""Each drop's metrics, by duplex mode and then by level."""


class Axis(NamedTuple):
    label: str
    settings: tuple[str, ...]
    values: tuple[float, ...]
    scale: str = "linear"


AXES = (
    Axis("P(line of sight between BSs)", ("station_los",), (0, 0.5, 0.75, 1)),
    Axis("Load per user (Mbit/s)", ("ul_load_mbps", "dl_load_mbps"), (0.05, 0.15, 0.3, 0.5)),
    Axis("Self-interference (dB)", ("si_db",), (-130, -120, -110, -90)),
    Axis("Site distance (m)", ("site_distance_m",), (50, 100, 200, 400), "log"),
)


@cache
def _score(scenario: NetworkScenario, drops: int) -> dict[str, Metrics]:
    baselines = fd_baselines.policies(*BASELINES.values(), env=scenario.env_id)
    policies = {level: baselines[name] for level, name in BASELINES.items()}
    return fd_gym.evaluate(policies, scenario, drops=drops).per_drop


def _point(default: NetworkScenario, settings: dict[str, Any], drops: int) -> Point:
    """TDD has no SI, and static TDD no BS-to-BS interference, so their default runs are reused."""
    full = replace(default, **settings)
    dynamic = replace(full, duplex="dynamic-tdd", si_db=default.si_db)
    static = replace(dynamic, duplex="static-tdd", station_los=default.station_los)
    return {each.duplex: _score(each, drops) for each in (full, dynamic, static)}


def _ratio(point: Point, tdd_mode: str, level: str) -> tuple[float, float, float]:
    """Full duplex's mean delay over a TDD mode's, and the ends of its 95 % interval."""
    full, tdd = point["full"][level][DELAY], point[tdd_mode][level][DELAY]
    return full.mean() / tdd.mean(), *bootstrap_ratio(full, tdd, np.mean)


def _table(axis: Axis, points: list[Point], level: str) -> str:
    rows = [[f"{axis.label}, {level}", *MODES, "unfinished", *(f"/ {each}" for each in TDD_MODES)]]
    for value, point in zip(axis.values, points, strict=True):
        delays = [with_interval(summarise(point[mode][level][DELAY]), ".1f") for mode in MODES]
        unfinished = point["full"][level]["unfinished_share"].mean()
        ratios = ["{:.3f} [{:.3f}, {:.3f}]".format(*_ratio(point, tdd, level)) for tdd in TDD_MODES]
        rows.append([f"{value:g}", *delays, f"{unfinished:.1%}", *ratios])
    return align(rows, wrap=False)


def _draw(panel: Axes, axis: Axis, points: list[Point], tdd_mode: str) -> None:
    for index, level in enumerate(BASELINES):
        ratio, low, high = np.transpose([_ratio(point, tdd_mode, level) for point in points])
        style = line_style(index)
        panel.plot(axis.values, ratio, marker="o", ms=4, label=level, **style)
        panel.fill_between(axis.values, low, high, color=style["color"], alpha=0.2, lw=0)
    panel.axhline(1, color="black", lw=0.8)
    panel.set(xlabel=axis.label, xscale=axis.scale)
    panel.set_xticks(axis.values, [f"{value:g}" for value in axis.values])
    panel.minorticks_off()


def duplex(
    out: Annotated[Path, Option(metavar="FILE.png", help="The plot.")] = Path("duplex.png"),
    drops: Annotated[int, Option(help="Drops at each point.")] = 16,
) -> None:
    """Plot the ratio of full duplex's packet delay to TDD's, and print the delays in ms."""
    if out.suffix.lower() != ".png":
        raise InputError(f"--out must end in .png, not {out}")
    check_number("drops", drops, int, 2, 100_000)
    with saving_file(out, [], PLOT_MARK) as path:
        figure, grid = panels(len(TDD_MODES), len(AXES), width=3.1, height=2.7)
        for column, axis in zip(grid.T, AXES, strict=True):
            settings = [dict.fromkeys(axis.settings, value) for value in axis.values]
            points = [_point(NetworkScenario(), each, drops) for each in settings]
            for level in BASELINES:
                print(_table(axis, points, level), end="\n\n", flush=True)
            for panel, tdd_mode in zip(column, TDD_MODES, strict=True):
                _draw(panel, axis, points, tdd_mode)
        for row, tdd_mode in zip(grid, TDD_MODES, strict=True):
            lows, highs = zip(*(panel.get_ylim() for panel in row), strict=True)
            for panel in row:
                panel.set_ylim(min(lows), max(highs))
            row[0].set_ylabel(f"Packet delay: full / {tdd_mode}")
        shared_legend(figure)
        save(figure, path)


if __name__ == "__main__":
    raise SystemExit(run(duplex, is_study=True))
