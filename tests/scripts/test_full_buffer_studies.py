from functools import partial

import pytest

import fd_baselines
import fd_gym
from fd_baselines.full_buffer.settings import TUNED
from fd_scripts.studies.full_buffer import gains, tuning

small = partial(fd_gym.FullBufferScenario, n_cells=3, n_ul=2, n_dl=2, n_channels=2, n_slots=6)


@pytest.mark.slow
def test_the_search_lowers_a_forecast_that_silences_the_links(monkeypatch):
    start = TUNED["sum_rate"]["local-greedy"]._replace(latest_share=30, mean_share=30)
    monkeypatch.setitem(TUNED["sum_rate"], "local-greedy", start)
    scenario = small(weights="sum_rate")
    found = tuning.settings_for("local-greedy", scenario)
    policies = {
        name: fd_baselines.policies("local-greedy", env=scenario.env_id, **settings)["local-greedy"]
        for name, settings in (("start", {}), ("found", found))
    }
    scores = fd_gym.evaluate(policies, scenario, drops=16).per_drop
    assert scores["found"]["objective"].mean() > 1.03 * scores["start"]["objective"].mean()


@pytest.mark.parametrize("name", gains.BASELINES.values())
@pytest.mark.parametrize("mode", gains.TDD_MODES)
def test_a_tdd_baseline_never_shares_a_channel_and_feels_no_self_interference(name, mode):
    policies = {"tdd": tuning.baseline(name, mode), "full": tuning.baseline(name)}
    low, high = (fd_gym.evaluate(policies, small(si_db=x), drops=2).per_drop for x in (-130, -90))
    assert low["tdd"]["full_duplex_share"].max() == 0 < low["full"]["full_duplex_share"].min()
    assert low["tdd"]["objective"] == pytest.approx(high["tdd"]["objective"])


@pytest.mark.slow
def test_the_study_prints_what_evaluate_finds(here, monkeypatch, capsys, no_plots):
    """Also where it takes static TDD's objective from the default line of sight."""
    scenario = small(station_los=0.75)
    monkeypatch.setattr(small, "si_db", scenario.si_db, raising=False)
    monkeypatch.setattr(gains, "FullBufferScenario", small)
    monkeypatch.setattr(gains, "settings_for", lambda *_: {})
    gains.gains(here / "gains.png", drops=3)
    table = capsys.readouterr().out.split("full duplex, central")[1]
    printed = table.split("line of sight 0.75")[1].split()
    policies = fd_baselines.policies("central", "central-tdd", env=scenario.env_id)
    scores = fd_gym.evaluate(policies, scenario, drops=3).per_drop.values()
    full, tdd = (each["objective"].mean() for each in scores)
    assert [float(printed[k]) for k in (0, 3)] == pytest.approx([full, tdd], abs=0.005)
    assert float(printed[6]) == pytest.approx(100 * (full / tdd - 1), abs=0.05)
