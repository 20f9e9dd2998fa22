"""From what a user passes (a scenario or its file, keywords, gains, traffic) to a `Config`."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from fd_gym.envs import registry
from fd_gym.envs.base.config import Config, SetBy
from fd_gym.envs.base.environment import EnvClass
from fd_gym.errors import InputError, UnexpectedKeyword, unexpected_keyword
from fd_gym.files.functions import import_named, names_a_function
from fd_gym.files.gains import Gains
from fd_gym.files.scenario_file import ScenarioFile, read_scenario_file
from fd_gym.radio.cells import Cells
from fd_gym.radio.drops import ChannelModel
from fd_gym.radio.scenario import BaseScenario
from fd_gym.settings import warn_ignored
from fd_gym.traffic.source import LOADS, Traffic, open_traffic

ScenarioLike = BaseScenario | Mapping[str, Any] | str | os.PathLike[str]
Values = Mapping[str, Any]
_QUEUE_OPTIONS = ("traffic", "reward")
_TRAFFIC_KEYS = ("traffic", "traffic_sha256", "traffic_model")


def read_scenario(path: str | os.PathLike[str]) -> ScenarioFile:
    file = read_scenario_file(path, registry.scenario_types())
    if file.env_id is None or not _has_ignored_loads(file):
        return file
    defaults = registry.find(file.env_id).scenario_type.defaults()
    given = {k: x for k, x in file.scenario.items() if k not in LOADS or x != defaults.get(k)}
    return replace(file, scenario=given)


def _has_ignored_loads(file: ScenarioFile) -> bool:
    """Whether a run saved the default loads beside other traffic than the one that may now play.

    They would override the loads of vr or ar. A sweep with ``traffic_files`` saves only given ones.
    """
    if "traffic_files" in file.sweep:
        return False
    is_varied = "traffic_model" in file.run and varies_traffic(file.sweep.get("vary"))
    return is_varied or "traffic_sha256" in file.run


def varies_traffic(vary: object) -> bool:
    """Whether a list of ``NAME=A,B`` has an axis over the traffic."""
    texts = vary if isinstance(vary, list) else []
    return any(str(text).partition("=")[0].strip(" -") == "traffic" for text in texts)


def env_class_for(
    env_id: str | None, scenario: ScenarioLike | None = None, default_id: str | None = None
) -> EnvClass:
    """The class of ``env_id``, or else of the ``scenario``, or else of ``default_id``."""
    if env_id is None and isinstance(scenario, BaseScenario):
        env_id = scenario.env_id
    elif env_id is None and isinstance(scenario, str | os.PathLike):
        env_id = read_scenario(scenario).env_id
    return registry.find(default_id or registry.DEFAULT_ID if env_id is None else env_id)


def make_config(
    env_class: EnvClass,
    keywords: Mapping[str, Any],
    scenario: ScenarioLike | None = None,
    gains: Gains | None = None,
    channel_model: ChannelModel | None = None,
    *,
    for_scoring: bool = False,
    other_keywords: tuple[str, ...] = (),
) -> Config:
    """Read the user's files and other inputs, and `resolve` the settings.

    ``for_scoring`` refuses the options that change no metric. ``other_keywords`` are those that the
    caller handles itself, which an error then lists among the valid ones.
    """
    file = _file_of(env_class.scenario_type, scenario)
    keywords = {**file.options, **keywords}
    settings = env_class.scenario_type.names()
    scored = (*env_class.options_type.policy_options, *_QUEUE_OPTIONS)
    names = [name for name in env_class.options_type.names() if name in scored or not for_scoring]
    for name in keywords:
        if name not in (*settings, *names, *_QUEUE_OPTIONS):
            valid = [*settings, "scenario", "gains", "channel_model", *names, *other_keywords]
            raise unexpected_keyword(f"{env_class.id} setting", name, valid)
    typed = {name: value for name, value in keywords.items() if name in settings}
    options = {
        name: value for name, value in keywords.items() if name not in (*settings, *_QUEUE_OPTIONS)
    }
    options |= open_traffic_and_reward(env_class, file, keywords)
    env_class.options_type(**options)  # Checked before the gains are loaded.
    if channel_model is not None and not callable(channel_model):
        raise InputError(f"channel_model must be a function, not {channel_model!r}")
    if gains is not None and channel_model is not None:
        raise InputError("give either gains or channel_model, not both")
    cells = None
    if gains is not None:
        cells = env_class.generator.load(gains, file.scenario | typed)
    elif channel_model is None:
        cells = gains_of_file(env_class, file, file.scenario | typed)
    config = resolve(Config(None, cells, channel_model, env_class, options), file.scenario, typed)
    if not for_scoring:  # An evaluation warns of these for each policy.
        ignored = config.scenario.changed().keys() & env_class.ignored
        warn_ignored(dict.fromkeys(sorted(ignored), f"in {env_class.id}"), refuse=False)
    return config


def open_traffic_and_reward(
    env_class: EnvClass, file: ScenarioFile, keywords: Mapping[str, Any]
) -> dict[str, Any]:
    """The user's ``traffic`` and ``reward``, from the keywords or else from the scenario file."""
    own = {name: keywords[name] for name in _QUEUE_OPTIONS if keywords.get(name) is not None}
    for name, value in own.items():
        require_queues(env_class, name)
        own[name] = import_named(value) if names_a_function(value) else value
    if "traffic" in own:
        own["traffic"] = open_traffic(own["traffic"])
    elif "traffic" not in keywords and (traffic := _traffic_of_file(env_class, file)):
        own["traffic"] = traffic
    if "reward" in file.run and "reward" not in keywords:
        message = f"this scenario's reward is {file.run['reward']}; to use it, give it again"
        warnings.warn(f"{message}, as reward= or --reward", stacklevel=2)
    return own


