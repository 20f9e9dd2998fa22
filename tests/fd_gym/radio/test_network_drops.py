"""Drawn networks, and given ones."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import io, stats

import fd_gym
from fd_gym import NetworkScenario
from fd_gym.files.network_file import load_network, save_network
from fd_gym.radio.network.layout import shortest, sites, tiling_of

NO_SHADOW = {
    "propagation": "paper",
    **{f"{sight}_shadowing_db": 0 for sight in ("los", "nlos")},
    **{f"{sight}_intercept_db": 30 for sight in ("los", "nlos")},
    **{f"{sight}_slope_db": 35 for sight in ("los", "nlos")},
}


def distances(one, other, n_cells, site_distance=200):
    """(M, N) metres to the nearest of 49 copies, in complex numbers."""
    turn = np.exp(1j * np.pi / 3)
    period = site_distance * {1: 1, 3: 1 + turn, 7: 2 + turn, 19: 3 + 2 * turn}[n_cells]
    copies = (period * (np.arange(-3, 4)[:, None] + np.arange(-3, 4) * turn)).ravel()
    one, other = (points.reshape(-1, 2) @ [1, 1j] for points in (one, other))
    return np.abs(one[:, None, None] - other[:, None] + copies).min(axis=2)


@pytest.mark.parametrize("n_cells", [3, 7, 19])
def test_every_base_station_has_the_same_neighbourhood(n_cells):
    at = sites(n_cells, 200)
    between = distances(at, at, n_cells)
    rings = {3: [0, 1, 1], 7: [0] + [1] * 6, 19: [0] + [1] * 6 + [3] * 6 + [4] * 6}[n_cells]
    np.testing.assert_allclose(np.sort(between[0]), 200 * np.sqrt(rings), atol=1e-6)
    for bs in range(n_cells):
        np.testing.assert_allclose(np.roll(between[bs], -bs), between[0], atol=1e-6)


@pytest.mark.parametrize("n_cells", [1, 3, 7, 19])
def test_wrap_around_finds_the_nearest_copy(n_cells):
    offsets = np.random.default_rng(0).uniform(-300, 300, (500, 2)) * np.sqrt(n_cells)
    short = np.linalg.norm(shortest(tiling_of(n_cells, 200), offsets), axis=1)
    np.testing.assert_allclose(short, distances(np.zeros(2), offsets, n_cells)[0])


def free_of_shadows(links, rng):
    np.testing.assert_allclose(
        np.maximum(np.linalg.norm(links.tx_m - links.rx_m, axis=1), 1), links.distance_m
    )
    return -30 - 35 * np.log10(links.distance_m)


@pytest.mark.parametrize("n_cells", [1, 7])
@pytest.mark.parametrize("model", [None, free_of_shadows])
def test_every_gain_follows_from_the_positions(n_cells, model):
    scenario = NetworkScenario(n_cells=n_cells, n_ul=2, n_dl=3, **({} if model else NO_SHADOW))
    cells, bs_at = fd_gym.draw_cells(scenario, 2, channel_model=model), sites(n_cells, 200)
    ul, dl = cells.position_m[1, :, :2], cells.position_m[1, :, 2:]
    ends = [(ul, bs_at), (dl, bs_at), (ul, dl), (bs_at, bs_at)]
    for (key, gain_db), (one, other) in zip(cells.gains().items(), ends, strict=True):
        expected = -30 - 35 * np.log10(np.maximum(distances(one, other, n_cells), 1))
        if key == "station_gain_db":
            np.fill_diagonal(expected, -np.inf)
        np.testing.assert_allclose(gain_db[1].ravel(), expected.ravel(), rtol=1e-9)


def test_users_are_uniform_over_their_hexagon():
    at = fd_gym.draw_cells(NetworkScenario(n_cells=1), 200).position_m.reshape(-1, 2)
    plain = np.random.default_rng(0).uniform(-120, 120, (6000, 2))
    radius = np.linalg.norm(plain, axis=1)
    inside = (radius >= 10) & np.isclose(radius, distances(np.zeros(2), plain, 1)[0])
    for read in (lambda p: np.linalg.norm(p, axis=1), lambda p: p[:, 0], lambda p: p[:, 1]):
        assert stats.ks_2samp(read(at), read(plain[inside])).pvalue > 0.01
    assert np.linalg.norm(at, axis=1).min() >= 10


def test_each_user_has_its_strongest_base_station_and_their_gains_are_reciprocal():
    cells = fd_gym.draw_cells(NetworkScenario(), 20)
    for gain_db in (cells.ul_gain_db, cells.dl_gain_db):
        assert (gain_db.argmax(axis=3) == np.arange(7)[:, None]).all()
    np.testing.assert_array_equal(cells.station_gain_db, cells.station_gain_db.swapaxes(1, 2))
    assert fd_gym.draw_cells(NetworkScenario(), 3).digest() == cells[:3].digest()


def test_links_between_base_stations_take_both_heights():
    """TR 38.901's line of sight at 4 GHz is 32.4 + 21 lg d + 20 lg f up to the breakpoint."""
    scenario = NetworkScenario(n_cells=3, n_ul=1, n_dl=1, site_distance_m=15)
    gain_db = fd_gym.draw_cells(scenario, 1500).station_gain_db[:, 0, 1]
    assert -gain_db.mean() == pytest.approx(32.4 + 21 * np.log10(15) + 20 * np.log10(4), abs=0.3)
    assert gain_db.std() == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("propagation", ["paper", "winner-b1", "umi", "inh"])
