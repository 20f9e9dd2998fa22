"""FDFullBuffer-v0 against hand calculations, the statistics of its fading, and FDCell-v0."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import fd_agents
import fd_baselines
import fd_gym

ID = "FDFullBuffer-v0"
SMALL = {"n_cells": 3, "n_ul": 2, "n_dl": 3, "n_channels": 2, "n_slots": 6}
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def action_for(channel, under_limit_db, channels):
    chosen = np.asarray(channel)[..., None] == np.arange(channels)
    level = np.broadcast_to(1 - np.asarray(under_limit_db)[..., None] / 40, chosen.shape)
    return np.stack([np.where(chosen, 1.0, -1.0), level], axis=-1)


def level(normalised):
    return 10 ** (3.0 * normalised.astype(float)) - 1


def random_steps(env, seed=0):
    env.action_space.seed(seed)
    observation, _ = env.reset(seed=1)
    for _ in range(env.unwrapped.n_slots):
        before, (observation, reward, *_, info) = observation, env.step(env.action_space.sample())
        yield before, observation, reward, info


def test_a_slot_by_hand():
    """Two cells of one UL and one DL user. The noise is 1e-10 mW, and the limits are 100 mW."""
    gains = {
        "ul_gain_db": [[[-90, -110]], [[-120, -80]]],
        "dl_gain_db": [[[-80, -100]], [[-110, -90]]],
        "cross_gain_db": [[[[-100], [-120]]], [[[-110], [-90]]]],
        "station_gain_db": [[0, -100], [-120, 0]],
    }
    radio = {"noise_dbm": -100, "ul_max_power_dbm": 20, "dl_max_power_dbm": 20, "si_db": -110}
    env = gym.make(ID, gains=gains, fading="none", n_channels=2, n_slots=1, **radio)
    env.reset(seed=0)
    action = action_for([[0, 0], [1, 0]], [[0, 10], [0, 0]], 2)
    observation, reward, *_, info = env.step(action)
    sinr = np.array([[1000 / (1 + 1 + 1), 1000 / (1 + 100 + 100)], [10_000, 1000 / (1 + 1 + 1)]])
    np.testing.assert_allclose(10 ** (info["sinr_db"] / 10), sinr, rtol=1e-5)
    np.testing.assert_allclose(info["power_dbm"], [[20, 10], [20, 20]])
    se = np.log2(1 + sinr)
    np.testing.assert_allclose(info["se"], se, rtol=1e-5)
    assert reward == pytest.approx(np.log(1 + se).sum() / 2)
    from_other_cell = [[[1, 1], [100, 10]], [[10 + 10, 0], [1 + 1, 0]]]
    for key, share in (("interference", 1), ("average_interference", 0.2)):
        np.testing.assert_allclose(level(observation[key]) / share, from_other_cell, rtol=1e-4)
    np.testing.assert_allclose(observation["power"][0], [[1, 0], [0.9, 0]], atol=1e-6)
    assert (
        info["objective"] == info["geometric_mean_se"] == pytest.approx(stats.gmean(1 + se, None))
    )
    assert info["mean_se"] == pytest.approx(se.mean())
    assert info["p5_user_se"] == pytest.approx(np.percentile(se, 5))
    assert info["jain"] == pytest.approx(se.sum() ** 2 / (4 * (se**2).sum()))
    assert info["full_duplex_share"] == pytest.approx(1 / 3)


def test_sinrs_tones_and_echoes_follow_from_the_observed_gains_between_links():
    env = gym.make(ID, **SMALL, tones=True, central=True, dl_max_power_dbm=30, max_sinr_db=10)
    noise, cell = 10**-11.64, np.arange(15) // 5
    limit = np.tile([10**2.4] * 2 + [1000] * 3, 3)

    def arriving(observation, channel, power):
        """(F, receiving link, sending link), and each link's signal and disturbance."""
        gain = 10 ** (observation["link_gain_db"].astype(float) / 10)
        each = gain * power * (channel == np.arange(2)[:, None, None])
        rows = each[channel, np.arange(15)]
        return gain, each, rows.diagonal(), noise + (rows * (1 - np.eye(15))).sum(axis=1)

    for before, after, _, info in random_steps(env):
        channel, power = info["channel"].ravel(), 10 ** (info["power_dbm"].ravel() / 10)
        gain, _, signal, disturbance = arriving(before, channel, power)
        se = np.log2(1 + np.minimum(signal / disturbance, 10))
        np.testing.assert_allclose(info["se"].ravel(), se, rtol=1e-4)
        own_db = 10 * np.log10(np.einsum("fkk->kf", gain))
        np.testing.assert_allclose(30 * before["gain"].reshape(15, 2) - 90, own_db, atol=1e-3)
        cross_db = before["link_gain_db"][:, 7:10, 5:7].T
        np.testing.assert_allclose(30 * before["cross_gain"][1] - 90, cross_db, atol=1e-3)

        gain, each, signal, disturbance = arriving(after, channel, power)
        other, sinr = cell[:, None] != cell, signal / disturbance
        price = 10 ** (3.0 * after["weight"].ravel()) * sinr / (1 + sinr) / disturbance
        on = channel == np.arange(2)[:, None]
        echo = np.einsum("k,fk,fku,ku,u->uf", price, on, gain, other, limit)
        tones = np.stack([(each * other).sum(axis=2).T / noise, echo], axis=-1)
        np.testing.assert_allclose(level(after["tones"]).reshape(15, 2, 2), tones, 1e-3, 1e-5)


