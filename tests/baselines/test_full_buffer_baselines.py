"""The baselines of FDFullBuffer-v0 against brute force, FDCell-v0 and their own descriptions."""

from itertools import product

import gymnasium as gym
import numpy as np
import pytest

import fd_baselines
import fd_gym
from fd_baselines.full_buffer.settings import USED_BY
from fd_gym.envs.full_buffer.greedy import greedy_step

ID = "FDFullBuffer-v0"
SMALL = {"n_cells": 3, "n_ul": 2, "n_dl": 3, "n_channels": 2, "n_slots": 10}
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def scores(*names, settings=None, drops=2, **scenario):
    policies = fd_baselines.policies(*names, env=ID, **settings or {})
    return fd_gym.evaluate(policies, env=ID, drops=drops, **scenario).per_drop


def slots_of(name, seed=0, **scenario):
    """Each slot's observation and info."""
    policy = fd_baselines.policies(name, env=ID)[name]
    env = gym.make(ID, **scenario, **policy.options)
    expert, (observation, _) = fd_gym.teacher(env, policy), env.reset(seed=seed)
    for _ in range(env.unwrapped.n_slots):
        before, (observation, *_, info) = observation, env.step(expert())
        yield before, info


def best_by_brute_force(link_gain_db, weight):
    """Over all channels, and powers 6 dB apart, for two cells of one UL and one DL user."""
    gain = 10 ** ((link_gain_db.astype(float) + 24 + 116.4) / 10)
    power = np.array(list(product([0, *10 ** (-0.6 * np.arange(9))], repeat=4)))
    best = 0
    for channel in map(np.array, product(range(2), repeat=4)):
        rows = gain[channel, np.arange(4)]
        interference = power @ (rows * (channel[:, None] == channel) * (1 - np.eye(4))).T
        best = max(best, (np.log2(1 + power * rows.diagonal() / (1 + interference)) @ weight).max())
    return best


def test_central_is_close_to_brute_force_on_tiny_networks(make_network):
    gains = make_network(n_cells=2, n_ul=1, n_dl=1, drops=6, low=-120, high=-85)
    shares = []
    for drop in range(6):
        for observation, info in slots_of("central", drop, gains=gains, n_channels=2, n_slots=4):
            weight = 10 ** (3.0 * observation["weight"].ravel())
            best = best_by_brute_force(observation["link_gain_db"], weight)
            shares.append(weight @ info["se"].ravel() / best)
    assert np.mean(shares) > 0.97
    assert max(shares) < 1.02  # Its powers are not bound to the grid.


def test_the_auction_finds_the_optimum_of_fdcell_in_one_cell_without_fading():
    scenario = fd_gym.FullBufferScenario(n_cells=1, fading="none", weights="path_loss", n_slots=1)
    network = fd_gym.draw_cells(scenario, 8)
    ours = scores("auction", settings={"epsilon": 1e-5}, drops=8, scenario=scenario)["auction"]
    gains = {key: np.squeeze(x) for key, x in network.gains().items() if "station" not in key}
    # With such low targets, a user of FDCell-v0 may be all but silent too.
    cell = {"gains": gains, "ul_min_sinr_db": -200, "dl_min_sinr_db": -200}
    theirs = fd_gym.evaluate(fd_baselines.policies("hungarian"), **cell).per_drop["hungarian"]
    np.testing.assert_allclose(ours["weighted_se"], theirs["weighted_se"], rtol=1e-4)


def test_in_the_auction_an_uplink_user_keeps_its_channel():
    channels = np.array([info["channel"] for _, info in slots_of("auction", **SMALL | {"n_ul": 5})])
    assert set(channels[..., [0, 2, 4]].ravel()) == {-1, 0}
    assert set(channels[..., [1, 3]].ravel()) == {-1, 1}
    assert (channels[..., :5] >= 0).any(axis=0).all()


def test_the_greedy_step_uses_the_gains_of_each_channel():
    scenario = fd_gym.FullBufferScenario(n_cells=1, n_ul=1, n_dl=1, n_channels=3)
    observation = {
        "gain": np.array([[-1, 0, -1], [-0.1, -0.2, -0.5]], np.float32),
        "cross_gain": np.array([[[1, -4, 1]]], np.float32),
        "weight": np.zeros(2, np.float32),
    }

    def channels(interference, **options):
        action = greedy_step(scenario, observation, 1, interference, [1], 0, **options)
        return action.reshape(2, 3, 2)[..., 0].argmax(axis=1).tolist()

    assert channels(0) == [1, 0]
    assert channels([[0, 1e4, 0], [0, 0, 0]]) == [2, 0]
    assert channels([[0, 0, 0], [1e9, 0, 1e9]]) == [1, 1]
    assert channels([[0, 0, 0], [1e9, 0, 1e3]], full_duplex=False) == [1, 2]


@pytest.mark.parametrize("name", ["hd", "central-tdd"])
def test_under_tdd_the_whole_network_has_one_direction_in_a_slot(name):
    sends = np.array([info["channel"] >= 0 for _, info in slots_of(name, **SMALL)])
    ul, dl = sends[..., :2].any(axis=(1, 2)), sends[..., 2:].any(axis=(1, 2))
    assert (ul != dl).all()
    assert ul.sum() == 4 if name == "hd" else 0 < ul.sum() < 10


