"""Which duplex, where? TDD, sub-band and in-band full duplex over the load and the assumptions.

Run it as ``python -m fd_scripts.studies.subband.duplex``.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from typer import Option

from fd_baselines.subband.heuristics import DYNAMIC_TDD, TUNED_IN_HALL, Heuristic, always
from fd_gym import SubbandScenario
from fd_gym.errors import unknown
from fd_gym.files.atomic import write_text
from fd_gym.files.saving import saving_run
from fd_gym.plots.canvas import line_style, panels, save, shared_legend
from fd_gym.settings import check_names, check_number
from fd_gym.statistics import FEWEST_POOLED_DROPS
from fd_gym.traffic.source import open_traffic
from fd_scripts.cli.app import run
from fd_scripts.studies import markdown
from fd_scripts.studies.subband.capacity import capacity_table, capacity_tables
from fd_scripts.studies.subband.rates import rate_table
from fd_scripts.studies.subband.scores import PATHS, Score, ratio, score

HEURISTICS = {
    "DDDSU": always("DDDSU"),
    "dynamic-tdd": DYNAMIC_TDD,
    "XXXXX": always("XXXXX"),
    "XXXXU": always("XXXXU"),
    "FFFFF": always("FFFFF"),
}
UPT = {
    "ul_upt_mbps": "UL",
    "ul_edge_mbps": "UL edge",
    "dl_upt_mbps": "DL",
    "dl_edge_mbps": "DL edge",
}
METRICS = {**UPT, "packet_delay_ms": "delay"}

# Each user's UL and DL load in Mbit/s.
LOADS = {
    "macro": ((0.1, 4), (0.4, 12), (0.7, 18), (1, 24)),
    "office": ((0.75, 4), (3, 16), (5.25, 28), (7.5, 40)),
}
# The assumptions that matter only to full duplex, and the frames on which each is tried.
SI_DB = {
    "macro": (-153.7, -149, -145, -140, -135, -130, -120),
    "office": (-124.7, -110, -100, -90, -80, -70),
}
LEAKAGES_DB = {
    "station_leakage_db": (-62.5, -52.5, -42.5, -32.5, -22.5),
    "user_leakage_db": (-48.2, -38.2, -28.2, -18.2, -8.2),
}
# The most that TS 38.104 lets a base station with an array leak, in its categories A and B, at the
# default power of `macro`.
LIMITS_DB = {"A": -35.9, "B": -37.9}
TRIED = {"macro": ("XXXXX",), "office": ("XXXXX", "FFFFF")}
# Other changes to `macro`, under each of which XXXXX is set against DDDSU.
CHANGES: tuple[dict[str, Any], ...] = (
    {"station_leakage_db": -300},
    {"co_site_gain_db": -93},
    {"array_gain_db": 6},
    {"array_gain_db": 18},
    {"ul_packet_bytes": 12_500, "dl_packet_bytes": 50_000},
    {"indoor_share": 0.2},
    {"n_frames": 2400},
)
# How many times faster than ours the UL is tried, to stand in for NR's rates.
UL_SPEEDUP = 2
# How much lower a SINR XXXXX alone is given, to stand in for a more cautious choice of rate.
BACKOFFS_DB = (0, 1, 2)
# The sets of paths of interference that are removed, to find which one limits full duplex.
CUTS = ((), *((path,) for path in PATHS), PATHS[:3], PATHS)
# The UL and DL power offsets that FFFFF is tried with.
OFFSETS_DB = ((20, 0), (20, -20), (20, -40))

Curves = Mapping[str, Sequence[Score]]
"""By the name of a heuristic, its score at each point."""


def _changed(deployment: Any, **changes: Any) -> SubbandScenario:
    """With every default filled in, so that the same scenario is scored only once."""
    default = SubbandScenario(deployment=deployment).filled()
    return SubbandScenario(deployment=deployment, **default | changes)


def _over_loads(deployment: str, drops: int) -> Curves:
    scenarios = [
        _changed(deployment, ul_load_mbps=ul, dl_load_mbps=dl) for ul, dl in LOADS[deployment]
    ]
    return {
        name: [score(HEURISTICS[name], each, drops) for each in scenarios] for name in HEURISTICS
    }


def _assumptions(deployment: str) -> dict[str, Sequence[float]]:
    values: dict[str, Sequence[float]] = {"si_db": SI_DB[deployment], **LEAKAGES_DB}
    if deployment == "macro":
        values["station_leakage_db"] = sorted([*values["station_leakage_db"], *LIMITS_DB.values()])
    return values


def _over_assumption(deployment: str, setting: str, drops: int) -> Curves:
    """Only X slots have leakage, so FFFFF is tried only on the SI."""
    scenarios = [_changed(deployment, **{setting: x}) for x in _assumptions(deployment)[setting]]
    names = TRIED[deployment] if setting == "si_db" else ("XXXXX",)
    return {name: [score(HEURISTICS[name], each, drops) for each in scenarios] for name in names}


def draw_loads(drops: int) -> Figure:
    figure, rows = panels(len(LOADS), len(UPT), width=3.3, height=3)
    for row, (deployment, loads) in zip(rows, LOADS.items(), strict=True):
        dl_loads = [dl for _, dl in loads]
        for panel, key in zip(row, UPT, strict=True):
            _draw_curves(panel, dl_loads, _over_loads(deployment, drops), key)
            panel.set_xticks(dl_loads, [f"{ul:g}, {dl:g}" for ul, dl in loads])
            panel.set(xlabel="A user's UL and DL load (Mbit/s)", ylim=(0, None))
            panel.set_title(f"{deployment}: {UPT[key]} (Mbit/s)", fontsize=10)
    shared_legend(figure)
    return figure


def draw_assumptions(drops: int) -> Figure:
    columns = (
        ("macro", "ul_upt_mbps"),
        ("macro", "ul_edge_mbps"),
        ("macro", "dl_edge_mbps"),
        ("office", "ul_upt_mbps"),
    )
    figure, rows = panels(1 + len(LEAKAGES_DB), len(columns), width=3.3, height=2.6)
    for column, (deployment, key) in zip(rows.T, columns, strict=True):
        default = _changed(deployment)
        for panel, (setting, values) in zip(column, _assumptions(deployment).items(), strict=True):
            tdd = {
                name: [score(HEURISTICS[name], default, drops)] * len(values)
                for name in ("DDDSU", "dynamic-tdd")
            }
            _draw_curves(
                panel, values, {**tdd, **_over_assumption(deployment, setting, drops)}, key
            )
            panel.axvline(getattr(default, setting), color="black", lw=0.8)
            if (deployment, setting) == ("macro", "station_leakage_db"):
                _mark_limits(panel)
            panel.set(xlabel=setting, ylim=(0, None))
            panel.set_title(f"{deployment}: {UPT[key]} (Mbit/s)", fontsize=10)
    shared_legend(figure)
    return figure


def _mark_limits(panel: Any) -> None:
    for (category, limit_db), side in zip(LIMITS_DB.items(), ("left", "right"), strict=True):
        panel.axvline(limit_db, color="black", lw=0.8, ls=":", label="the standard's limits")
        panel.text(limit_db, 0.03, f" {category} ", ha=side, transform=panel.get_xaxis_transform())


def _draw_curves(panel: Any, x: Sequence[float], curves: Curves, key: str) -> None:
    for name, scores in curves.items():
        style = line_style(list(HEURISTICS).index(name))
        low, high = np.transpose([each.summary[key]["ci95"] for each in scores])
        means = [each.summary[key]["mean"] for each in scores]
        panel.plot(x, means, marker=".", label=name, **style)
        panel.fill_between(x, low, high, color=style["color"], alpha=0.2, lw=0)


def _load_tables(drops: int) -> Iterator[str]:
    for deployment, loads in LOADS.items():
        yield f"## {deployment}: the load"
        yield _table([f"{ul:g}, {dl:g}" for ul, dl in loads], _over_loads(deployment, drops))
    yield from _ratios(
        ({"ul_load_mbps": ul, "dl_load_mbps": dl} for ul, dl in LOADS["macro"]), drops
    )


def _assumption_tables(drops: int) -> Iterator[str]:
    for deployment in LOADS:
        for setting, values in _assumptions(deployment).items():
            yield f"## {deployment}: {setting}"
            yield _table([f"{x:g}" for x in values], _over_assumption(deployment, setting, drops))
    yield from _ratios(({"station_leakage_db": x} for x in LIMITS_DB.values()), drops)


def _change_tables(drops: int) -> Iterator[str]:
    yield from _ratios(CHANGES, drops)
    yield "## office: with the powers and priorities of tuned"
    alike = {name: TUNED_IN_HALL._replace(table=each.table) for name, each in HEURISTICS.items()}
    alike["tuned"] = TUNED_IN_HALL
    office = _changed("office")
    yield _table(["3, 16"], {name: [score(each, office, drops)] for name, each in alike.items()})

    yield "## office: array_gain_db"
    plain = _changed("office", array_gain_db=0)
    yield _table(["0"], {name: [score(each, plain, drops)] for name, each in HEURISTICS.items()})


def with_faster_ul(scenario: SubbandScenario, speedup: float) -> SubbandScenario:
    """The same UL packets arrive, but smaller, so they take as long as at a faster rate.

    The UL throughputs of this scenario must be multiplied by ``speedup``.
    """
    return replace(
        scenario.resolved(),
        ul_load_mbps=scenario.filled()["ul_load_mbps"] / speedup,
        ul_packet_bytes=round(scenario.ul_packet_bytes / speedup),
    )


def _uplink_tables(drops: int) -> Iterator[str]:
    yield "## Our rates over NR's, on one layer"
    yield rate_table()
    yield f"## office: the load, with a UL {UL_SPEEDUP} times as fast"
    loads = LOADS["office"]
    faster = [
        with_faster_ul(_changed("office", ul_load_mbps=ul, dl_load_mbps=dl), UL_SPEEDUP)
        for ul, dl in loads
    ]
    curves = {
        name: [score(HEURISTICS[name], each, drops) for each in faster] for name in HEURISTICS
    }
    yield _table([f"{ul:g}, {dl:g}" for ul, dl in loads], curves, UL_SPEEDUP)
    macro = with_faster_ul(_changed("macro"), UL_SPEEDUP)
    yield from _ratios(
        [{"ul_load_mbps": macro.ul_load_mbps, "ul_packet_bytes": macro.ul_packet_bytes}], drops
    )


def _xr_uplink_tables(drops: int) -> Iterator[str]:
    yield f"## office: ar, with a UL {UL_SPEEDUP} times as fast"
    load_mbps = open_traffic("ar").defaults["ul_load_mbps"] / UL_SPEEDUP
    yield capacity_table(drops, deployment="office", traffic="ar", ul_load_mbps=load_mbps)


def _backoff_tables(drops: int) -> Iterator[str]:
    """The array gain scales only the wanted signal, so less of it is a back-off of every SINR."""
    yield "## macro: XXXXX with a back-off of its SINRs, over DDDSU without one"
    default, rows = _changed("macro"), []
    tdd = score(HEURISTICS["DDDSU"], default, drops)  # It meets no leakage.
    for leakage_db in (default.station_leakage_db, *sorted(LIMITS_DB.values())):
        for backoff_db in BACKOFFS_DB:
            array_db = default.array_gain_db - backoff_db
            scenario = _changed("macro", station_leakage_db=leakage_db, array_gain_db=array_db)
            subband = score(HEURISTICS["XXXXX"], scenario, drops)
            ratios = (_with_interval(ratio(subband, tdd, key)) for key in UPT)
            rows.append([f"{leakage_db:g}", f"{backoff_db:g}", *ratios])
    yield markdown.table(["station_leakage_db", "back-off (dB)", *UPT.values()], rows)


def _macro_limits(drops: int) -> Iterator[str]:
    default = _changed("macro")
    yield "## macro: without paths of interference"
    without = {
        name: [score(HEURISTICS[name], default, drops, cut) for cut in CUTS]
        for name in ("XXXXX", "FFFFF")
    }
    yield _table([", ".join(cut) or "nothing" for cut in CUTS], without)
    yield "## macro: UL and DL power offsets"
    heuristics = [Heuristic(HEURISTICS["FFFFF"].table, *offsets) for offsets in OFFSETS_DB]
    offset = {"FFFFF": [score(each, default, drops) for each in heuristics]}
    yield _table([f"{ul:+}, {dl:+} dB" for ul, dl in OFFSETS_DB], offset)


def _ratios(changes: Iterable[Mapping[str, Any]], drops: int) -> Iterator[str]:
    yield "## macro: XXXXX over DDDSU"
    yield markdown.table(["setting", *UPT.values()], (_ratio_row(each, drops) for each in changes))


def _table(points: Sequence[str], curves: Curves, ul_speedup: float = 1) -> str:
    factors = {key: ul_speedup if key.startswith("ul") else 1 for key in METRICS}
    rows = [
        [point, name, *(_with_interval(scores[k].summary[key], factors[key]) for key in METRICS)]
        for k, point in enumerate(points)
        for name, scores in curves.items()
    ]
    return markdown.table(["at", "policy", *METRICS.values()], rows)


def _with_interval(metric: Mapping[str, Any], factor: float = 1) -> str:
    mean, low, high = (factor * value for value in (metric["mean"], *metric["ci95"]))
    form = ".0f" if high >= 100 else ".1f" if high >= 10 else ".2f"
    return f"{mean:{form}} ({low:{form}} to {high:{form}})"


def _ratio_row(changes: Mapping[str, Any], drops: int) -> list[str]:
    scenario = _changed("macro", **changes)
    top, bottom = (score(HEURISTICS[name], scenario, drops) for name in ("XXXXX", "DDDSU"))
    label = ", ".join(f"`{name}={value:g}`" for name, value in changes.items())
    return [label, *(_with_interval(ratio(top, bottom, key)) for key in UPT)]


class Part(NamedTuple):
    """A part that can be run alone: its tables, its plot if it has one, and its default drops."""

    tables: Callable[[int], Iterator[str]]
    draw: Callable[[int], Figure] | None = None
    drops: int = 80


PARTS = {
    "load": Part(_load_tables, draw_loads),
    "assumptions": Part(_assumption_tables, draw_assumptions),
    "changes": Part(_change_tables),
    "limits": Part(_macro_limits),
    "backoff": Part(_backoff_tables),
    "uplink": Part(_uplink_tables),
    "xr": Part(capacity_tables, drops=8),
    "xr-uplink": Part(_xr_uplink_tables, drops=8),
}


def duplex(
    out: Annotated[Path, Option(metavar="DIR", help="Save here.")] = Path("results/duplex"),
    drops: Annotated[
        int | None, Option(help="Drops at each point. [default: 80, or 8 for XR]")
    ] = None,
    parts: Annotated[str, Option(help="Run only these parts.")] = ",".join(PARTS),
) -> None:
    """Compare duplex modes over the load, over each assumption, and in their capacity for XR."""
    if drops is not None:
        check_number("drops", drops, int, FEWEST_POOLED_DROPS, 1000)
    names = check_names("parts", parts)
    for name in names:
        if name not in PARTS:
            raise unknown("part", name, PARTS)
    for name in names:
        part, tables, plot = PARTS[name], f"which_duplex_{name}.md", f"which_duplex_{name}.png"
        with saving_run(out, (tables, plot)) as staging:
            text = markdown.page(part.tables(drops or part.drops))
            write_text(staging / tables, text)
            if part.draw:
                save(part.draw(drops or part.drops), staging / plot)
        print(text, flush=True)


if __name__ == "__main__":
    raise SystemExit(run(duplex, is_study=True))
