"""The manual prints the recipes that were measured, and the script that measures them works."""

import json
from pathlib import Path

import gymnasium as gym
import pytest

import fd_gym
from fd_scripts.studies.stock_learners import RESULTS, section

ROOT = Path(__file__).parents[2]


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    import stock_learners

    return stock_learners


def test_the_manual_prints_the_recipes():
    recipes = (ROOT / "examples" / "recipes.py").read_text("utf-8")
    assert f"```python\n{recipes}```" in (ROOT / "docs/guides/own-agents.md").read_text("utf-8")


def test_the_stored_results_are_of_these_recipes(script):
    runs = json.loads(RESULTS.read_text("utf-8"))["runs"]
    assert runs.keys() == script.RUNS.keys()
    for name, recipe in script.RUNS.items():
        assert script.describe(recipe).items() <= runs[name].items(), name
        streams = [seed + k for seed in runs[name]["seeds"] for k in range(runs[name]["n_envs"])]
        assert len({0, *streams}) == 1 + len(streams)


def test_results_add_up_in_one_file_and_become_tables(script, here, monkeypatch):
    algorithm, policy, view, _, _, settings = script.RUNS["cell-shared"]
    short = algorithm, policy, view, 2, 50, settings | {"batch_size": 50}
    monkeypatch.setitem(script.RUNS, "cell-shared", short)
    for name in ("cell-shared", "rules"):
        script.main([name, "--drops", "2", "--out", "new/r.json"])

    env, delays = gym.make("FDTraffic-v0"), []
    for seed in (0, None):
        env.reset(seed=seed)
        delays.append([env.step([0] * 16) for _ in range(300)][-1][4]["delay_ms"])
    text = "\n".join(section(here / "new" / "r.json"))
    [row] = [line for line in text.splitlines() if line.startswith("| equal priorities")][:1]
    assert row.split(" | ")[3].startswith(f"{sum(delays) / 2:.2f} ± ")  # After the packets'.
    assert text.count("| `cell-shared` | 0.") == 2
    assert "| MaskablePPO, SharedPolicy | 50 on 2 |" in text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cell-pp", "there is no recipe cell-pp"),
        ("rules --drops 1", "at least 2"),
        ("rules --out notes.txt", "give another --out"),
    ],
)
def test_bad_input_harms_nothing(script, here, capsys, line, message):
    (here / "notes.txt").write_text("mine")
    with pytest.raises(SystemExit):
        script.main(line.split())
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in here.iterdir()] == ["mine"]


@pytest.mark.parametrize("name", ["cell-masked", "network-shared"])
def test_the_merit_of_a_model_is_the_figure_that_it_is_scored_by(script, name):
    from recipes import merit

    model, view = script.untrained(script.RUNS[name], 1000), script.RUNS[name][2]
    figures = fd_gym.evaluate({"it": model}, drops=1, seed=500_000).per_drop["it"]
    expected = figures["weighted_se"] if "cell" in name else -300 * figures["delay_ms"]
    assert merit(model, view, drops=1) == pytest.approx(expected[0], rel=1e-3)
