"""``fd-gym evaluate``"""

import sys
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fd_baselines.settings import PolicySettings
from fd_gym.errors import InputError
from fd_gym.evaluation.results import FILES, allocation_writer, write_evaluation
from fd_gym.evaluation.run import run_plans
from fd_gym.files.atomic import to_json
from fd_gym.files.saving import saving_run
from fd_scripts.cli import flags as flag
from fd_scripts.cli.app import run
from fd_scripts.cli.console import prints_to_stderr, progress
from fd_scripts.cli.request import read_request


@flag.with_settings(flag.scenarios, flag.rules, PolicySettings)
def evaluate(
    policies: flag.Policies = None,
    drops: flag.Drops = None,
    seed: flag.Seed = None,
    env: flag.Env = None,
    scenario: flag.ScenarioPath = None,
    gains: flag.GainsPath = None,
    json: flag.Json = False,
    out: Annotated[Path | None, Option(metavar="DIR", help="Save the results here.")] = None,
    allocations: Annotated[
        bool, Option("--allocations", help="With --out, also save pairs, powers and SINRs.")
    ] = False,
    jobs: flag.Jobs = None,
    cluster: flag.Cluster = None,
    **flags: Any,
) -> None:
    """Score policies on the same drops."""
    request = read_request(
        scenario, flags, env=env, policies=policies, drops=drops, seed=seed, gains=gains
    )
    if allocations and not request.environment.scoreboard.judge.with_users:
        raise InputError(f"{request.environment.id} has no allocations to save; leave the flag out")
    if allocations and out is None:
        raise InputError("--allocations needs --out DIR")
    with prints_to_stderr():
        plan = request.plan()
    with (
        ExitStack() as afterwards,
        saving_run(out, FILES, request.inputs()) if out else nullcontext() as staging,
    ):
        sink = allocation_writer(staging, plan.source) if staging and allocations else nullcontext()
        with prints_to_stderr(), sink as user_sink, progress(plan.drops, "drops") as advance:
            [report] = run_plans([plan], jobs, cluster, advance, user_sink)
        # Printed even if saving fails, and saved even if nobody reads on.
        afterwards.callback(
            print, to_json(report.summary()).rstrip() if json else report, flush=True
        )
        if staging:
            write_evaluation(staging, report, request.as_file(plan))
    if out:
        print(f"Saved in {out}", file=sys.stderr)


if __name__ == "__main__":
    raise SystemExit(run(evaluate))
