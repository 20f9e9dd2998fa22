"""Training one agent with several seeds, and telling the user how it goes."""

import shlex
import sys
from collections.abc import Set
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path

from fd_agents.catalogue import AGENTS
from fd_agents.loading import untrained
from fd_agents.ranges import varying_ranges
from fd_agents.training.learner import MAX_TRAINING_SEED, MAX_UPDATES, Job
from fd_agents.training.run import Run, recipe_for, train
from fd_gym.envs.base.config import Config
from fd_gym.envs.registry import DEFAULT_ID
from fd_gym.errors import InputError
from fd_gym.evaluation.table import align
from fd_gym.evaluation.workers import open_workers
from fd_gym.files.saving import locked
from fd_gym.settings import check_number
from fd_scripts.cli.console import progress
from fd_scripts.cli.flags import split_list
from fd_scripts.cli.request import Request

MAX_CHANNELS = 100  # An update's memory grows as the square of this.


def train_seeds(
    agent: str,
    request: Request,
    seeds: str,
    updates: int | None,
    folder: Path,
    jobs: int | None,
    cluster: str | None,
) -> str:
    """Train to the end, and return a table of the results."""
    config = request.config()
    _check_trainable(agent, config)
    scenario = config.scenario
    size = max(scenario.n_ul, scenario.n_dl, getattr(scenario, "n_channels", 0))
    if size > MAX_CHANNELS:
        raise InputError(
            f"training takes at most {MAX_CHANNELS} channels, or users in one direction, not "
            f"{size}; train on a smaller cell, since an agent then runs at any size"
        )
    if updates is not None:
        check_number("updates", updates, int, 1, MAX_UPDATES)
    paths = {seed: folder / f"seed-{seed}" for seed in _parse_seeds(seeds)}
    with ExitStack() as stack:
        for path in paths.values():
            stack.enter_context(locked(path))
        runs = [_open_run(agent, request, seed, updates, path) for seed, path in paths.items()]
        verb = "Resuming" if _updates_done(runs) else "Training"
        print(f"{verb} {agent} in {folder}", file=sys.stderr)
        _train_with_progress(runs, jobs, cluster)

    rows = [["agent", "untrained", "trained", "minutes"]]
    for run in runs:
        first, last = run.checkpoint.history[0], run.checkpoint.history[-1]
        scores = (f"{row['validation']:.4f}" for row in (first, last))
        rows.append([str(run.folder), *scores, f"{last['seconds'] / 60:.1f}"])
    env_flag = "" if request.env_class.id == DEFAULT_ID else f" --env {request.env_class.id}"
    return (
        f"{align(rows)}\n\nMean {runs[0].measure} on the validation drops. To test it:\n"
        f"fd-gym evaluate{env_flag} --policies {shlex.quote(str(runs[0].folder))}"
        f" --scenario {shlex.quote(str(runs[0].folder))}"
    )


def _check_trainable(agent: str, config: Config) -> None:
    """Refuse any environment or option but the agent's own, and refuse deadlines."""
    policy, env_id = untrained(agent, 0).as_policy(), config.env_class.id
    if env_id not in (AGENTS[agent].env_id, policy.env_id):
        raise InputError(f"{agent} is an agent for {AGENTS[agent].env_id}, not {env_id}")
    for name, value in config.keywords.items():
        if value != policy.options.get(name, getattr(config.env_class.options_type, name)):
            raise InputError(f"{agent} cannot train with {name}={value}; leave that option out")
    for name in ("ul_deadline_ms", "dl_deadline_ms"):
        if getattr(config.scenario, name, None) is not None:
            raise InputError(
                f"{agent} does not observe deadlines, and learns from delay alone; leave {name} "
                "out, or train an agent of your own with fd_agents.make_vec_env"
            )


def _open_run(agent: str, request: Request, seed: int, updates: int | None, folder: Path) -> Run:
    config, recipe = request.config(), recipe_for(agent, folder)
    ranges = varying_ranges(recipe.ranges, config)
    job = Job(agent, config, seed, updates or recipe.updates, ranges, recipe.revision)
    command = _command(job, request, config.given & recipe.ranges.keys())
    return Run(job, folder, command, request.inputs(), request.gains_path)


def _updates_done(runs: list[Run]) -> int:
    return sum(run.checkpoint.update for run in runs)


def _train_with_progress(runs: list[Run], jobs: int | None, cluster: str | None) -> None:
    done, total = _updates_done(runs), sum(run.job.updates for run in runs)

    def report(run: Run) -> None:
        nonlocal done
        score = run.checkpoint.history[-1]["validation"]
        advance(_updates_done(runs) - done, f"seed {run.job.seed}: {run.measure} {score:.4f}")
        done = _updates_done(runs)

    if varied := runs[0].job.ranges:
        print(f"These vary, unless you give them: {', '.join(varied)}", file=sys.stderr)
    with (
        open_workers(
            1 if len(runs) == 1 else jobs, cluster, threads=False, at_once=True
        ) as workers,
        progress(total, "updates", done) as advance,
    ):
        train(runs, workers, report)


def _parse_seeds(text: str) -> list[int]:
    try:
        seeds = [int(item) for item in split_list(text) or [""]]
    except ValueError:
        raise InputError(f"--seeds must be whole numbers, as in 0,1,2, not {text!r}") from None
    return [check_number("seed", seed, int, 0, MAX_TRAINING_SEED) for seed in dict.fromkeys(seeds)]


def _command(job: Job, request: Request, fixed: Set[str]) -> str:
    """The command that trains this agent again.

    It gives the settings in ``fixed`` even at their defaults, since they would otherwise vary.
    """
    words = ["fd-gym", "train", job.agent, "--seeds", str(job.seed), "--updates", str(job.updates)]
    values = job.scenario.as_keywords()
    for item in fields(job.scenario):
        if item.name in fixed or values.get(item.name, item.default) != item.default:
            words += _as_flag(item.name.replace("_", "-"), getattr(job.scenario, item.name))
    return shlex.join(words + (["--gains", request.gains_path.name] if request.gains_path else []))


def _as_flag(name: str, value: object) -> list[str]:
    if isinstance(value, bool):
        return [f"--{name}" if value else f"--no-{name}"]
    return [f"--{name}", str(value)]
