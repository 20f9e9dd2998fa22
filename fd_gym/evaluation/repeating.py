"""What a run reads, and the scenario file that repeats it."""

import os
from pathlib import Path

from fd_gym.envs.base.source import Source
from fd_gym.envs.keywords import ScenarioLike
from fd_gym.files.gains import Gains
from fd_gym.files.scenario_file import ScenarioFile, locate


def input_files(scenario: ScenarioLike | None, gains: Gains | None) -> dict[str, Path]:
    given = {"scenario": scenario, "gains": gains}
    paths = {key: path for key, path in given.items() if isinstance(path, str | os.PathLike)}
    return {key: locate(path).absolute() for key, path in paths.items()}


def repeating_file(source: Source, drops: int, seed: int, gains: Path | None) -> ScenarioFile:
    """The scenario file that draws these drops again, or that asks for what it cannot hold."""
    run: dict[str, object] = {"drops": drops, "seed": seed}
    if source.gains is not None:
        run |= {"gains": gains and os.path.abspath(gains), "gains_sha256": source.gains.digest()}
    if (model := source.channel_model) is not None:
        run["channel_model"] = getattr(model, "__name__", type(model).__name__)
    scenario, rules = source.scenario.as_keywords(), dict(source.keywords)
    return ScenarioFile(source.environment.id, scenario, run, rules=rules)
