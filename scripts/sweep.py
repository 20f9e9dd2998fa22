"""``fd-gym sweep``"""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fd_baselines.settings import PolicySettings
from fd_gym import Scenario, TrafficScenario
from fd_scripts.cli import flags as flag
from fd_scripts.cli.app import run
from fd_scripts.cli.console import prints_to_stderr
from fd_scripts.cli.request import read_request
from fd_scripts.studies.sweep import Sweep

VARY_HELP = (
    "A setting and its values, as in si_db=-120,-110. Join settings that move together with +, "
    "as in n_ul+n_dl=5,10. Repeat the flag for a grid; the first is the plot's x axis."
)


@flag.with_settings(Scenario, TrafficScenario, PolicySettings)
def sweep(
    vary: Annotated[list[str] | None, Option(metavar="NAME=A,B,...", help=VARY_HELP)] = None,
    out: Annotated[
        Path, Option(metavar="DIR", help="Save here. An unfinished sweep here is resumed.")
    ] = Path("results/sweep"),
    metrics: Annotated[
        str | None, Option(metavar="A,B,...", help="What to print and plot. The CSV has all.")
    ] = None,
    policies: flag.Policies = None,
    drops: flag.Drops = None,
    seed: flag.Seed = None,
    env: flag.Env = None,
    scenario: flag.ScenarioPath = None,
    gains: flag.GainsPath = None,
    jobs: flag.Jobs = None,
    cluster: flag.Cluster = None,
    **flags: Any,
) -> None:
    """Vary scenario or policy settings on the same drops, and write a CSV and a plot."""
    request = read_request(
        scenario, flags, env=env, policies=policies, drops=drops, seed=seed, gains=gains
    )
    with prints_to_stderr():
        study = Sweep(request, vary, metrics, out)
        study.run(jobs, cluster)
    print(study.save())
    print(f"Saved sweep.csv and sweep.png in {out}", file=sys.stderr)


if __name__ == "__main__":
    raise SystemExit(run(sweep))