def require_queues(env_class: EnvClass, name: str) -> None:
    if not env_class.has_queues():
        raise UnexpectedKeyword(
            f"{name} is for environments with queues, such as FDTraffic-v0, and {env_class.id} "
            f"has none (unexpected keyword argument {name!r})"
        )


def _traffic_of_file(env_class: EnvClass, file: ScenarioFile) -> Traffic | None:
    """The user's traffic, if the file names any. Reading a file never imports a function."""
    if not file.run.keys() & _TRAFFIC_KEYS:
        return None
    require_queues(env_class, "traffic")
    if "traffic" not in file.run or names_a_function(file.run["traffic"]):
        named = file.run.get("traffic") or file.run.get("traffic_model", "a table")
        raise InputError(
            f"this scenario's traffic is {named}; give it again, as traffic= or --traffic"
        )
    traffic = open_traffic(file.run["traffic"])
    if file.run.get("traffic_sha256") not in (None, traffic.record.get("traffic_sha256")):
        raise InputError(
            f"{file.run['traffic']} has changed since this run; to use it anyway, give it as "
            "--traffic or traffic="
        )
    return traffic


def gains_of_file(
    env_class: EnvClass, file: ScenarioFile, settings: Mapping[str, Any]
) -> Cells | None:
    """The gains that a scenario file names, or None. It is an error if they cannot be loaded."""
    if "gains" not in file.run:
        if "gains_sha256" in file.run or "channel_model" in file.run:
            raise InputError(
                "this scenario's channels were given in Python; give them again, as gains= or "
                "channel_model=, or to a command as --gains"
            )
        return None
    cells = env_class.generator.load(file.run["gains"], settings)
    if file.run.get("gains_sha256") not in (None, cells.digest()):
        raise InputError(
            f"{file.run['gains']} has changed since this run; to use it anyway, give it as "
            "--gains or gains="
        )
    return cells


def resolve(config: Config, of_scenario: Values, typed: Values) -> Config:
    """Work out each setting's value, and what set it. Nothing else decides that.

    A setting that the user's channels or traffic replace is refused as a keyword. In a scenario,
    which may serve other runs too, it gets a warning and goes back to its default.
    """
    kind, gains, traffic = config.env_class.scenario_type, config.gains, config.traffic
    sizes = {} if gains is None else config.generator.sizes(gains)
    kept = {} if gains is None else gains.kept_settings()
    of_traffic = {} if traffic is None else traffic.defaults
    for name in of_traffic.keys() & {name for name in typed if typed[name] is None}:
        raise InputError(f"{name}=None cannot unset a value that the traffic sets; give a number")
    of_scenario = {name: value for name, value in of_scenario.items() if name not in typed}
    _refuse_other_sizes(sizes, typed)
    layers = [
        (SetBy.TRAFFIC, of_traffic),
        (SetBy.GAINS, kept),
        (SetBy.SCENARIO, _without_replaced(config, sizes, of_scenario, refuse=False)),
        (SetBy.KEYWORD, _without_replaced(config, sizes, typed, refuse=True)),
        (SetBy.GAINS, sizes),
    ]
    names = kind.names()
    values = {name: x for _, layer in layers for name, x in layer.items() if name in names}
    set_by = {name: by for by, layer in layers for name in layer}
    scenario = kind(**values)
    for name in kept:
        if values.get(name, kept[name]) != kept[name]:
            warnings.warn(
                f"the gains were drawn with {name}={kept[name]}, and are played with "
                f"{name}={values[name]}; to keep their value, leave {name} out",
                stacklevel=2,
            )
    if gains is None:
        config.generator.check_drawable(scenario)
    if traffic is not None:
        traffic.check(scenario, gains)
    return replace(config, scenario=scenario, set_by=set_by)


