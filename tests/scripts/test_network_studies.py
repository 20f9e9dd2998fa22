from functools import partial

import pytest

import fd_gym
from fd_baselines.network.local import FULL_POWER
from fd_scripts.studies.network import duplex
from fd_scripts.studies.network.tuning import TUNING_SEED, baseline, tune

small = partial(fd_gym.NetworkScenario, n_cells=3, n_ul=3, n_dl=3, n_slots=30)


def test_tuning_beats_full_power_where_cells_disturb_each_other():
    scenario = small(n_cells=7, n_slots=120)
    found = tune("fractional-power", scenario, drops=4, trials=12)
    policies = {
        name: baseline("fractional-power", **control._asdict())
        for name, control in (("tuned", found), ("full", FULL_POWER))
    }
    figures = fd_gym.evaluate(policies, scenario, drops=4, seed=TUNING_SEED).per_drop
    assert figures["tuned"]["delay_ms"].mean() < figures["full"]["delay_ms"].mean()


def test_tuning_keeps_full_power_where_only_noise_matters():
    scenario = small(n_cells=1, duplex="static-tdd", ul_load_mbps=1, dl_load_mbps=1)
    assert tune("static-tdd", scenario, drops=2, trials=3) == FULL_POWER


@pytest.mark.parametrize(("setting", "value"), [("si_db", -70), ("station_los", 1)])
def test_the_duplex_study_prints_what_evaluate_finds(here, monkeypatch, capsys, setting, value):
    """Also where it takes a TDD's figures from the default, since the setting cannot matter."""
    monkeypatch.setattr(duplex, "NetworkScenario", partial(small, ul_load_mbps=1, dl_load_mbps=1))
    monkeypatch.setattr(duplex, "AXES", [duplex.Axis("x", (setting,), (value,))])
    duplex.duplex(here / "duplex.png", drops=4, trials=1)
    printed = capsys.readouterr().out.strip().splitlines()[-1].split()
    central = {"it": baseline("central", central_exponent=0.2)}
    delays = []
    for mode in ("full", "dynamic-tdd", "static-tdd"):
        scenario = duplex.NetworkScenario(duplex=mode, **{setting: value})
        figures = fd_gym.evaluate(central, scenario, drops=4).per_drop["it"]
        delays.append(figures["packet_delay_ms"].mean())
    assert list(map(float, printed[1:10:3])) == pytest.approx(delays, abs=0.05)
    assert float(printed[11]) == pytest.approx(delays[0] / delays[2], abs=0.0005)
    assert (here / "duplex.png").exists()
