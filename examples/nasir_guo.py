"""Nasir and Guo's downlink benchmark: 5 cells of 4 users, on 1, 2 or 4 channels."""

import numpy as np

import fd_agents
import fd_baselines
import fd_gym
from fd_scripts.studies.full_buffer.tuning import settings_for

ENV = "FDFullBuffer-v0"
RING = np.exp(1j * np.radians(60 * np.arange(6)))  # Points are complex numbers, in m.
SITES = 800 * np.r_[0, RING[:4]]
SETTINGS = {"weights": "sum_rate", "dl_max_power_dbm": 38, "noise_dbm": -114, "max_sinr_db": 30}
SETTINGS |= {"fading_correlation": 0.6425}
# The search for priced's settings begins here, since from the shipped values it stops too early.
START = {"latest_share": 0.4, "mean_share": 0.41, "price_scale": 2, "held_discount": 0.82}
START |= {"dl_price_factor": 1, "harm_floor": 27, "harm_scale": 0.14, "harm_exponent": 0.59}


def draw_gains(drops, seed, users=4):
    rng, count = np.random.default_rng(seed), drops * len(SITES) * users
    points = rng.uniform(-462, 462, (3 * count + 100, 2)) @ [1, 1j]
    in_hexagon = (points[:, None] * RING).real.max(axis=1) < 400
    offsets = points[in_hexagon & (abs(points) > 35)][:count].reshape(drops, len(SITES), users)
    distance_km = abs((SITES[:, None] + offsets)[..., None] - SITES) / 1000
    loss_db = 128.1 + 37.6 * np.log10(distance_km) + rng.normal(0, 10, distance_km.shape)
    return {"dl_gain_db": 10 * np.log10(4 / np.pi) - loss_db}  # Their fading's mean power is 4/π.


def compare(channels, drops=100, **settings):
    scenario = fd_gym.FullBufferScenario(n_channels=channels, **SETTINGS | settings)
    policies, tuning_gains = {}, draw_gains(24, seed=1000)
    for name in ("auction", "local-greedy", "priced", "priced-tones"):
        start = START if name == "priced" else None
        tuned = settings_for(name, scenario, gains=tuning_gains, start=start)
        policies |= fd_baselines.policies(name, env=ENV, **tuned)
    policies |= fd_baselines.policies("central", env=ENV, move_rounds=5)
    policies |= {name: fd_agents.load(name) for name in ("allocator", "allocator-tones")}
    return fd_gym.evaluate(policies, scenario, gains=draw_gains(drops, seed=0))


if __name__ == "__main__":
    for channels in (1, 2, 4):
        report = compare(channels)
        print(report)
        for agent, baseline in (("allocator", "priced"), ("allocator-tones", "priced-tones")):
            lead = report.difference(agent, baseline)["mean_se"]
            low, high = lead["ci95"]
            print(f"{agent} minus {baseline}: {lead['mean']:+.3f} ({low:+.3f} to {high:+.3f})")
