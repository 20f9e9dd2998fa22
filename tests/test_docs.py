"""The README and the manual say what the product does."""

import re
from pathlib import Path

import pytest

import fd_gym

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
NUMBER = r"[-+]?\d+(?:\.\d+)?"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_run_and_print_results(page, here, capsys):
    exec("\n".join(blocks(page, "python")), {"__name__": "__main__"})
    assert re.search(NUMBER, capsys.readouterr().out)


@pytest.mark.parametrize("page", pages_with("console"))
def test_commands_print_what_the_page_shows(page, cli):
    for block in blocks(page, "console"):
        command, shown = block.split("\n", 1)
        printed = cli(command.removeprefix("$ fd-gym ")).out
        assert re.sub(NUMBER, "", printed).split() == re.sub(NUMBER, "", shown).split()
        for ours, theirs in zip(*(re.findall(NUMBER, t) for t in (printed, shown)), strict=True):
            # Agents compute in float32, so another processor may change a last digit.
            last_digit = 10.0 ** -len(theirs.partition(".")[2]) * ("." in theirs)
            assert float(ours) == pytest.approx(float(theirs), abs=1.5 * last_digit)


def test_the_example_files_open(here, cli):
    (here / "s.toml").write_text(blocks("docs/guides/scenarios.md", "toml")[0])
    summary = cli("evaluate --scenario s.toml --json").json()
    assert (summary["scenario"]["n_dl"], summary["seed"], summary["drops"]) == (15, 7, 1000)
    (here / "t.csv").write_text(blocks("docs/guides/channels.md", "csv")[0])
    assert fd_gym.load_gains("t.csv").labels == ("anna", "bo")


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https:)([^)]+)\)", PAGES[page]):
        name, _, anchor = target.partition("#")
        path = (ROOT / page).parent / name if name else ROOT / page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], target
