"""The input files of a run, and the scenario file that repeats it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fd_gym.envs.base.config import Config, SetBy
from fd_gym.envs.configure import ScenarioLike, read_scenario
from fd_gym.files.functions import name_of
from fd_gym.files.gains import Gains
from fd_gym.files.scenario_file import ScenarioFile, locate
from fd_gym.radio.cells import Cells
from fd_gym.traffic.source import Traffic


def run_table(scenario: ScenarioLike | None) -> dict[str, Any]:
    return read_scenario(scenario).run if isinstance(scenario, str | os.PathLike) else {}


def drops_and_seed(
    run: Mapping[str, Any], given_gains: Cells | None, drops: int | None, seed: int | None
) -> tuple[int | None, int]:
    """The given drops and seed, or else those in the ``run`` table of a scenario file.

    The table's number of drops does not apply if gains other than its own are given.
    """
    if drops is None and (given_gains is None or given_gains.digest() == run.get("gains_sha256")):
        drops = run.get("drops")
    return drops, run.get("seed", 0) if seed is None else seed


def input_files(
    scenario: ScenarioLike | None, gains: Gains | None, config: Config
) -> dict[str, Path]:
    if gains is None and config.gains is not None:
        gains = run_table(scenario)["gains"]
    given = {"scenario": scenario, "gains": gains, "traffic": traffic_file(config.traffic)}
    paths = {key: path for key, path in given.items() if isinstance(path, str | os.PathLike)}
    return {key: locate(path).absolute() for key, path in paths.items()}


def traffic_file(traffic: Traffic | None) -> Path | None:
    record = {} if traffic is None else traffic.record
    return Path(record["traffic"]) if {"traffic", "traffic_sha256"} <= record.keys() else None


def repeating_file(config: Config, drops: int, seed: int, gains: Path | None) -> ScenarioFile:
    """The scenario file that draws these drops again.

    Every setting in a file counts as given by the user. So the file leaves out the settings that
    came from the traffic, and the defaults that a model may replace with its training values.
    """
    run = {"drops": drops, "seed": seed, **own_channels(config, gains), **own_problem(config)}
    open_to_models = set(config.env_class.policy_settings) - config.given
    scenario = {
        name: value
        for name, value in config.scenario.as_keywords().items()
        if config.settings[name].by is not SetBy.TRAFFIC and name not in open_to_models
    }
    return ScenarioFile(config.env_class.id, scenario, run, options=given_options(config))


def given_options(config: Config) -> dict[str, Any]:
    return {name: x for name, x in config.keywords.items() if name in config.options.policy_options}


def own_problem(config: Config) -> dict[str, str]:
    """The keys under [run] that name the user's traffic and reward."""
    keys = {} if config.traffic is None else dict(config.traffic.record)
    if "reward" in config.keywords:
        keys["reward"] = name_of(config.keywords["reward"])
    return keys


def own_channels(config: Config, gains: Path | None) -> dict[str, str | None]:
    """The keys under [run] that name the user's channels, or that ask for them to be given."""
    if config.gains is not None:
        path = None if gains is None else os.path.abspath(gains)
        return {"gains": path, "gains_sha256": config.gains.digest()}
    if (model := config.channel_model) is not None:
        return {"channel_model": getattr(model, "__name__", type(model).__name__)}
    return {}
