"""The paper's cell and auction against a twin in plain NumPy, at the default settings."""

import numpy as np
import pytest

import fd_gym
from fd_baselines.pairing.auction import run_auction
from fd_gym.arrays import Floats
from fd_gym.envs.pairing.scenario import Scenario
from fd_gym.radio.scenario import INNER_RADIUS_M


def draw(s: Scenario, drops: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """UL, DL and cross gains in dB."""

    def place(users: int) -> Floats:
        radius = np.sqrt(rng.uniform(INNER_RADIUS_M**2, s.radius_m**2, (drops, users)))
        return radius * np.exp(2j * np.pi * rng.random((drops, users)))

    def gain_db(distance: Floats) -> Floats:
        d = np.maximum(distance, 1)
        near = np.exp(-d / 36)
        los = rng.random(d.shape) < np.minimum(18 / d, 1) * (1 - near) + near
        decades, normal = np.log10(d), rng.standard_normal(d.shape)
        return -np.where(
            los,
            s.los_intercept_db + s.los_slope_db * decades + s.los_shadowing_db * normal,
            s.nlos_intercept_db + s.nlos_slope_db * decades + s.nlos_shadowing_db * normal,
        )

    ul, dl = place(s.n_ul), place(s.n_dl)
    return gain_db(abs(ul)), gain_db(abs(dl)), gain_db(abs(ul[:, :, None] - dl[:, None]))


def benefits(s: Scenario, ul_db: Floats, dl_db: Floats, cross_db: Floats) -> Floats:
    """The (D, I, J) table, with path-loss weights and exact powers."""
    ul_budget, dl_budget = s.ul_max_power_dbm - s.noise_dbm, s.dl_max_power_dbm - s.noise_dbm
    ul, dl = 10 ** ((ul_db[:, :, None] + ul_budget) / 10), 10 ** ((dl_db[:, None] + dl_budget) / 10)
    cross, si = 10 ** ((cross_db + ul_budget) / 10), 10 ** ((s.si_db + dl_budget) / 10)
    ul_target, dl_target = 10 ** (s.ul_min_sinr_db / 10), 10 ** (s.dl_min_sinr_db / 10)
    ul_weight = 1 / ul / np.linalg.norm(1 / ul, axis=1, keepdims=True)
    dl_weight = 1 / dl / np.linalg.norm(1 / dl, axis=2, keepdims=True)

    best = np.zeros(cross.shape)
    ul_side, dl_side = (ul, ul_target, ul_weight, si), (dl, dl_target, dl_weight, cross)
    for full, varied in ((ul_side, dl_side), (dl_side, ul_side)):
        (snr, target, weight, inr), (own_snr, own_target, own_weight, own_inr) = full, varied
        slope = own_snr / (1 + own_inr)
        low, high = own_target / slope, np.minimum(1, (snr / target - 1) / inr)
        linear = 2 + snr - snr * weight / own_weight
        constant = 1 + snr - snr * weight / own_weight * inr / slope
        with np.errstate(invalid="ignore", divide="ignore"):
            root = 2 * constant / (np.sqrt(linear**2 - 4 * constant) - linear) / inr
            for power in (low, high, np.clip(root, low, high)):
                nats = weight * np.log1p(snr / (1 + inr * power)) + own_weight * np.log1p(
                    slope * power
                )
                best = np.fmax(best, np.where(low <= high, nats / np.log(2), 0))
    return best


def auction(benefit: Floats, epsilon: float) -> list[int]:
    size = len(benefit)
    prices, owner, partner, line = np.zeros(size), [-1] * size, [0] * size, list(range(size))
    for bidder in line:
        utility = benefit[bidder] - prices
        choice = int(utility.argmax())
        utility[choice] = -np.inf
        prices[choice] = benefit[bidder, choice] - utility.max() + epsilon
        if owner[choice] >= 0:
            line.append(owner[choice])
        owner[choice], partner[bidder] = bidder, choice
    return partner


@pytest.mark.parametrize("si_db", [-110, -70])
def test_benefits_and_the_auctions_totals_agree(si_db):
    scenario = fd_gym.Scenario(si_db=si_db)
    cells = fd_gym.draw_cells(scenario, 20)
    benefit = fd_gym.PairTable(scenario, cells).benefit
    np.testing.assert_allclose(benefits(scenario, *cells.gains().values()), benefit, 1e-9)
    totals = [table[np.arange(25), auction(table, 0.1)].sum() for table in benefit]
    ours = np.take_along_axis(benefit, run_auction(benefit, 0.1)[0][..., None], 2).sum((1, 2))
    np.testing.assert_allclose(totals, ours, atol=0.5)


def test_drawn_gains_have_the_same_distribution():
    scenario, quantiles = fd_gym.Scenario(), [5, 25, 50, 75, 95]
    drawn = draw(scenario, 1000, np.random.default_rng(0))
    for theirs, ours in zip(drawn, fd_gym.draw_cells(scenario, 1000).gains().values(), strict=True):
        np.testing.assert_allclose(*(np.percentile(x, quantiles) for x in (theirs, ours)), atol=1)


def test_the_kernel_matches_the_plain_auction():
    benefit = np.random.default_rng(0).uniform(0, 5, (50, 12, 12))
    assert run_auction(benefit, 0.1)[0].tolist() == [auction(b, 0.1) for b in benefit]
