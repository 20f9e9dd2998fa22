import gymnasium as gym
import numpy as np
import pytest
import torch

import fd_agents
import fd_baselines
import fd_gym
from fd_agents.loading import untrained
from fd_agents.networks.station import _MEAN, _STD, Copies
from fd_gym.envs.network.features import Features

ID = "FDNetwork-v0"


def test_the_shipped_agent_is_far_ahead_of_the_local_baselines():
    policies = fd_baselines.policies("max-weight", "fractional-power", "dynamic-tdd", env=ID)
    report = fd_gym.evaluate({"station": fd_agents.load("station"), **policies}, env=ID, drops=4)
    ours = report.per_drop.pop("station")
    for baseline in report.per_drop.values():
        for metric in ("delay_ms", "p95_delay_ms"):
            assert ours[metric].mean() < 0.75 * baseline[metric].mean()


def test_each_bs_can_run_it_alone():
    """A function for each BS, which is given nothing else, scores what the batch does."""
    agent, scenario = fd_agents.load("station"), fd_gym.NetworkScenario(n_slots=25)
    env = fd_gym.parallel_env(scenario=scenario)
    acts = {name: agent.begin(scenario) for name in env.possible_agents}
    obs, _ = env.reset(seed=0)
    while env.agents:
        batches = {name: {key: value[None] for key, value in obs[name].items()} for name in obs}
        obs, *_, infos = env.step({name: acts[name](batches[name]) for name in acts})
    delay = fd_gym.evaluate({"station": agent}, scenario, drops=2).per_drop["station"]["delay_ms"]
    assert infos["station_0"]["delay_ms"] == pytest.approx(delay[0], rel=1e-3)


def test_copies_act_as_the_plain_network_does():
    env = gym.make(ID, n_cells=3, n_ul=2, n_dl=3, ul_load_mbps=9, dl_load_mbps=9)
    scenario, generator = env.unwrapped.scenario, torch.Generator().manual_seed(0)
    env.reset(seed=0)
    obs = [env.step(np.ones(30))[0] for _ in range(3)][-1]
    weights = {
        name: 0.1 * torch.randn(3, *value.shape, generator=generator)
        for name, value in untrained("station", 0).named_parameters()
    }
    actions = Copies(weights, scenario)(obs)
    inputs = (torch.from_numpy(Features(scenario).observe(obs, None)) - _MEAN) / _STD
    for bs, user in np.ndindex(3, 5):
        own, x, side = {k: v[bs] for k, v in weights.items()}, inputs[bs, user], user // 2
        side = min(side, 1)
        hidden = (x @ own["hidden"] + own["hidden_bias"][0]).relu()
        priority, cap, transmit = (
            hidden @ own["head"][side] + x @ own["rule"][side] + own["bias"][side, 0]
        )
        expected = [priority.clamp(-1, 1), cap.clamp(-0.999, 1) if transmit > 0 else -1]
        np.testing.assert_allclose(actions[bs, [user, 5 + user]], expected, atol=1e-5)
    assert 0 < (actions[:, 5:] == -1).sum() < 15


@pytest.mark.usefixtures("no_plots")
@pytest.mark.slow
def test_a_short_training_lowers_the_delay(cli):
    flags = "--n-cells 3 --n-ul 2 --n-dl 2 --n-slots 30 --ul-load-mbps 0.6 --dl-load-mbps 0.6"
    table = cli(f"train station --updates 15 --jobs 1 --site-distance-m 200 {flags}").out
    before, after = map(float, table.splitlines()[2].split()[1:3])
    assert after < 0.98 * before