def test_one_cell_without_fading_has_the_sinrs_and_weights_of_fdcell(make_gains):
    gains = make_gains(n_ul=3, n_dl=3, low=-100, high=-70)
    scenario, partner = fd_gym.Scenario(n_ul=3, n_dl=3), [2, 0, 1]
    ul_dbm, dl_dbm = np.array([24.0, 3, 17]), np.array([11.0, 24, 20])
    table = fd_gym.PairTable(scenario, fd_gym.load_gains(gains))
    allocation = fd_gym.Allocation([partner], [ul_dbm], [dl_dbm], enforce_targets=False)
    cell = fd_gym.score(table, allocation)
    network = {
        "ul_gain_db": gains["ul_gain_db"][None, :, None],
        "dl_gain_db": gains["dl_gain_db"][None, :, None],
        "cross_gain_db": gains["cross_gain_db"][None, :, None],
        "station_gain_db": [[0]],
    }
    env = gym.make(ID, gains=network, fading="none", n_channels=3, weights="path_loss")
    env.reset(seed=0)
    dl_channel = np.argsort(partner)
    power_dbm = np.hstack([ul_dbm, dl_dbm[dl_channel]])
    _, reward, *_, info = env.step(action_for([[0, 1, 2, *dl_channel]], [24 - power_dbm], 3))
    np.testing.assert_allclose(10 ** (info["sinr_db"] / 10), cell.user_sinr, rtol=1e-5)
    assert reward == pytest.approx(cell.weighted_se[0], rel=1e-5)


def test_entries_are_granted_in_descending_priority():
    env = gym.make(ID, n_cells=1, n_ul=3, n_dl=2, n_channels=2)
    env.reset(seed=0)
    priority = [[0.8, -0.9], [0.9, 0.85], [0.1, -0.5], [-1, -7], [-1, -0.99]]
    info = env.step(np.stack([priority, np.full((5, 2), -3)], axis=-1)[None])[4]
    assert info["channel"].tolist() == [[-1, 0, 1, -1, 1]]
    np.testing.assert_allclose(info["power_dbm"], [[-np.inf, -56, -56, -np.inf, -56]])


@pytest.mark.parametrize("weights", ["proportional_fair", "sum_rate", "path_loss"])
def test_the_return_is_the_objective(weights):
    _, after, rewards, infos = zip(
        *random_steps(gym.make(ID, **SMALL, weights=weights)), strict=True
    )
    objective, total = infos[-1]["objective"], sum(info["se"] for info in infos)
    expected = {
        "proportional_fair": 5 * np.log(6 * objective),
        "sum_rate": 5 * 6 * objective,
        "path_loss": 6 * objective,
    }
    assert sum(rewards) == pytest.approx(expected[weights])
    if weights == "proportional_fair":
        np.testing.assert_allclose(10 ** (3.0 * after[-1]["weight"]), 7 / (1 + total), rtol=1e-5)


def fading_of(slots=3, **settings):
    """|h|² as (slots, drops, channels, receivers, transmitters), for 3 cells of 1 + 1 users."""
    envs = gym.make_vec(ID, 400, n_cells=3, n_ul=1, n_dl=1, n_channels=2, **settings)
    envs.reset(seed=0)
    power = []
    for _ in range(slots):
        power.append(envs.simulation.gain / envs.simulation.mean_gain[:, None])
        envs.step(envs.action_space.sample())
    return np.array(power, float)


