"""`network_gains`: from the gains among all radios to cells."""

import itertools

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy import io

import fd_baselines
import fd_gym

NONE = -np.inf
KIND = ["ul", "station", "dl", "station", "ul", "ul", "station"]


def small():
    """Cell 0 has UL users 0 and 4, cell 1 has DL user 2, cell 2 is empty, and 5 reaches no BS."""
    gain_db = np.full((7, 7), NONE)
    gain_db[0, [1, 3, 2]] = -60, -90, -101
    gain_db[4, [1, 6]] = -70, -71
    gain_db[5, 2] = -40
    gain_db[[1, 3], 2] = -95, -80
    gain_db[2, 1] = -30  # A DL user never sends, so this must not decide its cell.
    gain_db[1, 3], gain_db[3, 1] = -110, -111
    return gain_db


def test_a_network_by_hand():
    with pytest.warns(UserWarning, match="1 of the 4 users have no path") as warned:
        gains = fd_gym.network_gains(small(), KIND)
    assert len(warned) == 1
    assert gains["ul_radio"].tolist() == [[0, 4], [-1, -1], [-1, -1]]
    assert gains["dl_radio"].tolist() == [[-1], [2], [-1]]
    assert gains["ul_gain_db"][0].tolist() == [[-60, -90, NONE], [-70, NONE, -71]]
    assert gains["dl_gain_db"][1].tolist() == [[-95, -80, NONE]]
    assert np.argwhere(gains["cross_gain_db"] > NONE).tolist() == [[0, 0, 1, 0]]
    assert gains["station_gain_db"][:2, :2].tolist() == [[NONE, -110], [-111, NONE]]
    present = gym.make("FDNetwork-v0", gains=gains).unwrapped.config.gains.present
    assert present[0].tolist() == [[True, True, False], [False, False, True], [False] * 3]


@pytest.mark.filterwarnings("ignore:.*no path")
@pytest.mark.parametrize("seed", range(8))
def test_every_link_against_plain_loops(seed):
    rng = np.random.default_rng(seed)
    kind = rng.permutation(["station", "ul", *rng.choice(["station", "ul", "dl"], 8)])
    gain_db = np.where(rng.random((3, 10, 10)) < 0.3, NONE, rng.uniform(-140, -60, (3, 10, 10)))
    bs = np.flatnonzero(kind == "station")
    gain_db[:, np.argmax(kind == "ul"), bs[0]] = -100
    gains = fd_gym.network_gains(gain_db, kind)
    for d, g in enumerate(gain_db):
        ul, dl = gains["ul_radio"][d], gains["dl_radio"][d]
        for name, radio, to_bs in (("ul", ul, g[:, bs]), ("dl", dl, g[bs].T)):
            users = [u for u in range(10) if kind[u] == name and to_bs[u].max() > NONE]
            for cell, row in enumerate(radio):
                assert row[row >= 0].tolist() == [u for u in users if to_bs[u].argmax() == cell]
            for place, u in np.ndenumerate(radio):
                assert (gains[f"{name}_gain_db"][d][place] == (to_bs[u] if u >= 0 else NONE)).all()
        for (i, one), (j, other) in itertools.product(np.ndenumerate(ul), np.ndenumerate(dl)):
            expected = g[one, other] if min(one, other) >= 0 else NONE
            assert gains["cross_gain_db"][d][i + j] == expected


@pytest.mark.filterwarnings("ignore:.*no path")
@pytest.mark.parametrize(
    "save", [lambda g: np.savez("a.npz", **g), lambda g: io.savemat("a.mat", g)]
)
def test_the_dict_can_be_saved_as_it_is(here, save):
    gains = fd_gym.network_gains(small(), KIND)
    save(gains)
    read, given = (gym.make("FDSubband-v0", gains=g).unwrapped for g in (*here.iterdir(), gains))
    assert read.config.gains.digest() == given.config.gains.digest()


def test_links_that_are_never_read_may_hold_anything_and_a_direction_may_be_missing():
    gains = fd_gym.network_gains([[np.nan, 5], [-80, 0]], ["station", "ul"])
    assert (gains["ul_gain_db"].tolist(), gains["dl_radio"].tolist()) == ([[[-80]]], [[-1]])
    with pytest.warns(UserWarning, match=r"gain_db\[1, 0\], from a 'ul' to a 'station', is 0 dB"):
        fd_gym.network_gains(np.zeros((2, 2)), ["station", "ul"])


@pytest.mark.parametrize(
    ("gain_db", "kind", "message"),
    [
        (small()[:6], KIND, r"shape \(6, 7\); for R radios"),
        (small(), KIND[:6], "for each of the 7 radios"),
        (small(), "station", "for each of the 7 radios"),
        (small(), ["UL", *KIND[1:]], "did you mean 'ul'"),
        (small(), range(7), "unknown kind 0"),
        (small(), [pd.NA, *KIND[1:]], "unknown kind <NA>"),
        (small(), ["ul"] * 7, 'no "station"'),
        (small(), ["station"] * 7, "no user with a path"),
        (np.full((7, 7), NONE), KIND, "no user with a path to a base station, among 4 users"),
        (10 ** (small() / 10), KIND, r"gain_db\[0, 1\].* convert a linear gain"),
        (np.full((7, 7), np.nan), KIND, "NaN is not a gain"),
        (np.full((7, 7), 1j), KIND, r"give the power gains \|h\|\^2"),
    ],
)
def test_bad_input(gain_db, kind, message):
    with pytest.raises(ValueError, match=message):
        fd_gym.network_gains(gain_db, kind)


def test_the_guide_has_the_example_and_its_end_runs_without_the_ray_tracer(data, capsys):
    recipe = (data.parents[1] / "examples/munich.py").read_text("utf-8").partition("\n\n")[2]
    assert f"```py\n{recipe}```" in (data.parents[1] / "docs/guides/channels.md").read_text("utf-8")
    gain = 10 ** np.random.default_rng(0).uniform(-12, -8, (9, 9))
    gain[8] = gain[:, 8] = 0
    names = {"np": np, "fd_gym": fd_gym, "fd_baselines": fd_baselines}
    names |= {"gain": gain, "kind": ["station"] * 3 + ["ul", "dl"] * 3}
    with pytest.warns(UserWarning, match="1 of the 6 users"):
        exec(recipe.rpartition("\n\n")[2].replace("drops=20", "n_frames=40"), names)
    assert "FFFFF" in capsys.readouterr().out


def test_too_many_radios_are_refused_before_any_copy():
    gain_db = np.broadcast_to(-90.0, (11_000, 11_000))
    with pytest.raises(ValueError, match="more than the limit of 100,000,000 gains"):
        fd_gym.network_gains(gain_db, ["station", "ul"])
