import runpy
from pathlib import Path

import numpy as np
import pytest
import torch

import fd_agents
import fd_baselines
import fd_gym
from fd_agents.catalogue import AGENTS
from fd_agents.loading import load_agent, untrained
from fd_agents.networks import allocator
from fd_agents.networks.allocator import FEATURES, AllocatorFeatures
from fd_agents.training.bs_evolution import AllocatorEvolution
from fd_agents.training.learner import Job
from fd_gym.envs.base.config import Config

ID = "FDFullBuffer-v0"
SMALL = {"n_cells": 3, "n_ul": 2, "n_dl": 3, "n_channels": 4}
BASELINES = {"allocator": "priced", "allocator-tones": "priced-tones"}
EXAMPLE = Path(__file__).parents[2] / "examples/nasir_guo.py"

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", BASELINES)
def test_the_shipped_agent_is_ahead_of_the_baseline_of_its_level(name):
    policies = {name: fd_agents.load(name)} | fd_baselines.policies(BASELINES[name], env=ID)
    report = fd_gym.evaluate(policies, env=ID, drops=16, seed=1)
    assert report.difference(name, BASELINES[name])["objective"]["ci95"][0] > 0


@pytest.mark.parametrize("name", BASELINES)
def test_a_bs_acts_on_its_own_observations_alone(name, observations):
    agent = fd_agents.load(name)
    assert agent.options == {"central": False, "tones": name == "allocator-tones"}
    scenario, here = observations(ID, 5, **SMALL, **agent.options)
    _, elsewhere = observations(ID, 5, **SMALL, **agent.options, site_distance_m=90)
    act, act_among_others = agent.begin(scenario), agent.begin(scenario)
    for obs, other in zip(here, elsewhere, strict=True):
        mixed = {key: np.stack([other[key][0], obs[key][1], other[key][2]]) for key in obs}
        action, among_others = act(obs), act_among_others(mixed)
        np.testing.assert_allclose(action[1], among_others[1], atol=1e-3)
        assert (action[0] != among_others[0]).any()
    with pytest.raises(ValueError, match="needs all 3 base stations"):
        agent.begin(scenario)({key: value[:1] for key, value in here[0].items()})


def test_features_by_hand(observations):
    scenario, episode = observations(ID, 2, **SMALL, max_sinr_db=15)
    features = AllocatorFeatures(scenario, episode[0])
    found = dict(zip(FEATURES, [features.update(obs) for obs in episode][-1], strict=True))
    before, obs = episode[1:]
    level, snr_db = obs["interference"], 30 * obs["gain"] - 90 + 24 + 116.4
    sinr, weight = snr_db / 30 - level, 1000.0 ** obs["weight"]
    expected = {
        "advantage": sinr - sinr.mean(axis=2, keepdims=True),
        "over_cap": (sinr - 0.5).clip(0),
        "recent": (before["interference"] - level) / 2,
        "echo": np.stack([level[:, 2:].mean(axis=1)] * 2 + [level[:, 0]] * 3, axis=1),
        "weight": np.log10(weight / weight.mean(axis=1, keepdims=True))[..., None] / 3,
        "load": np.c_[[0.5, 0.5, 0.75, 0.75, 0.75]],
        "home": np.array([[1, 0, 0, 1], [0, 1, 0, 0], [0, 0, 1, 0]])[:, None],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name] - values, 0, atol=1e-5, err_msg=name)


@pytest.mark.parametrize("max_sinr", [np.inf, 30.0])
def test_a_bid_has_the_best_of_all_powers_wherever_one_gains(max_sinr):
    rng = np.random.default_rng(0)
    outputs = np.float32(rng.normal([[0], [0], [1], [1]], 0.4, (4, 120)).reshape(4, 5, 6, 4))
    weight, (snr, latest) = rng.uniform(0.5, 2, (5, 6)), np.float32(rng.uniform(0, 2, (2, 5, 6, 4)))
    outputs[2] = outputs[2].clip(1)  # So that the price rises faster than the SE, in the end.
    value, interference, power, price = allocator.bid(outputs, weight, snr, latest, max_sinr)
    scale = np.exp(outputs[0] + 1.5 * outputs[2]) * weight.mean(axis=1)[:, None, None]
    harm, sinr = np.exp(3 * outputs[3]), 1000.0**snr / (1 + interference)

    def earned(power):
        return value[..., None] * np.log2(1 + np.minimum(sinr[..., None] * power, max_sinr))

    grid = np.r_[0, np.logspace(-8, 0, 3000)]
    best = (earned(grid) - scale[..., None] * np.log2(1 + harm[..., None] * grid)).max(axis=3)
    np.testing.assert_allclose((earned(power) - price).max(axis=3), best, atol=0.01)
    assert 20 < np.count_nonzero(best) < 100


