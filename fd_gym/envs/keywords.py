"""From what a user passes (a scenario or its file, keywords, gains, a model) to a `Source`."""

import os
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any

from fd_gym.envs import table
from fd_gym.envs.base.environment import Environment
from fd_gym.envs.base.source import Source
from fd_gym.errors import InputError, unexpected_keyword
from fd_gym.files.gains import Gains
from fd_gym.files.scenario_file import ScenarioFile, read_scenario_file
from fd_gym.radio.cells import Cells
from fd_gym.radio.drops import ChannelModel
from fd_gym.radio.scenario import BaseScenario

ScenarioLike = BaseScenario | Mapping[str, Any] | str | os.PathLike[str]


def read_scenario(path: str | os.PathLike[str]) -> ScenarioFile:
    return read_scenario_file(path, table.scenario_types())


def environment_for(
    env_id: str | None, scenario: ScenarioLike | None = None, usual: str | None = None
) -> Environment:
    """The environment of ``env_id``, else of ``scenario``, else ``usual``, else the default."""
    if env_id is None and isinstance(scenario, BaseScenario):
        env_id = scenario.env_id
    elif env_id is None and isinstance(scenario, str | os.PathLike):
        env_id = read_scenario(scenario).env_id
    return table.find(usual or table.DEFAULT_ID if env_id is None else env_id)


def open_source(
    environment: Environment,
    keywords: Mapping[str, Any],
    scenario: ScenarioLike | None = None,
    gains: Gains | None = None,
    channel_model: ChannelModel | None = None,
    *,
    for_scoring: bool = False,
    other_keywords: tuple[str, ...] = (),
) -> Source:
    """Keywords override the scenario, and given gains set its numbers of users.

    ``for_scoring`` refuses the environment's keywords that change no figure.
    """
    kind = environment.scenario_type
    if file := _file_of(kind, scenario):
        keywords = {**file.rules, **keywords}
    own_names = environment.keywords.rules if for_scoring else environment.keywords.names()
    for name in keywords:
        if name not in kind.names() and name not in own_names:
            valid = [*kind.names(), "scenario", "gains", "channel_model", *own_names]
            raise unexpected_keyword(f"{environment.id} setting", name, [*valid, *other_keywords])
    own = {name: keywords[name] for name in own_names if name in keywords}
    environment.keywords(**own)
    typed = {name: value for name, value in keywords.items() if name not in own}
    values, cells = (file.scenario if file else _values_of(kind, scenario)) | typed, None
    if channel_model is not None and not callable(channel_model):
        raise InputError(f"channel_model must be a function, not {channel_model!r}")
    if gains is not None and channel_model is not None:
        raise InputError("give either gains or channel_model, not both")
    if file and gains is None and channel_model is None:
        gains = gains_of_file(environment, file, values)
    defaults = {item.name: item.default for item in fields(kind)}
    _refuse_idle(environment, typed, defaults, gains, channel_model)
    if gains is not None:
        cells = environment.generator.load(gains, values)
        _refuse_other_sizes(environment.generator.sizes(cells), typed)
        values |= environment.generator.sizes(cells)
    source = Source(kind(**values), cells, channel_model, environment.id, own)
    if gains is None:
        environment.generator.check_drawable(source.scenario)
    return source


def gains_of_file(
    environment: Environment, file: ScenarioFile, settings: Mapping[str, Any]
) -> Cells | None:
    """The user's gains, if the file names any. Drawn cells never stand in for them."""
    if "gains" not in file.run:
        if "gains_sha256" in file.run or "channel_model" in file.run:
            raise InputError(
                "this scenario's channels were given in Python; give them again, as gains= or "
                "channel_model=, or to a command as --gains"
            )
        return None
    cells = environment.generator.load(file.run["gains"], settings)
    if file.run.get("gains_sha256") not in (None, cells.digest()):
        raise InputError(
            f"{file.run['gains']} has changed since this run; to use it anyway, give it as "
            "--gains or gains="
        )
    return cells


def with_scenario(source: Source, scenario: ScenarioLike) -> Source:
    """The source with another scenario, which must leave the spaces as they are."""
    environment, kind = source.environment, source.environment.scenario_type
    if scenario is None:
        raise InputError(f"scenario must be a {kind.__name__} or a path, not None")
    file = _file_of(kind, scenario)
    new = kind(**(file.scenario if file else _values_of(kind, scenario)))
    for name, value in file.rules.items() if file else ():
        if getattr(source.options, name, None) != value:
            raise InputError(
                f"{scenario} sets {name}={value}, which only a new environment can take"
            )
    if file and not _has_channels_of(file, source):
        raise InputError(f"{scenario} names other channels, which only a new environment can take")
    before, after = asdict(source.scenario), asdict(new)
    if replace(source, scenario=new).spaces() != source.spaces():
        changes = [f"{name}={value}" for name, value in after.items() if value != before[name]]
        raise InputError(
            f"a scenario with {', '.join(changes)} has other spaces, and an environment keeps "
            "its own; make a new one for it"
        )
    _refuse_idle(environment, after, before, source.gains, source.channel_model)
    if source.gains is None:
        environment.generator.check_drawable(new)
    else:
        _refuse_other_sizes(environment.generator.sizes(source.gains), after)
    return replace(source, scenario=new)


def _has_channels_of(file: ScenarioFile, source: Source) -> bool:
    if "channel_model" in file.run:
        return source.channel_model is not None
    wanted = file.run.get("gains_sha256")
    if "gains" in file.run and wanted is None:
        wanted = source.generator.load(file.run["gains"], file.scenario).digest()
    return wanted is None or (source.gains is not None and source.gains.digest() == wanted)


def _file_of(kind: type[BaseScenario], scenario: ScenarioLike | None) -> ScenarioFile | None:
    """The file that ``scenario`` names, if it is a path."""
    if not isinstance(scenario, str | os.PathLike):
        return None
    file = read_scenario(scenario)
    _require_kind(kind, table.find(file.env_id or kind.env_id).scenario_type.env_id)
    return file


def _values_of(kind: type[BaseScenario], scenario: ScenarioLike | None) -> dict[str, Any]:
    """The settings of a scenario that is no path."""
    if scenario is None:
        return {}
    if isinstance(scenario, Mapping):  # What a scenario becomes in a saved spec.
        scenario = kind(**scenario)
    if not isinstance(scenario, BaseScenario):
        raise InputError(f"scenario must be a {kind.__name__} or a path, not {scenario!r}")
    _require_kind(kind, scenario.env_id)
    return scenario.as_keywords()


def _require_kind(kind: type[BaseScenario], env_id: str) -> None:
    if env_id != kind.env_id:
        raise InputError(f"this scenario is for {env_id}, not {kind.env_id}")


def _refuse_idle(
    environment: Environment,
    values: Mapping[str, Any],
    before: Mapping[str, Any],
    gains: Gains | None,
    channel_model: ChannelModel | None,
) -> None:
    """Refuse a change to a setting of the model that the user's own channels replace."""
    if gains is None and channel_model is None:
        return
    because = "channel_model" if gains is None else "gains"
    generator = environment.generator
    for name in generator.propagation if gains is None else generator.settings:
        if values.get(name, before[name]) != before[name]:
            raise InputError(f"{name} has no effect together with {because}; leave it out")


def _refuse_other_sizes(sizes: Mapping[str, int], values: Mapping[str, Any]) -> None:
    for name, count in sizes.items():
        if values.get(name, count) != count:
            raise InputError(
                f"{name}={values[name]}, but the gains have {sizes['n_ul']} UL and "
                f"{sizes['n_dl']} DL users, and set {name}={count}; leave {name} out"
            )
