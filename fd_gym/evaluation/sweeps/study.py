"""A sweep whose every point has passed its checks, and the settings that decide its results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fd_gym.evaluation.run import Plan
from fd_gym.evaluation.sweeps.grid import Axes
from fd_gym.files.resuming import with_defaults
from fd_gym.files.scenario_file import ScenarioFile
from fd_gym.settings import Settings


@dataclass(frozen=True, eq=False)
class Study:
    """``plans`` has one for each point, and ``file`` repeats them.

    ``metrics`` are those that the user named, if any. A command also knows the type of the file's
    policy settings.
    """

    axes: Axes
    plans: Sequence[Plan]
    metrics: Sequence[str] | None
    file: ScenarioFile
    inputs: Sequence[Path | None] = ()
    policy_settings: type[Settings] = Settings

    def identity(self) -> dict[str, Any]:
        first, run, source = self.plans[0], self.file.run, self.plans[0].source
        return {
            "env": self.file.env_id,
            "vary": [[axis, values] for axis, values in self.axes.items()],
            "scenario": dict.fromkeys(source.scenario.names()) | self.file.scenario,
            "rules": {name: getattr(source.options, name) for name in source.options.rules},
            "policy": self.file.policy,
            "run": {
                "gains_sha256": run.get("gains_sha256"),
                "policies": [str(k) for k in first.members if k not in first.unlisted],
                "drops": run["drops"],
                "seed": run["seed"],
            },
        }

    def completed(self, saved: Mapping[str, Any]) -> dict[str, Any]:
        """A saved identity, with the default for each setting that is newer than it."""
        environment = self.plans[0].source.environment
        kinds = {
            "scenario": environment.scenario_type,
            "rules": environment.keywords,
            "policy": self.policy_settings,
        }
        return {**saved, **{key: with_defaults(saved.get(key), of) for key, of in kinds.items()}}