@pytest.mark.parametrize(("weights", "used"), [("proportional_fair", 0), ("sum_rate", 1)])
def test_copies_work_as_the_plain_network_does(weights, used, monkeypatch, observations):
    scenario, [obs] = observations(ID, 0, **SMALL, weights=weights)
    network, generator = untrained("allocator", 0), torch.Generator().manual_seed(0)
    copies = {
        name: 0.1 * torch.randn(3, *value.shape, generator=generator)
        for name, value in network.named_parameters()
    }
    outputs, bid = [], allocator.bid
    monkeypatch.setattr(allocator, "bid", lambda *given: outputs.append(given[0]) or bid(*given))
    network.act(copies, scenario)(obs)
    inputs = torch.from_numpy(AllocatorFeatures(scenario, obs).update(obs)).movedim(0, 3)
    for bs, x in enumerate((inputs - allocator._MEAN) / allocator._STD):
        own = {name: value[bs] for name, value in copies.items()}
        hidden = (x @ own["hidden"] + own["hidden_bias"][0]).relu()
        expected = hidden @ own["head"][used] + x @ own["rule"][used] + own["bias"][used, 0]
        np.testing.assert_allclose(outputs[0][:, bs], expected.movedim(2, 0), atol=1e-4)


@pytest.mark.parametrize("name", BASELINES)
def test_absent_users_change_nothing_in_a_downlink_network(name):
    """One cell has no users at all, and then each cell gets one more absent user."""
    gain_db = np.random.default_rng(0).uniform(-125, -95, (3, 2, 3))
    gain_db[[0, 1], :, [0, 1]], gain_db[2] = -85, -np.inf
    padded = np.pad(gain_db, [(0, 0), (0, 1), (0, 0)], constant_values=-np.inf)
    agent = {name: fd_agents.load(name)}
    plain, with_absent = (
        fd_gym.evaluate(agent, env=ID, gains={"dl_gain_db": each}, n_slots=10).per_drop[name]
        for each in (gain_db, padded)
    )
    assert plain["objective"][0] > 8
    assert with_absent["objective"] == pytest.approx(plain["objective"], rel=1e-3)


@pytest.mark.slow
def test_training_covers_its_ranges_and_always_has_users():
    def drawn(ranges, **given):
        job = Job("allocator", Config(fd_gym.FullBufferScenario(**given)), 0, 1, ranges)
        learner = AllocatorEvolution(job, untrained("allocator", 0))
        return [learner.scenario(job.generator(update)) for update in range(500)]

    ranges = AGENTS["allocator"].ranges
    scenarios = drawn(ranges)
    for name, each in ranges.items():
        values = {getattr(scenario, name) for scenario in scenarios} - {None}
        if isinstance(each.values[0], str):
            assert values == set(each.values)
        else:
            low, high = each.values
            assert low <= min(values) < low + 0.1 * (high - low)
            assert high >= max(values) > high - 0.1 * (high - low)
    assert {each.n_ul for each in drawn({"n_ul": ranges["n_ul"]}, n_dl=0)} == {*range(1, 9)}


@pytest.mark.usefixtures("no_plots")
def test_training_on_given_gains_moves_only_the_outputs_of_its_objective(cli, here):
    np.savez(here / "dl.npz", **runpy.run_path(EXAMPLE)["draw_gains"](4, seed=1, users=2))
    table = cli("train allocator-tones --updates 2 --n-slots 4 --weights sum_rate --gains dl.npz")
    assert "Mean objective" in table.out
    before = untrained("allocator-tones", 0)
    after, _ = load_agent(here / "runs/allocator-tones/seed-0/agent.safetensors")
    assert torch.equal(after.rule[0], before.rule[0])
    assert (after.rule[1] != before.rule[1]).all()


def test_the_benchmarks_gains_are_those_of_users_spread_over_their_hexagons():
    gain_db = runpy.run_path(EXAMPLE)["draw_gains"](2000, seed=1)["dl_gain_db"]
    angle, share = np.meshgrid(np.linspace(-np.pi / 6, np.pi / 6, 201), np.linspace(0, 1, 2001))
    radius_m = 35 + share * (400 / np.cos(angle) - 35)
    area = radius_m * (400 / np.cos(angle) - 35)
    loss_db = np.average(128.1 + 37.6 * np.log10(radius_m / 1000), weights=area)
    assert np.einsum("dbub->dbu", gain_db).mean() == pytest.approx(1.05 - loss_db, abs=0.2)
    # Sites 1 and 4 lie on opposite sides of site 0, 1.6 km apart.
    assert gain_db[:, 1, :, 4].mean() == pytest.approx(1.05 - 128.1 - 7.68, abs=0.4)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_the_benchmark_runs_inside_the_agents_training_ranges():
    report = runpy.run_path(EXAMPLE)["compare"](4, drops=2, n_slots=20)
    mean_se = {name: metrics["mean_se"].mean() for name, metrics in report.per_drop.items()}
    assert mean_se["auction"] < mean_se["allocator"] < mean_se["central"] < np.log2(1001)
