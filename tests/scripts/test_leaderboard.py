import re
from pathlib import Path

import numpy as np
import pytest

import fd_agents
import fd_baselines
import fd_gym
from fd_agents.catalogue import AGENTS, SHIPPED_SEEDS, shipped_file
from fd_scripts.studies.leaderboard import stability
from fd_scripts.studies.leaderboard.contests import at_load
from fd_scripts.studies.markdown import verdict

PUBLISHED = (Path(__file__).parents[2] / "docs/results/leaderboard.md").read_text("utf-8")

pytestmark = pytest.mark.filterwarnings("ignore:this .* agent never trained on")


def row(page, name):
    """The first row for ``name``, by the heads of its table."""
    for table in page.split("\n\n"):
        head, *rows = ([cell.strip() for cell in line.split("|")] for line in table.splitlines())
        for cells in rows:
            if cells[1:2] == [name]:
                return dict(zip(head, cells, strict=True))
    raise KeyError(name)


def numbers(cell):
    return [float(text) for text in re.findall(r"-?\d+(?:\.\d+)?", cell.replace(",", ""))]


def by_seed(name, figure, **keywords):
    agents = [fd_agents.load(shipped_file(name, seed)) for seed in SHIPPED_SEEDS]
    return fd_gym.evaluate({name: agents}, env=AGENTS[name].env_id, **keywords).per_seed[name][
        figure
    ]


@pytest.mark.parametrize(
    ("name", "cell", "settings", "figure", "within"),
    [
        ("ppo", "SI −100 dB", {"si_db": -100}, "share_of_optimum", 2e-4),
        ("matchnet", "SI −70 dB", {"si_db": -70}, "share_of_optimum", 2e-4),
        ("scheduler", "1.5 Mbit/s", at_load(1.5), "packet_delay_ms", 0.05),
    ],
)
def test_shipped_weights_earn_their_published_scores(name, cell, settings, figure, within):
    published = row(PUBLISHED, cell)
    scores = by_seed(name, figure, drops=int(*numbers(published["drops"])), **settings)
    assert [np.nanmean(scores)] == pytest.approx(numbers(published[name]), abs=within)


@pytest.mark.parametrize(
    ("ends", "lower_is_better", "mark"),
    [
        ((0.1, 0.5), False, "**win**"),
        ((0.1, 0.5), True, "*loss*"),
        ((-0.5, -0.1), True, "**win**"),
        ((-0.5, -0.1), False, "*loss*"),
        ((-0.1, 0.5), False, "tie"),
    ],
)
def test_a_mark_needs_an_interval_without_zero(ends, lower_is_better, mark):
    difference = {"mean": sum(ends) / 2, "ci95": ends}
    assert verdict(difference, ".1f", lower_is_better).split()[-1] == mark


def test_the_page_holds_paired_differences_marks_and_the_floor(cli, here, monkeypatch):
    monkeypatch.setattr(stability, "SLOTS", 30)
    assert "Warning" not in cli("leaderboard --drops 8 --jobs 1 --out page.md").err
    page = (here / "page.md").read_text("utf-8")
    auction, greedy = fd_gym.evaluate(
        fd_baselines.policies("auction", "greedy"), drops=8
    ).per_drop.values()
    gap = greedy["weighted_se"] - auction["weighted_se"]
    half_width = 2.3646 * gap.std(ddof=1) / 8**0.5  # Student's t with 7 degrees of freedom.
    printed = numbers(row(page, "greedy")["weighted SE minus auction"])
    assert printed == pytest.approx([gap.mean(), half_width], abs=1e-3)
    seeds = by_seed("ppo", "share_of_optimum", drops=8).mean(axis=1)
    assert numbers(row(page, "ppo")["share of optimum by seed"]) == pytest.approx(seeds, abs=1e-4)
    assert row(page, "hd")["weighted SE minus auction"].endswith("*loss*")
    assert row(page, "log-rule")["packet delay (ms) minus max-weight"].endswith("**win**")
    assert ["†" in row(page, cell)["matchnet"] for cell in ("`umi`", "SI −50 dB")] == [False, True]

    anyone = fd_baselines.policies("sum-rate")
    floor = fd_gym.evaluate(anyone, env="FDTraffic-v0", drops=8, n_channels=16).per_drop["sum-rate"]
    printed = numbers(row(page, "floor")["packet delay (ms)"])[0]
    assert printed == pytest.approx(floor["packet_delay_ms"].mean(), abs=0.006)
    assert page.count("| stable load") == 2
    headings = re.compile("^#.*", re.MULTILINE)
    assert headings.findall(page) == headings.findall(PUBLISHED)