def test_station_los_is_the_share_of_neighbours_in_sight_and_changes_nothing_else(propagation):
    def draw(station_los):
        sizes = {"n_cells": 19, "n_ul": 1, "n_dl": 1}
        scenario = NetworkScenario(**sizes, propagation=propagation, station_los=station_los)
        return fd_gym.draw_cells(scenario, 40)

    default, never, mostly, always = map(draw, (None, 0, 0.75, 1))
    neighbours = np.isclose(distances(sites(19, 200), sites(19, 200), 19), 200)
    blocked, mixed, clear = (c.station_gain_db[:, neighbours] for c in (never, mostly, always))
    assert clear.mean() > blocked.mean() + 10
    assert ((mixed == clear) | (mixed == blocked)).all()
    assert (mixed == clear).mean() == pytest.approx(0.75, abs=0.03)
    mostly.station_gain_db[:, neighbours] = default.station_gain_db[:, neighbours]
    assert mostly.digest() == default.digest()


def test_equal_gains_still_fill_every_cell_and_a_lopsided_model_is_refused():
    scenario = NetworkScenario(n_cells=3, n_ul=1, n_dl=1)
    cells = fd_gym.draw_cells(scenario, channel_model=lambda links, rng: 0 * links.distance_m - 80)
    assert (cells.ul_gain_db == -80).all()
    with pytest.raises(ValueError, match="base station 1 is the strongest for too few"):
        fd_gym.draw_cells(scenario, channel_model=lambda links, rng: -np.resize([1, 2, 3.0], 9))


def test_site_gains_begin_with_the_users_own_base_station(make_network):
    gains = make_network()
    obs, _ = gym.make("FDNetwork-v0", gains=gains).reset(seed=0)
    np.testing.assert_allclose(
        30 * obs["site_gain"][1, 2:] - 90, gains["dl_gain_db"][1][:, [1, 2, 0]], rtol=1e-6
    )


@pytest.mark.parametrize(("name", "version"), [("a.npz", "5"), ("a.mat", "5"), ("a.mat", "7.3")])
@pytest.mark.parametrize("sizes", [(3, 2, 3, 2), (1, 1, 1, 2), (1, 2, 1, 1), (3, 1, 1, 1)])
def test_exported_networks_read_back(here, name, version, sizes):
    n_cells, n_ul, n_dl, drops = sizes
    cells = fd_gym.draw_cells(NetworkScenario(n_cells=n_cells, n_ul=n_ul, n_dl=n_dl), drops)
    save_network(here / name, cells, version)
    assert load_network(name).digest() == cells.digest()


@pytest.mark.parametrize("n_dl", [1, 2])
def test_one_drop_from_matlab_with_any_number_of_cells(here, make_network, n_dl):
    gains = make_network(n_cells=2, n_dl=n_dl)
    np.fill_diagonal(gains["station_gain_db"], np.nan)
    gains["ul_gain_db"][0, 0, 1] = -np.inf
    cross = gains["cross_gain_db"]
    io.savemat("own.mat", gains | {"cross_gain_db": cross[..., 0] if n_dl == 1 else cross})
    read, given = (gym.make("FDNetwork-v0", gains=g).unwrapped for g in ("own.mat", gains))
    assert read.scenario.n_cells == 2
    assert read.config.gains.digest() == given.config.gains.digest()


