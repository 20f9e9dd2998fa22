"""``fd-gym show``"""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fd_gym.errors import InputError
from fd_gym.files.saving import saving_file
from fd_scripts.cli import flags as flag
from fd_scripts.cli.app import run
from fd_scripts.cli.request import read_request, refuse_flags


@flag.with_settings(flag.scenarios, flag.options, flag.baselines)
def show(
    out: Annotated[Path, Option(metavar="FILE", help="A .png, .pdf or .svg.")] = Path("cell.png"),
    policies: flag.DrawnPolicies = None,
    drop: flag.Drop = 0,
    seed: flag.Seed = None,
    env: flag.Env = None,
    scenario: flag.ScenarioPath = None,
    gains: flag.GainsPath = None,
    traffic: flag.Traffic = None,
    **flags: Any,
) -> None:
    """Draw one drop under several policies. In environments with slots, draw its last slot."""
    from fd_gym.evaluation.one_drop import draw_drop
    from fd_gym.plots.canvas import PLOT_MARK, save

    if out.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--out must end in .png, .pdf or .svg, not {out}")
    request = read_request(
        scenario,
        flags,
        env=env,
        policies=policies,
        seed=seed,
        gains=gains,
        traffic=traffic,
        default_policies=lambda each: each.viewer().policies or [each.metric_spec.reference],
    )
    plan = request.plan()
    refuse_flags(request.ignored(request.flags, request.policies))
    listed = {name: each for name, each in plan.policies.items() if name not in plan.unlisted}
    with saving_file(out, request.inputs(), PLOT_MARK) as path:
        save(draw_drop(plan.config, request.cells(plan.config, drop), listed), path)
    print(f"Saved {out}", file=sys.stderr)


if __name__ == "__main__":
    raise SystemExit(run(show))
