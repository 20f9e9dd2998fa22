import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import fd_gym
from fd_baselines.network.catalogue import for_packets
from fd_baselines.network.local import FULL_POWER
from fd_baselines.network.settings import FOR_PACKETS
from fd_scripts.studies.network import duplex, packet_tuning, tones
from fd_scripts.studies.network.tuning import TUNING_SEED, baseline, tune

small = partial(fd_gym.NetworkScenario, n_cells=3, n_ul=3, n_dl=3, n_slots=30)


@pytest.mark.slow
def test_tuning_beats_full_power_where_cells_disturb_each_other():
    scenario = small(n_cells=7, n_slots=120)
    found = tune("fractional-power", scenario, drops=4, trials=10)
    policies = {
        name: baseline("fractional-power", **control._asdict())
        for name, control in (("tuned", found), ("full", FULL_POWER))
    }
    metrics = fd_gym.evaluate(policies, scenario, drops=4, seed=TUNING_SEED).per_drop
    assert metrics["tuned"]["delay_ms"].mean() < metrics["full"]["delay_ms"].mean()


def test_tuning_keeps_full_power_where_only_noise_matters():
    scenario = small(n_cells=1, duplex="static-tdd", ul_load_mbps=1, dl_load_mbps=1)
    assert tune("static-tdd", scenario, drops=2, trials=3) == FULL_POWER


@pytest.mark.slow
def test_the_duplex_study_prints_what_evaluate_finds(here, monkeypatch, capsys):
    """Also where it takes a TDD's metrics from the default, since the setting cannot matter."""
    monkeypatch.setattr(duplex, "NetworkScenario", partial(small, ul_load_mbps=1, dl_load_mbps=1))
    monkeypatch.setattr(duplex, "AXES", [duplex.Axis("x", ("station_los",), (1,))])
    duplex.duplex(here / "duplex.png", drops=4)
    printed = capsys.readouterr().out.strip().splitlines()[-1].split()
    central = {"it": baseline("central-packets")}
    delays = []
    for mode in ("full", "dynamic-tdd", "static-tdd"):
        scenario = duplex.NetworkScenario(duplex=mode, station_los=1)
        metrics = fd_gym.evaluate(central, scenario, drops=4).per_drop["it"]
        delays.append(metrics["packet_delay_ms"].mean())
    assert list(map(float, printed[1:10:3])) == pytest.approx(delays, abs=0.05)
    assert float(printed[11]) == pytest.approx(delays[0] / delays[2], abs=0.0005)
    assert (here / "duplex.png").exists()


@pytest.mark.slow
def test_the_search_for_packets_lowers_a_price_that_is_far_too_high():
    scenario = small(n_slots=60, ul_load_mbps=1, dl_load_mbps=1)
    start = FOR_PACKETS["priced"]._replace(price_scale=300)
    found = packet_tuning.search("priced", start, scenario, ["price_scale"], rounds=3, step=4)
    policies = {k: for_packets("priced", v) for k, v in (("a", start), ("b", found))}
    before, after = fd_gym.evaluate(policies, scenario, drops=4).per_drop.values()
    assert found._replace(price_scale=300) == start != found
    assert after["packet_delay_ms"].mean() < before["packet_delay_ms"].mean()


def test_impaired_tones_are_one_slot_older_or_3_db_off():
    ones, older = np.ones((100, 100), np.float32), tones.older()
    assert [older(k * ones)[0, 0] for k in (1, 2, 3)] == [0, 1, 2]
    error_db = 10 * np.log10((10 ** (3 * tones.with_error()(ones)) - 1) / 999)
    assert (error_db.mean(), error_db.std()) == pytest.approx((0, 3), abs=0.1)


@pytest.mark.slow
def test_the_tones_study_prints_what_evaluate_finds(monkeypatch, capsys):
    monkeypatch.setattr(tones, "NetworkScenario", partial(small, ul_load_mbps=1, dl_load_mbps=1))
    tones.tones(drops=2, agents=False)
    printed = capsys.readouterr().out.split("priced-tones")[1].split()
    report = fd_gym.evaluate({"it": baseline("priced-tones")}, tones.NetworkScenario(), drops=2)
    assert float(printed[0]) == pytest.approx(report.per_drop["it"]["packet_delay_ms"].mean(), 0.01)
    assert float(printed[3]) != 0 != float(printed[6])


@pytest.mark.slow
def test_a_study_answers_help_with_the_command_that_runs_it():
    module = "fd_scripts.studies.network.packet_tuning"
    printed = subprocess.check_output([sys.executable, "-m", module, "--help"], text=True)
    assert printed.startswith(f"Usage: python -m {module}")