def test_one_direction_is_read_alone_only_if_the_file_has_no_other(here, make_network):
    ul = {"ul_gain_db": make_network()["ul_gain_db"]}
    io.savemat("own.mat", ul)
    assert load_network("own.mat", needs_both_directions=False).n_dl == 0
    io.savemat("own.mat", ul | {"dl_gain_db": np.array([[-80.0], [-80.0, -90.0]], object)})
    with pytest.raises(ValueError, match="lacks cross_gain_db and station_gain_db"):
        load_network("own.mat", needs_both_directions=False)


def changed(gains, key, place, value):
    gains[key][place] = value
    return gains


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda g: {key: gain - np.inf for key, gain in g.items()}, "drop 0 has no users"),
        (lambda g: g | {"fd_gym_sectors": 3}, "do not give a deployment"),
        (
            lambda g: changed(g, "dl_gain_db", (2, 1, 2), -999),
            r"\[2, 1, 2\] is -999 dB.*sentinel value",
        ),
        (lambda g: changed(g, "station_gain_db", (0, 1), 80), "negate a path loss"),
        (lambda g: changed(g, "cross_gain_db", (0, 1, 2, 0), np.nan), "NaN is not a gain"),
        (lambda g: g | {"dl_gain_db": g["dl_gain_db"][:2]}, r"must be \(B, I, B\)"),
        (lambda g: {k: v for k, v in g.items() if "station" not in k}, "station_gain_db"),
    ],
)
def test_bad_gains(here, make_network, spoil, message):
    np.savez("own.npz", **spoil(make_network()))
    with pytest.raises(ValueError, match=f"own.npz: .*{message}"):
        gym.make("FDNetwork-v0", gains="own.npz")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"n_cells": 5}, "1, 3, 7 or 19, not 5"),
        (
            {"n_cells": 19, "n_ul": 200},
            "3,800 users in one direction, .* network is 2,000",
        ),
        ({"radius_m": 50}, "site_distance_m"),
        ({"duplex": "hybrid"}, "full, dynamic-tdd, static-tdd"),
        ({"gains": "links.csv"}, "must end in .npz or .mat"),
        ({"gains": ..., "site_distance_m": 50}, "no effect together with gains"),
        ({"gains": ..., "propagation": "inh"}, "no effect together with gains"),
        ({"gains": ..., "station_los": 0.75}, "no effect together with gains"),
        ({"channel_model": free_of_shadows, "station_los": 0}, "together with channel_model"),
        ({"n_cells": 1, "station_los": 0.75}, "no effect with n_cells=1"),
        ({"gains": ..., "n_cells": 7}, "set n_cells=3"),
    ],
)
def test_bad_settings(make_network, keywords, message):
    keywords = {key: make_network() if value is ... else value for key, value in keywords.items()}
    with pytest.raises(ValueError, match=message):
        gym.make("FDNetwork-v0", **keywords)


def test_other_sizes_are_refused_at_once(make_network, make_gains):
    with pytest.raises(ValueError, match="limit of 100,000,000 gains"):
        gym.make_vec("FDNetwork-v0", 5000, n_cells=19)
    env = gym.make("FDNetwork-v0", n_ul=2, n_dl=3)
    with pytest.raises(ValueError, match="for 3 cells but the scenario has 7"):
        env.reset(options={"gains": make_network()})
    with pytest.raises(ValueError, match="lack station_gain_db"):
        env.reset(options={"gains": make_gains()})


@pytest.mark.parametrize(("env_id", "given"), [("FDNetwork-v0", False), ("FDNetworkFlat-v0", True)])
def test_the_rendering_follows_the_slots(make_network, env_id, given):
    keywords = {"gains": make_network(n_cells=2)} if given else {"n_cells": 3}
    env = gym.make(env_id, render_mode="rgb_array", ul_load_mbps=9, **keywords)
    env.reset(seed=0)
    first = env.render()
    for _ in range(3):
        env.step(np.ones(env.action_space.shape))
    uplink_blue = [
        (frame == (0x00, 0x72, 0xB2)).all(axis=2).sum() for frame in (first, env.render())
    ]
    assert uplink_blue[1] > 2 * uplink_blue[0]
