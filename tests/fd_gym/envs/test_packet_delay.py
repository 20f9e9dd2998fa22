import pickle
from collections import deque

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st


def through_a_fifo(arrived_bits, served_bits, packet_bits):
    """One user's packets, one by one: the slots that each took, and how many are unfinished."""
    waiting, sent_of_first, delays = deque(), 0.0, []
    for slot, (arrived, served) in enumerate(zip(arrived_bits, served_bits, strict=True)):
        sent_of_first += served
        while waiting and sent_of_first > packet_bits - 1e-6:
            sent_of_first -= packet_bits
            delays.append(slot - waiting.popleft())
        waiting.extend([slot] * round(arrived / packet_bits))
    return delays + [len(arrived_bits) - slot for slot in waiting], len(waiting)


def play(env, seed):
    env.reset(seed=seed)
    env.action_space.seed(seed)
    return [env.step(env.action_space.sample())[4] for _ in range(env.unwrapped.n_slots)]


@pytest.mark.parametrize("env_id", ["fd_gym:FDTraffic-v0", "fd_gym:FDNetwork-v0"])
@settings(max_examples=15)
@given(st.integers(0, 999), st.floats(0.3, 4), st.sampled_from([50, 300, 900]), st.booleans())
def test_packet_figures_are_those_of_a_fifo_of_packets(env_id, seed, load, size, is_capped):
    rate = "capped" if is_capped else "shannon"
    traffic = {"dl_load_mbps": load, "packet_bytes": size, "slot_ms": 2, "n_slots": 60}
    env = gym.make(env_id, n_ul=2, n_dl=3, rate=rate, **traffic)
    infos = play(env, seed)
    arrived, served = (
        np.array([info[key].ravel() for info in infos]).T for key in ("arrived_bits", "served_bits")
    )
    users = [through_a_fifo(*flows, 8 * size) for flows in zip(arrived, served, strict=True)]
    delays = [delay for own, _ in users for delay in own]
    assert infos[-1]["packet_delay_ms"] == pytest.approx(2 * np.mean(delays))
    assert infos[-1]["unfinished_share"] == pytest.approx(sum(n for _, n in users) / len(delays))

    figures = env.unwrapped.episodes.user_figures()
    for k, (own, unfinished) in enumerate(users):
        expected = [2 * np.mean(own), unfinished / len(own)] if own else [np.nan, np.nan]
        found = [figures["packet_delay_ms"][0, k], figures["unfinished_share"][0, k]]
        assert found == pytest.approx(expected, nan_ok=True)
    assert figures["throughput_mbps"][0] == pytest.approx(served.sum(axis=1) / 0.12 / 1e6)


@pytest.mark.parametrize(("rate", "cap_db"), [("shannon", np.inf), ("capped", 30)])
def test_a_lone_users_sinr_and_energy_follow_from_its_gains(rate, cap_db):
    """Under a capped rate the station sends no louder than the cap needs."""
    env = gym.make(
        "fd_gym:FDTraffic-v0", n_ul=1, n_dl=1, ul_load_mbps=0, slot_ms=2, rate=rate
    ).unwrapped
    env.reset(seed=1)
    snr_db = []
    while not env.episodes.done:
        at_full_power = env.episodes.queues.gain_db[0, 1] + 24 + 116.4
        if env.step(np.zeros(2))[4]["served_bits"][1] > 0:
            snr_db.append(at_full_power)
    sinr_db = np.minimum(snr_db, cap_db)
    energy_mj = np.sum(10 ** ((24 + sinr_db - snr_db) / 10)) * 0.002
    figures = env.episodes.user_figures()
    np.testing.assert_allclose(figures["mean_sinr_db"][0], [np.nan, sinr_db.mean()])
    np.testing.assert_allclose(figures["energy_mj"][0], [0, energy_mj])
    assert np.isnan([figures["packet_delay_ms"][0, 0], figures["delay_ms"][0, 0]]).all()


def test_a_networks_sinrs_and_energies_add_up_its_infos():
    env = gym.make("fd_gym:FDNetwork-v0", n_ul=2, n_dl=3, n_slots=40, slot_ms=2)
    infos, figures = play(env, seed=2), env.unwrapped.episodes.user_figures()
    sinr_db, power_dbm = (np.array([i[k].ravel() for i in infos]) for k in ("sinr_db", "power_dbm"))
    mean_db = np.ma.masked_invalid(sinr_db).mean(axis=0).filled(np.nan)
    np.testing.assert_allclose(figures["mean_sinr_db"][0], mean_db)
    np.testing.assert_allclose(figures["energy_mj"][0], (10 ** (power_dbm / 10)).sum(axis=0) / 500)


def test_an_overloaded_episode_does_not_grow_in_memory():
    env = gym.make("fd_gym:FDTraffic-v0", ul_load_mbps=90, n_slots=500).unwrapped
    env.reset(seed=0)
    sizes = []
    for _ in range(2):
        for _ in range(250):
            env.step(np.zeros(16))
        sizes.append(len(pickle.dumps(env.episodes)))
    assert sizes[1] - sizes[0] < 16
