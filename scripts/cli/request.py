"""What a command was asked for. Flags override the scenario file, which overrides the defaults."""

import os
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import fd_baselines
from fd_baselines.catalogue import ignored_by, names_in
from fd_baselines.settings import PolicySettings
from fd_gym.envs.base.config import Config
from fd_gym.envs.base.environment import EnvClass
from fd_gym.envs.configure import (
    env_class_for,
    gains_of_file,
    make_config,
    open_traffic_and_reward,
    read_scenario,
    varies_traffic,
)
from fd_gym.errors import InputError
from fd_gym.evaluation.plan import MAX_DROPS, Plan, make_plan
from fd_gym.evaluation.repeating import drops_and_seed, repeating_file, traffic_file
from fd_gym.files.functions import names_a_function
from fd_gym.files.scenario_file import ScenarioFile, locate
from fd_gym.kernels.streams import MAX_TEST_SEED
from fd_gym.radio.cells import Cells
from fd_gym.radio.scenario import BaseScenario
from fd_gym.settings import Ignored, check_number, warn_ignored
from fd_gym.traffic.source import Traffic
from fd_scripts.cli.flags import split_list
from fd_scripts.cli.policy_names import find_policy
from fd_scripts.cli.setting_flags import owners

# Release 0.1.0 accepted these flags where they have no effect, so they draw only a warning.
_ACCEPTED_IN_0_1_0 = frozenset(
    {"n_channels", "si_db", "noise_dbm", "ul_max_power_dbm", "dl_max_power_dbm", "ul_min_sinr_db"}
    | {"dl_min_sinr_db", "power", "weights", "duplex", "seed", "mat_version", "epsilon"}
    | {"pf_window_slots", "queue_exponent"}
)


@dataclass(frozen=True, eq=False)
class Request:
    """A command's flags and scenario file, read and checked.

    Attributes:
        path: Where the scenario file is, if there is one.
        flags: The settings and options that were typed.
        own: The user's own ``traffic`` and ``reward``, each None if it was not given.
    """

    env_class: EnvClass
    path: Path | None
    file: ScenarioFile
    flags: dict[str, Any]
    policies: list[str]
    drops: int | None
    seed: int
    gains_path: Path | None
    gains: Cells | None
    own: dict[str, Any]

    @property
    def scenario_type(self) -> type[BaseScenario]:
        return self.env_class.scenario_type

    def with_flags(self, more: Mapping[str, Any]) -> "Request":
        return replace(self, flags={**self.flags, **more})

    def config(self) -> Config:
        keywords = {k: v for k, v in self.flags.items() if k not in PolicySettings.names()}
        known = {*self.scenario_type.names(), *self.env_class.options_type.policy_options}
        for name in keywords.keys() - known:
            if others := " and ".join(owners(name)):
                raise InputError(f"{name} is a setting of {others}, not {self.env_class.id}")
        keywords = self.own | keywords
        return make_config(self.env_class, keywords, self.path, self.gains, for_scoring=True)

    def settings(self) -> PolicySettings:
        typed = {k: v for k, v in self.flags.items() if k in PolicySettings.names()}
        return PolicySettings(**{**self.file.policy, **typed})

    def plan(self, **kept: bool) -> Plan:
        """Plan to score the policies asked for, and the baselines that reports compare with."""
        config, settings, env = self.config(), self.settings(), self.env_class.id
        spec = self.env_class.metric_spec
        policies = {name: find_policy(name, settings, self.gains, env) for name in self.policies}
        for name in (spec.reference, *spec.ratios):
            if name in names_in(env) and name not in policies:
                reference = find_policy(name, settings, self.gains, env)
                with suppress(InputError):  # Max-weight needs a channel for each user.
                    reference.playing(config).spaces()
                    policies[name] = reference
        warn_ignored(self.ignored(self.flags, policies), refuse=True)
        warn_ignored(self.ignored(settings.changed(), policies), refuse=False)
        unlisted = frozenset(policies) - set(self.policies)
        return make_plan(config, policies, self.drops, self.seed, unlisted, **kept)

    def ignored(self, names: Iterable[str], policies: Collection[str]) -> Ignored:
        """Those of the names that are baselines' settings which none of the policies reads."""
        reasons = ignored_by(policies, self.env_class.id)
        return {name: reasons[name] for name in names if name in reasons}

    def cells(self, config: Config, drop: int) -> Cells:
        check_number("drop", drop, int, 0, (len(self.gains) if self.gains else MAX_DROPS) - 1)
        return config.drops(self.seed, drop, drop + 1)

    def as_file(self, plan: Plan) -> ScenarioFile:
        """The scenario file that repeats ``plan``."""
        file = repeating_file(plan.config, plan.drops, plan.seed, self.gains_path)
        run = {"policies": self.policies, **file.run}
        return replace(file, run=run, policy=asdict(self.settings()))

    def inputs(self) -> list[Path | None]:
        """The files that the command reads, and so must not write."""
        own = (self.gains_path, traffic_file(self.own["traffic"]), *map(Path, self.policies))
        return [self.path and locate(self.path), *own]