def test_old_gains_cost_something_only_if_they_fade():
    still = scores("central", "central-delayed", **SMALL, fading="none")
    np.testing.assert_equal(*still.values())
    fresh, old = scores("central", "central-delayed", **SMALL, fading_correlation=0).values()
    assert (fresh["objective"] > 1.1 * old["objective"]).all()


def test_more_knowledge_gives_more():
    names = "r-epa", "auction", "local-greedy", "priced", "priced-tones", "central"
    means = [each["objective"].mean() for each in scores(*names, drops=3, n_slots=30).values()]
    assert (np.diff(means) > 0.05).all()


@pytest.mark.parametrize(
    "scenario",
    [{"n_ul": 0}, {"n_dl": 0}, {"n_channels": 1}, {"n_channels": 7, "weights": "path_loss"}],
    ids=str,
)
def test_every_baseline_plays_every_shape(scenario):
    scored = scores(**SMALL | scenario | {"n_slots": 4})
    assert len(scored) == 10
    assert all(each["mean_se"].min() > 0 for each in scored.values())


@pytest.mark.slow
def test_under_a_cap_no_power_is_wasted():
    """The capped rate is compiled on its own."""
    for name in ("auction", "local-greedy", "central"):
        alone = {"n_cells": 1, "n_ul": 0, "n_dl": 2, "site_distance_m": 100, "n_slots": 3}
        for _, info in slots_of(name, **alone, max_sinr_db=20):
            np.testing.assert_allclose(info["se"], np.log2(101), rtol=1e-4)
            assert info["power_dbm"].max() < 20


@pytest.mark.slow
@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_under_a_cap_central_serves_the_strong_users_however_they_are_numbered(order):
    """Alone, each user reaches the cap. Only the two strong ones reach it together."""
    gain_db = np.array([[[-100, -100], [-80, -130]], [[-100, -100], [-130, -80]]], float)
    network = {"gains": {"dl_gain_db": gain_db[:, order]}, "n_channels": 1, "fading": "none"}
    [(_, info)] = slots_of("central", **network, max_sinr_db=30, n_slots=1)
    np.testing.assert_allclose(info["se"][:, order], [[0, np.log2(1001)]] * 2, rtol=1e-4)


def test_absent_users_change_no_result(make_network):
    gains = make_network(drops=2, n_ul=2, n_dl=2, low=-125, high=-95)
    gains["dl_gain_db"][1, 1] = gains["ul_gain_db"][1, 1] = gains["ul_gain_db"][0, 2] = -np.inf
    same, last = (0, 0), (0, 1)
    pads = {"dl_gain_db": [same, same, last, same], "cross_gain_db": [same] * 4 + [last]}
    padded = gains | {k: np.pad(gains[k], pad, constant_values=-np.inf) for k, pad in pads.items()}
    names = "auction", "hd", "priced", "priced-tones", "wmmse", "central"
    run = {"n_slots": 6, "n_channels": 3, "settings": {"epsilon": 1e-4, "tdd_ul_share": 0.5}}
    few, many = (scores(*names, gains=each, **run) for each in (gains, padded))
    for name, metric in product(names, few["hd"]):
        np.testing.assert_allclose(many[name][metric], few[name][metric], 1e-4, err_msg=name)


@pytest.mark.parametrize("setting", USED_BY)
def test_each_setting_changes_the_baselines_that_use_it(setting):
    value = {"move_rounds": 0, "tdd_ul_share": 0.8, "harm_floor": 500, "harm_scale": 50}.get(
        setting, 1.9
    )
    usual, changed = (
        scores(*USED_BY[setting], settings=each, **SMALL) for each in ({}, {setting: value})
    )
    for name in usual:
        assert (usual[name]["objective"] != changed[name]["objective"]).any(), name


def test_shared_names_keep_their_meaning_without_env():
    policies = fd_baselines.policies("auction", "hd", "r-epa", "central", "priced", "wmmse")
    assert ID not in [policy.env_id for policy in policies.values()]


def test_the_public_greedy_step_serves_a_user_unless_its_price_is_higher():
    gains = {"dl_gain_db": np.full((1, 1, 1), -130.4)}  # An SNR of 10 dB, so 3.46 bit/s/Hz.
    env = gym.make("FDFullBuffer-v0", gains=gains, n_channels=1, fading="none").unwrapped
    for price, se in ((3.4, np.log2(11)), (3.5, 0)):
        observation, _ = env.reset(seed=0)
        action = fd_baselines.greedy_step(env.scenario, observation, 1, 0, [1], [price])
        assert env.step(action)[4]["se"].item() == pytest.approx(se, rel=1e-5)


def test_a_given_network_repeats_with_new_fading():
    gains = {"dl_gain_db": np.full((1, 2, 1), -110.0)}
    policies, run = fd_baselines.policies("hd", env="FDFullBuffer-v0"), {"drops": 3, "n_slots": 4}
    report = fd_gym.evaluate(policies, env="FDFullBuffer-v0", gains=gains, **run)
    assert len(set(report.per_drop["hd"]["mean_se"])) == 3
