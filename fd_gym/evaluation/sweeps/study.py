"""A sweep whose every point has passed its checks, and all that decides its results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fd_gym.evaluation.run import Plan
from fd_gym.evaluation.sweeps.digest import digest
from fd_gym.evaluation.sweeps.grid import Axes
from fd_gym.files.resuming import with_defaults
from fd_gym.files.scenario_file import ScenarioFile
from fd_gym.settings import Settings


@dataclass(frozen=True, eq=False)
class Study:
    """``plans`` has one for each point, and ``file`` repeats them.

    A command also knows the type of the file's policy settings, and the checksums of the files
    that its policies came from.
    """

    axes: Axes
    plans: Sequence[Plan]
    metrics: Sequence[str]
    file: ScenarioFile
    inputs: Sequence[Path | None] = ()
    policy_settings: type[Settings] | None = None
    policy_files: Mapping[str, str | None] = field(default_factory=dict)

    def identity(self) -> dict[str, Any]:
        first, run, source = self.plans[0], self.file.run, self.plans[0].source
        code = {"channel_model": [digest(source.channel_model)]}
        known: dict[int, str] = {}  # Most sweeps have the same policies at every point.
        for plan in self.plans:
            for name, policy in plan.policies.items():
                if name not in plan.unlisted:
                    known[id(policy)] = known.get(id(policy)) or digest(policy)
                    code.setdefault(name, []).append(known[id(policy)])
        return {
            "env": self.file.env_id,
            "vary": [[axis, values] for axis, values in self.axes.items()],
            "scenario": {"n_channels": None, **self.file.scenario},
            "rules": {name: getattr(source.options, name) for name in source.options.rules},
            "policy": self.file.policy,
            "run": {
                "gains_sha256": run.get("gains_sha256"),
                "policies": [str(k) for k in first.members if k not in first.unlisted],
                "drops": run["drops"],
                "seed": run["seed"],
            },
            "policy_files": {f"{name} (checksum)": x for name, x in self.policy_files.items()},
            "code": {f"{name} (checksum)": digest(value) for name, value in code.items()},
        }

    def completed(self, saved: Mapping[str, Any]) -> dict[str, Any]:
        """A saved identity, with the default for each setting that is newer than it."""
        environment = self.plans[0].source.environment
        kinds = {"scenario": environment.scenario_type, "rules": environment.keywords}
        tables = {**kinds, "policy": self.policy_settings or Settings}
        return {**saved, **{key: with_defaults(saved.get(key), of) for key, of in tables.items()}}
