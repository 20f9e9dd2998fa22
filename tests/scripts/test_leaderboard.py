import csv
import re
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

import fd_agents
import fd_baselines
import fd_gym
from fd_agents.catalogue import AGENTS, SHIPPED_SEEDS, shipped_file
from fd_scripts.studies.leaderboard import bounds, page, stability
from fd_scripts.studies.leaderboard.best import draw_best
from fd_scripts.studies.leaderboard.comparisons import FULL_BUFFER, PAIRING, TRAFFIC
from fd_scripts.studies.leaderboard.rows import COLUMNS, DEFAULT_CASE, Row, where
from fd_scripts.studies.markdown import verdict

RESULTS = Path(__file__).parents[2] / "docs/results"

pytestmark = pytest.mark.filterwarnings("ignore:this .* agent never trained on")


def read_rows(path):
    def value(item, text):
        if item.type is bool:
            return text == "True"
        if "int" in str(item.type) or "float" in str(item.type):
            return (int if "int" in str(item.type) else float)(text) if text else None
        return text

    with path.open(encoding="utf-8") as file:
        lines = list(csv.DictReader(file))
    columns = {item: COLUMNS.get(item.name, item.name) for item in fields(Row)}
    return [Row(**{f.name: value(f, line[key]) for f, key in columns.items()}) for line in lines]


def by_seed(name, metric, **keywords):
    agents = [fd_agents.load(shipped_file(name, seed)) for seed in SHIPPED_SEEDS]
    report = fd_gym.evaluate({name: agents}, env=AGENTS[name].env_id, **keywords)
    return report.per_seed[name][metric].mean(axis=1)


def test_the_published_page_says_what_its_csv_holds():
    written = page.leaderboard_page(read_rows(RESULTS / "leaderboard.csv"), 1000, "leaderboard")
    published = (RESULTS / "leaderboard.md").read_text("utf-8")
    assert written.split("## Method")[0] == published.split("## Method")[0]  # It names the machine.


def test_the_plot_cuts_only_a_far_bound_and_says_so():
    rows = read_rows(RESULTS / "leaderboard.csv")
    traffic, full_buffer = draw_best([TRAFFIC, FULL_BUFFER], rows).axes
    lengths = [[bar.get_width() for bar in panel.patches] for panel in (traffic, full_buffer)]
    assert lengths[0] == pytest.approx([float(x.get_text()) for x in traffic.texts], abs=0.005)
    *others, bound = (text.get_text().strip() for text in full_buffer.texts)
    assert lengths[1][:-1] == pytest.approx(list(map(float, others)), abs=0.005)
    assert max(lengths[1][:-1]) < lengths[1][-1] < 2 * max(lengths[1][:-1])
    [row] = where(rows, comparison=FULL_BUFFER.title, policy="bound")
    assert bound == f"{row.mean:.2f}, off the scale"


@pytest.mark.parametrize(
    ("comparison", "name", "case"),
    [
        (PAIRING, "ppo", "6 + 6 users"),
        (PAIRING, "matchnet", "6 + 6 users"),
        pytest.param(TRAFFIC, "scheduler", "4 + 4 users", marks=pytest.mark.slow),
    ],
    ids=["ppo", "matchnet", "scheduler"],
)
def test_shipped_weights_reach_their_published_scores(comparison, name, case):
    [row] = where(read_rows(RESULTS / "leaderboard.csv"), policy=name, case=case)
    scores = by_seed(name, row.metric, drops=row.drops, **comparison.cases[case])
    assert scores.mean() == pytest.approx(row.mean, rel=2e-3)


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


