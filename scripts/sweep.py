"""``fd-gym sweep``"""

import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fd_baselines.settings import PolicySettings
from fd_gym.errors import InputError, unknown
from fd_gym.evaluation.plan import Plan
from fd_gym.evaluation.sweeps.grid import points_of, settings_at
from fd_gym.evaluation.sweeps.run import run_study, sweep_file
from fd_gym.evaluation.sweeps.study import Study
from fd_gym.files.scenario_file import ScenarioFile
from fd_gym.traffic.source import Traffic, open_traffic
from fd_scripts.cli import flags as flag
from fd_scripts.cli.app import run
from fd_scripts.cli.console import prints_to_stderr, progress
from fd_scripts.cli.request import Request, read_request
from fd_scripts.cli.vary import parse_axes

_SWEEP_KEYS = ("vary", "metrics", "traffic_files")
VARY_HELP = (
    "A setting and its values, as in si_db=-120,-110. Join settings that move together with +, "
    "as in n_ul+n_dl=5,10. Repeat the flag for a grid; the first is the plot's x axis."
)


@flag.with_settings(flag.scenarios, flag.options, flag.baselines)
def sweep(
    vary: Annotated[list[str] | None, Option(metavar="NAME=A,B,...", help=VARY_HELP)] = None,
    out: Annotated[
        Path, Option(metavar="DIR", help="Save here. An unfinished sweep here is resumed.")
    ] = Path("results/sweep"),
    metrics: Annotated[
        str | None, Option(metavar="A,B,...", help="Metrics to print and plot. The CSV has all.")
    ] = None,
    policies: flag.Policies = None,
    drops: flag.Drops = None,
    seed: flag.Seed = None,
    env: flag.Env = None,
    scenario: flag.ScenarioPath = None,
    gains: flag.GainsPath = None,
    traffic: flag.Traffic = None,
    reward: flag.Reward = None,
    jobs: flag.Jobs = None,
    cluster: flag.Cluster = None,
    **flags: Any,
) -> None:
    """Vary scenario or policy settings on the same drops, and write a CSV and a plot."""
    request = read_request(
        scenario,
        flags,
        env=env,
        policies=policies,
        drops=drops,
        seed=seed,
        gains=gains,
        traffic=traffic,
        reward=reward,
        vary=vary or [],
    )

    def watch(waiting: Sequence[Plan]) -> AbstractContextManager[Callable[[int], None]]:
        if done := len(study.plans) - len(waiting):
            print(f"Resuming: {done} of {len(study.plans)} points are done", file=sys.stderr)
        return progress(sum(plan.drops for plan in waiting), "drops")

    with prints_to_stderr():
        study = _study(
            request, vary, metrics, fixed=[*request.flags, *(["traffic"] if traffic else [])]
        )
        result = run_study(study, out, jobs, cluster, watch)
    print(result)
    print(f"Saved sweep.csv and sweep.png in {out}", file=sys.stderr)


def _study(
    request: Request, vary: list[str] | None, metrics: str | None, fixed: list[str]
) -> Study:
    saved = request.file.sweep
    for key in saved.keys() - _SWEEP_KEYS:
        raise unknown("key under [sweep]", key, _SWEEP_KEYS)
    axes = parse_axes(vary or saved.get("vary"), request.env_class, fixed)
    listed = metrics or saved.get("metrics")
    if isinstance(listed, list):
        listed = ",".join(map(str, listed))
    metric_names = None if listed is None else flag.split_list(str(listed))
    points = [settings_at(point) for point in points_of(axes)]
    if "traffic" in axes and not vary:
        names = list(map(str, axes["traffic"]))
        found = {name: _saved_traffic(request.file, name, name == names[0]) for name in names}
        points = [point | {"traffic": found[point["traffic"]]} for point in points]
    requests = [request.with_flags(point) for point in points]
    plans = [each.plan() for each in requests]
    file = sweep_file(requests[0].as_file(plans[0]), axes, plans, metric_names)
    # A number of channels that was given is saved even if it equals the default at every point.
    if channels := (request.file.scenario | request.flags).get("n_channels"):
        file.scenario["n_channels"] = channels
    return Study(axes, plans, metric_names, file, request.inputs(), PolicySettings)


def _saved_traffic(file: ScenarioFile, name: str, is_first: bool) -> Traffic | str:
    """The traffic file that a saved sweep recorded under this name, or the name if it has none."""
    files = file.sweep.get("traffic_files")
    if files is None:  # Up to release 0.4.0, only the first point's file was recorded.
        is_recorded = (
            "traffic_sha256" in file.run
            and Path(file.run.get("traffic", "")).name == Path(name).name
        )
        files = {name: file.run} if is_first and is_recorded else {}
    if name not in files:
        return name
    traffic = open_traffic(files[name]["traffic"])
    if traffic.record["traffic_sha256"] != files[name]["traffic_sha256"]:
        raise InputError(
            f"{traffic.name} has changed since this sweep; to use it anyway, give --vary again"
        )
    return replace(traffic, name=name)


if __name__ == "__main__":
    raise SystemExit(run(sweep))
