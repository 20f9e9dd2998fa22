import math

import numpy as np
import pytest
import torch
from threadpoolctl import threadpool_limits

import fd_agents
import fd_baselines
import fd_gym
from fd_agents.catalogue import AGENTS
from fd_agents.loading import load_agent, untrained
from fd_agents.networks import linker
from fd_agents.networks.link_features import ON_CHANNEL, LinkFeatures, Waiting
from fd_agents.training.bs_evolution import LinkerEvolution
from fd_agents.training.learner import Job
from fd_gym.envs.base.config import Config

ID = "FDNetworkDirect-v0"
HALL = {"propagation": "inh", "site_distance_m": 20}
BUSY = {"n_cells": 3, "n_ul": 2, "n_dl": 3, "n_channels": 4, "ul_load_mbps": 3, "dl_load_mbps": 3}
BASELINES = {"linker": "priced", "linker-tones": "priced-tones"}


def on_channel(waiting, name):
    return waiting.on_channel[list(ON_CHANNEL).index(name)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", BASELINES)
def test_the_shipped_agent_is_ahead_of_the_baseline_of_its_level(name):
    policies = {name: fd_agents.load(name)} | fd_baselines.policies(BASELINES[name], env=ID)
    ours, baseline = fd_gym.evaluate(policies, env=ID, drops=6, seed=1).per_drop.values()
    assert ours["packet_delay_ms"].mean() < 0.97 * baseline["packet_delay_ms"].mean()


@pytest.mark.parametrize("name", BASELINES)
def test_a_bs_acts_on_its_own_observations_alone(name, observations):
    agent = fd_agents.load(name)
    assert agent.options == {"central": False, "tones": name == "linker-tones"}
    scenario, here = observations(ID, 8, **BUSY, **agent.options)
    _, elsewhere = observations(ID, 8, **BUSY, **agent.options, site_distance_m=90)
    act, act_among_others = agent.begin(scenario), agent.begin(scenario)
    sent = 0
    for obs, other in zip(here, elsewhere, strict=True):
        mixed = {key: np.stack([other[key][0], obs[key][1], other[key][2]]) for key in obs}
        action, among_others = act(obs), act_among_others(mixed)
        np.testing.assert_equal(action["channel"][1], among_others["channel"][1])
        np.testing.assert_allclose(action["power_dbm"][1], among_others["power_dbm"][1], atol=0.01)
        sent += (action["channel"][1] >= 0).sum()
    assert sent > 5
    with pytest.raises(ValueError, match="needs all 3 base stations"):
        agent.begin(scenario)({key: value[:1] for key, value in here[0].items()})


def test_without_tones_it_recovers_the_interference_of_the_last_slot(observations):
    scenario, averaged = observations(ID, 10, **BUSY)
    _, last_alone = observations(ID, 10, **BUSY, averaging_weight=1)
    features = LinkFeatures(scenario, averaged[0])
    for obs, truth in zip(averaged, last_alone, strict=True):
        waiting = features.update(obs)
        last = truth["interference"][waiting.bs, (waiting.user - 1).clip(0)]
        average = obs["interference"][waiting.bs, (waiting.user - 1).clip(0)]
        resolved = last > average - 1  # Within 30 dB.
        np.testing.assert_allclose(on_channel(waiting, "tone")[resolved], last[resolved], atol=0.02)
    assert (abs(last - average)[resolved] > 0.1).any()


def test_under_static_tdd_it_reads_the_tones_of_a_directions_own_last_turn(observations):
    scenario, episode = observations(ID, 10, **BUSY, duplex="static-tdd", tones=True)
    features = LinkFeatures(scenario, episode[0])
    waiting = [features.update(obs) for obs in episode][-1]
    now, before = (episode[k]["tones"][waiting.bs, waiting.user, :, 0] for k in (-1, -2))
    np.testing.assert_equal(on_channel(waiting, "tone"), before)
    assert (now != before).any()


def test_each_channel_is_assigned_to_one_bs_at_a_time_and_to_all_in_turn(observations):
    scenario, episode = observations(ID, 8, **BUSY | {"ul_load_mbps": 90})
    features, turns = LinkFeatures(scenario, episode[0]), []
    for obs in episode[-3:]:
        waiting = features.update(obs)
        first = waiting.user == 0
        assert on_channel(waiting, "home")[first].tolist() == np.eye(3, 4).tolist()
        assert on_channel(waiting, "spare")[first].tolist() == [[0, 0, 0, 1]] * 3
        turns.append(on_channel(waiting, "rotating")[first])
    assert (np.sum(turns, axis=0) == 1).all()
    assert (np.sum(turns, axis=1) == 1).all()


@pytest.mark.parametrize(("settings", "used"), [({}, 0), (HALL, 1)])
def test_copies_work_as_the_plain_network_does(settings, used, observations):
    scenario, episode = observations(ID, 6, **BUSY, **settings)
    generator = torch.Generator().manual_seed(0)
    weights = {
        name: 0.1 * torch.randn(3, *value.shape, generator=generator)
        for name, value in untrained("linker", 0).named_parameters()
    }
    features = LinkFeatures(scenario, episode[0])
    waiting = [features.update(obs) for obs in episode][-1]
    assert features.is_crowded.tolist() == [used] * 3
    outputs = linker.Bidders(weights, scenario)._outputs(waiting, 3 * used + waiting.bs)
    assert outputs.shape[1] > 6
    for row, t in np.ndindex(outputs.shape[1:]):
        own = {name: value[waiting.bs[row]] for name, value in weights.items()}
        x = torch.from_numpy(np.r_[waiting.of_user[:, row], waiting.on_channel[:, row, t]])
        x = (x - linker._MEAN) / linker._STD
        hidden = (x @ own["hidden"] + own["hidden_bias"][0]).relu()
        expected = hidden @ own["head"][used] + x @ own["rule"][used] + own["bias"][used, 0]
        np.testing.assert_allclose(outputs[:, row, t], expected, atol=1e-4)


@pytest.mark.parametrize(
    ("useful_se", "min_se", "power", "price"),
    [
        (40, 5, 10**-1.5, 5),  # 60 − 15 − 15 dB is a SINR of 1,000.
        (2, 5, 10**-1.5 * 2 * 3 / 1000, 5 * 2 / math.log2(1001)),  # A SINR of 3 would do.
        (0.01, 0, 10**-1.5 * 2 * 0.1 / 1000, 0),  # Under the target, the last bits would stay.
        (40, 12, 0, 0),
    ],
)
def test_a_bid_by_hand(useful_se, min_se, power, price):
    outputs = np.float32([0, -1, 1, min_se / math.log2(10**1.5)]).reshape(4, 1, 1)
    zero, packets, snr = np.zeros(1, int), np.float32([useful_se / 40]), np.float32([2])
    waiting = Waiting(zero, zero, packets, snr, outputs[0], outputs)
    bid = [each.item() for each in linker._bid(outputs, waiting, (1, 1), 1 / 40, 0.1)]
    expected = [1, 10**1.5 - 1, power, price] if power else [0] * 4
    assert bid == pytest.approx(expected, rel=1e-5)


def test_training_reaches_both_ends_of_its_ranges_and_holds_what_was_given():
    ranges = {k: v for k, v in AGENTS["linker"].ranges.items() if k != "dl_load_mbps"}
    job = Job("linker", Config(fd_gym.NetworkScenario(dl_load_mbps=2)), 0, 1, ranges)
    learner = LinkerEvolution(job, untrained("linker", 0))
    drawn = [learner.scenario(job.generator(update)) for update in range(700)]
    assert {each.dl_load_mbps for each in drawn} == {2}
    assert {each.propagation for each in drawn} == {"umi", "inh"}
    assert any(each.n_channels < each.n_ul != each.n_dl for each in drawn)
    for name in ranges.keys() - {"propagation"}:
        values = [value for each in drawn if (value := getattr(each, name)) is not None]
        low, high = ranges[name].values
        assert low <= min(values) < low + 0.1 * (high - low)
        assert high >= max(values) > high - 0.1 * (high - low)


@pytest.mark.usefixtures("no_plots")
def test_training_in_a_hall_moves_only_the_outputs_of_crowded_base_stations(cli, here):
    flags = "--n-cells 3 --n-ul 2 --n-dl 2 --n-slots 20 --propagation inh --site-distance-m 20"
    (here / "own.toml").write_text(f'env = "{ID}"\n[rules]\ntones = true\n')
    assert "tones=True" in cli(f"train linker --env {ID} --scenario own.toml", code=2).err
    table = cli(f"train linker-tones --updates 3 --n-channels 1 {flags}").out
    assert "Mean packet_delay_ms" in table
    before = untrained("linker-tones", 0)
    after, _ = load_agent(here / "runs/linker-tones/seed-0/agent.safetensors")
    assert torch.equal(after.rule[0], before.rule[0])
    assert (after.rule[1] != before.rule[1]).all()
    assert "runs/linker-tones/seed-0" in cli(f"{table.splitlines()[-1][7:]} --drops 2").out


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:this .* agent never trained on")
@pytest.mark.parametrize(
    ("name", "env"),
    [("linker", ID), ("linker-tones", ID), ("station", "FDNetwork-v0"), ("framer", "FDSubband-v0")],
)
def test_absent_users_change_nothing_under_given_packets(make_network, name, env):
    """One cell has no users at all, and then each cell gets one more absent user a side."""
    gains = make_network(low=-125, high=-95)
    gains["ul_gain_db"][[0, 1], :, [0, 1]] = gains["dl_gain_db"][[0, 1], :, [0, 1]] = -80
    gains["ul_gain_db"][2] = gains["dl_gain_db"][2] = -np.inf
    users = {"ul_gain_db": [1], "dl_gain_db": [1], "cross_gain_db": [1, 3], "station_gain_db": []}
    padded = {
        key: np.pad(
            value,
            [(0, int(axis in users[key])) for axis in range(value.ndim)],
            constant_values=-np.inf,
        )
        for key, value in gains.items()
    }
    rng = np.random.default_rng(0)
    packets = {
        "time_ms": rng.uniform(0, 30, 40),
        "cell": rng.integers(2, size=40),
        "user": rng.choice(["UL0", "UL1", "DL0", "DL1", "DL2"], 40),
        "bytes": np.full(40, 40_000 if name == "framer" else 700),
    }
    settings = {"n_frames": 20} if name == "framer" else {"n_slots": 50, "n_channels": 4}
    agent, delays = {name: fd_agents.load(name)}, []
    for each in (gains, padded):
        report = fd_gym.evaluate(agent, env=env, gains=each, traffic=packets, **settings)
        delays.append(report.per_drop[name]["packet_delay_ms"][0])
    assert 0 < delays[0] < 20
    assert delays[1] == pytest.approx(delays[0], rel=1e-3)


def test_its_results_do_not_depend_on_the_number_of_threads():
    """A large matrix product rounds differently on two threads, and workers have only one."""
    policies, delays = {"linker": fd_agents.load("linker")}, []
    for threads in (1, 2):
        with threadpool_limits(threads, "blas"):
            report = fd_gym.evaluate(policies, env=ID, drops=64, n_slots=30)
        delays.append(report.per_drop["linker"]["delay_ms"])
    np.testing.assert_array_equal(*delays)