@pytest.mark.slow
def test_the_command_writes_paired_differences_seeds_and_losses(cli, here, monkeypatch):
    cases = {"weak": {"n_ul": 4, "n_dl": 4, "si_db": -50}}
    small = replace(PAIRING, cases=cases)
    monkeypatch.setattr(page, "COMPARISONS", [small])
    assert "Warning" not in cli("leaderboard --drops 8 --jobs 1 --out page.md").err
    rows = read_rows(here / "page.csv")
    default = {"case": DEFAULT_CASE, "metric": "weighted_se"}

    scored = fd_gym.evaluate(fd_baselines.policies("auction", "greedy"), drops=8).per_drop
    gap = scored["greedy"]["weighted_se"] - scored["auction"]["weighted_se"]
    half_width = 2.3646 * gap.std(ddof=1) / 8**0.5  # Student's t with 7 degrees of freedom.
    [greedy] = where(rows, policy="greedy", **default)
    assert greedy.compared_with == "auction"
    assert greedy.difference == pytest.approx(gap.mean(), abs=1e-4)
    assert greedy.difference_high == pytest.approx(gap.mean() + half_width, abs=1e-4)
    seeds = [where(rows, policy="ppo", training_seed=k, **default)[0].mean for k in SHIPPED_SEEDS]
    assert seeds == pytest.approx(by_seed("ppo", "weighted_se", drops=8), rel=1e-4)
    matchnet = where(rows, policy="matchnet", metric="weighted_se")
    assert [row.outside_training for row in matchnet] == [False, True]

    text = (here / "page.md").read_text("utf-8")
    assert re.search(r"^\| r-epa \|.*\*loss\*", text, re.MULTILINE)
    assert ", untrained" not in text
    assert (here / "page.png").read_bytes().startswith(b"\x89PNG")


def test_no_baseline_beats_the_networks_bound_in_any_drop():
    scenario = fd_gym.NetworkScenario(n_cells=3, n_ul=2, n_dl=2, n_slots=40)
    bound = bounds.no_interference(scenario, 6, 0)
    baselines = fd_baselines.policies("max-weight", "dynamic-tdd", env="FDNetwork-v0")
    scored = fd_gym.evaluate(baselines, scenario, drops=6)
    floor = bound.per_drop["max-weight"]["packet_delay_ms"]
    for metrics in scored.per_drop.values():
        assert np.all(floor <= metrics["packet_delay_ms"] + 1e-9)
        assert floor.mean() < metrics["packet_delay_ms"].mean()


def test_the_bound_of_full_buffers_is_each_users_own_snr_without_fading():
    scenario = fd_gym.FullBufferScenario(n_cells=3, n_slots=2, fading="none")
    snr_db = fd_gym.draw_cells(scenario, 3).own_gain_db + 24 + 116.4
    bound = bounds.best_channel_each(scenario, 3, 0).per_drop["local-greedy"]
    assert bound["mean_se"].mean() == pytest.approx(np.log2(1 + 10 ** (snr_db / 10)).mean())


@pytest.mark.slow
def test_the_whole_page_has_its_published_headings(cli, here, monkeypatch):
    monkeypatch.setattr(stability, "SLOTS", 30)
    few = [replace(each, cases=dict([*each.cases.items()][-1:])) for each in page.COMPARISONS]
    place = page.COMPARISONS.index(FULL_BUFFER)
    few[place] = replace(few[place], settings={"n_cells": 3, "n_slots": 5})
    monkeypatch.setattr(page, "COMPARISONS", few)
    assert "Warning" not in cli("leaderboard --drops 8 --jobs 1 --out page.md").err
    headings = re.compile("^#.*", re.MULTILINE).findall
    published = (RESULTS / "leaderboard.md").read_text("utf-8")
    assert headings((here / "page.md").read_text("utf-8")) == headings(published)
    network = where(read_rows(here / "page.csv"), case=DEFAULT_CASE, metric="packet_delay_ms")
    levels = {row.policy: row.level for row in network if row.comparison == "FDNetwork-v0"}
    [linker] = where(network, policy="linker")
    assert levels[linker.compared_with] == "alone"
    assert (levels["linker-tones"], levels["central-packets"]) == ("tones", "central")
