"""What a command was asked for: its flags, over its scenario file, over the defaults."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import fd_baselines
from fd_baselines.settings import USED_BY, USED_IN, PolicySettings
from fd_gym.envs.base.environment import Environment
from fd_gym.envs.base.source import Source
from fd_gym.envs.keywords import environment_for, gains_of_file, open_source, read_scenario
from fd_gym.envs.table import DEFAULT_ID
from fd_gym.errors import InputError
from fd_gym.evaluation.repeating import drops_and_seed, repeating_file
from fd_gym.evaluation.run import MAX_DROPS, Plan, make_plan
from fd_gym.files.scenario_file import ScenarioFile, locate
from fd_gym.kernels.streams import MAX_TEST_SEED
from fd_gym.radio.cells import Cells
from fd_gym.radio.scenario import BaseScenario
from fd_gym.settings import check_number
from fd_scripts.cli import ignored
from fd_scripts.cli.flags import split_list
from fd_scripts.cli.policy_names import find_policy
from fd_scripts.cli.setting_flags import owners


@dataclass(frozen=True, eq=False)
class Request:
    """``flags`` are the settings and rules that were typed."""

    environment: Environment
    path: Path | None
    file: ScenarioFile
    flags: dict[str, Any]
    policies: list[str]
    drops: int | None
    seed: int
    gains_path: Path | None
    gains: Cells | None

    @property
    def kind(self) -> type[BaseScenario]:
        return self.environment.scenario_type

    def with_flags(self, more: Mapping[str, Any]) -> "Request":
        return replace(self, flags={**self.flags, **more})

    def source(self) -> Source:
        keywords = {k: v for k, v in self.flags.items() if k not in PolicySettings.names()}
        for name in keywords.keys() - {*self.kind.names(), *self.environment.keywords.rules}:
            if others := " and ".join(owners(name)):
                raise InputError(f"{name} is a setting of {others}, not {self.environment.id}")
        return open_source(self.environment, keywords, self.path, self.gains, for_scoring=True)

    def settings(self) -> PolicySettings:
        typed = {k: v for k, v in self.flags.items() if k in PolicySettings.names()}
        return PolicySettings(**{**self.file.policy, **typed})

    def plan(self) -> Plan:
        """The policies asked for, and unlisted beside them those they are compared with."""
        source, settings = self.source(), self.settings()
        baselines = _baselines(self.environment)
        board = self.environment.scoreboard
        compared = (board.reference, *board.ratios)
        references = [name for name in compared if name in baselines]
        names = dict.fromkeys([*self.policies, *references])
        policies = {
            name: find_policy(name, settings, self.gains, self.environment.id) for name in names
        }
        for setting in self.flags.keys() & USED_BY.keys():
            if names.keys().isdisjoint(USED_BY[setting]):
                raise InputError(
                    f"{setting} has no effect without the policy {USED_BY[setting][0]}"
                )
            if setting not in USED_IN.get(self.kind.env_id, {}):  # A policy's name may be shared.
                raise InputError(f"{setting} has no effect on the policies of {self.kind.env_id}")
        unlisted = frozenset(references) - set(self.policies)
        return make_plan(source, policies, self.drops, self.seed, unlisted)

    def refuse_idle(self, policies: Collection[str]) -> None:
        """Refuse each typed setting that none of these policies uses."""
        for name in self.flags:
            if name in USED_BY and set(policies).isdisjoint(USED_BY[name]):
                ignored.refuse(name, f"without the policy {USED_BY[name][0]}")

    def cells(self, drop: int) -> Cells:
        check_number("drop", drop, int, 0, (len(self.gains) if self.gains else MAX_DROPS) - 1)
        return self.source().drops(self.seed, drop, drop + 1)

    def table(self, drop: int) -> Any:
        """The pair table of one drop, on which the protocol is traced."""
        self.refuse_idle(["auction-protocol"])
        judge: Any = self.source().judge(self.cells(drop))
        if not hasattr(judge, "table"):
            raise InputError(f"this command is for {DEFAULT_ID}, not {self.environment.id}")
        return judge.table

    def as_file(self, plan: Plan) -> ScenarioFile:
        """The scenario file that repeats ``plan``."""
        file = repeating_file(plan.source, plan.drops, plan.seed, self.gains_path)
        run = {"policies": self.policies, **file.run}
        return replace(file, run=run, policy=asdict(self.settings()))

    def inputs(self) -> list[Path | None]:
        """The files that the command reads, and so must not write."""
        return [self.path and locate(self.path), self.gains_path, *map(Path, self.policies)]


def read_request(
    scenario: Path | None,
    flags: Mapping[str, Any],
    *,
    env: str | None = None,
    policies: str | None = None,
    drops: int | None = None,
    seed: int | None = None,
    gains: Path | None = None,
    usual_policies: Callable[[Environment], Sequence[str]] | None = None,
) -> Request:
    file = read_scenario(scenario) if scenario else ScenarioFile()
    environment = environment_for(env or file.env_id)
    typed = {name: value for name, value in flags.items() if value is not None}
    settings = file.scenario | typed
    given = None if gains is None else environment.generator.load(gains, settings)
    cells = given or gains_of_file(environment, file, settings)
    gains = gains or file.run.get("gains")
    names = file.run.get("policies") if policies is None else split_list(policies)
    if names is None:
        names = (usual_policies or _baselines)(environment)
    if not names:
        raise InputError("policies is empty; name at least one, as in auction,hd")
    drops, seed = drops_and_seed(file.run, given, drops, seed)
    seed = check_number("seed", seed, int, 0, MAX_TEST_SEED)
    return Request(
        environment, scenario, file, typed, list(dict.fromkeys(names)), drops, seed, gains, cells
    )


def _baselines(environment: Environment) -> Sequence[str]:
    return list(fd_baselines.policies(env=environment.id))