def test_every_path_has_rayleigh_fading_with_the_given_correlation():
    power = fading_of(fading_correlation=0.8)
    between_bs = power[..., ::2, 1::2]
    np.testing.assert_allclose(np.einsum("...bb->...b", between_bs), 1)
    np.testing.assert_allclose(between_bs, between_bs.swapaxes(-1, -2), rtol=1e-5)
    distinct = np.ones((6, 6), bool)
    distinct[::2, 1::2] = np.tri(3, k=-1)
    paths = power[..., distinct]
    for slot in paths:
        assert stats.kstest(slot.ravel(), "expon").pvalue > 0.001
    for lag in (1, 2):  # The correlation of |h|² is the square of h's.
        found = np.corrcoef(paths[0].ravel(), paths[lag].ravel())[0, 1]
        assert found == pytest.approx(0.8 ** (2 * lag), abs=0.03)
    across = np.corrcoef(paths[0].reshape(400, -1).T)
    assert abs(across - np.eye(len(across))).max() < 0.25
    assert abs(paths.mean(axis=(0, 1, 2)) - 1).max() < 0.15


def test_flat_fading_is_the_same_on_all_channels_and_none_is_none():
    flat = fading_of(fading="flat")
    np.testing.assert_array_equal(flat[:, :, 0], flat[:, :, 1])
    assert flat.std() > 0.8
    np.testing.assert_array_equal(fading_of(fading="none"), 1)


def test_fading_does_not_depend_on_the_actions():
    one, other = (list(random_steps(gym.make(ID, **SMALL), seed))[-1] for seed in (0, 1))
    assert one[2] != other[2]
    np.testing.assert_array_equal(one[1]["gain"], other[1]["gain"])


def test_the_drops_are_those_of_fdnetwork():
    ours = fd_gym.draw_cells(fd_gym.FullBufferScenario(), 2)
    assert ours.digest() == fd_gym.draw_cells(fd_gym.NetworkScenario(n_ul=4, n_dl=4), 2).digest()


@pytest.mark.parametrize(("empty", "key"), [("n_ul", "dl_gain_db"), ("n_dl", "ul_gain_db")])
@pytest.mark.parametrize("file", ["a.npz", "a.mat", "a.mat --mat-version 7.3"])
def test_one_direction_is_drawn_given_and_exported(empty, key, file, cli):
    scenario = fd_gym.FullBufferScenario(**SMALL | {empty: 0})
    policies = fd_baselines.policies("r-epa", env=ID)
    cells, flag = fd_gym.draw_cells(scenario, 2), empty.replace("_", "-")
    cli(f"export --env {ID} --n-cells 3 --n-ul 2 --n-dl 3 --{flag} 0 --drops 2 --out {file}")
    drawn = fd_gym.evaluate(policies, scenario, drops=2).per_drop
    for gains in (cells, {key: getattr(cells, key)}, file.split()[0]):
        np.testing.assert_equal(fd_gym.evaluate(policies, scenario, gains=gains).per_drop, drawn)
        with pytest.raises(fd_gym.InputError, match=r"lack|shapes"):
            gym.make("FDNetwork-v0", gains=gains)


def test_a_file_with_some_of_the_four_arrays_is_refused(here, make_network):
    gains = make_network()
    np.savez("a.npz", dl_gain_db=gains["dl_gain_db"], ul_gain_db=gains["ul_gain_db"])
    with pytest.raises(fd_gym.InputError, match="lacks cross_gain_db"):
        gym.make(ID, gains="a.npz")


def test_a_channel_model_and_a_matrix_of_radios_make_networks():
    def model(links, rng):
        return -40 - 30 * np.log10(links.distance_m)

    env = gym.make(ID, n_ul=0, channel_model=model)
    mean_db = 30 * env.reset(seed=0)[0]["mean_gain"] - 90
    assert -40 - 30 * np.log10(116) < mean_db.min() < mean_db.max() < -40 - 30 * np.log10(9.9)
    gain_db = np.array([[0, -99, -70, -75, -95], [-99, 0, -90, -95, -60], *[[-99] * 5] * 3])
    gains = fd_gym.network_gains(gain_db, ["station", "station", "dl", "dl", "dl"])
    *_, info = list(random_steps(gym.make(ID, gains=gains, n_slots=2)))[-1]
    assert (info["channel"] >= 0).tolist() == [[False, True, True], [False, True, False]]


def test_each_agent_gets_its_own_rows_and_reward():
    whole = gym.make(ID, **SMALL, central=True).reset(seed=9)[0]
    env = fd_gym.parallel_env(env=ID, own_reward=1, **SMALL, central=True, weights="sum_rate")
    own = env.reset(seed=9)[0]["station_1"]
    assert own in env.observation_space("station_1")
    np.testing.assert_array_equal(own["link_gain_db"], whole["link_gain_db"][:, 5:10])
    np.testing.assert_array_equal(own["cross_gain"], whole["cross_gain"][1])
    by_agent = fd_agents.make_vec_env(ID, 2, per_agent=True, seed=9, **SMALL, central=True).reset()
    np.testing.assert_array_equal(by_agent["link_gain_db"][1], own["link_gain_db"])
    _, rewards, *_, infos = env.step(dict.fromkeys(env.agents, np.ones((5, 2, 2))))
    assert rewards == pytest.approx({agent: info["se"].sum() for agent, info in infos.items()})
    with pytest.raises(fd_gym.InputError, match="20 finite numbers"):
        env.step(dict.fromkeys(env.agents, np.ones((4, 5))))


