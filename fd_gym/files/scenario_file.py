"""Scenario files: TOML with the scenario's fields on top, and optional tables for the commands."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fd_gym.errors import InputError, naming_file, unknown
from fd_gym.files.atomic import write_text
from fd_gym.files.functions import names_a_function
from fd_gym.files.text import check_file, read_text
from fd_gym.files.versions import check_version
from fd_gym.settings import Settings

FORMAT_VERSION = 1
FILE_NAME = "scenario.toml"
SECOND_NAME = "scenario.saved.toml"  # Where the first is a file of the user's own.
# Each table's name in the file, and the field of `ScenarioFile` that holds it.
TABLES = {"rules": "options", "run": "run", "policy": "policy", "sweep": "sweep"}
_RUN_KEYS = (
    *("policies", "drops", "seed", "gains", "gains_sha256", "channel_model"),
    *("traffic", "traffic_sha256", "traffic_model", "reward"),
)
_MAX_BYTES = 1_000_000
_BACKSLASH = "; put a path with backslashes in single quotes"
_HINTS = {
    r"^```": "; delete the lines of backticks",
    r'".*\\': _BACKSLASH,
    r"=\s*-?\d+,\d": "; write a decimal point, and no separator of thousands",
    r"=\s*(True|False|TRUE|FALSE)\b": "; write true or false in lower case",
    r"=\s*[A-Za-z]": "; put text in quotes",
    r"^\w+\s*:": "; write NAME = VALUE",
}


@dataclass(frozen=True)
class ScenarioFile:
    env_id: str | None = None
    scenario: dict[str, Any] = field(default_factory=dict)
    run: dict[str, Any] = field(default_factory=dict)
    policy: dict[str, Any] = field(default_factory=dict)
    sweep: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)  # The environment's, not a policy's.


def locate(path: str | os.PathLike[str]) -> Path:
    """A saved run's folder stands for the scenario file in it."""
    return Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)


def read_scenario_file(
    path: str | os.PathLike[str], types: Mapping[str, type[Settings]]
) -> ScenarioFile:
    """``types`` has the type of scenario for each id that the file may name."""
    path = locate(path)
    with naming_file(path):
        check_file(path, _MAX_BYTES)
        values = _parse(read_text(path).replace("\xa0", " "), path.suffix)
        check_version(values.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
        env_id = values.pop("env", None)
        if env_id not in (None, *types):
            raise unknown("env", env_id, types)
        tables = {name: values.pop(name) for name in TABLES if isinstance(values.get(name), dict)}
        kinds = [types[env_id]] if env_id else list(types.values())
        names = list(dict.fromkeys(name for kind in kinds for name in kind.names()))
        for key, value in values.items():
            if isinstance(value, dict) and key not in names:
                raise InputError(
                    f"unknown table [{key}]; scenario keys go at the top of the file, "
                    f"and the tables are {', '.join(TABLES)}"
                )
            if key in ("drops", "seed", "policies", "gains", "traffic", "reward"):
                raise InputError(f"{key} is not part of the scenario; put it under [run]")
            if key not in names:
                raise unknown("key", key, names)
        if "run" in tables:
            tables["run"] = _checked_run_table(tables["run"], path.parent)
    return ScenarioFile(env_id, values, **{TABLES[name]: table for name, table in tables.items()})


def _checked_run_table(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The [run] table, with ``policies`` as a list and with its paths joined to ``folder``."""
    for key in table:
        if key not in _RUN_KEYS:
            raise unknown("key under [run]", key, _RUN_KEYS)
    names = table.get("policies", [])
    if isinstance(names, str):
        table["policies"] = [name.strip() for name in names.split(",") if name.strip()]
    elif not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(f'policies must be a list of names, as in ["auction", "hd"], not {names}')
    for key in table.keys() & {"gains", "traffic"}:
        if not isinstance(path := table[key], str):
            raise InputError(f"{key} must be a path in quotes, not {path}")
        if re.search(r"[\x00-\x1f]", path):  # As from "data\new.csv".
            raise InputError(f"{key} reads as {path!r}{_BACKSLASH}")
        if key == "gains":
            table[key] = folder / path
        elif not (path.isidentifier() or names_a_function(path)):
            table[key] = os.path.abspath(folder / path)
    return table


def _parse(text: str, suffix: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        advice = ""
        if suffix == ".json":
            advice = f"; a saved run's is {FILE_NAME}"
        elif place := re.search(r"at line (\d+)", str(error)):
            line = text.split("\n")[int(place[1]) - 1].strip()
            hints = (hint for mistake, hint in _HINTS.items() if re.search(mistake, line))
            advice = f": {line[:60]!r}{next(hints, '')}"
        raise InputError(f"this is not a TOML scenario file: {error}{advice}") from None


def write_scenario_file(path: Path, file: ScenarioFile) -> None:
    import tomli_w

    values = {"format_version": FORMAT_VERSION, "env": file.env_id, **file.scenario}
    for name, attribute in TABLES.items():
        if table := {key: x for key, x in getattr(file, attribute).items() if x is not None}:
            values[name] = table
    write_text(path, tomli_w.dumps(values))


def is_as_saved(path: Path) -> bool:
    """Whether the file is laid out as `write_scenario_file` does it, with no comment added."""
    import tomli_w

    try:
        values = tomllib.loads(text := path.read_text("utf-8"))
    except ValueError:
        return False
    return list(values)[:2] == ["format_version", "env"] and text == tomli_w.dumps(values)
