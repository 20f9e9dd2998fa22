"""What an agent trains on: the settings that vary, and those that are held."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fd_gym.files.resuming import with_defaults

if TYPE_CHECKING:
    from fd_gym.envs.base.source import Source


@dataclass(frozen=True)
class Range:
    """``values`` are a number's two ends, or the choices. A share of draws keeps the default."""

    values: tuple[Any, ...]
    default_share: float = 0.0

    def draw(self, default: Any, rng: np.random.Generator, evenly: bool) -> Any:
        if not evenly and rng.random() < self.default_share:
            return default
        if isinstance(default, str):
            return self.values[rng.integers(len(self.values))]
        return rng.uniform(*self.values)


Ranges = Mapping[str, Range]


def left_free(ranges: Ranges, source: "Source", given: Iterable[str]) -> dict[str, Range]:
    """The ranges, less the settings that were ``given`` and those that follow from them."""
    generator, held = source.generator, set(given)
    if source.gains is not None:
        held |= {*generator.sizes(source.gains), *generator.settings}
    scenario = source.scenario
    if any(getattr(scenario, k) != getattr(type(scenario), k) for k in generator.propagation):
        held.add("propagation")  # Another channel model would not take this one's constants.
    if held & {"n_cells", "sectors", *generator.settings}:
        held.add("deployment")  # Another might not take these.
    if {"n_ul", "n_dl"} <= held:
        held.add("n_channels")
    free = {name: each for name, each in ranges.items() if name not in held}
    users = [name for name in ("n_ul", "n_dl") if name in free]
    if "n_channels" in free:
        least = max((getattr(scenario, name) for name in held & {"n_ul", "n_dl"}), default=0)
        free["n_channels"] = Range(tuple(max(end, least) for end in free["n_channels"].values))
    else:
        for name in users:
            most = max(scenario.n_channels, getattr(scenario, name))
            free[name] = Range(tuple(min(end, most) for end in free[name].values))
    return free


def outside(description: Mapping[str, Any], scenario: Any) -> list[str]:
    """Words for each setting of ``scenario`` that the agent with this description never met."""
    trained = with_defaults(description.get("scenario"), type(scenario))
    ranges = dict(description.get("ranges", {}))
    for length in trained.keys() & {"n_slots", "n_frames"}:
        ranges[length] = (1, trained[length])  # A shorter episode is the start of a longer one.
    found = {}
    for name, value in asdict(scenario).items():
        values = ranges.get(name, [trained[name]])
        is_interval = name in ranges and not isinstance(value, str)
        if not (values[0] <= value <= values[1] if is_interval else value in values):
            met = (" to " if is_interval else ", ").join(map(_short, values))
            found[name] = f"{name}={_short(value)} (trained on {met})"
    if "n_channels" not in scenario.as_keywords() and found.keys() & {"n_ul", "n_dl"}:
        found.pop("n_channels", None)  # It only follows the users.
    found.pop("frames", None)  # An agent plays its own.
    if "n_cells" not in scenario.as_keywords() and "deployment" in ranges:
        found.pop("n_cells", None)  # It only follows the deployment.
    if _is_short_of_channels(asdict(scenario)) and not _is_short_of_channels(trained):
        found["n_channels"] = "more users on a side than channels"
    return list(found.values())


def _is_short_of_channels(settings: Mapping[str, Any]) -> bool:
    users = max(settings["n_ul"], settings["n_dl"])
    return (settings.get("n_channels") or users) < users


def _short(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