@pytest.mark.parametrize("per_agent", [False, True])
@pytest.mark.slow
def test_ppo_trains_and_is_scored_without_a_wrapper(per_agent):
    from stable_baselines3 import PPO

    envs = fd_agents.make_vec_env(ID, 2, per_agent=per_agent, **SMALL, tones=True)
    model = PPO("MultiInputPolicy", envs, n_steps=8, batch_size=8, n_epochs=1, seed=1000).learn(16)
    report = fd_gym.evaluate({"ppo": model}, env=ID, drops=2, **SMALL)
    assert report.per_drop["ppo"]["mean_se"].min() > 0
    assert report.summary()["levels"]["ppo"] == "tones"


class TwoRates(fd_gym.FullBufferSimulator):
    def spectral_efficiency(self, sinr):
        return np.where(sinr > 1, 3.0, 1.0)


class TwoRatesEnv(fd_gym.FDFullBufferEnv):
    simulator = TwoRates


@pytest.mark.usefixtures("own_ids")
def test_a_subclass_sets_the_rates_of_those_who_send():
    fd_gym.register("TwoRates-v0", TwoRatesEnv)
    for cap_db, high in ((None, 3), (-1, 1)):
        *_, info = next(random_steps(gym.make("TwoRates-v0", **SMALL, max_sinr_db=cap_db)))
        expected = np.where(info["sinr_db"] > 0, high, 1) * (info["channel"] >= 0)
        np.testing.assert_array_equal(info["se"], expected)
        assert set(expected.ravel()) == {0, 1, high}


@pytest.mark.slow
@pytest.mark.usefixtures("own_ids")
def test_worker_processes_play_the_subclass(monkeypatch):
    monkeypatch.setattr("fd_gym.evaluation.workers._START_DELAY_S", {True: 0, False: 0})
    fd_gym.register("TwoRates-v0", TwoRatesEnv)
    policies = fd_baselines.policies("r-epa", env="TwoRates-v0")
    one, two = (
        fd_gym.evaluate(policies, env="TwoRates-v0", n_slots=3, jobs=jobs).per_drop
        for jobs in (1, 2)
    )
    np.testing.assert_equal(one, two)


@pytest.mark.usefixtures("own_ids")
@pytest.mark.parametrize(("se", "fault"), [(1.0, "shape"), (np.full((1, 3, 5), np.nan), "nan")])
def test_a_subclass_that_returns_no_rates_is_told_so(se, fault, monkeypatch):
    fd_gym.register("TwoRates-v0", TwoRatesEnv)
    monkeypatch.setattr(TwoRates, "spectral_efficiency", lambda self, sinr: se)
    with pytest.raises(fd_gym.InputError, match=f"TwoRates.spectral_efficiency .* gave.* {fault}"):
        next(random_steps(gym.make("TwoRates-v0", **SMALL)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ul_load_mbps": 1}, "ul_load_mbps"),
        ({"dl_deadline_ms": 1}, "dl_deadline_ms"),
        ({"ul_min_sinr_db": 0}, "ul_min_sinr_db"),
        ({"rate": "capped"}, "'rate'"),
        ({"traffic": "vr"}, "traffic is for environments with queues"),
        ({"reward": abs}, "reward is for environments with queues"),
        ({"n_ul": 0, "n_dl": 0}, "both 0"),
        ({"fading": "none", "fading_correlation": 0.5}, "no effect with fading=none"),
        ({"n_cells": 19, "n_dl": 2000}, "use fewer cells, users or channels"),
        ({"gains": {"dl_gain_db": np.full((2, 3), -90)}}, r"must be \(B, U, B\)"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(fd_gym.InputError, match=message):
        gym.make(ID, **settings)


def test_the_commands(cli, here, no_plots):
    small = f"--env {ID} --n-cells 3 --n-slots 4 --policies r-epa"
    summary = cli(f"evaluate {small} --drops 2 --weights sum_rate --json").json()
    scores = summary["policies"]["r-epa"]
    assert scores["objective"] == scores["mean_se"]
    assert "difference_from_auction" in scores
    assert "flat" in cli(f"sweep {small} --drops 2 --vary fading=flat,none --out s").out
    cli(f"show {small} --n-ul 0")
    assert (here / "cell.png").exists()
    assert "packet_bytes is a setting of" in cli(f"evaluate {small} --packet-bytes 9", 2).err
    assert "'linker' is a policy for" in cli(f"evaluate {small},linker", 2).err