def refuse_flags(ignored: Ignored) -> None:
    """Refuse flags that have no effect, or only warn if a release accepted them."""
    for name, why in ignored.items():
        warn_ignored({f"--{name.replace('_', '-')}": why}, refuse=name not in _ACCEPTED_IN_0_1_0)


def read_request(
    scenario: Path | None,
    flags: Mapping[str, Any],
    *,
    env: str | None = None,
    policies: str | None = None,
    drops: int | None = None,
    seed: int | None = None,
    gains: Path | None = None,
    traffic: str | None = None,
    reward: str | None = None,
    default_policies: Callable[[EnvClass], Sequence[str]] | None = None,
    vary: list[str] | None = None,
) -> Request:
    """Read the scenario file, and open the gains, traffic and reward that it or a flag names.

    Only a sweep gives ``vary``. If it is an empty list, the sweep varies what the file says.
    """
    file = read_scenario(scenario) if scenario else ScenarioFile()
    env_class = env_class_for(env or file.env_id)
    typed = {name: value for name, value in flags.items() if value is not None}
    is_varied = vary is not None and varies_traffic(vary or file.sweep.get("vary"))
    run = {k: x for k, x in file.run.items() if not (is_varied and k.startswith("traffic"))}
    own = _traffic_and_reward(env_class, replace(file, run=run), traffic, reward)
    settings = file.scenario | typed
    given = None if gains is None else env_class.generator.load(gains, settings)
    cells = given or gains_of_file(env_class, file, settings)
    gains = gains or file.run.get("gains")
    names = file.run.get("policies") if policies is None else split_list(policies)
    if names is None and default_policies:
        names = default_policies(env_class)
    elif names is None:
        names = _default_baselines(env_class, settings, own["traffic"])
    if not names:
        raise InputError("policies is empty; name at least one, as in auction,hd")
    drops, seed = drops_and_seed(file.run, given, drops, seed)
    seed = check_number("seed", seed, int, 0, MAX_TEST_SEED)
    names = list(dict.fromkeys(names))
    return Request(env_class, scenario, file, typed, names, drops, seed, gains, cells, own)


def _traffic_and_reward(
    env_class: EnvClass, file: ScenarioFile, traffic: str | None, reward: str | None
) -> dict[str, Any]:
    """Open those that the flags or the file name. Functions may come from the working folder."""
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())
    saved = {"traffic": file.run.get("traffic_model"), **file.run}
    named = {name: text for name, text in saved.items() if names_a_function(text)}
    named |= {name: text for name, text in (("traffic", traffic), ("reward", reward)) if text}
    return {"traffic": None, "reward": None} | open_traffic_and_reward(env_class, file, named)


def _default_baselines(
    env_class: EnvClass, settings: Mapping[str, Any], traffic: Traffic | None
) -> list[str]:
    """The environment's default baselines, and `m-lwdf` too if packets have deadlines."""
    names = list(fd_baselines.policies(env=env_class.id))
    deadlines = settings.keys() & {"ul_deadline_ms", "dl_deadline_ms"}
    if (deadlines or (traffic and traffic.has_deadlines)) and "m-lwdf" in names_in(env_class.id):
        names.append("m-lwdf")
    return names