def _without_replaced(
    config: Config, sizes: Values, values: Values, refuse: bool
) -> dict[str, Any]:
    """The values without those that the user's gains or traffic replace, which are reported."""
    defaults = config.env_class.scenario_type.defaults()
    ignored = config.replaced | dict.fromkeys(sizes, "together with gains")
    changed = [k for k in values if k in ignored and values[k] not in (defaults[k], sizes.get(k))]
    warn_ignored({name: ignored[name] for name in changed}, refuse=refuse)
    return {name: value for name, value in values.items() if name not in ignored}


def _refuse_other_sizes(sizes: Values, typed: Values) -> None:
    for name, count in sizes.items():
        if typed.get(name, count) != count:
            raise InputError(
                f"{name}={typed[name]}, but the gains have {sizes['n_ul']} UL and "
                f"{sizes['n_dl']} DL users, and set {name}={count}; leave {name} out"
            )


def with_scenario(config: Config, scenario: ScenarioLike) -> Config:
    """The config with another scenario, which must leave the spaces as they are."""
    kind = config.env_class.scenario_type
    if scenario is None:
        raise InputError(f"scenario must be a {kind.__name__} or a path, not None")
    file = _file_of(kind, scenario)
    for name, value in file.options.items():
        if getattr(config.options, name, None) != value:
            raise InputError(
                f"{scenario} sets {name}={value}, which cannot be changed; make a new environment"
            )
    if not _has_channels_of(file, config):
        raise InputError(f"{scenario} names other channels; make a new environment for it")
    played = {} if config.traffic is None else config.traffic.record
    if any(file.run[key] != played.get(key) for key in file.run.keys() & _TRAFFIC_KEYS):
        raise InputError(f"{scenario} names other traffic; make a new environment for it")
    if isinstance(scenario, BaseScenario):
        return _with_settings(config, _meant_defaults(config, scenario) | file.scenario)
    return _with_settings(config, file.scenario)


def _meant_defaults(config: Config, scenario: BaseScenario) -> dict[str, Any]:
    """The values of an assigned scenario that count as given, even if they are the defaults.

    A value that the user gave before still does. So do the loads of an edited ``env.scenario``,
    which is known by the deadlines that the traffic gave it.
    """
    values, before = scenario.as_keywords(), config.scenario.as_keywords()
    same = {name for name in before if values.get(name) == before[name]}
    of_traffic = set() if config.traffic is None else set(config.traffic.defaults)
    is_edited = of_traffic.difference(LOADS) <= same
    return {
        name: values[name]
        for name in (same & config.given) | (of_traffic - same if is_edited else set())
    }


def with_setting(config: Config, name: str, value: Any) -> Config:
    """The config with one setting changed. Those that the user never set are worked out anew."""
    values, following = asdict(config.scenario), (SetBy.DEFAULT, SetBy.TRAFFIC)
    values = {key: x for key, x in values.items() if config.settings[key].by not in following}
    return _with_settings(config, values | {name: value})


def _with_settings(config: Config, values: Mapping[str, Any]) -> Config:
    new = config.env_class.scenario_type(**values)
    if replace(config, scenario=new).spaces() != config.spaces():
        before = asdict(config.scenario)
        changes = [f"{name}={x}" for name, x in asdict(new).items() if x != before[name]]
        raise InputError(
            f"a scenario with {', '.join(changes)} has other spaces, which cannot be changed; "
            "make a new environment for it"
        )
    return resolve(config, {}, values)


def _has_channels_of(file: ScenarioFile, config: Config) -> bool:
    if "channel_model" in file.run:
        return config.channel_model is not None
    wanted = file.run.get("gains_sha256")
    if "gains" in file.run and wanted is None:
        wanted = config.generator.load(file.run["gains"], file.scenario).digest()
    return wanted is None or (config.gains is not None and config.gains.digest() == wanted)


def _file_of(kind: type[BaseScenario], scenario: ScenarioLike | None) -> ScenarioFile:
    """The file that ``scenario`` names, or else one with the settings that it changes."""
    if isinstance(scenario, str | os.PathLike):
        file = read_scenario(scenario)
        _require_kind(kind, registry.find(file.env_id or kind.env_id).scenario_type.env_id)
        return file
    if scenario is None:
        return ScenarioFile()
    if isinstance(scenario, Mapping):  # What a scenario becomes in a saved spec.
        scenario = kind(**scenario)
    if not isinstance(scenario, BaseScenario):
        raise InputError(f"scenario must be a {kind.__name__} or a path, not {scenario!r}")
    _require_kind(kind, scenario.env_id)
    defaults = kind.defaults()  # Those of a user's subclass may differ from the object's own.
    values = scenario.as_keywords()
    return ScenarioFile(scenario={k: x for k, x in values.items() if x != defaults.get(k)})


def _require_kind(kind: type[BaseScenario], env_id: str) -> None:
    if env_id != kind.env_id:
        raise InputError(f"this scenario is for {env_id}, not {kind.env_id}")
