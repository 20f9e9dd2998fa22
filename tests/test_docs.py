"""The README and the manual say what the product does."""

import re
import runpy
from dataclasses import fields
from functools import cache
from pathlib import Path

import pytest

import fd_agents
import fd_baselines
import fd_gym
from fd_baselines.settings import PolicySettings
from fd_gym.envs import registry
from fd_gym.settings import default_text
from fd_scripts.main import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
generated = cache(runpy.run_path(ROOT / "docs/generated.py")["body"])
SLOW = {
    ("docs/results/paper.md", "console"),  # test_reproduce.py runs that command too.
    ("docs/environments/full-buffer.md", "python"),  # It may start workers.
    ("docs/guides/own-agents.md", "python"),  # It trains agents.
}
NUMBER = r"[-+]?\d+(?:\.\d+)?"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [
        pytest.param(page, marks=[pytest.mark.slow] * ((page, language) in SLOW))
        for page in PAGES
        if blocks(page, language)
    ]


def assert_same_text(printed, on_page):
    assert re.sub(NUMBER, "", printed).split() == re.sub(NUMBER, "", on_page).split()
    for ours, theirs in zip(*(re.findall(NUMBER, t) for t in (printed, on_page)), strict=True):
        # Agents compute in float32, so another processor may change a last digit.
        last_digit = 10.0 ** -len(theirs.partition(".")[2]) * ("." in theirs)
        assert float(ours) == pytest.approx(float(theirs), abs=1.5 * last_digit)


@pytest.mark.usefixtures("own_ids")
@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_run_and_print_results(page, here, capsys):
    exec("\n".join(blocks(page, "python")), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert re.search(NUMBER, printed)
    if page == "README.md":
        assert_same_text(printed, *blocks(page, "text"))


@pytest.mark.parametrize("page", pages_with("console"))
def test_commands_print_what_the_page_shows(page, cli):
    for block in blocks(page, "console"):
        command, on_page = block.split("\n", 1)
        assert_same_text(cli(command.removeprefix("$ fd-gym ")).out, on_page)


def test_the_example_files_open(here, cli):
    (here / "s.toml").write_text(blocks("docs/guides/scenarios.md", "toml")[0])
    summary = cli("evaluate --scenario s.toml --json").json()
    assert (summary["scenario"]["n_ul"], summary["seed"], summary["drops"]) == (10, 7, 1000)
    (here / "t.csv").write_text(blocks("docs/guides/channels.md", "csv")[0])
    assert fd_gym.load_gains("t.csv").labels == ("anna", "bo")


def anchors(path):
    text = path.read_text("utf-8") + generated(f"{path.parent.name}/{path.stem}")
    titles = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https:)([^)]+)\)", PAGES[page]):
        name, _, anchor = target.partition("#")
        path = (ROOT / page).parent / name if name else ROOT / page
        assert path.exists(), target
        assert page == "README.md" or ROOT / "docs" in path.resolve().parents, "not on the site"
        assert not anchor or anchor in anchors(path), target


def test_the_reference_has_each_public_name_once():
    listed = re.findall(r":: (\w+\.\w+)(?:\(|$)", generated("reference/python"), re.MULTILINE)
    packages = fd_gym, fd_baselines, fd_agents
    assert listed == [f"{each.__name__}.{name}" for each in packages for name in each.__all__]
    for package in packages:
        assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_the_reference_has_each_command_without_the_settings():
    text = generated("reference/commands")
    assert re.findall(r"^Usage: fd-gym (\w+)", text, re.MULTILINE) == list(COMMANDS)
    assert "--allocations" in text
    assert "--si-db" not in text


@pytest.mark.parametrize("env_id", registry.ids())
def test_the_reference_has_each_environments_docstring(env_id):
    [docstring] = re.findall(
        rf"## {env_id}\n\n```(.*?)```", generated("reference/environments"), re.S
    )
    assert registry.find(env_id).__doc__.startswith(f"{env_id}: ")
    assert "Observation" in docstring or "Action" in docstring


def test_the_reference_has_each_setting_once_and_every_default():
    text = generated("reference/settings")
    entries = re.findall(r"^`(\w+)=.*`\n: (.*)", text, re.MULTILINE)
    assert len(set(entries)) == len(entries)
    for settings_type in registry.scenario_types().values():
        before, after = text.split(f"## {settings_type.__name__}\n")
        section = after.split("##")[0]
        for item in fields(settings_type):
            with_default = f"`{item.name}={default_text(item)}`"
            unchanged = f"`{item.name}`" in section and with_default in before
            assert with_default in section or unchanged, item.name
    others = [registry.find(env_id).options_type for env_id in registry.ids()] + [PolicySettings]
    assert {name for each in others for name in each.names()} <= dict(entries).keys()
