"""What a command was asked for: its flags, over its scenario file, over the defaults."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import fd_baselines
from fd_baselines.settings import USED_BY, PolicySettings
from fd_gym.envs.base.environment import Environment
from fd_gym.envs.base.source import Source
from fd_gym.envs.keywords import environment_for, open_source, read_scenario
from fd_gym.envs.table import DEFAULT_ID
from fd_gym.errors import InputError, naming_file, unknown
from fd_gym.evaluation.repeating import repeating_file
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

_RUN_KEYS = ("policies", "drops", "seed", "gains", "gains_sha256", "channel_model")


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
    with naming_file(scenario):
        run = _checked_run_table(file.run)
    if gains is None and "gains" not in run and run.keys() & {"gains_sha256", "channel_model"}:
        raise InputError(
            f"{scenario}: this run's channels were given in Python; repeat it there, or save them "
            "and give --gains"
        )
    if gains is not None:  # Other gains replace the saved ones, and with them their number.
        run = {key: run[key] for key in run.keys() & {"policies", "seed"}}
    elif scenario and "gains" in run:
        gains = locate(scenario).parent / run["gains"]

    cells = environment.generator.load(gains, file.scenario | typed) if gains else None
    if cells and run.get("gains_sha256") not in (None, cells.digest()):
        raise InputError(f"{gains} has changed since this run; to use it anyway, give --gains")
    names = run.get("policies") if policies is None else split_list(policies)
    if names is None:
        names = (usual_policies or _baselines)(environment)
    if not names:
        raise InputError("policies is empty; name at least one, as in auction,hd")
    seed = check_number("seed", run.get("seed", 0) if seed is None else seed, int, 0, MAX_TEST_SEED)
    drops = run.get("drops") if drops is None else drops
    return Request(
        environment, scenario, file, typed, list(dict.fromkeys(names)), drops, seed, gains, cells
    )


def _baselines(environment: Environment) -> Sequence[str]:
    return list(fd_baselines.policies(env=environment.id))


def _checked_run_table(table: dict[str, Any]) -> dict[str, Any]:
    for key in table:
        if key not in _RUN_KEYS:
            raise unknown("key under [run]", key, _RUN_KEYS)
    if isinstance(table.get("policies"), str):
        table = {**table, "policies": split_list(table["policies"])}
    names = table.get("policies", [])
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(f'policies must be a list of names, as in ["auction", "hd"], not {names}')
    if not isinstance(table.get("gains", ""), str):
        raise InputError(f"gains must be a path in quotes, not {table['gains']}")
    return table
